"""Compilation of numeric kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first call, and cache beside the source or, in a read-only install, in the user's cache folder."""
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable: compile in each run
        return cast(Function, numba.njit(**options)(function))


def vector_kernel(function: Function) -> Function:
    """A kernel over finite numbers whose sums may be reordered, so that they vectorise."""
    return kernel(function, fastmath=True)
