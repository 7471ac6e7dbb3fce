"""Whole trials beside the plain script, and a sweep on one worker and on two."""

import itertools
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import loky

import ccde_sim as ccde
from benchmarks import plain_script
from benchmarks.timing import Row, agree, race
from ccde_sim.sim.simulation import Simulation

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
    (one, first), (two, second) = (_sweep(scenario, workers=count) for count in (1, 2))
    agree(first == second, "trials.csv")
    work = f"A sweep of {_SWEEP_TRIALS:,} trials, two workers"
    yield Row(work, two, "one worker", one, 1.7)
    # Timing the trials inside the same sweep cancels any drift in the machine's speed.
    with (
        tempfile.TemporaryDirectory() as notes,
        loky.ProcessPoolExecutor(2, initializer=_note_trial_times, initargs=(notes,)) as pool,
    ):
        seconds, _ = _sweep(scenario, executor=pool)
        own = sum(
            float(line) for path in Path(notes).iterdir() for line in path.read_text().split()
        )
    yield Row(work, seconds, "half its trials' own time", own / 2, 0.91)


def _sweep(scenario: ccde.Scenario, **where: Any) -> tuple[float, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        ccde.sweep(scenario, folder, plot=False, **where)
        return time.perf_counter() - start, Path(folder, "trials.csv").read_bytes()


def _note_trial_times(folder: str) -> None:
    """Runs in each worker. Its first trial loads the kernels, and counts as overhead."""
    notes = os.open(Path(folder, str(os.getpid())), os.O_WRONLY | os.O_CREAT)
    build, run = Simulation.__init__, Simulation.run
    starts: list[float] = []

    def timed_build(*arguments: Any) -> None:
        starts.append(time.perf_counter())
        build(*arguments)

    def timed_run(simulation: Simulation) -> ccde.Trial:
        record = run(simulation)
        os.write(notes, b"%f\n" % ((time.perf_counter() - starts[-1]) * (len(starts) > 1)))
        return record

    Simulation.__init__, Simulation.run = timed_build, timed_run
