"""The loop of a sweep: hand out the missing trials, and store their rows as they come back."""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path

from ccde_sim import files
from ccde_sim.errors import InputError, InputWarning, SweepError, counted, option
from ccde_sim.scenario.payload import Payload
from ccde_sim.scenario.plugins import name_of
from ccde_sim.scenario.saving import moved_values, scenario_text
from ccde_sim.study.batch import Batch, Task, run_batch, stream_sample
from ccde_sim.study.continuation import continued
from ccde_sim.study.grid import Grid
from ccde_sim.study.identity import code_digest
from ccde_sim.study.manifest import Manifest
from ccde_sim.study.measures import measured
from ccde_sim.study.pools import Pool, Workers
from ccde_sim.study.replay import replay_command
from ccde_sim.study.schedule import Schedule
from ccde_sim.study.store import Row, Store
from ccde_sim.study.table import not_a_number

Progress = Callable[[int, int], None]
"""Is told from time to time how many trials are done, and how many are needed."""
_LARGEST_BATCH = 5000
_KEPT = "the finished trials are kept, and the same command carries on"


class Runner:
    """Runs the trials of `grid` that `folder` lacks.

    The caller must hold the folder's lock. `schemes_file` is the file that the user's schemes came
    from, which the command that replays a trial has to name.
    """

    def __init__(self, folder: Path, grid: Grid, schemes_file: Path | None = None) -> None:
        self._folder, self._grid, self._schemes_file = folder, grid, schemes_file
        self._manifest = manifest = continued(folder, grid)
        self._labels, self._points = manifest.points, grid.points_by(manifest.axes)
        self._measure = grid.plan.measure if grid.plan.interval_width else None
        self._bounded = manifest.bounded
        self._streams = stream_sample()
        self._portable = lru_cache(maxsize=1)(Payload.portable)
        self._warn = cache(lambda message: warnings.warn(message, InputWarning, stacklevel=2))
        self._store = Store(folder, manifest)
        self._schedule = Schedule(grid.plan, len(self._labels))
        has_rows = False
        for row in self._store.rows():
            self._schedule.mark_done(row.point, row.trial, self._value(row))
            has_rows = True
        self._schedule.start()
        self._note_code(Manifest.read(folder).code if has_rows else {})

    def _note_code(self, known: dict[str, str]) -> None:
        """Warn of a user's scheme whose digest is not the one `known` for the rows here."""
        plugins, digests = self._grid.base.definition.plugins, {}
        chosen = {name_of(plugins.scheme): plugins.scheme} if plugins.scheme else plugins.schemes
        for name in chosen.keys() & self._grid.survey.schemes:
            digests[name] = now = code_digest(chosen[name], self._schemes_file)
            if now and known.get(name) not in (None, "", now):
                self._warn(
                    f"{self._folder}: the code of {name} has changed since the rows here were "
                    f"run, and they are kept; to run them again, choose another {option('out')}"
                )
        self._manifest = self._manifest.model_copy(update={"code": digests | known})

    def run_missing(self, pool: Pool, progress: Progress | None = None) -> int:
        """Run them on `pool`, and return how many there were."""
        schedule, before = self._schedule, self._schedule.done
        if schedule.done == schedule.needed:
            self._describe()
        else:
            with pool as workers:
                self._describe()
                for _ in self._run(workers):
                    if progress:
                        progress(schedule.done, schedule.needed)
        if unasked := self._store.sort() - schedule.done:
            self._warn(
                f"{self._folder}: this sweep is narrower than an earlier one here, and "
                f"scenario.toml, the summary and the plots now describe it alone; trials.csv keeps "
                f"{counted(unasked, 'other trial')}, for a sweep that asks for more"
            )
        return schedule.done - before

    def _describe(self) -> None:
        """Write `sweep.json` and `scenario.toml`, before the first row that depends on them."""
        grid = self._grid
        self._manifest.write(self._folder)
        varied = {key: grid.axes[key] for key in self._manifest.axes}
        values = grid.survey.values | {"sweep.vary": varied}
        text = scenario_text(values, grid.base.path, self._folder)
        files.write_text(self._folder / "scenario.toml", text)

    def _run(self, workers: Workers) -> Iterator[None]:
        """Keep the workers busy until all is done. Yield whenever progress may be shown."""
        schedule = self._schedule
        running: dict[Future[Batch], tuple[int, range]] = {}
        try:
            while schedule.done < schedule.needed:
                yield
                with _reaching_workers():
                    self._fill(running, workers)
                for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                    with _reaching_workers():
                        batch = future.result()
                    point, trials = running.pop(future)
                    self._store.append(batch.rows)
                    schedule.finish(point, trials, batch.values)
                    self._pass_on(batch, point, trials)
        finally:
            if workers.borrowed:  # Ours are killed, and loky then trips on a cancelled batch.
                for future in running:
                    future.cancel()

    def _fill(self, running: dict[Future[Batch], tuple[int, range]], workers: Workers) -> None:
        """Batches shrink towards the end, so that the workers finish together."""
        schedule, slots = self._schedule, workers.slots()
        size = min(_LARGEST_BATCH, 1 + (schedule.needed - schedule.done) // (2 * slots))
        while len(running) < slots and (taken := schedule.take(size)):
            task = self._task(*taken, remote=workers.borrowed)
            running[workers.executor.submit(run_batch, task)] = taken

    def _task(self, point: int, trials: range, remote: bool) -> Task:
        scenario = self._grid.scenario_at(self._points[point])
        if remote and scenario.main.verify == "bytes":
            scenario = replace(scenario, payload=self._portable(scenario.payload))
        return Task(
            scenario=scenario,
            trials=trials,
            labels=self._labels[point],
            columns=self._store.columns,
            measure=self._measure,
            streams=self._streams,
        )

    def _value(self, row: Row) -> float:
        """The measure of a stored trial, if that decides when its point stops."""
        if not self._measure or row.point >= len(self._labels):
            return 0.0
        record = {name: cell or None for name, cell in self._store.record(row).items()}
        try:
            return float(measured(self._measure, record, self._bounded[row.point]))
        except ValueError as error:
            raise not_a_number(self._store, row, error) from None

    def _pass_on(self, batch: Batch, point: int, trials: range) -> None:
        """Repeat a worker's warnings in this process, and raise its error."""
        for message in sorted(batch.warnings):
            self._warn(message)
        if batch.error:
            trial = trials[len(batch.values)]
            error = SweepError(
                f"trial {trial} raised {batch.error}; the finished trials are kept in "
                f"{self._folder}; replay it with: {self._replay(point, trial)}"
            )
            error.add_note(batch.traceback)
            raise error

    def _replay(self, point: int, trial: int) -> str:
        base, folder = self._grid.base, self._folder
        values = moved_values(self._grid.values_at(self._points[point]), base.path, folder)
        path = folder / "scenario.toml"
        return replay_command(path, values, trial, base.definition.plugins, self._schemes_file)


@contextmanager
def _reaching_workers() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor:
        raise SweepError(f"a worker was killed, perhaps for memory; {_KEPT}") from None
    except InputError:
        raise
    except Exception as error:  # Each executor has its own errors.
        raise SweepError(f"the workers failed with {error!r}; {_KEPT}") from error
