"""A sweep's progress: the share that has decoded against time, as the mean of all trials."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ccde_sim.errors import InputError
from ccde_sim.output.plots import style
from ccde_sim.output.plots.page import Drawn, starts_row
from ccde_sim.output.plots.progress import SHARE_LABEL, Curve, time_axis
from ccde_sim.output.plots.sweep.chart import Chart
from ccde_sim.output.plots.sweep.layout import Point
from ccde_sim.sim.record import MOST_DECODING_TIMES
from ccde_sim.study.measures import is_blind


def draw_progress(chart: Chart, panels: Sequence[Axes]) -> Drawn:
    """Draw the mean curve of all trials, for each point of `chart`, into `panels`."""
    layout = chart.layout
    curves = {chart.dimensions.number(point): _mean_curve(chart, point) for point in layout.points}
    unit, end = time_axis(curves.values(), panels[0])
    entries: dict[str, style.Entry] = {}
    for axes, panel in zip(panels, layout.panels, strict=True):
        points = [point for (point,) in layout.curves(panel)]
        for index, point in enumerate(points):
            curve, name = curves[chart.dimensions.number(point)], chart.name_of(point)
            if curve is None:
                continue
            line = curve.draw(axes, unit, end, chart.look_of(point), (index + 0.5) / len(points))
            if layout.by:
                line.set_label(name)
                entries[name] = line, name
        axes.set_title(chart.title_of(panel))
        if axes is not panels[0]:
            axes.sharex(panels[0])
        if starts_row(axes, panels):
            axes.set_ylabel(SHARE_LABEL)
    notes = []
    if chart.results.trials["decoded"].max() > MOST_DECODING_TIMES:
        notes.append(f"Each trial gives up to {MOST_DECODING_TIMES} of its decoding times.")
    settings = map(chart.conditions.settings, layout.points)
    if any(each.get("target_share", 1) < 1 and not is_blind(each) for each in settings):
        notes.append("A trial ends once its target_share has decoded.")
    return Drawn(list(entries.values()), chart.legend_title, notes)


def _mean_curve(chart: Chart, point: Point) -> Curve | None:
    """It is None where no trial has finished yet."""
    results = chart.results
    trials = results.trials.iloc[results.by_point.rows[chart.dimensions.number(point)]]
    if trials.empty:
        return None
    times: list[float] = []
    rises: list[float] = []
    for cell, count, share in trials[["decoding_times", "decoded", "decoded_share"]].to_numpy():
        try:
            own = [float(time) for time in cell.strip("[]").split()]
        except (AttributeError, ValueError):
            raise InputError(
                f"{results.folder / 'trials.csv'}: some trials have no decoding_times, as in an "
                "earlier format; run the sweep into a new folder to plot its progress"
            ) from None
        weights = np.ones(len(own))
        if count > len(own) > 0:  # Each stands for the ranks on both sides of it, but the ends.
            weights[[0, -1]] = 0.5
        times += own
        rises += (weights / weights.sum() * share / len(trials)).tolist()
    deadline = chart.conditions.settings(point).get("deadline_s")
    return Curve(np.array(times), np.array(rises), deadline)
