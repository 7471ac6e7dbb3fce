import json
import shlex
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ccde_sim as ccde
from ccde_sim.exchange.coordinated.schemes.optimal import Optimal
from ccde_sim.study.lock import claimed

GRID = """clients = 3
packets = 8
packet_bytes = 16
field = 16
[sweep]
trials = 12
[sweep.vary]
"broadcast.loss" = { start = 0.1, stop = 0.5, step = 0.2 }
"exchange.scheme" = ["round-robin", "optimal"]
"""
SWEEP = "sweep cell.toml --workers 1 --no-plot"
ADAPTIVE = "--set sweep.trials=60 --set sweep.min_trials=8 --set sweep.interval_width=0.62"
TRIALS = Path("results/cell/trials.csv")


@pytest.fixture(autouse=True)
def grid(here):
    Path("cell.toml").write_text(GRID)


def test_the_summary_against_scipy(cli):
    cli(SWEEP)
    trials, summary = pd.read_csv(TRIALS), pd.read_csv("results/cell/summary.csv")
    assert summary["broadcast.loss"].tolist() == [0.1, 0.1, 0.3, 0.3, 0.5, 0.5]
    point, (own, optimal) = summary.iloc[4], (trials[48:60], trials[60:])
    interval = stats.ttest_1samp(own.transmissions, 0).confidence_interval()
    paired = stats.ttest_rel(own.airtime, optimal.airtime).confidence_interval()
    wilson = stats.binomtest((own.repair_frames > 0).sum(), 12).proportion_ci(method="wilson")
    none = stats.binomtest(0, 12).proportion_ci(method="wilson")
    intervals = {"transmissions": interval, "airtime_difference": paired}
    for name, expected in (intervals | {"repair_rate": wilson, "failure_rate": none}).items():
        assert (point[f"{name}_low"], point[f"{name}_high"]) == pytest.approx(expected)
    assert point["airtime_p95"] == pytest.approx(own.airtime.quantile(0.95))
    assert point[["trials", "stopped", "baseline", "pairs"]].tolist() == [
        12,
        "trials",
        "optimal",
        12,
    ]


def test_a_row_replays(cli):
    cli(SWEEP)
    row = pd.read_csv(TRIALS, engine="python").iloc[31].dropna().to_dict()
    keys = [f"--set={key}={row.pop(key)}" for key in ("broadcast.loss", "exchange.scheme")]
    assert (
        row.items()
        <= cli(f"run cell.toml --json --no-plot --trial {row['trial']}", keys).json.items()
    )


def test_failed_trials_are_rows_and_never_zeros(cli):
    assert cli(SWEEP, "--set broadcast.loss=1").status == 1
    trials, point = pd.read_csv(TRIALS), pd.read_csv("results/cell/summary.csv").iloc[0]
    assert (len(trials), set(trials.outcome)) == (24, {"unreachable"})
    assert (point.unreachable, point.failure_rate) == (12, 1)
    assert trials.transmissions.isna().all() and np.isnan(point.transmissions_mean)


def test_adaptive_points_say_why_they_stopped(cli):
    cli(SWEEP, ADAPTIVE)
    summary = pd.read_csv("results/cell/summary.csv")
    narrow = summary.transmissions_high - summary.transmissions_low <= 0.62
    assert summary.stopped.tolist() == np.where(narrow, "interval", "cap").tolist()
    assert set(summary.stopped) == {"interval", "cap"}
    assert (summary.trials[~narrow] == 60).all()
    assert summary.trials.sum() == len(pd.read_csv(TRIALS)) < 6 * 60


@pytest.mark.parametrize("plan", ["", ADAPTIVE], ids=["fixed", "adaptive"])
@pytest.mark.slow
def test_any_part_of_the_file_resumes_to_the_same_bytes(cli, plan):
    cli(SWEEP, plan)
    whole = TRIALS.read_bytes()
    header, *rows = whole.splitlines(keepends=True)
    for part in (
        whole[:-9],
        whole[:40],
        header + b"".join(rows[::-3] + rows[:2] * 2) + rows[5][:30],
        b"\xef\xbb\xbf" + whole[: len(whole) // 2].replace(b"\n", b"\r\n") + b"\0" * 50,
    ):
        TRIALS.write_bytes(part)
        assert cli(SWEEP, plan).status == 0
        assert TRIALS.read_bytes() == whole
    TRIALS.write_bytes(header + b"garbage\n" + b"".join(rows))
    assert "line 2" in cli(SWEEP, plan).refusal


def test_more_trials_or_values_run_only_what_is_missing(cli):
    assert "8 new" in cli(SWEEP, "--set sweep.trials=4 --set broadcast.loss=0.30").out
    assert "64 new" in cli(SWEEP).out
    cli(SWEEP, "--out fresh")
    assert TRIALS.read_bytes() == Path("fresh/trials.csv").read_bytes()
    assert (
        "2 points, 6 trials: 0 new"
        in cli(SWEEP, "--set sweep.trials=3 --set broadcast.loss=0.5").out
    )
    assert len(pd.read_csv(TRIALS)) == 72
    assert "0 new" in cli("sweep results/cell/scenario.toml --no-plot --out results/cell").out


def test_other_settings_never_mix_with_old_rows(cli):
    Path("file.bin").write_bytes(b"first")
    Path("cell.toml").write_text("payload = 'file.bin'\n" + GRID)
    cli(SWEEP)
    before = TRIALS.read_bytes()
    assert "packets is 8 in the rows here, but now 9" in cli(SWEEP, "--set packets=9").refusal
    assert "seed is fixed" in cli(SWEEP, "--set sweep.vary.seed=[1,2]").refusal
    with claimed(TRIALS.parent):
        assert "in use" in cli(SWEEP).refusal
    Path("file.bin").write_bytes(b"other")
    assert "payload is a file with" in cli(SWEEP).refusal
    manifest = Path("results/cell/sweep.json")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"streams": 0}))
    assert "random streams" in cli(SWEEP).refusal
    assert TRIALS.read_bytes() == before


@pytest.mark.parametrize(
    ("axis", "cause"),
    [
        ("field=[16,6]", "field = 6: field: no field has 6"),
        ("field=[16,16.0]", "twice"),
        ("seed={start=1,stop=4,step=2}", "miss the stop"),
        ("seed={start=1,stop=1000000000}", "past the limit"),
        ("seed=[]", "needs a list"),
        ("sed=[1]", "did you mean 'seed'"),
    ],
)
def test_every_point_is_checked_before_anything_is_written(cli, axis, cause):
    assert cause in cli(SWEEP, f"--set sweep.vary.{axis}").refusal
    assert not Path("results").exists()


def test_a_workers_error_comes_with_its_replay(cli, monkeypatch):
    def plan(scheme, air):
        if sum(air.generation.lacked) > 11:
            raise ZeroDivisionError("the real cause")
        return real(scheme, air)

    real = Optimal.plan
    monkeypatch.setattr(Optimal, "plan", plan)
    ran = cli(SWEEP)
    assert (ran.status, "ZeroDivisionError: the real cause" in ran.err) == (1, True)
    with pytest.raises(ZeroDivisionError):
        cli(shlex.split(ran.err.partition("with: ccde-sim")[2]))


def test_python_gets_the_same_table_from_any_executor(cli):
    cli(SWEEP)
    with ThreadPoolExecutor(3) as threads:
        table = ccde.sweep(ccde.load_scenario("cell.toml"), executor=threads)
    pd.testing.assert_frame_equal(table, pd.read_csv(TRIALS))


def test_a_key_that_the_measure_needs_cannot_vary(cli):
    flags = "--set sweep.vary.delay=[true,false] --set sweep.measure=packet_delay"
    assert "delay cannot vary, as the measure packet_delay needs it" in cli(SWEEP, flags).refusal


def test_a_key_that_only_some_points_use_draws_no_warning(cli):
    vary = ["--set", 'sweep.vary={"exchange.scheme" = ["uncoded", "mpl"]}']
    keys = "--set exchange.mpl_data_k=2 --set exchange.hop_limit=2 --set sweep.trials=1"
    done = cli("sweep cell.toml --workers 1 --no-plot", vary, keys)
    assert (done.status, done.err.count("is ignored"), "hop_limit is" in done.err) == (0, 1, True)
