"""The report of `run`, as lines of text."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import compress

from ccde_sim.errors import counted, listing
from ccde_sim.output.text.stragglers import stragglers
from ccde_sim.output.words import amount, duration, table
from ccde_sim.radio.channels.base import ByLength
from ccde_sim.scenario import Scenario
from ccde_sim.sim import Trial
from ccde_sim.solver.results import blocks
from ccde_sim.streams import Streams

Line = tuple[str, str]
"""A row of the report's lower table: a heading, and its text."""

_SCREEN_LINES, _FEWEST_LINES = 22, 6  # The command adds two.


def run_report(scenario: Scenario, trial: Trial) -> list[str]:
    """The lines to print for a trial: its clients, and then its totals, on one screen."""
    kind = "protocol" if scenario.exchange.scheme.is_protocol else "scheme"
    title = (
        f"{scenario.path.stem}, trial {trial.trial}: {counted(trial.clients, 'client')}, "
        f"{counted(trial.packets, 'packet')} of {counted(scenario.main.packet_bytes, 'byte')}, "
        f"GF({trial.field}), {kind} {trial.scheme}"
    )
    above = [title, *(f"Read {found}" for found in scenario.read), ""]
    parts = _setting, _optima, _outcome, stragglers, _notes
    below = ["", *table([line for part in parts for line in part(scenario, trial)], left=2)]
    room = max(_SCREEN_LINES - len(above) - len(below), _FEWEST_LINES)
    return [*above, *_clients(scenario, trial, room), *below]


def _clients(scenario: Scenario, trial: Trial, lines: int) -> Iterator[str]:
    """Of many clients, show those that failed, and then those that sent most."""
    most = trial.clients if trial.clients < lines else lines - 2
    clients, must_decode = trial.per_client, scenario.exchange.decoders.tolist()
    failed = [must and not each.decoded for each, must in zip(clients, must_decode, strict=True)]
    telling = sorted(range(len(clients)), key=lambda i: (not failed[i], -clients[i].sent_bytes))
    rows: list[dict[str, object]] = []
    for position in sorted(telling[:most]):
        each = clients[position]
        row: dict[str, object] = {"client": each.client, "lacked": each.lacked}
        if trial.generations and scenario.exchange.scheme.follows_plan:
            row["rate"] = sum(generation.rates[each.client] for generation in trial.generations)
        if trial.planned_frames:
            row |= {"planned": each.planned_frames, "repair": each.repair_frames}
        else:
            row["sent"] = each.repair_frames
        row["decoded"] = "NO" if failed[position] else "yes" if must_decode[position] else "helper"
        rows.append(row)
    yield from table([list(rows[0]), *(list(row.values()) for row in rows)])
    if len(clients) > most:
        yield f"and {len(clients) - most:,} more in clients.csv"


def _setting(scenario: Scenario, trial: Trial) -> Iterator[Line]:
    if scenario.payload.path or scenario.exchange.stream:
        size, total = counted(scenario.payload.size, "byte"), scenario.exchange.generations
        payload = f"{size} in {counted(total, 'generation')}"
        if 0 < len(trial.generations) < total:
            payload += (
                f"; the figures cover the {len(trial.generations):,} that reached the exchange"
            )
        yield "Payload", payload
    if scenario.holdings and scenario.main.start == "origin":
        holds_all = (row.all() for row in scenario.holdings.matrix)
        yield "Origin", listing(compress(scenario.clients, holds_all))
    if not scenario.holdings:
        yield "Broadcast", counted(trial.base_frames, "frame")
    if scenario.exchange.has_helpers:
        names = listing(compress(scenario.clients, ~scenario.exchange.decoders))
        yield "Helpers", f"{names}, who need not decode"


def _optima(scenario: Scenario, trial: Trial) -> Iterator[Line]:
    """The figures of one lossless hop appear only if the scheme follows them, or they bind it."""
    generations, setup = trial.generations, scenario.exchange
    if trial.min_sum_rate is None or not generations:
        return
    several, follows_plan = len(generations) > 1, setup.scheme.follows_plan
    if follows_plan and not setup.has_helpers:
        partition = blocks(generations[0].partition)
        yield "P*", f"{partition} in the first generation" if several else partition
    if follows_plan or trial.chunks != 1:
        split = f"{counted(trial.chunks or 1, 'chunk')} per packet"
        yield "Split", f"{split} at most" if several and trial.chunks != 1 else split
    binds = scenario.links.lossless and setup.scheme.uses_peers and not setup.records_bound
    if follows_plan or binds:
        least = sum((each.min_sum_rate for each in generations), Fraction())
        whole = sum(math.ceil(each.min_sum_rate) for each in generations)
        optimum = _packets(least)
        if not scenario.links.lossless:
            optimum += " on one lossless hop"
        if whole != least and not setup.has_helpers:
            optimum += f"; {whole} without splitting"
        if setup.scheme.led_by_base:
            optimum += "; it binds peers, not the base station"
        yield "Optimum", optimum
    if setup.records_bound:
        yield _bound(scenario, trial)
    if trial.bound_kind == "quick":
        yield "", "not proved to be the optimum; exchange.exact_bound = true finds that, slowly"


def _bound(scenario: Scenario, trial: Trial) -> Line:
    scheme = scenario.exchange.scheme
    priced_base = scheme.base_price is not None
    if trial.network_bound is None:
        return "Bound", "none: no path of links brings some client all that it lacks"
    figure = f"a cost of {trial.network_bound:.6g}"
    if not _priced(scenario):
        figure = "1 packet" if trial.network_bound == 1 else f"{trial.network_bound:.6g} packets"
    media = [scenario.links, scenario.downlink] if priced_base else [scenario.links]
    if not all(medium.memoryless for medium in media):
        return "Estimate", f"{figure} if each link lost frames independently, at its mean ratio"
    whose = "no scheme of the peers" if scheme.uses_base and not priced_base else "no scheme"
    streams = Streams(scenario.main.seed, trial.trial)
    if any(isinstance(medium.channel(streams), ByLength) for medium in media):
        whose += " with this split"  # The shorter frames of a finer one are lost less often.
    return "Bound", f"{figure} on these links; {whose} needs less on average"


def _priced(scenario: Scenario) -> bool:
    return bool(scenario.exchange.costs) or scenario.exchange.scheme.base_price is not None


def _outcome(scenario: Scenario, trial: Trial) -> Iterator[Line]:
    if trial.transmissions is not None:
        yield "Sent", _sent(scenario, trial)
        if scenario.exchange.feedback.on_air:
            rounds = counted(trial.rounds or 0, "round")
            yield (
                "Feedback",
                f"{rounds}, with {counted(trial.control_frames or 0, 'control frame')}",
            )
        elif scenario.exchange.scheme.is_protocol and trial.control_frames:
            yield "Control", f"{counted(trial.control_frames, 'frame')} with only a message"
        airtime = duration(trial.airtime or 0)
        if not scenario.holdings:
            on_air = scenario.exchange.feedback.on_air
            airtime += " besides the broadcast's data" if on_air else " after the broadcast"
        if scenario.values.get("exchange.medium") == "spatial":
            airtime += ", summed over frames that may overlap"
        sizes = (
            f"{trial.payload_bytes:,} payload, {trial.header_bytes:,} header and "
            f"{trial.control_bytes:,} control bytes"
        )
        yield "On air", f"{airtime}: {sizes}"
    if trial.energy_j is not None and any(key.startswith("energy.") for key in scenario.given):
        worst = max(trial.per_client, key=lambda each: each.energy_j)
        most = f"client {worst.client} spent most, {worst.energy_j:.3g} J"
        if worst.transmit_s:
            on_s = worst.transmit_s + worst.receive_s + worst.listen_s
            most += f", sending for {worst.transmit_s / on_s:.0%} of the time that its radio was on"
        yield "Energy", f"{trial.energy_j:.3g} J in all; {most}"
    if trial.memory_bytes and not {"energy.device", "exchange.density"}.isdisjoint(scenario.given):
        needs = f"{trial.memory_bytes:,} bytes of memory and {trial.field_operations:,}"
        yield "Coding", f"a client needs at most {needs} field operations"
    if trial.packet_delay is not None:
        yield (
            "Delay",
            f"{duration(trial.packet_delay)} on average until a missed packet could be read",
        )
    if trial.key_bytes is not None:
        listener = "one who heard the whole exchange and none of the broadcast"
        yield "Key", f"{counted(trial.key_bytes, 'byte')}, secret from {listener}"
    if trial.delivered_share is not None and trial.delivered_share < 1:
        share = math.floor(1000 * trial.delivered_share) / 1000  # Never rounded up to all.
        when = "could be read in time" if scenario.exchange.stream else "can be read"
        yield "Delivered", f"{share:.1%} of the packets {when}, counted over all clients"
    if trial.delay_p95_s is not None:
        yield "Stream", f"95% of the delivered packets took at most {duration(trial.delay_p95_s)}"
    if trial.metrics:
        totals = (f"{name} = {total:,.10g}" for name, total in sorted(trial.metrics.items()))
        yield "Metrics", listing(totals, 8)
    check = ", every byte compared" if trial.verified == "bytes" else ", by rank alone"
    ending = trial.reason or f"done after {duration(trial.completion_time or 0)}"
    if trial.reason and trial.completion_time is not None:
        ending += f"; it took {duration(trial.completion_time)}"
    decoded = f"{trial.decoded:,} of {scenario.exchange.decoders.sum():,} decoded"
    yield "Verdict", f"{trial.outcome}: {decoded}{check if trial.decoded else ''}; {ending}"


def _sent(scenario: Scenario, trial: Trial) -> str:
    frames = counted(trial.repair_frames or 0, "frame")
    if trial.planned_frames:
        frames = f"{trial.planned_frames:,} planned and {trial.repair_frames:,} repair frames"
    sent = f"{_packets(Fraction(trial.transmissions or 0).limit_denominator())}, in {frames}"
    if _priced(scenario):
        sent += f", at a cost of {trial.cost:.6g}"
    if trial.network_bound and trial.cost is not None and not trial.reason:
        name = _bound(scenario, trial)[0].lower()
        sent += f"; {trial.cost / trial.network_bound:.2f} × the {name}"
    return sent


def _packets(count: Fraction) -> str:
    return counted(int(count), "packet") if count.denominator == 1 else f"{amount(count)} packets"


def _notes(scenario: Scenario, trial: Trial) -> Iterator[Line]:
    setup = scenario.exchange
    if setup.scheme.follows_plan and trial.transmissions:
        if not scenario.links.lossless:
            yield "Note", 'This scheme plans for one lossless hop. On such links, try "network".'
        if (saving := _saving_of_whole_packets(scenario, trial)) > 0:
            more = f"{saving:.3g} s more airtime than whole packets"
            yield "Note", f'The split plans {more}. Try exchange.chunks = "fastest".'
        tied = any(len(block) > 1 for each in trial.generations for block in each.partition)
        if tied and not (setup.costs or setup.has_helpers or scenario.values["exchange.shares"]):
            yield "Note", "Of equally good rates, these load the first clients most. See shares."
    if trial.key_bytes is not None:
        yield "Note", "A simulated key comes from a seed or a known file, and protects nothing."


def _saving_of_whole_packets(scenario: Scenario, trial: Trial) -> float:
    """The seconds by which the planned frames of the split outlast those of whole packets."""
    framing, radio, saving = scenario.exchange.framing, scenario.links.radio, 0.0

    def frame_time(chunks: int) -> float:
        size = framing.header_bytes(trial.packets * chunks) + framing.chunk_bytes(chunks)
        return radio.frame_time(size)

    for each in trial.generations:
        if each.chunks > 1:
            saving += each.planned_frames * frame_time(each.chunks)
            saving -= math.ceil(each.min_sum_rate) * frame_time(1)
    return saving
