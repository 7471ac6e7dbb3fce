"""`ccde-sim plot`: draw the results that a folder holds."""

from pathlib import Path
from typing import Annotated

import typer

from ccde_sim.cli import options, shell
from ccde_sim.cli.options import flag
from ccde_sim.errors import InputError


def plot(
    folder: options.Folder,
    x: Annotated[str | None, typer.Option("--x", metavar="KEY", help="A varied key.")] = None,
    y: Annotated[str | None, typer.Option("--y", metavar="MEASURE", help="What to show.")] = None,
    by: Annotated[str | None, flag("KEY", "A curve, or a heat map's row, per value.")] = None,
    extension: Annotated[
        str | None, typer.Option("--format", metavar="png|pdf|svg", help="[default: png]")
    ] = None,
    kind: Annotated[str, typer.Option(metavar="line|cdf|heatmap|progress|map")] = "line",
    where: Annotated[
        list[str] | None, flag("KEY=VALUE", "Keep one value, or several: clients=4,8.")
    ] = None,
    relative_to: Annotated[
        str | None, flag("VALUE", "Show paired ratios to this value of --by.")
    ] = None,
    difference: Annotated[
        bool, typer.Option("--difference", help="Show paired differences instead.")
    ] = False,
    quantile: Annotated[
        float | None, flag("SHARE", "Show this, such as 0.95, not the mean.")
    ] = None,
    scale: Annotated[str | None, flag("linear|log", "[default: log for a wide range]")] = None,
    generation: Annotated[
        int | None, flag("N", "Of a run's timeline, from 0. [default: the first that failed]")
    ] = None,
    schemes: options.Schemes = None,
    size: Annotated[str | None, flag("WxH", "In inches; 3.5x2.4 fits a column.")] = None,
    settings: Annotated[bool, typer.Option("--settings", help="State the fixed settings.")] = False,
    no_footnote: Annotated[
        bool, typer.Option("--no-footnote", help="Leave the footnote to your caption.")
    ] = False,
    output: Annotated[Path | None, flag("FILE", "Draw one plot, into this file.")] = None,
) -> None:
    """Draw a finished or partial sweep again, or the timeline or map of a run."""
    from ccde_sim.jobs.own_code import blaming
    from ccde_sim.jobs.plot import draw, is_run
    from ccde_sim.output.plots.page import Finish, size_of
    from ccde_sim.output.plots.style import save
    from ccde_sim.output.plots.sweep.chart import Request
    from ccde_sim.output.plots.sweep.draw import draw_sweep
    from ccde_sim.study.results import load_results

    request = Request(
        x=x,
        y=y,
        by=by,
        kind=kind,
        where=_filters(where or []),
        relative_to=relative_to,
        difference=difference,
        quantile=quantile,
        scale=scale,
        generation=generation,
    )
    inches = None if size is None else size_of(size)
    finish = Finish(size=inches, settings=settings, footnote=not no_footnote)
    if output:
        paths = [_with_extension(output, extension)]
        with blaming(schemes):
            save(draw(folder, request, finish, schemes), paths[0])
    elif is_run(folder):
        raise InputError(
            f"{folder}: holds one run, not a sweep; for its timeline or map, add --output"
        )
    else:
        paths = draw_sweep(load_results(folder), request, finish, extension or "png")
    shell.show(f"Wrote {path}" for path in paths)


def _filters(texts: list[str]) -> dict[str, object] | None:
    """A key that is given twice keeps both values."""
    filters: dict[str, str] = {}
    for text in texts:
        ((key, value),) = options.pairs([text], "--where", "KEY=VALUE").items()
        filters[key] = f"{filters[key]},{value}" if key in filters else value
    return options.overrides([f"{key}={value}" for key, value in filters.items()]) or None


def _with_extension(output: Path, extension: str | None) -> Path:
    if extension is None:
        return output
    suffix = "." + extension.lstrip(".").lower()
    if output.suffix.lower() not in ("", suffix):
        raise InputError(f"--output {output} and --format {extension} disagree; give only --output")
    return output if output.suffix else Path(f"{output}{suffix}")
