"""`ccde-sim sweep`: run or resume a scenario's grid of trials."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Annotated

import typer

from ccde_sim.cli import options, shell
from ccde_sim.cli.example import check_not_an_example
from ccde_sim.errors import InputError


def sweep(
    path: options.ScenarioFile,
    out: options.Out = None,
    changes: options.Set = None,
    schemes: options.Schemes = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes. [default: all cores]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    no_plot: options.NoPlot = False,
) -> None:
    """Run the scenario's grid. The same command resumes it."""
    from ccde_sim.jobs.own_code import load_schemes
    from ccde_sim.jobs.sweep import sweep_into
    from ccde_sim.output.text.sweep import late_trials, sweep_report
    from ccde_sim.scenario.loading import load_for_sweep
    from ccde_sim.study import pools
    from ccde_sim.study.grid import Grid

    if scheduler is not None and workers is not None:
        raise InputError("give --workers for this machine or --scheduler for a cluster, not both")
    if scheduler is not None:
        logging.disable()  # Dask would bury our one message under its tracebacks.
    check_not_an_example(path)
    shell.announce_compiling()
    grid = Grid(load_for_sweep(path, options.overrides(changes), load_schemes(schemes)))
    folder = options.out_folder(out, path)
    pool = pools.local(workers) if scheduler is None else pools.dask(scheduler)
    try:
        with _progress_bar() if sys.stderr.isatty() else nullcontext(None) as progress:
            results, ran = sweep_into(
                folder, grid, pool, plot=not no_plot, progress=progress, schemes_file=schemes
            )
    except KeyboardInterrupt:
        shell.tell("interrupted; the finished trials are kept, and the same command carries on")
        raise typer.Exit(shell.INTERRUPTED) from None
    shell.show(sweep_report(results, ran, grid.survey.bound_notes()))
    if results.failures > late_trials(results):
        raise typer.Exit(shell.FAILED)


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), "trials,"
    left = progress.TimeRemainingColumn(), "left"
    with progress.Progress(*columns, *left, console=Console(stderr=True), transient=True) as bar:

        def update(done: int, total: int) -> None:
            if not bar.tasks:  # Trials from an earlier start say nothing about the speed.
                bar.add_task("", completed=done, total=total)
            bar.update(bar.task_ids[0], completed=done, total=total)

        yield update
