"""What goes on air."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ccde_sim.gf import Matrix


@dataclass(frozen=True, slots=True, eq=False)
class Frames:
    """Frame i carries `payloads[i]`, the combination of chunks that `coefficients[i]` describes."""

    coefficients: Matrix
    payloads: Matrix

    def __len__(self) -> int:
        return len(self.coefficients)

    def __getitem__(self, which: Any) -> "Frames":
        """Choose frames by a number, a slice, a list or a mask."""
        which = [which] if isinstance(which, int | np.integer) else which
        return Frames(self.coefficients[which], self.payloads[which])

    def __iter__(self) -> Iterator["Frames"]:
        return (self[index] for index in range(len(self)))


def concatenate(parts: Sequence[Frames]) -> Frames:
    if len(parts) == 1:
        return parts[0]
    return Frames(
        np.concatenate([part.coefficients for part in parts]),
        np.concatenate([part.payloads for part in parts]),
    )


def unit_rows(columns: Any, size: int, dtype: Any) -> Matrix:
    """The coefficients of plain chunks."""
    rows = np.zeros((len(columns), size), dtype)
    rows[np.arange(len(columns)), columns] = 1
    return rows
