"""Each figure of each file is changed, so a new one cannot escape the audit."""

import csv
import shutil
from fractions import Fraction
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest

from ccde_sim.audit.verdict import verify
from tests.audit.runs import RUNS, editing_capture, editing_summary, objections, restoring

FORMAT_1 = Path(__file__).parents[1] / "format-1"


def places(value, path=()):
    """Every field and list. Of alike entries the last stands for all."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from places(inner, (*path, key))
        return
    yield path
    if isinstance(value, list) and value:
        yield from places(value[-1], (*path, -1))


def changed(value):
    if isinstance(value, bool):
        return not value
    if isinstance(value, list):
        return value[:-1]
    if isinstance(value, str):
        return str(Fraction(value) + 1) if value.replace("/", "").isdigit() else value + "x"
    return value * 1.0001 + 1e-9 if isinstance(value, float) else (value or 0) + 1


def objections_to_changing(folder, paths):
    with restoring(folder / "summary.json"):
        with editing_summary(folder) as summary:
            for *parents, last in paths:
                parent = reduce(getitem, parents, summary)
                parent[last] = changed(parent[last])
        return objections(folder)


def unnoticed(folder):
    """Plain figures change together, and each must be named. Those that steer change in turn."""
    with editing_summary(folder) as summary:
        paths = list(places(summary))
    steering = [
        p for p in paths if p[0] in ("generations", "outcome", "format") or p == ("per_client",)
    ]
    plain = [path for path in paths if path not in steering]
    found = objections_to_changing(folder, plain)
    for path in plain:
        name = path[0] if len(path) == 1 else f"per_client[{summary['clients'] - 1}].{path[-1]}"
        if f"the summary gives {name} as " not in found:
            yield name
    yield from (path for path in steering if not objections_to_changing(folder, [path]))


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.slow
def test_every_figure_of_the_summary_is_checked(captured, name):
    folder = captured(name)
    for table in folder.glob("*.csv"):  # A second copy of a figure must not be what betrays it.
        table.unlink()
    uncounted = {name.split(".")[-1] for name in unnoticed(folder)}
    assert uncounted <= {"field_operations", "memory_bytes"}
    assert "each client's field_operations and memory_bytes" in verify(folder).unchecked


def test_format_1_names_just_the_figures_that_it_cannot_support(here):
    folder = shutil.copytree(FORMAT_1 / "run", here / "run")
    found = verify(folder)
    assert (found.faults, found.failure) == ([], None)
    assert found.unchecked == list(unnoticed(folder)) == ["trial", "version"]


def test_an_unknown_figure_is_named_and_a_missing_one_is_a_fault(captured, cli):
    folder = captured("planned")
    with editing_summary(folder) as summary:
        summary["per_client"][0]["goodput"] = 7
    found = cli("verify planned")
    assert (found.status, found.out.splitlines()[-1]) == (0, "Not checked: per_client[0].goodput")
    with editing_summary(folder) as summary:
        del summary["cost"]
    assert objections(folder) == "the summary lacks cost"


@pytest.mark.parametrize("name", ["frames.csv", "clients.csv", "holdings.csv"])
def test_every_column_of_a_table_is_checked(captured, name):
    path = captured("relayed") / name
    *rows, last = csv.reader(path.read_text().splitlines())
    endings = [[], [last, last]]
    for column, text in enumerate(last):
        other = str(float(text) + 0.001) if text[:1].isdigit() else "1"
        endings.append([[*last[:column], other, *last[column + 1 :]]])
    for ending in endings:
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows + ending)
        assert objections(path.parent).startswith(name), ending


@pytest.mark.parametrize("name", ["decoded", "keys"])
def test_saved_bytes_are_checked(captured, name):
    folder = captured("planned")
    path = folder / name / "bo.bin"
    path.write_bytes(path.read_bytes()[:-1] + b"\xff")
    assert objections(folder) == f"{name}/: bo.bin has the wrong bytes"
    path.unlink()
    assert objections(folder) == f"{name}/: bo.bin is missing"


@pytest.mark.slow
def test_every_array_of_the_capture_is_checked(captured):
    folder, unnoticed = captured("relayed"), []
    with np.load(folder / "capture.npz") as file:
        names = list(file)
    for name in names:
        with restoring(folder / "capture.npz"):
            with editing_capture(folder) as arrays:
                array = arrays[name]
                other = {"b": np.logical_not, "U": lambda _: "x"}.get(array.dtype.kind)
                first = int(name.endswith("delivery"))  # No client has a link to itself.
                array.flat[first] = other(array.flat[first]) if other else array.flat[first] + 1
            unnoticed += [] if objections(folder) else [name]
    assert unnoticed == ["group_bits"]  # Bytes are entries as they are, in this field.
