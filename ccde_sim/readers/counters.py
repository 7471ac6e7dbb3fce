"""Packet counters that wrap or restart."""

import re
import warnings
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from ccde_sim.errors import InputWarning
from ccde_sim.readers.grid import Grid, number
from ccde_sim.readers.options import option

Counters = NDArray[np.int64]
_NEIGHBOURS = 5


def straighten(
    grid: Grid, time: int | None, clients: NDArray[np.intp], counters: Counters, rule: int | str
) -> Counters:
    """Return counters that only rise with time. `rule` says what a fall means, or is "auto"."""
    if rule == "as-is" or (rule == "auto" and time is None):
        return counters
    times = None if time is None else _times(grid, time)
    if times is None and rule == "auto":
        return counters
    order = np.arange(len(counters)) if times is None else np.lexsort((counters, times))
    ordered, straight = counters[order], np.empty_like(counters)
    if isinstance(rule, int):
        straight[order] = np.unwrap(ordered, period=rule)
        return straight
    falls = _falls(ordered, clients[order])
    if falls and rule == "auto":
        before, after = ordered[falls[0] - 1 : falls[0] + 1].tolist()
        period = 1 << int(counters.max()).bit_length()
        raise grid.error(
            order[falls[0]] + 1,
            f"the packet counter falls from {before} to {after} as time goes on, so it wraps or "
            f"restarts; give its period with {option('counter', str(period))}, or "
            'counter = "restarts" or "as-is", or choose one burst with `where`',
        )
    runs = np.split(ordered, falls)
    for index in range(1, len(runs)):
        runs[index] = runs[index] - counters.min() + runs[index - 1].max() + 1
    straight[order] = np.concatenate(runs)
    return straight


def _falls(counters: Counters, clients: NDArray[np.intp]) -> list[int]:
    """Where the counter drops by over half its height and stays down, unlike a late or bad row."""
    by_client = np.argsort(clients, kind="stable")
    if not ((np.diff(counters[by_client]) < 0) & (np.diff(clients[by_client]) == 0)).any():
        return []  # Only the clients' clocks differ.
    heights = counters - np.sort(counters)[len(counters) // 1000]
    falls: list[int] = []
    for at in (np.flatnonzero(2 * heights[1:] + 1 < heights[:-1]) + 1).tolist():
        middle = (heights[at - 1] + heights[at]) / 2
        before, after = heights[max(at - _NEIGHBOURS, 0) : at], heights[at : at + _NEIGHBOURS]
        was_high = (before > middle).sum() >= 2
        if (
            was_high
            and len(after) > 1
            and after[1] <= middle
            and np.median(after) < heights[at - 1]
        ):
            falls.append(at)
    return falls


def _times(grid: Grid, column: int) -> NDArray[np.float64] | None:
    cells = [row[column] for row in grid.rows[1:]]
    seconds = {cell: _seconds(cell) for cell in set(cells)}
    if unread := [cell for cell, value in seconds.items() if value is None]:
        warnings.warn(
            f"{grid.path}: the time {min(unread)!r:.40} is neither a number nor an ISO date, so "
            "times are ignored, and a counter that wraps would go unnoticed",
            InputWarning,
            stacklevel=2,
        )
        return None
    return np.array([seconds[cell] for cell in cells])


def _seconds(cell: str) -> float | None:
    if (value := number(cell)) is not None:
        return value
    text = re.sub(r"^(\d{4})\D(\d\d)\D(\d\d)\D(\d\d)\D(\d\d)\D", r"\1-\2-\3T\4:\5:", cell)
    try:
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None
