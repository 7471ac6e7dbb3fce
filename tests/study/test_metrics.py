"""Users' metrics, and which trials each mean covers, against pandas and SciPy."""

import csv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

import ccde_sim as ccde
from tests.output.figures import curves, words

SCHEME, TRIALS = "exchange.scheme", Path("out/trials.csv")
BOTH = {SCHEME: ["greedy", "mine"], "clients": [3, 4]}
EIGHT = {"sweep.trials": 8}


def mine(cell):
    """Counts what the first client lacks, under names that differ between trials, and may fail."""
    lack = 6 - cell.ranks[0]
    cell.count("lack", lack)
    cell.count(f"lack of {lack}")
    cell.count("Balance", -lack)
    while cell.waiting and lack < 3:
        yield cell.combine(None)


@pytest.fixture
def swept(sweep):
    return lambda fixed=(), **options: sweep(
        BOTH, EIGHT | dict(fixed), schemes={"mine": mine}, **options
    )


def test_each_row_has_its_own_metrics_and_0_for_the_others(swept):
    trials = swept()
    metrics = trials.filter(like="metric.")
    assert list(metrics) == sorted(metrics) == list(pd.read_csv(TRIALS))[-metrics.shape[1] :]
    assert not metrics[trials.scheme == "greedy"].any(axis=None)
    scenario = ccde.load_results("out").scenario
    for index, row in trials[trials.scheme == "mine"].iterrows():
        keys = {"clients": row.clients, SCHEME: "mine"}
        alone = ccde.run(ccde.load_scenario(scenario.path, keys, schemes={"mine": mine}), row.trial)
        counted = {f"metric.{name}": amount for name, amount in alone.metrics.items()}
        assert metrics.loc[index].to_dict() == dict.fromkeys(metrics, 0) | counted


def test_metrics_and_shares_cover_failed_trials_too(swept):
    trials = swept().query("clients == 3")
    theirs, ours = (trials[trials.scheme == name] for name in BOTH[SCHEME])
    point = ccde.load_results("out").summary.iloc[2]
    assert 0 < point.complete == point.transmissions_count < 8
    for name in ("metric.lack", "decoded_share", "delivered_share"):
        interval = stats.ttest_1samp(ours[name], 0).confidence_interval()
        paired = stats.ttest_rel(ours[name], theirs[name]).confidence_interval()
        assert point[[f"{name}_low", f"{name}_high"]].tolist() == pytest.approx(interval)
        assert point[
            [f"{name}_difference_low", f"{name}_difference_high"]
        ].tolist() == pytest.approx(paired)
        assert point[f"{name}_count"] == point[f"{name}_difference_count"] == 8
    figure = ccde.plot("out", y="metric.Balance")
    assert curves(figure)["mine"].get_ydata()[0] == pytest.approx(-ours["metric.lack"].mean())
    assert figure.axes[0].get_ylim()[0] < -ours["metric.lack"].mean()
    assert "Nothing was counted for greedy" in words(figure)
    assert "Means cover all trials, including" in words(figure)


def test_metrics_survive_any_resume_and_any_workers(swept):
    stopping = {"sweep.measure": "metric.lack", "sweep.min_trials": 4, "sweep.interval_width": 0.1}
    swept(stopping)
    whole = TRIALS.read_bytes()
    assert ccde.load_results("out").summary.trials.tolist() == [4, 4, 8, 8]
    header, *rows = whole.splitlines(keepends=True)
    TRIALS.write_bytes(header + b"".join(rows[::-3]) + rows[1][:-4])
    swept(stopping)
    swept({"sweep.trials": 1}, out="grown")
    assert len(Path("grown/trials.csv").read_bytes().splitlines()[0]) < len(header) - 1
    with ThreadPoolExecutor(3) as threads:
        swept(stopping, out="grown", executor=threads)
    assert TRIALS.read_bytes() == Path("grown/trials.csv").read_bytes() == whole


def test_names_stay_text(sweep, cli):
    names = ["=1+1", 'a,"b"', "../x", "$x^$", "two\nlines", "A", "a", "a_difference"]

    def counts(cell):
        for amount, name in enumerate(names):
            cell.count(name, amount)
        yield cell.planned()

    varied = {SCHEME: ["optimal", "counts"]}
    sweep(varied, {"sweep.trials": 1}, schemes={"counts": counts})
    header, _, row = csv.reader(TRIALS.read_text().splitlines())
    stored = dict(zip(header, row, strict=True))
    columns = ["metric." + name.replace("\n", "\\n") for name in names]
    assert [float(stored[column]) for column in columns] == list(range(8))
    assert cli("plot out --y metric.../x").out == "Wrote out/metric..._x.png\n"
    assert "~" in cli("plot out --y metric.a").out  # Some systems cannot tell it from A.
    ccde.plot("out", y="metric.$x^$").draw_without_rendering()
    assert ccde.plot("out", y="metric.a_difference").axes[0].get_ylabel() == "a_difference"


def test_a_measure_that_nobody_counted_is_pointed_out(swept):
    with pytest.warns(ccde.InputWarning, match="no trial counted metric.lak.*metric.lack"):
        swept({"sweep.measure": "metric.lak"})
    with pytest.raises(ccde.InputError, match=r"did you mean 'metric\.lack'"):
        ccde.plot("out", y="metric.lacks")


def test_up_to_a_deadline_costs_cover_late_trials_and_the_status_is_0(cli):
    Path("cell.toml").write_text("clients = 3\npackets = 6\ndeadline_s = 0.12\nsweep.trials = 12")
    ran = cli("sweep cell.toml --workers 1 --no-plot --out out")
    trials, point = pd.read_csv(TRIALS), pd.read_csv("out/summary.csv").iloc[0]
    late = trials.outcome == "late"
    assert 0 < point.late == late.sum() == 12 - point.complete < 12
    assert (ran.status, f"0 failed, {late.sum()} late" in ran.out) == (0, True)
    assert "Means cover all trials, failed or late ones too, up to the deadline" in ran.out
    assert point.energy_j_mean == pytest.approx(trials.energy_j.to_numpy().mean())
    assert point.completion_time_mean == pytest.approx(trials.completion_time[~late].mean())
    assert f"including {late.sum()} late trials, up to the deadline" in words(ccde.plot("out"))
    assert f"leave out {late.sum()} late trials" in words(ccde.plot("out", y="completion_time"))
    ran = cli(f"run cell.toml --no-plot --trial {late.idxmax()}")
    assert (ran.status, "late: " in ran.out) == (0, True)


def test_a_scheme_that_was_edited_draws_a_warning_for_as_long_as_its_rows_stay(cli):
    code = "def mine(cell):\n    while cell.waiting:\n        yield cell.combine(None, {})\n"
    command = "sweep cell.toml --schemes mine.py --set exchange.scheme=mine --set sweep.trials=2"
    for frames, warned in (1, False), (2, True), (2, True), (1, False):
        Path("mine.py").write_text(code.format(frames))
        done = cli(command, "--workers 1 --no-plot")
        assert (done.status, "the code of mine has changed" in done.err) == (0, warned)
