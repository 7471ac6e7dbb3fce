"""A sweep's folder, read back: the trials that it asks for, and their summary."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ccde_sim.errors import InputError
from ccde_sim.sim.record import OUTCOMES
from ccde_sim.study.manifest import MANIFEST, Manifest
from ccde_sim.study.statistics import (
    MEASURES,
    RATES,
    Values,
    estimate,
    mean_column,
    measured,
    progress_of,
)
from ccde_sim.study.store import Store

_PAIRED = ("transmissions", "airtime", "completion_time", "energy_j")
_QUANTILES = {"p05": 0.05, "median": 0.5, "p95": 0.95}
# Before 3.1, pandas may misread a float's last digit unless it is asked not to.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}
Rows = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Results:
    folder: Path
    manifest: Manifest
    table: pd.DataFrame
    """All of `trials.csv`."""
    rows: list[Rows]
    """For each point, the rows of `table` that count."""
    summary: pd.DataFrame
    """One row for each point. The varied keys are text, as in the file."""

    @property
    def trials(self) -> pd.DataFrame:
        chosen = np.concatenate(self.rows)
        if np.array_equal(chosen, self.table.index):
            return self.table
        return self.table.take(chosen).reset_index(drop=True)

    @property
    def failures(self) -> int:
        return int((self.summary["trials"] - self.summary["complete"]).sum())


def read_results(folder: Path) -> Results:
    if not (folder / MANIFEST).exists():
        raise InputError(f"{folder}: is not the folder of a sweep: it has no {MANIFEST}")
    manifest = Manifest.read(folder)
    store = Store(folder, manifest)
    index = store.index()
    if not len(index.points):
        raise InputError(f"{store.path}: has no finished trial yet")
    table = _read_table(store.path, len(index.points))
    order = index.order()
    edges = np.searchsorted(index.points[order], np.arange(len(manifest.points) + 1))
    decisive = measured(manifest.plan.measure, table)
    rows, reasons = [], []
    for first, end in pairwise(edges.tolist()):
        found = order[first:end]
        unbroken = int((index.trials[found] == np.arange(len(found))).sum())
        needed, reason = progress_of(manifest.plan, unbroken, decisive[found])
        rows.append(found[index.trials[found] < needed])
        reasons.append(reason)
    columns = dict(_summary(manifest, table, rows, reasons))
    return Results(folder, manifest, table, rows, pd.DataFrame(columns))


def _read_table(path: Path, count: int) -> pd.DataFrame:
    try:
        table: pd.DataFrame = pd.read_csv(
            path, nrows=count, keep_default_na=False, na_values=[""], **_EXACT_FLOATS
        )
        for name in MEASURES:
            table[name] = pd.to_numeric(table[name])
    except ValueError as error:
        raise InputError(f"{path}: is damaged: {error}") from None
    return table


def _summary(
    manifest: Manifest, table: pd.DataFrame, rows: list[Rows], reasons: list[str]
) -> Iterator[tuple[str, Any]]:
    yield from zip(manifest.axes, zip(*manifest.points, strict=True), strict=True)
    yield "trials", list(map(len, rows))
    yield "stopped", reasons
    for outcome in OUTCOMES:
        matches = (table["outcome"] == outcome).to_numpy()
        yield outcome.replace("-", "_"), [matches[point].sum() for point in rows]
    for name in (*RATES, *MEASURES):
        values = measured(name, table)
        mean, low, high = np.array([estimate(name, values[point]) for point in rows]).T
        yield mean_column(name), mean
        yield from ((f"{name}_low", low), (f"{name}_high", high))
        if name in MEASURES:
            quantiles = np.array([_quantiles(values[point]) for point in rows]).T
            yield from zip((f"{name}_{each}" for each in _QUANTILES), quantiles, strict=True)
    if len(manifest.axes.get(manifest.plan.compare, ())) > 1:
        yield from _paired(manifest, table, rows)


def _quantiles(values: Values) -> Values:
    values = np.sort(values[~np.isnan(values)])
    if not len(values):
        return np.full(len(_QUANTILES), np.nan)
    places = np.multiply(list(_QUANTILES.values()), len(values) - 1)
    return np.interp(places, np.arange(len(values)), values)


def _paired(manifest: Manifest, table: pd.DataFrame, rows: list[Rows]) -> Iterator[tuple[str, Any]]:
    """Each value of the compared key less the baseline, over the trials that both completed."""
    key = manifest.plan.compare
    rivals, axis = manifest.axes[key], list(manifest.axes).index(key)
    baseline = "optimal" if "optimal" in rivals else rivals[0]
    complete, numbers = (table["outcome"] == "complete").to_numpy(), table["trial"].to_numpy()
    kept = {point: own[complete[own]] for point, own in zip(manifest.points, rows, strict=True)}
    pairs = []
    for point, own in kept.items():
        other = kept[*point[:axis], baseline, *point[axis + 1 :]]
        _, here, there = np.intersect1d(numbers[own], numbers[other], return_indices=True)
        pairs.append((own[here], other[there]))
    yield "baseline", [baseline] * len(rows)
    yield "pairs", [len(own) for own, _ in pairs]
    for name in (name for name in MEASURES if name in (*_PAIRED, manifest.plan.measure)):
        values = table[name].to_numpy(float)
        found = np.array([estimate(name, values[own] - values[other]) for own, other in pairs]).T
        yield from zip(
            (f"{name}_difference{end}" for end in ("", "_low", "_high")), found, strict=True
        )
