"""The lossless mapping between bytes and the entries of a payload."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Alphabet:
    """Entries below `base`. Each group of `bits` bits is written as `digits` of them.

    Bits and digits both run from the least significant, so base 65536 is little-endian.
    """

    base: int
    bits: int
    digits: int
    dtype: np.dtype[Any]

    def width(self, size: int) -> int:
        """How many entries hold `size` bytes."""
        groups, rest = divmod(8 * size, self.bits)
        return groups * self.digits + math.ceil(rest / math.log2(self.base))

    def bytes_on_air(self, width: int) -> int:
        """The size of `width` entries of any value, packed as one number."""
        return math.ceil(width * math.log2(self.base) / 8)

    def from_bytes(self, rows: NDArray[np.uint8]) -> NDArray[Any]:
        if self.base == 256:
            return rows
        if self.base == 65536:
            return pad_to_multiple(rows, 2).view("<u2")
        bits = pad_to_multiple(np.unpackbits(rows, axis=1, bitorder="little"), self.bits)
        numbers = _evaluate(bits, 2, self.bits)
        digits = _expand(numbers, self.base, self.digits)
        return digits[:, : self.width(rows.shape[1])].astype(self.dtype)

    def to_bytes(self, rows: NDArray[Any], size: int) -> NDArray[np.uint8]:
        if self.base in (256, 65536):
            return np.ascontiguousarray(rows).view(np.uint8)[:, :size]
        numbers = _evaluate(pad_to_multiple(rows, self.digits), self.base, self.digits)
        bits = _expand(numbers, 2, self.bits).astype(np.uint8)
        return np.packbits(bits, axis=1, bitorder="little")[:, :size]


@cache
def payload_alphabet(order: int) -> Alphabet:
    """Choose the group that wastes least, among those that fit 64 bits."""
    base = 256 if order in (2, 4, 16) else order
    groups = [((base**n).bit_length() - 1, n) for n in range(1, 64) if base**n < 1 << 64]
    bits, digits = max(groups, key=lambda group: group[0] / group[1])
    return Alphabet(base, bits, digits, np.min_scalar_type(base - 1))


def pad_to_multiple(rows: NDArray[Any], multiple: int) -> NDArray[Any]:
    """Append zeros to each row, until its length is a multiple of `multiple`."""
    count, width = rows.shape
    padded = np.zeros((count, width + -width % multiple), rows.dtype)
    padded[:, :width] = rows
    return padded


def _place_values(base: int, count: int) -> NDArray[np.uint64]:
    return np.array([base**place for place in range(count)], np.uint64)


def _evaluate(digits: NDArray[Any], base: int, count: int) -> NDArray[np.uint64]:
    groups = digits.reshape(len(digits), digits.shape[1] // count, count)
    numbers: NDArray[np.uint64] = groups @ _place_values(base, count)
    return numbers


def _expand(numbers: NDArray[np.uint64], base: int, count: int) -> NDArray[np.uint64]:
    digits = numbers[:, :, np.newaxis] // _place_values(base, count) % np.uint64(base)
    return digits.reshape(len(numbers), numbers.shape[1] * count)
