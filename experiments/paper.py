"""The three experiments of Ding, Chan, Zhou, Kennedy and Sadeghi. docs/paper.md discusses them."""

import math
import time
from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path

import pandas as pd

from ccde_sim import solver
from ccde_sim.report import style
from ccde_sim.solver.truncation import Method
from experiments.systems import all_decode, draw

REPETITIONS = 20
CLIENTS = (5, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100, 120)
PACKETS = 50
BOUNDS = {
    "weakest_client": solver.weakest_client_bound,
    "singleton": solver.singleton_bound,
    "paper": solver.lower_bound,
}
METHODS: dict[Method, str] = {"plain": "without fusion", "fusion": "with fusion", "flow": "by flow"}


def lower_bounds(out: Path, repetitions: int = REPETITIONS) -> str:
    """Experiment 1: how far each bound, rounded up, lies below the least whole sum-rate."""
    rows = []
    for packets, clients, repetition in product(range(6, 31), range(3, 16), range(repetitions)):
        source = draw(clients, packets, repetition)
        least = solver.solve(source).integer_sum_rate
        errors = {name: least - math.ceil(bound(source)) for name, bound in BOUNDS.items()}
        rows.append({"packets": packets, "clients": clients, **errors})
    means = pd.DataFrame(rows).groupby(["packets", "clients"]).mean()
    means.to_csv(out / "paper-bounds.csv", float_format="%.6g")
    with style.figure(out / "paper-bounds.png", 8, 3) as canvas:
        panels = canvas.subplots(1, 3, sharey=True)
        for axes, name in zip(panels, BOUNDS, strict=True):
            grid = means[name].unstack()
            mesh = axes.pcolormesh(
                grid.columns, grid.index, grid, vmin=0, vmax=means.max().max(), cmap="cividis"
            )
            title = f"{name.replace('_', ' ').capitalize()} bound: {means[name].mean():.3f}"
            axes.set(title=title, xlabel="Clients", xticks=range(3, 16, 3))
        panels[0].set_ylabel("Packets")
        canvas.colorbar(mesh, ax=panels, label="Mean error (packets)")
    return f"Mean error of the lower bounds\n{means.mean().round(3).to_string()}"


def minimisation_sizes(
    out: Path, sizes: Sequence[int] = CLIENTS, repetitions: int = REPETITIONS
) -> str:
    """Experiment 2: the summed size of MDA's submodular minimisations."""
    rows = []
    for clients, repetition in product(sizes, range(repetitions)):
        source, row = draw(clients, PACKETS, repetition), {"clients": clients}
        for method in ("plain", "fusion"):
            solution = solver.mda(source, method=method, work=(work := solver.Work()))
            row |= {
                method: sum(work.sizes),
                f"{method}_decoded": all_decode(source, solution.rates),
            }
        rows.append(row | {"truncations": len(work.estimates)})
    means = _means(rows)
    means["ratio"] = means["fusion"] / means["plain"]
    return _publish(means, out / "paper-sizes", "Summed size of the minimisations in MDA")


def run_times(out: Path, sizes: Sequence[int] = CLIENTS, repetitions: int = REPETITIONS) -> str:
    """Experiment 3: the seconds that SIA takes."""
    solver.sia(draw(5, PACKETS, 0))  # Loads the kernels.
    solver.sia(draw(5, PACKETS, 0), method="plain")
    rows = []
    for clients, repetition in product(sizes, range(repetitions)):
        source, row = draw(clients, PACKETS, repetition), {"clients": clients}
        for method in METHODS:
            start = time.perf_counter()
            rates = solver.sia(source, method=method).rates
            row[method] = time.perf_counter() - start
            row[f"{method}_decoded"] = all_decode(source, rates)
        rows.append(row)
    return _publish(_means(rows), out / "paper-times", "Run time of SIA (s)")


def _means(rows: Iterable[dict[str, float]]) -> pd.DataFrame:
    means = pd.DataFrame(rows).groupby("clients").mean()
    if (means.filter(like="_decoded") < 1).any(axis=None):
        raise SystemExit(f"Some rates did not decode:\n{means}")
    return means


def _publish(means: pd.DataFrame, stem: Path, measure: str) -> str:
    means.to_csv(stem.with_suffix(".csv"), float_format="%.6g")
    with style.figure(stem.with_suffix(".png"), 5.6, 3.4) as canvas:
        axes = canvas.subplots()
        entries = [
            (axes.loglog(means[method], **style.series(index))[0], name)
            for index, (method, name) in enumerate(METHODS.items())
            if method in means
        ]
        axes.set(xlabel="Clients", ylabel=measure, xticks=(5, 10, 20, 40, 80, 120))
        axes.minorticks_off()
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
        style.legend(canvas, entries)
    return f"{measure}\n{means.to_string()}"
