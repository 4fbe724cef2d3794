"""Compilation of numeric kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from verify.stopwatch import STOPWATCH

Function = TypeVar("Function", bound=Callable[..., Any])


class _PauseWhileCompiling(event.Listener):
    def on_start(self, _: event.Event) -> None:
        STOPWATCH.pause()

    def on_end(self, _: event.Event) -> None:
        STOPWATCH.resume()


event.register("numba:compile", _PauseWhileCompiling())


def kernel(function: Function) -> Function:
    """Compile on first call, and cache beside the source or, in a read-only install, in the user's cache folder.

    There is no fast-math: its results can depend on how a kernel was linked, and searches must be repeatable.
    """
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # no folder is writable: compile in each run
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))
