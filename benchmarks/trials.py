"""Whole trials beside the plain script, and a sweep on one worker and on two."""

import itertools
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import ccde_sim as ccde
from benchmarks import plain_script
from benchmarks.timing import Row, agree, race

CELL = Path(__file__).parents[1] / "scenarios" / "random-cell.toml"
_SWEEP_TRIALS = 40_000


def trial_rows() -> Iterator[Row]:
    for clients, packets, target in ((8, 64, 50), (12, 128, 100)):
        scenario = ccde.load_scenario(CELL, {"clients": clients, "packets": packets})
        work = f"One trial, {clients} × {packets} × 1,500 bytes"
        agree(ccde.run(scenario).decoded == clients, "our trial's verdict")
        ours, script = _in_turn(partial(ccde.run, scenario)), partial(_script, clients, packets)
        yield race(work, ours, "plain script", script, target, seconds=10)


def _script(clients: int, packets: int) -> Callable[[], object]:
    trial = partial(plain_script.trial, clients, packets, 1500, 0.3)
    result = trial(0)
    best = ccde.solve(ccde.Holdings.from_matrix(result["held"]))
    agree(result["transmissions"] == best.integer_sum_rate, "the least number of packets")
    agree(result["decoded"] == clients, "the script's verdict")
    return _in_turn(trial)


def _in_turn(trial: Callable[[int], object]) -> Callable[[], object]:
    numbers = itertools.count()
    return lambda: trial(next(numbers))


def sweep_rows() -> Iterator[Row]:
    scenario = ccde.load_scenario(CELL, {"sweep.trials": _SWEEP_TRIALS})
    ccde.run(scenario)
    start = time.perf_counter()
    for trial in range(_SWEEP_TRIALS):
        ccde.run(scenario, trial)
    own, seconds, written = time.perf_counter() - start, {}, set()
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            ccde.sweep(scenario, folder, workers=workers, plot=False)
            seconds[workers] = time.perf_counter() - start
            written.add(Path(folder, "trials.csv").read_bytes())
    agree(len(written) == 1, "trials.csv")
    work = f"Sweep of {_SWEEP_TRIALS:,} trials"
    yield Row(f"{work}, one worker", seconds[1], "the bare trials", own, 0.91)
    yield Row(f"{work}, two workers", seconds[2], "half the bare trials", own / 2, 0.91)
    yield Row(f"{work}, two workers", seconds[2], "one worker", seconds[1], 1.7)
