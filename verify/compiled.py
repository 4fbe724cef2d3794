"""Compilation of numeric kernels."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

from verify.stopwatch import STOPWATCH

Function = TypeVar("Function", bound=Callable[..., Any])


class _PauseWhileCompiling(event.Listener):
    def on_start(self, _: event.Event) -> None:
        STOPWATCH.pause()

    def on_end(self, _: event.Event) -> None:
        STOPWATCH.resume()


event.register("numba:compile", _PauseWhileCompiling())


class _ForgivingCache(FunctionCache):
    """A cache only saves time, so one that is damaged or full must cost nothing else."""

    has_failed = False  # for any kernel

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise nearly anything
            with suppress(OSError):
                self.flush()  # an empty index, so that the kernel is saved afresh
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            _ForgivingCache.has_failed = True


def kernels_are_cached() -> bool:
    """Whether another process could load the kernels that this one has used, and need not compile them."""
    return not _ForgivingCache.has_failed


def kernel(function: Function) -> Function:
    """Compile on first call, and cache beside the source or, in a read-only install, in the user's cache folder.

    There is no fast-math: its results can depend on how a kernel was linked, and searches must be repeatable.
    """
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    try:
        dispatcher._cache = _ForgivingCache(function)  # what `cache=True` does, with Numba's own class
    except (RuntimeError, OSError):  # no folder is writable: compile in each run
        _ForgivingCache.has_failed = True
    return cast(Function, dispatcher)
