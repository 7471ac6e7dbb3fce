"""One origin on a mesh of over 60 clients: the quick bound in a trial, its report and its audit."""

import numpy as np
import pytest

import ccde_sim as ccde
from ccde_sim.audit.verdict import verify
from ccde_sim.exchange import optima
from ccde_sim.output.text.run import run_report
from tests.audit.runs import capture, editing_capture, objections
from tests.exchange.test_network import line

NAMES = [f"n{i}" for i in range(62)]
OPTIMUM = 61 * 4 / 0.8  # On a line, each of 4 packets must cross each link.


@pytest.fixture
def keys(here):
    return line(here, NAMES, 4, 0.8) | {"packet_bytes": 8}


@pytest.mark.parametrize("feedback", ["free", "reports", "none"])
@pytest.mark.slow
def test_network_follows_one_quick_bound_through_all_generations(here, keys, feedback, monkeypatch):
    solved, solve = [], optima.network_optimum
    monkeypatch.setattr(optima, "network_optimum", lambda *a: solved.append(a) or solve(*a))
    (here / "file.bin").write_bytes(bytes(range(64)))
    keys |= {"payload": "file.bin", "exchange.scheme": "network", "exchange.feedback": feedback}
    trial = ccde.run(ccde.load_scenario(keys))
    assert (trial.outcome, trial.verified, trial.bound_kind) == ("complete", "bytes", "quick")
    assert (trial.network_bound, len(solved)) == (pytest.approx(2 * OPTIMUM), 1)


@pytest.mark.parametrize("kind", ["quick", "exact"])
def test_the_report_and_the_audit_know_what_is_proved(here, keys, kind):
    keys |= {"exchange.scheme": "uncoded", "exchange.bound": True}
    keys["exchange.exact_bound"] = kind == "exact"
    trial = capture(here / "out", keys)
    assert (trial.network_bound, trial.bound_kind) == (pytest.approx(OPTIMUM), kind)
    report = "\n".join(run_report(ccde.load_scenario(keys), trial))
    assert ("not proved to be the optimum" in report) == (kind == "quick")
    verdict = verify(here / "out")
    assert not verdict.errors
    assert any("quick bound" in each for each in verdict.unchecked) == (kind == "quick")
    with editing_capture(here / "out") as arrays:
        arrays["0/bound/prices"] *= 1.01 if kind == "quick" else 1
        arrays.pop("0/bound/rates", None)
    assert ("a sender gains" if kind == "quick" else "has no rates") in objections(here / "out")


def test_solve_is_exact_unless_told_to_be_quick(here, keys, cli):
    rows = [f"{name},{int(name == 'n0')},{int(name == 'n0')}" for name in NAMES]
    (here / "held.csv").write_text("\n".join(["client,p1,p2", *rows]))
    for flag in "", "--quick":
        found = cli("solve held.csv --links links.csv --json", flag).json["network"]
        assert np.isclose(found["cost"], OPTIMUM / 2) and found["exact"] == (not flag)
    assert "not proved to be the optimum" in cli("solve held.csv --links links.csv --quick").out
    assert "add --links" in cli("solve held.csv --quick").refusal
