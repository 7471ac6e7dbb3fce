"""How kernels are compiled: on first use, and kept on disk wherever a cache can be written."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import extending

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile an entry point. It checks no bounds, so its callers check every shape first."""
    try:
        return cast(Function, numba.njit(cache=True)(function))
    except RuntimeError:  # Neither the package nor the user's cache folder is writable.
        return cast(Function, numba.njit(function))


def helper(function: Function) -> Function:
    """Let kernels call `function`, which stays plain Python for every other caller.

    Keep it in its kernel's file: numba's cache does not notice a change in another. It cannot
    allocate, which spares it counting references to its arrays on every call.
    """
    return cast(Function, extending.register_jitable(_nrt=False)(function))


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Let kernels call the LLVM code that `definition` emits."""
    return cast(Callable[..., Any], extending.intrinsic(definition))
