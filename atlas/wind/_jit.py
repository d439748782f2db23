"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile without the GIL, and cache on disk where a folder is writable.

    ``fastmath`` stays off: it would remove tests for NaN, and let sums depend on vector width.
    """
    try:
        compiled = numba.njit(function, nogil=True, error_model="numpy", cache=True)
    except RuntimeError:  # A read-only install with no home folder.
        compiled = numba.njit(function, nogil=True, error_model="numpy")
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a piece of a kernel's inner loop, which costs no call."""
    return cast(Function, numba.njit(error_model="numpy", forceinline=True)(function))
