"""`fit`, on made-up traces whose parameters are known, and on measured ones."""

import csv
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import multivariate_normal, norm

import ccde_sim as ccde
from ccde_sim.fitting.compare import Profile
from ccde_sim.fitting.doubts import doubts
from ccde_sim.fitting.estimate import Losses, fit_channel
from tests.shared import TRACES, needs_shared

LOSS = np.array([0.1, 0.25, 0.5])
MEMORY = np.array([0.0, 0.8, 0.6])
CORRELATION = np.array([[1, 0.6, -0.2], [0.6, 1, 0.4], [-0.2, 0.4, 1]])


def made_up(slots, seed=0):
    steps = np.random.default_rng(seed).multivariate_normal(np.zeros(3), CORRELATION, slots)
    levels = [lfilter([np.sqrt(1 - a * a)], [1, -a], steps[:, i]) for i, a in enumerate(MEMORY)]
    return np.transpose(levels) >= norm.ppf(LOSS)


def write_log(received, names="abc"):
    with Path("log.csv").open("w", encoding="utf-8", newline="") as file:
        rows = [(slot, names[client]) for slot, client in np.argwhere(received)]
        csv.writer(file).writerows([("seq", "receiver"), *rows])


def doubts_about(received):
    return " ".join(doubts(received, Losses.of(received), "abc"))


def shown(report, row):
    """The trace's figure in a row of the report, and then the fit's."""
    return [float(figure) for figure in re.search(rf"(?m)^{row} +(\S+) +(\S+)", report).groups()]


def test_a_long_trace_gives_back_its_parameters():
    fitted = fit_channel(Losses.of(made_up(300_000)))
    twice = [
        multivariate_normal(cov=[[1, a], [a, 1]]).cdf([norm.ppf(loss)] * 2)
        for loss, a in zip(LOSS, MEMORY, strict=True)
    ]
    assert fitted.loss == pytest.approx(LOSS, abs=0.005)
    assert fitted.burst == pytest.approx(LOSS / (LOSS - twice), rel=0.02)
    assert np.array(fitted.correlation) == pytest.approx(CORRELATION, abs=0.02)


@pytest.mark.parametrize("seed", range(20))
def test_any_small_table_gives_a_channel_that_loads(scenario, seed):
    rng = np.random.default_rng(seed)
    loss = rng.choice([0, 0.02, 0.5, 0.98, 1], clients := int(rng.integers(1, 12)))
    fitted = fit_channel(Losses.of(rng.random((rng.integers(1, 60), clients)) >= loss))
    cell = scenario(clients=clients, broadcast={"channel": "correlated", **dict(fitted)})
    assert cell.values["broadcast.correlation"] == fitted.correlation


def test_two_rare_losses_that_never_met_count_as_independent():
    received = np.ones((500, 2), bool)
    received[10, 0] = received[300, 1] = False
    assert fit_channel(Losses.of(received)).correlation == [[1, 0], [0, 1]]


def test_the_compared_costs_are_those_of_a_replay(scenario):
    received = made_up(200)
    received[[0, -1]] = True
    write_log(received)
    keys = {"broadcast__channel": "trace", "broadcast__trace": "log.csv", "packets": 32}
    first, profile = ccde.run(scenario(**keys, exchange__scheme="uncoded")), Profile.of(received)
    assert (profile.optimum[0], profile.uncoded[0]) == (first.min_sum_rate, first.transmissions)


def test_only_short_and_drifting_traces_are_doubted():
    assert not any(doubts_about(made_up(2000, seed)) for seed in range(30))
    assert "too short" in doubts_about(made_up(200))
    drifting = made_up(4000)
    drifting[2000::4, 0] = False
    assert "drifts: by quarters, the loss of a is" in doubts_about(drifting)
    drifting[2000:, 0] = False
    assert "long bursts of a, or it drifts" in doubts_about(drifting)


@pytest.mark.slow
def test_a_trace_that_the_model_cannot_match_is_told(cli):
    rng = np.random.default_rng(0)
    jammed, faded = rng.random((2000, 1)) < 0.1, rng.random((2000, 30)) < 0.02
    write_log(~(faded | jammed & (rng.random((2000, 30)) < 0.8)), [f"n{i}" for i in range(30)])
    assert "the fit misses the trace's uncoded repair by -" in cli("fit log.csv --no-plot").err


def test_the_scenario_runs_and_keeps_the_names(cli):
    names = ["007", 'say "$x$" \\', "=1+1 ü"]
    write_log(made_up(1000), names)
    done = cli("fit log.csv --out fitted/cell.toml")
    assert (done.status, "warning" in done.err) == (0, False)
    assert Path("fitted/cell.png").read_bytes().startswith(b"\x89PNG")
    cell = ccde.load_scenario("fitted/cell.toml")
    assert sorted(cell.clients) == sorted(names)
    assert ccde.run(cell).decoded == 3
    assert cli("fit log.csv --out fitted/cell.toml --no-plot --clients 007").status == 0
    assert tomllib.loads(Path("fitted/cell.toml").read_text())["clients"] == ["007"]
    assert not Path("fitted/cell.png").exists()


def test_it_replaces_nothing_but_its_own_work(cli):
    write_log(made_up(20))
    assert cli("fit log.csv --no-plot").status == 0
    edited = Path("log.toml").read_text() + "[exchange]\nloss = 0.1\n"
    Path("log.toml").write_text(edited)
    Path("photo.png").write_text("mine")
    assert "log.toml: is here already" in cli("fit log.csv").refusal
    assert "photo.png" in cli("fit log.csv --out photo.toml").refusal
    assert "must end in .toml" in cli("fit log.csv --out log.csv").refusal
    assert (Path("log.toml").read_text(), Path("photo.png").read_text()) == (edited, "mine")


@needs_shared
@pytest.mark.parametrize(
    "trace",
    [
        *(f"iotlab/receptions.csv --where sender=m3-{node}" for node in (95, 96, 100, 101, 102)),
        "orbit/noise-0dbm_sender-3-8",
        "lorawan/saint_eynard.ndjson.gz",
    ],
)
@pytest.mark.slow
def test_a_fit_costs_what_the_measured_trace_does(cli, trace):
    path, *flags = trace.split()
    report = cli("fit --no-plot", [TRACES / path, *flags]).out
    for row in ("optimum", "uncoded repair"):
        measured, fitted = shown(report, row)
        assert fitted == pytest.approx(measured, rel=0.05)
