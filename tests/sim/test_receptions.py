"""Each loss gets its true cause, in small meshes whose every outcome can be told beforehand."""

import math
from pathlib import Path

import pandas as pd
import pytest

import ccde_sim as ccde
from ccde_sim import limits
from ccde_sim.jobs.run import run_into
from ccde_sim.output.text.run import run_report

pytestmark = pytest.mark.filterwarnings("ignore::ccde_sim.InputWarning")
LINE = {"topology.positions_m": {"a": [0, 0], "b": [50, 0], "c": [100, 0]}, "packets": 2}
DISC = {"exchange.channel": "unit-disc", "exchange.range_m": 60}
POWERS = {"channel": "path-loss", "transmit_power_dbm": 0, "reference_loss_db": 40}


def scripted(script, keys):
    """A scenario in which nodes do as `script` says: (name, time, what it does)."""

    class Scripted(ccde.Node):
        def start(self):
            actions = {"send": lambda: self.send(self.packet(0)), "sleep": lambda: self.sleep(1)}
            actions["talk"] = lambda: self.send(message=b"hi")
            for name, time, action in script:
                if name == self.name:
                    self.after(time, actions[action])

    keys = LINE | {"start": "origin", "origin": ["a", "c"], "exchange.access": "aloha"} | keys
    return ccde.load_scenario(keys | {"exchange.scheme": "own"}, schemes={"own": Scripted})


def outcomes(scenario):
    rows = ccde.run(scenario, receptions=True).receptions
    return [f"{row.frame} {row.client} {row.outcome}" for row in rows.itertuples()]


@pytest.mark.parametrize(
    ("script", "keys", "expected"),
    [
        ([("a", 0, "send"), ("c", 1, "send")], {}, ["0 b innovative", "1 b redundant"]),
        ([("b", 0, "talk")], {}, ["0 a control", "0 c control"]),
        ([("a", 0, "send"), ("c", 0, "send")], {}, ["0 b collided", "1 b collided"]),
        ([("a", 0, "send"), ("c", 1e-3, "send")], {}, ["0 b collided", "1 b busy"]),
        (
            [("a", 0, "send"), ("b", 1e-3, "talk")],
            {},
            ["0 b sending", "1 a sending", "1 c control"],
        ),
        ([("b", 0, "sleep"), ("a", 0.5, "send")], {}, ["0 b asleep"]),
        ([("a", 0, "send")], {"exchange.loss": 0.98}, ["0 b faded"]),
        ([("a", 0, "send"), ("a", 2, "send")], {"present_s": {"b": [1, 3]}}, ["1 b innovative"]),
    ],
)
def test_each_outcome_on_the_spatial_medium(script, keys, expected):
    assert outcomes(scripted(script, DISC | keys)) == expected


def test_the_stronger_frame_is_captured_and_powers_follow_the_path_loss():
    keys = {f"exchange.{key}": value for key, value in POWERS.items()}
    keys["topology.positions_m"] = {"a": [0, 0], "b": [10, 0], "c": [60, 0]}
    trial = ccde.run(scripted([("a", 0, "send"), ("c", 0, "send")], keys), receptions=True)
    rows = trial.receptions.join(trial.frames["sender"], on="frame").query("client == 'b'")
    found = {row.sender: (row.outcome, row.rssi_dbm) for row in rows.itertuples()}
    assert found == {
        "a": ("innovative", -70),
        "c": ("collided", round(-40 - 30 * math.log10(50), 2)),
    }


@pytest.mark.parametrize("more", [{}, {"topology.speed_m_s": 1}, {"exchange.medium": "spatial"}])
def test_a_frame_arrives_just_if_its_faded_power_is_enough(more):
    keys = {"topology.layout": "random", "topology.spacing_m": 30, "clients": 9, "packets": 20}
    keys |= {"exchange.scheme": "greedy", "deadline_s": 9}
    for table in "broadcast", "exchange":
        keys |= {f"{table}.{key}": value for key, value in POWERS.items()}
        keys[f"{table}.fading"] = "rayleigh"
    trial = ccde.run(ccde.load_scenario(keys | more), receptions=True)
    rows = trial.receptions
    faded = rows["outcome"] == "faded"
    assert set(trial.frames["kind"][rows["frame"][faded]]) == {"broadcast", "repair"}
    assert rows["rssi_dbm"][faded].max() <= -94 <= rows["rssi_dbm"][~faded].min()


def test_in_one_domain_a_collision_hits_all_but_its_senders(scenario):
    keys = {"exchange__access": "csma", "exchange__contention_window": 16, "clients": 12}
    keys |= {"exchange__scheme": "greedy", "exchange__loss": 0.1}
    trial = ccde.run(scenario(exchange__feedback="reports", **keys), receptions=True)
    rows = trial.receptions.join(trial.frames, on="frame")
    senders = set(zip(trial.frames["start_s"], trial.frames["sender"], strict=True))
    for row in rows[rows["collided"]].itertuples():
        is_sending = isinstance(row.client, str) and (row.start_s, row.client) in senders
        assert row.outcome == ("sending" if is_sending else "collided")
    assert {"sending", "collided"} == set(rows["outcome"][rows["collided"]])
    assert set(rows["kind"][rows["client"].isna()]) == {"status"}  # Reports to the base station.


def test_a_channel_that_states_no_delivery_is_not_measured_for_the_log(scenario):
    calls = []

    class Coin:
        def __init__(self, clients, rng):
            self.clients = clients

        def receive(self, sender, frames, rng):
            calls.append(frames)
            return rng.random((frames, self.clients)) < 0.9

    ccde.run(scenario(), broadcast_channel=Coin)
    plain, calls[:] = calls[:], []
    trial = ccde.run(scenario(), broadcast_channel=Coin, receptions=True)
    assert calls == plain
    assert (trial.receptions["frame"] == 0).sum() == trial.clients


def test_the_file_is_the_table_and_names_stay_text(scenario):
    keys = {"clients": ["=1+1", 'a,"b"', "c\nd"], "exchange__feedback": "reports"}
    keys |= {"topology__layout": "line", "topology__spacing_m": 5}
    loaded = scenario(broadcast__channel="path-loss", broadcast__fading="rayleigh", **keys)
    run_into(Path("run"), loaded, 0, plot=False, decoded=False, capture=False, receptions=True)
    table = ccde.run(loaded, receptions=True).receptions
    table["client"] = table["client"].replace("=1+1", "'=1+1")
    written = pd.read_csv("run/receptions.csv")
    assert written.to_csv() == table.to_csv()
    assert ccde.run(loaded, frames=True).receptions is None


def test_too_many_receptions_are_refused_and_are_no_outcome(scenario, monkeypatch):
    monkeypatch.setattr(limits, "RECEPTIONS", limits.Limit(5, "receptions", "watch less"))
    with pytest.raises(ccde.InputError, match="receptions are past the limit"):
        ccde.run(scenario(), receptions=True)


def test_the_rank_counts_chunks_in_part(scenario):
    Path("held.csv").write_text("client,p,q,r\na,0,1,1\nb,1,0,1\nc,1,1,0\n")
    trial = ccde.run(scenario(holdings="held.csv"), frames=True)
    first = trial.frames.query("kind == 'planned'").iloc[0]
    late = ccde.run(scenario(holdings="held.csv", deadline_s=first["end_s"] + 1e-6))
    assert [client.rank for client in trial.per_client] == [3, 3, 3]
    assert sorted(client.rank for client in late.per_client) == [2, 2.5, 2.5]


def report(scenario, receptions):
    flags = {"plot": False, "decoded": False, "capture": False, "receptions": receptions}
    return "\n".join(run_report(scenario, run_into(Path("run"), scenario, 0, **flags)))


def test_the_report_names_the_hidden_terminals(here):
    script = [(name, time, "send") for name in "ac" for time in range(3)]
    scenario = scripted(script, DISC)
    assert "b has rank 0 of 2; it heard 0 of 6 data frames" in (text := report(scenario, True))
    assert "it lost 6 to collisions (all between a and c)" in text
    assert "delivers 100%, from a" in (text := report(scenario, False))
    assert "--receptions" in text


@pytest.mark.parametrize(
    ("script", "keys", "claim"),
    [
        ([], {}, "no data was sent within its reach"),
        ([], {"exchange.range_m": 10}, "no link leads to b from a client of higher rank"),
        ([("b", 0, "sleep"), ("a", 0.5, "send")], {}, "it lost 1 while asleep"),
        ([("a", 2, "talk")], {"present_s": {"b": [0, 1]}}, "it was absent for 1 s of 2 s"),
    ],
)
def test_the_report_says_why_a_client_is_behind(here, script, keys, claim):
    assert claim in report(scripted(script, DISC | keys), True)


def test_in_one_cell_the_last_to_finish_is_named_only_with_receptions(scenario):
    last = max(ccde.run(scenario()).per_client[::-1], key=lambda client: client.decoding_time)
    assert f"{last.client} decoded after" in report(scenario(), True)
    assert "decoded after" not in report(scenario(), False)


class FirstOnly(ccde.Node):
    copies = 9

    def start(self):
        for _ in range(self.copies * bool(self.rank())):
            self.send(self.combine())


def test_the_report_names_the_generations_that_a_protocol_forgot(here):
    (here / "file.bin").write_bytes(bytes(30))
    keys = {"start": "origin", "payload": "file.bin", "packets": 2, "packet_bytes": 5}
    scenario = ccde.load_scenario(keys | {"exchange.scheme": "mine"}, schemes={"mine": FirstOnly})
    assert "no node sent any data of generation 1, 2" in report(scenario, False)


def test_a_key_that_lacks_its_protocol_or_its_type_is_told_so():
    keys = {"exchange.scheme": "mine", "exchange.copies": 3}
    with pytest.raises(ccde.InputError, match="One of your own needs --schemes"):
        ccde.load_scenario(keys)
    with pytest.raises(ccde.InputError, match="as in copies: int = 9"):
        ccde.load_scenario(keys, schemes={"mine": FirstOnly})
