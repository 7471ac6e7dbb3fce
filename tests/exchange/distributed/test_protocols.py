"""The shipped protocols: one contract for all, and then what each promises by itself."""

import random

import numpy as np
import pytest

import ccde_sim as ccde
from ccde_sim.exchange.distributed.protocols import PROTOCOLS

pytestmark = pytest.mark.filterwarnings("ignore:.*packets is ignored")
NEED_AN_ORIGIN = ("deluge", "rateless-deluge")


def run(protocol, keys, trial=0):
    common = {"packets": 8, "packet_bytes": 16, "exchange.scheme": protocol}
    return ccde.run(ccde.load_scenario(common | keys), trial=trial)


def over(links, **keys):
    """An origin "a", on links such as {"ab": 0.5} that go both ways, or {"a>b": 0.5} one way."""
    table = {name: {} for name in sorted(set("".join(links)) - {">"})}
    for pair, ratio in links.items():
        table[pair[0]][pair[-1]] = ratio
        if ">" not in pair:
            table[pair[-1]][pair[0]] = ratio
    start = {} if "holdings" in keys else {"start": "origin"}
    return {"exchange": {"channel": "links", "links": table}} | start | keys


def line(names, ratio=1.0):
    return {names[i : i + 2]: ratio for i in range(len(names) - 1)}


def random_keys(seed, folder):
    """A network whose clients are all joined, and can together decode."""
    rng = random.Random(seed)
    names = list("abcdefg"[: rng.randint(2, 7)])
    packets = rng.randint(1, 10)
    keys = {"seed": seed, "clients": names, "packets": packets}
    keys["field"] = rng.choice([2, 3, 16, 256, 257, 65536])
    keys["exchange.radio"] = rng.choice(["generic", "802.11a", "802.11b", "802.15.4", "lora"])
    keys["exchange.access"] = rng.choice(["csma", "csma", "aloha"])
    keys["exchange.header"] = rng.choice(["compact", "vector"])
    layout = rng.choice(["line", "grid", "random"])
    keys["topology"] = {"layout": layout, "spacing_m": 10}
    reach = 40 if layout == "random" else 12
    channels = [
        {"channel": "unit-disc", "range_m": reach, "loss": 0.2},
        {"channel": "rayleigh", "snr_db": 10, "reference_m": 1.3 * reach},
        {"channel": "path-loss", "fading": "rayleigh"},
        {"channel": "gilbert-elliott", "loss": 0.3},
        {"channel": "bit-errors", "bit_error_rate": 1e-3},
    ]
    keys |= {f"exchange.{key}": value for key, value in rng.choice(channels).items()}
    start = rng.choice(["origin", "origin", "origin", "one-each", "broadcast", "holdings"])
    if start == "holdings":
        held = {name: rng.sample(range(packets), rng.randint(0, packets)) for name in names}
        keys["holdings"] = held | {names[-1]: list(range(packets))}
    else:
        keys["start"] = start
    if start == "one-each":
        keys["packets"] = len(names)
    elif start != "holdings":
        (folder / "payload.bin").write_bytes(rng.randbytes(rng.randint(1, 48 * packets)))
        keys["payload"] = str(folder / "payload.bin")
    if start == "origin":
        keys["origin"] = rng.sample(names, rng.randint(1, 2))
    if rng.random() < 0.3:
        keys["helpers"] = rng.sample(names, rng.randrange(1, len(names)))
    return keys


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("seed", range(12))
def test_every_client_decodes_the_true_bytes_or_the_start_is_refused(protocol, seed, tmp_path):
    keys = random_keys(seed, tmp_path)
    if protocol in NEED_AN_ORIGIN and keys.get("start") in ("one-each", "broadcast"):
        with pytest.raises(ccde.InputError, match='set start = "origin"'):
            run(protocol, keys)
        return
    trial = run(protocol, keys)
    assert trial.verified == "bytes"
    assert trial.outcome in (
        ["complete", "unreachable"] if protocol == "flooding" else ["complete"]
    )
    if trial.outcome == "complete":
        assert trial.transmissions >= trial.min_sum_rate
    if seed < 2:
        assert run(protocol, keys) == trial


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_frame_that_cannot_fit_is_refused_beforehand(protocol):
    keys = {"start": "origin", "packet_bytes": 114, "exchange.radio": "802.15.4"}
    with pytest.raises(ccde.InputError, match="more than the radio carries; lower packet_bytes"):
        run(protocol, keys)


@pytest.mark.parametrize("protocol", ["mpl", "deluge", "rateless-deluge", "pull"])
def test_more_generations_than_a_byte_can_count(protocol, tmp_path):
    (tmp_path / "long.bin").write_bytes(bytes(range(130)) * 2)
    keys = over({"ab": 0.9}, packets=1, packet_bytes=1, payload=str(tmp_path / "long.bin"))
    assert run(protocol, keys).outcome == "complete"


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize(("playout_s", "shares"), [(5, (1, 1)), (0.01, (0, 0.9))])
def test_a_stream_is_served_or_refused(protocol, playout_s, shares, tmp_path):
    (tmp_path / "video.bin").write_bytes(bytes(16 * 30))
    keys = over(line("abc"), packets=4, payload=str(tmp_path / "video.bin"))
    keys["stream"] = {"interval_s": 0.05, "playout_s": playout_s}
    if protocol in ("flooding", "mpl"):
        assert shares[0] <= run(protocol, keys).delivered_share <= shares[1]
    else:
        with pytest.raises(ccde.InputError, match="cannot serve a stream"):
            run(protocol, keys)


def test_a_flood_goes_one_link_further_than_its_hop_limit():
    keys = over(line("abcdef"), packets=1) | {"exchange.hop_limit": 2}
    assert [each.decoded for each in run("flooding", keys).per_client] == [True] * 4 + [False] * 2


@pytest.mark.parametrize(("limit", "frames"), [(0, 6), (1, 2), (3, 4)])
def test_duplicates_cancel_a_flood_in_one_cell(limit, frames):
    keys = {"clients": 7, "start": "origin", "packets": 1, "exchange.loss": [0] * 6 + [1]}
    keys |= {"exchange.duplicate_limit": limit, "exchange.jitter_periods": 1000}
    assert run("flooding", keys).repair_frames == frames


def test_proactive_mpl_repeats_a_message_once_in_each_interval():
    keys = over({"ab": 1.0, "c>a": 1.0}, packets=1)  # Nothing reaches c, so the timers run out.
    keys |= {"exchange.mpl_control_intervals": 0, "exchange.mpl_data_k": 0}
    trial = run("mpl", keys | {"exchange.mpl_data_intervals": 4})
    assert [each.repair_frames for each in trial.per_client] == [4, 4, 0]
    assert trial.control_frames == 0


def test_reactive_mpl_sends_only_what_a_neighbour_lacks():
    keys = over({"ab": 1.0}, holdings={"a": range(8), "b": range(7)})
    trial = run("mpl", keys | {"exchange.mpl_proactive": False})
    assert (trial.outcome, trial.repair_frames) == ("complete", 1)


@pytest.mark.parametrize("protocol", NEED_AN_ORIGIN)
def test_deluge_passes_pages_on_before_it_has_them_all(protocol, tmp_path):
    (tmp_path / "pages.bin").write_bytes(bytes(8 * 16 * 12))
    keys = {"payload": str(tmp_path / "pages.bin")}
    one_hop = run(protocol, over(line("ab"), **keys))
    nine_hops = run(protocol, over(line("abcdefghij"), **keys))
    assert nine_hops.completion_time < 6 * one_hop.completion_time
    assert one_hop.repair_frames == pytest.approx(8 * 12, abs=1)


def test_pull_needs_no_request_on_lossless_links():
    trial = run("pull", over(line("abcd"), field=65536))
    assert [each.repair_frames for each in trial.per_client] == [8, 8, 8, 0]
    assert trial.control_frames == 0


HARD_CASES = {
    "one-way links": over({"a>b": 0.6, "b>c": 0.6}),
    "a loud neighbour that is deaf": over({"a>c": 1.0, "ab": 0.5, "bc": 0.2}),
    "a weak link": over({"ab": 0.06, "bc": 1.0}, holdings={"a": range(6), "b": [6], "c": [7]}),
    "a very weak link": over({"ab": 0.01}),
    "only helpers between": over(
        line("abcd", 0.7), holdings={"a": range(4), "b": [], "c": [], "d": range(4, 8)}
    )
    | {"helpers": ["b", "c"]},
    "quotas far too low": over(line("abcd", 0.6)) | {"exchange.pull_quota_margin": 0.2},
    "a vector that does not fit": over(line("abc", 0.6), packets=64, packet_bytes=64)
    | {"exchange.radio": "802.15.4"},
}


@pytest.mark.parametrize("field", [2, 256])
@pytest.mark.parametrize("case", HARD_CASES)
def test_pull_does_not_stall(case, field):
    assert run("pull", HARD_CASES[case] | {"field": field}).outcome == "complete"


@pytest.mark.parametrize("field", [2, 3, 256])
def test_pull_tells_equal_pivots_from_equal_spaces(field):
    """After a coded broadcast, each has about half the rank, with the first packets as pivots."""
    keys = {"clients": 4, "packets": 24, "field": field, "broadcast.coding": "rlnc"}
    trial = run("pull", keys | {"broadcast.loss": 0.6, "exchange.loss": 0.1})
    assert trial.outcome == "complete"
    assert trial.transmissions < 2.5 * trial.min_sum_rate


def test_pull_goes_round_a_dead_relay():
    class DeadAtB(PROTOCOLS["pull"]):
        def start(self):
            super().start()
            if self.name == "b":
                assert self.configuration.quota
                self.sleep(1e9)

    keys = over({"ab": 1.0, "bd": 1.0, "ac": 0.4, "cd": 0.3}, helpers=["b"], packets=16)
    assert ccde.run(ccde.load_scenario(keys), scheme=DeadAtB).outcome == "complete"


def test_pull_carries_all_generations_to_an_island_that_it_meets_later(tmp_path):
    """The ferry f hears only a at first, and later only c. The plan knows of no link at all."""

    class Ferried(PROTOCOLS["pull"]):
        links = property(lambda self: {})

        @classmethod
        def configure(cls, network):
            return [type(each)(each.addresses) for each in super().configure(network)]

        def start(self):
            super().start()
            if self.name == "a":
                self.after(3, lambda: self.sleep(1e9))
            if self.name == "c":
                self.sleep(6)

    (tmp_path / "map.bin").write_bytes(bytes(range(128)) * 4)
    keys = over({"af": 0.9, "fc": 0.9}, helpers=["f"], payload=str(tmp_path / "map.bin"))
    scenario = ccde.load_scenario(keys | {"packets": 8, "packet_bytes": 16})
    assert 6 < ccde.run(scenario, scheme=Ferried).completion_time < 8


def test_delays_do_not_pile_up_along_a_line():
    """Each relay needs 16 / 0.55 frames, and now and then hears the one two hops away."""
    names = "abcdefghijklmnop"
    links = line(names, 0.55) | {names[i] + names[i + 2]: 0.015 for i in range(len(names) - 2)}
    trial = run("pull", over(links, packets=16))
    assert trial.repair_frames < 1.2 * 15 * 16 / 0.55
    assert trial.control_frames < 0.15 * trial.repair_frames


def test_pull_comes_near_the_bound_on_a_grid():
    keys = {"clients": 16, "start": "origin", "packets": 32, "packet_bytes": 64, "verify": "rank"}
    keys |= {"topology": {"layout": "grid", "spacing_m": 42}, "exchange.bound": True}
    keys |= {"exchange": {"radio": "802.15.4", "channel": "path-loss", "fading": "rayleigh"}}
    airtimes = {}
    for protocol in ("pull", "rateless-deluge"):
        trials = [run(protocol, keys, trial) for trial in range(2)]
        plain_frame_s = (6 + 11 + 2 + 64) * 32e-6
        airtimes[protocol] = np.mean([t.airtime / t.network_bound / plain_frame_s for t in trials])
    assert 1 < airtimes["pull"] < min(1.8, 0.8 * airtimes["rateless-deluge"])


@pytest.mark.parametrize(("layout", "like"), [("grid", 0.4), ("line", 1e-4)])
@pytest.mark.slow
def test_pull_is_bolder_only_on_a_large_mesh(layout, like, tmp_path):
    (tmp_path / "file").write_bytes(bytes(16 * 16))
    keys = {"clients": 169, "start": "origin", "payload": str(tmp_path / "file"), "deadline_s": 1}
    keys["topology"] = {"layout": layout, "spacing_m": 42}
    keys["exchange"] = {"radio": "802.15.4", "channel": "path-loss", "fading": "rayleigh"}
    ratios = [run("pull", keys | {"exchange.pull_harmless_ratio": r}) for r in (0.4, 1e-4)]
    assert [trial == run("pull", keys) for trial in ratios] == [like == 0.4, like == 1e-4]
