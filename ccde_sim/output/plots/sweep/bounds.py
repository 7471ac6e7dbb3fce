"""The dotted line in a plot of transmissions or cost, which shows the least that peers could do.

It is called a bound only where it is one, and is left out where it would be in another unit.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ccde_sim.arrays import Floats
from ccde_sim.output.plots.sweep.chart import Chart
from ccde_sim.output.plots.sweep.layout import Point
from ccde_sim.output.plots.sweep.quantity import Quantity

_NO_BOUND = "The estimate treats frames as independent, which they are not here, so it is no bound."
_QUICK = "The bound is a quick one, which may lie a little below the optimum."


@dataclass(frozen=True)
class Reference:
    """The dotted line of one chart. `source` is the recorded measure that it averages."""

    chart: Chart
    source: Quantity
    name: str
    notes: tuple[str, ...] = ()

    def along(self, points: list[Point]) -> tuple[str, Floats]:
        """The line's name and its height at each of `points`, or NaN where it does not apply."""
        samples = [self._values_at(point) for point in points]
        means = np.array([values.mean() if len(values) else np.nan for values in samples])
        prices = map(self.chart.conditions.prices, points)
        if self._is_cost and any(each.base is not None for each in prices):
            return f"{self.name.removesuffix(' for peers')} with the base station", means
        return self.name, means

    @property
    def _is_cost(self) -> bool:
        return self.source.measure == "network_bound"

    def _values_at(self, point: Point) -> Floats:
        conditions = self.chart.conditions
        prices = conditions.prices(point)
        same_unit = self._is_cost == (self.chart.quantity.measure == "cost")
        # Only the network's bound can take in what the base station sends.
        escapes = conditions.by_base(point) or (prices.base is not None and not self._is_cost)
        if escapes or not (same_unit or prices.are_all_one):
            return np.empty(0)
        rivals = conditions.rivals(point)
        if self._is_cost:
            rivals = [rival for rival in rivals if conditions.prices(rival) == prices]
        return _lowest([self.source.by_trial(rival) for rival in rivals])


def _lowest(bounds: "list[pd.Series[float]]") -> Floats:
    """Choose one of the rival schemes' bounds, each of which is by trial.

    Rivals meet the same holdings, so the one that completed most trials speaks for all. Only on bit
    errors do their bounds differ, with their splits, and then the lowest holds for all.
    """
    table = pd.concat(bounds, axis=1, ignore_index=True).dropna(axis=1, how="all")
    if table.empty:
        return np.empty(0)
    totals = table.dropna().sum()
    lowest = table.loc[:, np.isclose(totals, totals.min())]
    return np.asarray(lowest[lowest.count().idxmax()].dropna(), float)


def reference_for(chart: Chart) -> Reference | None:
    """The network bound where it was recorded, and else the optimum on one lossless hop."""
    quantity, conditions, points = chart.quantity, chart.conditions, chart.layout.points
    if quantity.measure not in ("transmissions", "cost") or quantity.baseline or quantity.quantile:
        return None
    if any(conditions.settings(point).get("target_share", 1) < 1 for point in points):
        return None  # Both lines are the price of serving every client.
    by_peers = [point for point in points if not conditions.by_base(point)]
    binds = all(map(conditions.is_memoryless, by_peers))
    name = "network bound" if binds else "network estimate"
    if any(conditions.by_base(point) or conditions.is_own(point) for point in points):
        name += " for peers"
    source = Quantity(chart.results, chart.dimensions, "network_bound")
    is_quick = "quick" in set(chart.results.trials.get("bound_kind", ()))
    recorded = Reference(chart, source, name, (_QUICK,) * is_quick if binds else (_NO_BOUND,))
    if np.isfinite(recorded.along(by_peers)[1]).any():
        return recorded
    lossless = all(map(conditions.is_lossless, by_peers))
    name = "peer optimum" if lossless else "optimum on one lossless hop"
    return Reference(chart, Quantity(chart.results, chart.dimensions, "min_sum_rate"), name)
