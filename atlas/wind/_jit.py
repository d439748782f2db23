"""The one way in which kernels are compiled."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])


class _QuickCache(FunctionCache):
    """Loads compiled code without first loading the compiler, which takes a fifth of a second."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(AttributeError, OSError):  # Then numba's own way may yet work.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        return super().load_overload(sig, target_context)


def kernel(function: Function) -> Function:
    """Compile without the GIL, and cache on disk where a folder is writable.

    ``fastmath`` stays off: it would remove tests for NaN, and let sums depend on vector width.
    """
    compiled: Any = numba.njit(function, nogil=True, error_model="numpy")
    with contextlib.suppress(RuntimeError):  # A read-only install with no home folder.
        compiled._cache = _QuickCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a piece of a kernel's inner loop, which costs no call."""
    return cast(Function, numba.njit(error_model="numpy", forceinline=True)(function))
