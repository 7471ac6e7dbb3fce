"""`trials.csv`: rows are appended as they come, and put in order at the end."""

import csv
import io
import mmap
import os
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccde_sim import files
from ccde_sim.errors import InputError, SweepError
from ccde_sim.readers.grid import number
from ccde_sim.sim.record import COLUMNS, OUTCOMES
from ccde_sim.study.manifest import Manifest


class Row(NamedTuple):
    point: int
    """Points that the sweep does not ask for any more are numbered after those that it does."""
    trial: int
    cells: list[str]
    start: int
    end: int


class Index(NamedTuple):
    """The fields of every `Row`, but for its cells."""

    points: NDArray[np.int64]
    trials: NDArray[np.int64]
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]

    def order(self) -> NDArray[np.intp]:
        """By point and trial, and each of them once."""
        return np.unique(self.points << 32 | self.trials, return_index=True)[1]


def csv_lines(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


class Store:
    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.path = folder / "trials.csv"
        self.columns = list(dict.fromkeys([*manifest.axes, *COLUMNS]))
        self._manifest = manifest
        self._whole = 0

    def rows(self) -> Iterator[Row]:
        """Every whole row. The last may be half-written; damage anywhere else is an error."""
        varied, size = len(self._manifest.axes), len(self.columns)
        trial, outcome = self.columns.index("trial"), self.columns.index("outcome")
        meaning = cache(_meaning)
        points = {tuple(map(meaning, each)): i for i, each in enumerate(self._manifest.points)}
        damaged = 0
        for line, (cells, start, end) in enumerate(self._lines(), 1):
            if line == 1:
                if cells != self.columns:
                    raise InputError(f"{self.path}, line 1: is not the header of this sweep")
            elif not any(cells):
                continue
            elif damaged:
                raise InputError(
                    f"{self.path}, line {damaged}: is not a whole row; delete that line, and its "
                    "trial will run again"
                )
            elif (
                len(cells) != size or cells[outcome] not in OUTCOMES or not _is_trial(cells[trial])
            ):
                damaged = line
                continue
            else:
                point = points.setdefault(tuple(map(meaning, cells[:varied])), len(points))
                yield Row(point, int(cells[trial]), cells, start, end)
            self._whole = end

    def index(self) -> Index:
        numbers = array("q")
        for row in self.rows():
            numbers.extend((row.point, row.trial, row.start, row.end))
        return Index(*np.frombuffer(numbers, np.int64).reshape(-1, 4).T)

    @contextmanager
    def appending(self) -> Iterator[io.FileIO]:
        """Open the file just after the last whole row that `rows` found."""
        with self.path.open("ab", buffering=0) as file:
            file.truncate(self._whole)
            file.seek(self._whole)
            if not self._whole:
                self.append(file, csv_lines([self.columns]))
            yield file

    def append(self, file: io.FileIO, lines: bytes) -> None:
        start = file.tell()
        try:
            while lines:
                lines = lines[os.write(file.fileno(), lines) :]
        except OSError as error:
            file.truncate(start)
            raise SweepError(
                f"{self.path}: {error.strerror}; the finished trials are kept, and once there is "
                "room the same command carries on"
            ) from None

    def sort(self) -> None:
        index = self.index()
        order, header = index.order(), csv_lines([self.columns])
        if np.array_equal(order, np.arange(len(index.points))) and index.starts[0] == len(header):
            return
        with (
            files.replacing(self.path) as draft,
            self.path.open("rb") as file,
            mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as old,
            draft.open("wb") as new,
        ):
            new.write(header)
            for start, end in zip(index.starts[order], index.ends[order], strict=True):
                new.write(old[start:end].rstrip(b"\r\n") + b"\n")
            new.flush()
            os.fsync(new.fileno())  # Or a power cut could leave neither file.

    def _lines(self) -> Iterator[tuple[list[str], int, int]]:
        self._whole = end = 0
        if not self.path.exists():
            return
        with self.path.open("rb") as file:
            for line in file:
                if line.endswith(b"\n"):
                    text = line.decode(errors="replace").strip("\ufeff\r\n")
                    yield _cells(text), end, (end := end + len(line))


def _cells(line: str) -> list[str]:
    try:
        return next(csv.reader([line])) if '"' in line else line.split(",")
    except csv.Error:
        return [line]


def _is_trial(cell: str) -> bool:
    return cell.isdecimal() and len(cell) < 10


def _meaning(label: str) -> object:
    """A spreadsheet that saves the file may turn 0.0 into 0, and true into TRUE."""
    if label.isdecimal():
        return int(label)
    if label.lower() in ("true", "false"):
        return label.lower()
    return label if (value := number(label)) is None else value


def record_cells(columns: Sequence[str], labels: Sequence[str], record: Any) -> list[Any]:
    return [*labels, *(files.cell(getattr(record, name)) for name in columns[len(labels) :])]
