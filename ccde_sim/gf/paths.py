"""The kernel's three paths: which ones this processor has, and the tables that select each."""

import os
from functools import cache
from typing import Any

import numpy as np
from numba.core.registry import cpu_target
from numpy.typing import NDArray

from ccde_sim.errors import InputError
from ccde_sim.gf.tables import byte_products

_FEATURES = {"gfni": {"+gfni", "+avx512f", "+avx512bw"}, "avx2": {"+avx2"}, "portable": set()}


@cache
def available_paths() -> tuple[str, ...]:
    """The paths that numba's target can run, fastest first."""
    features = set(cpu_target.target_context.codegen().magic_tuple()[2].split(","))
    return tuple(path for path, needed in _FEATURES.items() if needed <= features)


def default_path() -> str:
    """The fastest path, unless the environment variable CCDE_SIM_KERNEL names another."""
    path = os.environ.get("CCDE_SIM_KERNEL", "").strip().lower() or available_paths()[0]
    if path not in available_paths():
        raise InputError(
            f"CCDE_SIM_KERNEL is {path!r}, but this processor has {', '.join(available_paths())}"
        )
    return path


def kernel_tables(order: int, path: str) -> NDArray[Any]:
    """Tabulate multiplication by each element, in the form that `path` needs.

    The number of dimensions tells the kernel which path to compile.
    """
    if path == "avx2":  # The products of every low nibble, then of every high nibble.
        nibbles = np.arange(16)
        return byte_products(order, np.concatenate([nibbles, nibbles << 4]))
    of_bits = byte_products(order, 1 << np.arange(8))
    if path == "portable":  # The product of each single bit, across a whole vector.
        return np.repeat(of_bits[:, :, np.newaxis], 16, axis=2)
    # An 8 × 8 bit matrix, whose first byte yields the highest bit of the product.
    matrices = np.unpackbits(of_bits[:, np.newaxis, :], axis=1)
    return np.packbits(matrices, axis=2, bitorder="little").reshape(order, 8).view("<u8").ravel()
