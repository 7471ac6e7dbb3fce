"""What is refused before any trial, and what draws a warning, once the parts are known."""

import math
from collections.abc import Iterator

from ccde_sim import limits
from ccde_sim.errors import InputError, listing, within
from ccde_sim.exchange.coordinated.schemes import SCHEMES
from ccde_sim.exchange.feedback import NoFeedback
from ccde_sim.exchange.stream import StreamSettings
from ccde_sim.gf import check_order
from ccde_sim.gf.symbols import payload_alphabet
from ccde_sim.radio.mac.access import Access
from ccde_sim.scenario.frame_sizes import check_frames, regional_slips
from ccde_sim.scenario.parts import ScenarioParts
from ccde_sim.scenario.sections import MainSettings


def check_sizes(main: MainSettings, clients: int, packets: int) -> None:
    """Refuse a job that is past a limit, before anything of its size is built."""
    limits.CLIENTS.check(clients, "clients")
    limits.PACKETS.check(packets, "packets")
    limits.PACKET_BYTES.check(main.packet_bytes, "packet_bytes")
    with within("field"):
        check_order(main.field)
    if main.verify == "bytes":
        symbols = payload_alphabet(main.field)
        packet = symbols.width(main.packet_bytes) * symbols.dtype.itemsize
        limits.MEMORY.check((clients + 3) * packets * packet, "clients × packets × packet_bytes")


def check(scenario: ScenarioParts) -> None:
    """Refuse parts that cannot work together."""
    setup, scheme, field = scenario.exchange, scenario.exchange.scheme, scenario.main.field
    limits.DIMENSION.check(scenario.packets * scheme.least_split, "exchange.chunks")
    if scenario.exchange.records_bound or setup.has_helpers or setup.feedback.on_air:
        limits.NETWORK_CLIENTS.check(len(setup.clients), "clients")
    if scheme.needs_feedback and not setup.feedback.continues:
        able = listing(name for name, other in SCHEMES.items() if not other.needs_feedback)
        raise InputError(
            f'scheme = "{setup.scheme_name}" decides by what the clients have received, so it '
            f'cannot work with feedback = "none"; use "reports", or one of {able}'
        )
    if scenario.main.secret_key and field.bit_count() > 1:
        raise InputError(
            f"secret_key needs a field whose size is a power of 2: bytes do not fill the symbols "
            f"of GF({field}) evenly, so the frames would tell a little about the key"
        )
    if setup.links_change and not setup.feedback.is_blind:
        _check_movement(scenario)
    if setup.stream and scenario.broadcast.coding != "none":
        raise InputError(
            "a stream sends each packet as soon as it exists, so it cannot combine them; set "
            'broadcast.coding = "none", and for coded repair exchange.scheme = "base-rlnc"'
        )
    if setup.density < 1 and scheme.meets_reliability and isinstance(setup.feedback, NoFeedback):
        raise InputError(
            'feedback = "none" pads its plan for dense combinations, so with exchange.density it '
            'would not keep exchange.reliability; use feedback = "reports"'
        )
    if setup.feedback.is_blind and scenario.broadcast.coding != "none":
        raise InputError(
            "exchange.redundancy sends the packets once as they are, and coded frames after them; "
            'set broadcast.coding = "none"'
        )
    if scheme.is_protocol:
        _check_protocol(scenario)
    check_frames(scenario)
    scheme.check(setup, scenario.packets, coded=scenario.broadcast.coding != "none")


def _check_movement(scenario: ScenarioParts) -> None:
    setup = scenario.exchange
    has_end = scenario.main.deadline_s is not None or (setup.stream and setup.stream.playout_s)
    if setup.settled_s == math.inf and not has_end:
        raise InputError(
            "topology.speed_m_s makes the clients move for ever, so one who is out of reach might "
            "always be served later; set deadline_s"
        )
    if not setup.feedback.continues:
        raise InputError(
            'exchange.feedback = "none" sends one plan for links that stay as they are, but '
            'clients move, arrive or leave; use "reports" or "free"'
        )


def _check_protocol(scenario: ScenarioParts) -> None:
    what = f'scheme = "{scenario.exchange.scheme_name}" is a protocol, which runs on each node'
    if not scenario.links.model.reuses_space:
        raise InputError(f'{what}, so it needs exchange.medium = "spatial", not "single"')
    if type(scenario.links.access) is Access:
        raise InputError(
            f'{what}, so nobody could schedule its frames; set exchange.access = "csma" or "aloha"'
        )
    if scenario.exchange.framing.header == "seed":
        raise InputError(
            f"{what}, so no receiver knows what a seed would combine; set exchange.header = "
            '"compact" or "vector"'
        )
    if scenario.exchange.stream and scenario.main.delay:
        raise InputError(f"{what} during a stream's broadcast; read delay_p95_s, and remove delay")
    if scenario.main.secret_key:
        raise InputError(f"{what}, and whose messages could give a key away; remove secret_key")


def likely_slips(scenario: ScenarioParts) -> Iterator[str]:
    """Yield a warning for each pair of settings that is allowed, but is rarely what is meant."""
    given, values, setup = scenario.given, scenario.values, scenario.exchange
    yield from setup.scheme.likely_slips(setup)
    yield from regional_slips(scenario)
    if setup.stream:
        yield from _stream_slips(scenario, setup.stream)
    if setup.feedback.is_blind and scenario.main.start != "broadcast":
        yield (
            f'with start = "{scenario.main.start}" there is no broadcast, so this blind update '
            "sends its parity frames alone; remove start"
        )
    base_radio = values.get("broadcast.radio", "generic")
    chose_peer_radio = "exchange.radio" in given or "exchange.bits_per_second" in given
    if base_radio != "generic" and setup.scheme.uses_peers and not chose_peer_radio:
        yield (
            f'the broadcast uses radio = "{base_radio}", but the peers use the generic radio at '
            f'1 Mb/s; set exchange.radio = "{base_radio}", or "generic" if that is meant'
        )
    chosen = {*given, *scenario.sweep.vary}
    channel_keys = ("exchange.channel", "exchange.loss")
    has_channel = "broadcast.channel" in chosen or not chosen.isdisjoint(channel_keys)
    if scenario.topology and not has_channel and not values.get("own.exchange_channel"):
        yield (
            "no channel uses the distances of [topology], so all peers hear each other; set "
            'exchange.channel to "path-loss", "unit-disc" or "rayleigh"'
        )
    reporting = scenario.downlink.client_radio
    usual = type(reporting).model_fields["duty_cycle"].default
    shares_the_base = reporting is scenario.downlink.radio and "exchange.duty_cycle" not in given
    is_raised = "broadcast.duty_cycle" in given and reporting.duty_cycle > usual
    if setup.feedback.on_air and shares_the_base and is_raised:
        yield (
            f"broadcast.duty_cycle = {reporting.duty_cycle:g} also holds for the clients' reports "
            f'to the base station; to keep theirs at {usual:g}, set exchange.radio = "{base_radio}"'
        )


def _stream_slips(scenario: ScenarioParts, stream: StreamSettings) -> Iterator[str]:
    radio = (scenario.links if scenario.holdings else scenario.downlink).radio
    frame_time = radio.frame_time(scenario.main.packet_bytes)
    if stream.playout_s and stream.playout_s < frame_time:
        yield (
            f"stream.playout_s is shorter than the {frame_time:.3g} s that one packet is on air, "
            "so none can arrive in time"
        )
    last_birth = (scenario.exchange.payload_packets - 1) * stream.interval_s
    if scenario.main.deadline_s is not None and scenario.main.deadline_s < last_birth:
        yield (
            f"deadline_s comes before the stream's last packet, at {last_birth:g} s, and all later "
            "packets count as not delivered"
        )
