from typing import Annotated

import typer

from ccde_sim.cli import options, shell


def plot(
    folder: options.Folder,
    x: Annotated[str | None, typer.Option("--x", metavar="KEY", help="A varied key.")] = None,
    y: Annotated[str | None, typer.Option("--y", metavar="MEASURE", help="What to show.")] = None,
    by: Annotated[str | None, typer.Option(metavar="KEY", help="One line per value.")] = None,
    kind: Annotated[str, typer.Option("--format", metavar="png|pdf|svg")] = "png",
) -> None:
    """Draw a finished or partial sweep again."""
    from ccde_sim.report.sweep_plot import draw_sweep
    from ccde_sim.study.results import read_results

    shell.show(f"Wrote {path}" for path in draw_sweep(read_results(folder), x, y, by, kind))
