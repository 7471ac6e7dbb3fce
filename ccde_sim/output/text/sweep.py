"""What the command `sweep` prints."""

import math
from collections.abc import Iterable, Iterator

from ccde_sim.errors import counted, listing
from ccde_sim.output.words import table
from ccde_sim.study.measures import Scope, described, mean_column
from ccde_sim.study.results import Results

_MOST_POINTS, _LONGEST_LABEL = 16, 30


def sweep_report(results: Results, ran: int, notes: Iterable[str]) -> Iterator[str]:
    """The lines to print after a sweep in which `ran` trials were new."""
    late = late_trials(results)
    counts = f"{ran:,} new, {results.failures - late:,} failed"
    if late:
        counts += f", {late:,} late"
    points = counted(len(results.summary), "point")
    yield f"{points}, {counted(len(results.trials), 'trial')}: {counts}"
    yield ""
    yield from _table(results)
    yield from _hidden(results)
    yield ""
    yield from _coverage(results)
    yield from _unrecorded(results)
    if quick := int((results.trials["bound_kind"] == "quick").sum()):
        trials = counted(quick, "trial")
        yield f"In {trials}, network_bound is not proved optimal; see exchange.exact_bound"
    if metrics := results.by_point.metrics:
        yield f"Your metrics, over all trials, are in summary.csv: {listing(metrics)}"
    yield from notes
    yield f"Wrote {results.folder}"


def late_trials(results: Results) -> int:
    """How many trials met their deadline unfinished. That is a result, and no fault."""
    return int((results.trials["outcome"] == "late").sum())


def _table(results: Results) -> list[str]:
    manifest, shown = results.manifest, results.summary.head(_MOST_POINTS)
    measure, bounds = manifest.plan.measure, shown["network_bound_mean"]
    ends = zip(shown[f"{measure}_low"], shown[f"{measure}_high"], strict=True)
    varied = zip(manifest.axes, *manifest.points[:_MOST_POINTS], strict=True)
    columns: list[list[object]] = [[key, *map(_short, labels)] for key, *labels in varied]
    if set(shown["stopped"]) != {"trials"}:
        columns.append(["stopped", *shown["stopped"]])
    labels = len(columns)
    columns += [
        ["trials", *shown["trials"]],
        ["failed", *(shown["trials"] - shown["complete"] - shown.get("late", 0))],
    ]
    if late_trials(results):
        columns.append(["late", *shown["late"]])
    columns += [
        [measure, *map(_amount, shown[mean_column(measure)])],
        ["95% interval", *(_amount(low) and f"{low:.5g} to {high:.5g}" for low, high in ends)],
    ]
    if measure != "network_bound" and bounds.notna().any():
        columns.append(["network_bound", *map(_amount, bounds)])
    return table(list(zip(*columns, strict=True)), left=labels)


def _coverage(results: Results) -> Iterator[str]:
    """Say which trials the means of the table cover, unless all of them completed."""
    measure = results.manifest.plan.measure
    unfinished = "failed or late" if late_trials(results) else "failed"
    covered = results.by_point.covered(measure)
    if not results.failures:
        return
    if covered.all():
        is_cost = described(measure).scope is Scope.COST
        until = ", up to the deadline" if is_cost and results.manifest.has_deadlines else ""
        yield f"Means cover all trials, {unfinished} ones too{until}"
    elif covered.sum() > results.summary["complete"].sum():
        bound = "a deadline" if results.manifest.has_deadlines else "a fixed redundancy"
        yield f"Means cover all trials where there is {bound}, and else only the complete ones"
    else:
        yield f"Means leave out the {unfinished} trials"


def _hidden(results: Results) -> Iterator[str]:
    rest = results.summary.iloc[_MOST_POINTS:]
    if len(rest):
        failing = int((rest["trials"] > rest["complete"]).sum())
        which = f", {failing:,} with failed trials," if failing else ""
        yield f"and {len(rest):,} more{which} in {results.folder / 'summary.csv'}"


def _unrecorded(results: Results) -> Iterator[str]:
    """Of the columns that format 1 lacks, every complete trial now fills `cost`."""
    trials = results.trials
    if old := int((trials["cost"].isna() & (trials["outcome"] == "complete")).sum()):
        yield f"{counted(old, 'trial')} of format 1: their points have no mean of its later columns"


def _amount(value: float) -> str | None:
    return None if math.isnan(value) else f"{value:.5g}"


def _short(label: str) -> str:
    """Long paths and lists tend to differ at one end or the other."""
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[: half - 1]}…{label[-half:]}"
