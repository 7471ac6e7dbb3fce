import math
from itertools import count

import numpy as np
import pytest
from scipy.stats import nbinom

import ccde_sim as ccde

REPORTS = {"exchange.feedback": "reports", "verify": "rank"}
LINE = {"a": [1, 2, 3], "b": [], "c": []}


def runs(keys, trials, **options):
    scenario = ccde.load_scenario(keys)
    return [ccde.run(scenario, trial, **options) for trial in range(trials)]


def assert_mean(values, expected):
    assert abs(np.mean(values) - expected) < 4 * np.std(values) / math.sqrt(len(values))


def on_links(here, text, **keys):
    (here / "links.csv").write_text(text)
    return REPORTS | {"exchange.channel": "links", "exchange.links": "links.csv"} | keys


def test_the_event_log_of_one_round():
    keys = REPORTS | {"holdings": {"a": [1], "b": [1, 2]}, "exchange.scheme": "greedy"}
    (trial,) = runs(keys, 1, frames=True)
    assert trial.frames[["kind", "sender", "body_bytes"]].to_numpy().tolist() == [
        ["plan", "a", 1],  # The coordinator asks,
        ["status", "b", 1],
        ["plan", "a", 2],  # announces the round,
        ["status", "b", 0],
        ["repair", "b", 1500],  # and needs no report from one who lacked nothing.
    ]
    assert (trial.rounds, trial.control_frames, trial.control_bytes) == (1, 4, 12)


def test_the_tries_of_a_report_are_geometric():
    """A client answers each question that it hears, and 60% of the frames arrive each way."""
    keys = REPORTS | {"holdings": {"a": [1], "b": [1]}, "exchange.loss": 0.4}
    kinds = [trial.frames["kind"] for trial in runs(keys, 400, frames=True)]
    assert_mean([(kind == "status").sum() for kind in kinds], 1 / 0.6)
    assert_mean([(kind == "plan").sum() for kind in kinds], 1 / 0.6**2)


@pytest.mark.parametrize("lost", [0, 3, 8])
def test_nothing_is_decided_before_the_reports_arrive(lost):
    events = []

    class DeafAtFirst:
        """After each decision, the next frames of b are lost."""

        delivery = 1

        def __init__(self, clients, rng):
            self.tries = count()

        def receive(self, sender, frames, rng):
            arrives = sender != 1 or next(self.tries) % (lost + 1) == lost
            events.append((sender, arrives))
            return np.full((frames, 2), arrives)

    def from_a(cell):
        while cell.waiting:
            events.append("decision")
            yield cell.combine(0)

    keys = REPORTS | {"holdings": {"a": [1, 2, 3], "b": []}}
    (trial,) = runs(keys, 1, scheme=from_a, exchange_channel=DeafAtFirst)
    assert (trial.outcome, trial.rounds) == ("complete", 3)
    before = [events[at - 1] for at, event in enumerate(events) if event == "decision"]
    assert before == [(1, True)] * 3
    assert events.count((1, False)) == 4 * lost


def test_reports_are_relayed_and_merged(here):
    links = ",a,b,c,d,e\na,0,1,0,0,0\nb,1,0,1,0,0\nc,0,1,0,1,0\nd,0,0,1,0,1\ne,0,0,0,1,0\n"
    keys = on_links(here, links, holdings={name: range(8) for name in "abcde"})
    frames = runs(keys, 1, frames=True)[0].frames
    sizes = frames[frames["kind"] == "status"].set_index("sender")["body_bytes"]
    assert sizes.to_dict() == {"a": 1, "e": 1, "b": 2, "d": 2}  # All end at c, in the middle.


def test_reports_go_round_a_one_way_ring(here):
    keys = on_links(here, ",a,b,c\na,0,0.8,0\nb,0,0,0.8\nc,0.8,0,0\n", holdings=LINE)
    assert {trial.outcome for trial in runs(keys, 5)} == {"complete"}


@pytest.mark.parametrize(("back", "cause"), [(0, "no path"), (1e-9, "in vain")])
def test_a_client_that_cannot_report_fails_the_trial(here, back, cause):
    links = f",a,b,c\na,0,1,0\nb,1,0,1\nc,0,{back},0\n"
    (trial,) = runs(on_links(here, links, holdings=LINE, patience=50), 1)
    assert trial.outcome == "unreachable"
    assert trial.reason.startswith("the reports of client c cannot get through")
    assert cause in trial.reason
    assert (trial.per_client[2].sent_bytes > 0, trial.min_sum_rate) == (back > 0, 3)
    assert trial.per_client[2].planned_frames == trial.per_client[2].repair_frames == 0


def test_paid_feedback_meets_the_same_holdings_and_takes_longer():
    keys = {"clients": 3, "broadcast.channel": "gilbert-elliott", "broadcast.loss": 0.5}
    for free, paid in zip(runs(keys, 5), runs(keys | REPORTS, 5, frames=True), strict=True):
        assert (free.base_frames, free.min_sum_rate) == (paid.base_frames, paid.min_sum_rate)
        assert paid.completion_time > free.completion_time
        from_base = paid.frames[paid.frames["role"] == "base"]["kind"].tolist()
        assert "plan" in from_base[64:65]  # It asks before it repeats anything.


def test_announced_frames_never_collide_but_reports_do():
    keys = REPORTS | {"exchange.access": "csma", "exchange.contention_window": 16}
    trials = runs(keys, 10, frames=True)
    assert {k for t in trials for k in t.frames[t.frames["collided"]]["kind"]} == {"status"}


def test_without_feedback_optimal_sends_only_its_rates():
    keys = {"holdings": {"a": [1, 2, 3], "b": []}, "exchange.loss": 0.2, "field": 65536}
    trials = runs(keys | {"exchange.feedback": "none", "verify": "rank"}, 300)
    assert {(trial.transmissions, trial.rounds) for trial in trials} == {(3, 1)}
    assert {trial.outcome for trial in trials} == {"complete", "incomplete"}
    assert_mean([trial.outcome == "complete" for trial in trials], 0.8**3)


@pytest.mark.parametrize("reliability", [0.5, 0.9, 0.999])
def test_base_rlnc_pads_by_the_negative_binomial(reliability):
    keys = {"holdings": {"a": range(20), "b": []}, "field": 65536, "verify": "rank"}
    exchange = {"scheme": "base-rlnc", "feedback": "none", "reliability": reliability}
    (trial,) = runs(keys | {"exchange": exchange}, 1)
    assert trial.planned_frames == 20 + nbinom.ppf(reliability, 20, 0.7)


def test_base_rlnc_pads_for_a_small_field_too():
    keys = {"holdings": {"a": range(6), "b": [], "c": [0]}, "field": 2, "verify": "rank"}
    exchange = {"scheme": "base-rlnc", "feedback": "none", "reliability": 0.8}
    share = np.mean([t.outcome == "complete" for t in runs(keys | {"exchange": exchange}, 400)])
    assert 0.75 < share < 0.93


@pytest.mark.parametrize(
    "holdings",
    [{"a": range(64), "b": range(40)}, {"a": range(44), "b": range(20, 64)}],
    ids=["seed and status", "whole vector"],
)
@pytest.mark.slow
def test_network_pads_for_the_headers_that_clients_really_send(holdings):
    keys = {"holdings": holdings, "packet_bytes": 4, "verify": "rank"}
    noisy = {"channel": "bit-errors", "bit_error_rate": 0.003}
    exchange = noisy | {"scheme": "network", "feedback": "none", "reliability": 0.9}
    trials = runs(keys | {"exchange": exchange}, 20)
    assert sum(trial.outcome == "complete" for trial in trials) >= 16


@pytest.mark.parametrize("scheme", ["greedy", "round-robin", "uncoded", "base-arq"])
def test_a_scheme_that_must_react_is_refused_without_feedback(scheme):
    with pytest.raises(ccde.InputError, match='cannot work with feedback = "none"'):
        ccde.load_scenario({"exchange": {"scheme": scheme, "feedback": "none"}})


@pytest.mark.parametrize("scheme", ["base-rlnc", "base-fuota"])
def test_reliability_holds_for_the_whole_payload(here, scheme):
    (here / "payload.bin").write_bytes(bytes(8 * 6))
    keys = {"holdings": {"a": [1, 2, 3, 4, 5], "b": [3, 6]}, "packet_bytes": 1, "verify": "rank"}
    silent = {"scheme": scheme, "feedback": "none", "reliability": 0.7}
    trials = runs(keys | {"payload": "payload.bin", "exchange": silent, "broadcast.loss": 0.1}, 60)
    assert sum(trial.outcome == "complete" for trial in trials) >= 0.7 * 60 - 8
    assert {trial.repair_frames for trial in trials} == {0}
    failed = next(trial for trial in trials if trial.reason)
    assert " of 8, the plan ran out before client" in failed.reason


def test_a_last_report_that_is_lost_is_told_from_a_client_that_is():
    class FallsSilent:
        delivery = 1

        def __init__(self, clients, rng):
            self.frames = 0

        def receive(self, sender, frames, rng):
            self.frames += frames
            return np.full((frames, 2), self.frames <= 3)

    keys = REPORTS | {"holdings": {"a": [1], "b": []}, "patience": 20}
    (trial,) = runs(keys, 1, exchange_channel=FallsSilent)
    assert (trial.outcome, trial.decoded) == ("unreachable", 2)
    assert trial.reason.startswith("every client decoded, but the reports of client b cannot")
