"""Gauss–Jordan elimination that takes its rows as they come."""

import numpy as np
from numpy.typing import NDArray

from ccde_sim.gf import kernels
from ccde_sim.gf.arithmetic import ByteArithmetic, Matrix, for_kernel
from ccde_sim.gf.field import Field

_CACHED_BYTES = 1 << 16  # A tableau up to this size is fastest row by row.


class Echelon:
    """The span of the rows absorbed so far, each of `size` elements.

    Row j of the tableau is a reduced row whose pivot is `pivots[j]`. The pivot columns would hold
    an identity matrix, so they record instead how each reduced row combines the innovative rows.
    At full rank the tableau is therefore the inverse, at no further cost.
    """

    def __init__(self, field: Field, size: int) -> None:
        self.size = size
        self.rank = 0
        self._arithmetic = field.arithmetic
        self._tableau = np.zeros((size, size + -size % kernels.LANE), field.dtype)
        self._pivots = np.empty(size, np.intp)
        self._free = ~np.zeros(size, np.bool_)

    def absorb(self, rows: Matrix) -> NDArray[np.bool_]:
        """Add rows in order, and tell which of them raised the rank."""
        innovative = np.zeros(len(rows), np.bool_)
        self._absorb(rows, 0, innovative)
        return innovative

    def spans(self, rows: Matrix) -> bool:
        """Tell whether all `rows` lie in the span."""
        return not self._reduced(rows, 0)[:, self._free].any()

    def inverse(self) -> tuple[NDArray[np.intp], Matrix]:
        """The pivots, and how the reduced row of each combines the innovative rows."""
        pivots = self._pivots[: self.rank]
        return pivots, self._tableau[: self.rank].take(pivots, axis=1)

    def _absorb(self, rows: Matrix, first: int, innovative: NDArray[np.bool_]) -> None:
        """Absorb rows that are already reduced by the tableau's rows before `first`.

        Large systems go block by block, so that nearly all the work is in matrix products.
        """
        arithmetic = self._arithmetic
        if isinstance(arithmetic, ByteArithmetic) and (
            len(rows) <= 32 or self._tableau.size <= _CACHED_BYTES
        ):
            self.rank = kernels.eliminate(
                arithmetic.tables, arithmetic.inverses, self._tableau, self._pivots, self._free,
                first, self.rank, for_kernel(rows), innovative,
            )  # fmt: skip
            return
        step = 128 if len(rows) > 128 else 16 if len(rows) > 16 else 1
        for start in range(0, len(rows), step):
            if self.rank == self.size:
                return
            block, newest = self._reduced(rows[start : start + step], first), self.rank
            if step == 1:
                innovative[start] = self._append(block)
            else:
                self._absorb(block, newest, innovative[start : start + step])
            self._clear(self._tableau[first:newest], newest)

    def _reduced(self, rows: Matrix, first: int) -> Matrix:
        padded = np.zeros((len(rows), self._tableau.shape[1]), self._tableau.dtype)
        padded[:, : self.size] = rows
        self._clear(padded, first)
        return padded[:, : self.size]

    def _clear(self, rows: Matrix, first: int) -> None:
        """Eliminate from `rows`, in place, the pivots of the tableau's rows from `first` on."""
        pivots = self._pivots[first : self.rank]
        factors = rows.take(pivots, axis=1)
        rows[:, pivots] = 0
        self._arithmetic.subtract_product(rows, factors, self._tableau[first : self.rank])

    def _append(self, row: Matrix) -> bool:
        """Give one reduced row a pivot, if it has any free column left."""
        candidates = np.flatnonzero(self._free & (row[0] != 0))
        if not len(candidates):
            return False
        pivot = candidates[0]
        scale = np.array([[self._arithmetic.inverse(row[0, pivot])]], row.dtype)
        row[0, pivot] = 1
        self._tableau[self.rank, : self.size] = self._arithmetic.product(scale, row)
        self._pivots[self.rank], self._free[pivot] = pivot, False
        self.rank += 1
        return True
