"""The three ways in which a field computes. None checks its arguments: `Field` does that."""

from functools import cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ccde_sim.errors import InputError
from ccde_sim.gf import kernels, tables
from ccde_sim.gf.paths import kernel_tables

Matrix = NDArray[Any]
"""A two-dimensional array of a field's `dtype`."""


class Arithmetic(Protocol):
    def product(self, left: Matrix, right: Matrix) -> Matrix:
        """Return left × right."""

    def subtract_product(self, out: Matrix, left: Matrix, right: Matrix) -> None:
        """Subtract left × right from `out`, which is C-contiguous."""

    def inverse(self, element: int) -> int:
        """Return the reciprocal of an element other than 0."""


class ByteArithmetic:
    """GF(2), GF(4), GF(16) and GF(256), whose symbols pack into bytes, on the vector kernel."""

    def __init__(self, order: int, path: str) -> None:
        self.tables = kernel_tables(order, path)
        self.inverses = tables.inverses(order).astype(np.uint8)

    def product(self, left: Matrix, right: Matrix) -> Matrix:
        out = np.zeros((len(left), right.shape[1]), np.uint8)
        self.subtract_product(out, left, right)  # In characteristic 2, that adds it.
        return out

    def subtract_product(self, out: Matrix, left: Matrix, right: Matrix) -> None:
        kernels.add_product(self.tables, out, for_kernel(left), for_kernel(right))

    def inverse(self, element: int) -> int:
        return int(self.inverses[element])


def for_kernel(matrix: Matrix) -> Matrix:
    """Kernels need contiguous rows, and would be compiled once more for a read-only array."""
    return matrix if matrix.flags.carray else matrix.copy()


class TowerArithmetic:
    """GF(65536) as pairs over GF(256), so that a product is four products on byte planes."""

    def __init__(self, path: str) -> None:
        self._planes = ByteArithmetic(256, path)
        self._inverses = tables.inverses(65536)
        self._elements = tables.tower().astype(np.uint16)
        self._pairs = np.argsort(self._elements).astype("<u2")
        self._pairs_times_x = self._pairs[tables.multiply(65536, np.arange(65536), 2)]

    def product(self, left: Matrix, right: Matrix) -> Matrix:
        (rows, depth), width = left.shape, right.shape[1]
        # An element acts on a pair as the 2 × 2 matrix whose columns are it and its x-fold.
        factors = _planes(np.hstack([self._pairs[left], self._pairs_times_x[left]]))
        planes = self._planes.product(
            factors.reshape(2 * rows, 2 * depth),
            _planes(self._pairs[right]).reshape(2 * depth, width),
        )
        product: Matrix = self._elements[planes[rows:].astype(np.uint16) << 8 | planes[:rows]]
        return product

    def subtract_product(self, out: Matrix, left: Matrix, right: Matrix) -> None:
        out ^= self.product(left, right)

    def inverse(self, element: int) -> int:
        return int(self._inverses[element])


def _planes(pairs: Matrix) -> Matrix:
    """Stack the low bytes of a matrix on its high bytes."""
    planes = np.empty((2, *pairs.shape), np.uint8)
    planes[0], planes[1] = pairs, pairs >> 8
    return planes


class GaloisArithmetic:
    """Every other prime power, through galois."""

    def __init__(self, order: int) -> None:
        import galois

        try:
            self._field = galois.GF(order)
        except LookupError:
            raise InputError(
                f"galois knows no Conway polynomial for GF({order}); choose another field"
            ) from None

    def product(self, left: Matrix, right: Matrix) -> Matrix:
        if not (left.size and right.size):
            return np.zeros((len(left), right.shape[1]), right.dtype)
        return np.array(self._lift(left) @ self._lift(right), right.dtype, order="C")

    def subtract_product(self, out: Matrix, left: Matrix, right: Matrix) -> None:
        if left.size and right.size:
            out[:] = self._lift(out) - self._lift(left) @ self._lift(right)

    def inverse(self, element: int) -> int:
        return int(self._field(int(element)) ** -1)

    def _lift(self, matrix: Matrix) -> Any:
        return self._field(matrix.astype(self._field.dtypes[-1]))


@cache
def arithmetic_for(order: int, path: str) -> Arithmetic:
    if order == 65536:
        return TowerArithmetic(path)
    return ByteArithmetic(order, path) if order in tables.POLYNOMIALS else GaloisArithmetic(order)
