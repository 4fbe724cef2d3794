"""Compilation of numeric kernels."""

import hashlib
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from verify.stopwatch import STOPWATCH

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_LIBRARIES = ("numpy", "numba", "math", "heapq")


class _PauseWhileCompiling(event.Listener):
    def on_start(self, _: event.Event) -> None:
        STOPWATCH.pause()

    def on_end(self, _: event.Event) -> None:
        STOPWATCH.resume()


event.register("numba:compile", _PauseWhileCompiling())


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _frozen_parts(thing: Any, names: Collection[str], seen: set[int]) -> Iterator[object]:
    """All that Numba builds into a kernel that refers to `thing`. Of a module, that is the attributes in `names`."""
    thing = getattr(thing, "py_func", thing)
    if isinstance(thing, ModuleType):
        if not thing.__name__.startswith(_LIBRARIES):
            for name in sorted(set(names) & vars(thing).keys()):
                yield from _frozen_parts(vars(thing)[name], set(names) - {name}, seen)
    elif isinstance(thing, CodeType):
        yield thing.co_code, thing.co_names
        yield from _frozen_parts(thing.co_consts, (), seen)
    elif isinstance(thing, FunctionType) and id(thing) not in seen:
        seen.add(id(thing))
        used = sorted(set(_names_in(thing.__code__)))
        referred = [thing.__globals__[name] for name in used if name in thing.__globals__]
        yield from _frozen_parts((thing.__code__, thing.__defaults__, *thing.__annotations__.values()), (), seen)
        yield from _frozen_parts(tuple(referred), used, seen)
    elif isinstance(thing, type) and hasattr(thing, "_fields"):  # a record is compiled by the order of its fields
        yield thing._fields
        yield from _frozen_parts(tuple(thing.__annotations__.values()), (), seen)
    elif isinstance(thing, tuple):
        yield len(thing)
        for item in thing:
            yield from _frozen_parts(item, names, seen)
    elif isinstance(thing, np.ndarray):
        yield thing.dtype, thing.tolist()
    elif isinstance(thing, int | float | str | type | np.generic):
        yield thing


def _fingerprint(function: Callable[..., Any]) -> str:
    """A hash of the kernel's code, and of every kernel, constant and record that it uses, in whichever file."""
    return hashlib.sha256(repr([_OPTIONS, *_frozen_parts(function, (), set())]).encode()).hexdigest()


class _ForgivingCache(FunctionCache):
    """A cache only saves time, so one that is damaged or full must cost nothing else."""

    has_failed = False  # for any kernel

    def stamped_index(self) -> Any:
        """Numba stamps an index by the kernel's own file alone. One with another stamp than ours counts as empty."""
        self._cache_file._source_stamp = _fingerprint(self._py_func)
        return self._cache_file

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        self.stamped_index()  # Numba always tries to load before it compiles and saves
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


def awaits_compiling(compiled: Any) -> bool:
    """Whether a kernel has a cache, and is neither there nor in this process."""
    with suppress(Exception):  # it has no cache, or a damaged one
        return not compiled.signatures and not compiled._cache.stamped_index()._load_index()
    return False


def kernel(function: Function) -> Function:
    """Compile on first call, and cache beside the source or, in a read-only install, in the user's cache folder.

    There is no fast-math: its results can depend on how a kernel was linked, and searches must be repeatable.
    """
    dispatcher = numba.njit(**_OPTIONS)(function)
    try:
        dispatcher._cache = _ForgivingCache(function)  # what `cache=True` does, with Numba's own class
    except (RuntimeError, OSError):  # no folder is writable: compile in each run
        _ForgivingCache.has_failed = True
    return cast(Function, dispatcher)


def subroutine(function: Function) -> Function:
    """Let kernels call the function. It gets no entry from Python and no cache, so it compiles in far less time."""
    return cast(Function, register_jitable(**_OPTIONS)(function))
