"""The job of `ccde.plot`: from a sweep's results, a folder or a trial to a figure."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import ccde_sim.output.plots  # noqa: F401  (it must be the one that loads matplotlib)

# isort: split
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ccde_sim.errors import IN_COMMAND, InputError, option
from ccde_sim.files import read_json
from ccde_sim.jobs.own_code import load_schemes
from ccde_sim.jobs.run import ShownGeneration
from ccde_sim.output.files import run_folder
from ccde_sim.output.plots import style
from ccde_sim.output.plots.map import SIZE as MAP_SIZE
from ccde_sim.output.plots.map import Map
from ccde_sim.output.plots.page import Drawn, Finish, Footnote, GuestPage, OwnPage, size_of
from ccde_sim.output.plots.progress import draw_trial_progress
from ccde_sim.output.plots.sweep.chart import Chart, Request
from ccde_sim.output.plots.sweep.draw import draw_chart
from ccde_sim.output.plots.timeline import SIZE, Timeline
from ccde_sim.radio.sparse import SparseLinks
from ccde_sim.scenario import Scenario, load_scenario
from ccde_sim.settings import choice
from ccde_sim.sim.record import Trial, scenario_of
from ccde_sim.sim.simulation import Simulation, run
from ccde_sim.study.manifest import MANIFEST
from ccde_sim.study.results import Results, load_results

Source = Results | Trial | str | os.PathLike[str]
_FINGERPRINT = ("outcome", "base_frames", "transmissions", "completion_time", "energy_j")


def plot(
    results: Source,
    *,
    x: str | None = None,
    y: str | None = None,
    by: str | None = None,
    kind: str = "line",
    where: Mapping[str, object] | None = None,
    relative_to: object = None,
    difference: bool = False,
    quantile: float | None = None,
    scale: str | None = None,
    generation: int | None = None,
    size: str | Sequence[float] | None = None,
    settings: bool = False,
    footnote: bool = True,
    output: str | os.PathLike[str] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw a sweep's results, or the timeline of one trial.

    `y` is the measure, `x` a varied key, and `by` the key that makes the curves, or a heat map's
    rows. `kind` is "line", "cdf", "heatmap" or "progress", the share that has decoded against
    time. `where` maps keys to the value or values to keep.
    `relative_to` is a value of `by`: each trial is paired with its twin there, for a ratio or a
    `difference`. `quantile` replaces the mean, and `scale` is "linear" or "log".

    Given a trial or the folder of a run, it draws the timeline of one `generation`, counted from
    0. By default that is the first that failed, or else the first. With `kind="map"` it
    draws the trial on its topology, and with `kind="progress"` its own progress.

    `size` is in inches. `settings` states the fixed settings, and `footnote=False` leaves out all
    else that is under the figure. `output` also saves it, and `ax` draws into your own axes.
    """
    request = Request(
        x=x,
        y=y,
        by=by,
        kind=kind,
        where=where,
        relative_to=relative_to,
        difference=difference,
        quantile=quantile,
        scale=scale,
        generation=generation,
    )
    if ax is not None and size is not None:
        raise InputError("give size or ax, not both: your axes have their own size")
    inches = None if size is None else size_of(size)
    finish = Finish(size=inches, settings=settings, footnote=footnote, ax=ax)
    figure = draw(results, request, finish)
    if output is not None:
        style.save(figure, Path(output))
    return figure


def draw(
    source: Source, request: Request, finish: Finish, schemes_file: Path | None = None
) -> Figure:
    """Draw what `request` asks for. `schemes_file` has the user's code that a run needs."""
    if isinstance(source, str | os.PathLike):
        folder = Path(source)
        source = _repeat_run(folder, schemes_file) if is_run(folder) else load_results(folder)
    if isinstance(source, Trial):
        return _draw_trial(source, request, finish)
    if not isinstance(source, Results):
        raise InputError(
            f"plot takes results, a folder or a trial, not a {type(source).__name__}; "
            "give sweep a folder, and plot that"
        )
    return draw_chart(Chart(source, request), finish)


def is_run(folder: Path) -> bool:
    """Whether `folder` holds the files of a single run, and no sweep."""
    return (folder / run_folder.MANIFEST).exists() and not (folder / MANIFEST).exists()


def _repeat_run(folder: Path, schemes_file: Path | None) -> Trial:
    """Simulate the trial that `ccde-sim run` wrote into `folder`, and check that it is the same."""
    summary, path = read_json(folder / "summary.json"), folder / "scenario.toml"
    scenario, number = (
        load_scenario(path, schemes=load_schemes(schemes_file)),
        summary.get("trial", 0),
    )
    if scenario.lacking_code and not IN_COMMAND.get():
        loading = f"ccde.load_scenario({str(path)!r}, schemes=...)"
        raise InputError(
            f"{folder}: its run needs code of your own, and a folder loads none; plot the trial "
            f"that ccde.run({loading}, {number}) returns"
        )
    trial = run(scenario, number)
    if any(summary.get(name) != getattr(trial, name) for name in _FINGERPRINT):
        causes = (
            "an input file, or your own code" if scenario.definition.plugins else "an input file"
        )
        raise InputError(
            f"{folder}: its scenario no longer gives the trial of summary.json; it has changed "
            f"since the run, or else {causes}"
        )
    return trial


def _draw_trial(trial: Trial, request: Request, finish: Finish) -> Figure:
    chosen = [key for key, value in vars(request).items() if value != getattr(Request, key)]
    if finish.settings:
        chosen.append("settings")
    for key in chosen:
        if key not in ("kind", "generation"):
            raise InputError(f"{option(key)} is for the plots of a sweep, and this is one trial")
    wish = request.kind if "kind" in chosen else "timeline"
    kind = choice(wish, tuple(_TRIAL_KINDS), f"for one trial, {option('kind')}")
    scenario = scenario_of(trial)
    if scenario is None:
        raise InputError("this trial is a copy, without its scenario; plot what run returned")
    return _TRIAL_KINDS[kind](trial, scenario, request, finish)


def _draw_timeline(trial: Trial, scenario: Scenario, request: Request, finish: Finish) -> Figure:
    """A record keeps no ranks, so the trial is simulated once more and watched."""
    shown = ShownGeneration(request.generation)
    if Simulation(scenario, trial.trial).run(shown.offer) != trial:
        raise InputError(
            "this trial cannot be drawn, because it does not repeat; a scheme or a channel of "
            "your own must keep no state between trials, and use only the generator it is given"
        )
    if finish.ax is not None:
        page = GuestPage(1, finish.ax)
        with page.styled():
            entries = Timeline(scenario, shown.generation).draw_ranks(finish.ax)
            page.finish(Drawn(entries), Footnote())
        return page.figure
    canvas = style.Canvas(*(finish.size or SIZE))
    with canvas.styled():
        Timeline(scenario, shown.generation, brief=canvas.get_figheight() < 3.5).fill(canvas)
    return canvas


def _draw_map(trial: Trial, scenario: Scenario, request: Request, finish: Finish) -> Figure:
    """The record has all that a map shows, but for the trial's own layout and links."""
    if scenario.topology is None:
        raise InputError(
            "a map needs to know where the clients are; give the scenario a [topology]"
        )
    if request.generation is not None:
        raise InputError(f"{option('generation')} is for the timeline; a map shows the whole trial")
    simulation = Simulation(scenario, trial.trial)
    topology = scenario.topology.for_trial(simulation.streams)
    links = simulation.context.peers.links(scenario.main.packet_bytes)
    by_link = links if isinstance(links, SparseLinks) else None
    page = OwnPage(1, finish.size or MAP_SIZE) if finish.ax is None else GuestPage(1, finish.ax)
    with page.styled():
        drawn = Map(trial, topology, by_link, scenario.exchange.decoders).draw(page.panels[0])
        if scenario.exchange.links_change:
            drawn.notes.append("Places and links are those at time 0.")
        notes = [" ".join(drawn.notes)] if finish.footnote else []
        page.finish(drawn, Footnote(notes))
    return page.figure


def _draw_progress(trial: Trial, scenario: Scenario, request: Request, finish: Finish) -> Figure:
    if request.generation is not None:
        raise InputError(f"{option('generation')} is for the timeline; progress is of the payload")
    page = OwnPage(1, finish.size) if finish.ax is None else GuestPage(1, finish.ax)
    with page.styled():
        drawn = draw_trial_progress(trial, scenario, page.panels[0])
        page.finish(drawn, Footnote(drawn.notes if finish.footnote else ()))
    return page.figure


_TRIAL_KINDS = {"progress": _draw_progress, "timeline": _draw_timeline, "map": _draw_map}
