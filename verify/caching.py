"""Keeping what is derived from a design or a problem. Those never change, so it is worked out once."""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import TypeVar

Owner = TypeVar("Owner")
Derived = TypeVar("Derived")


def once_per_object(derive: Callable[[Owner], Derived]) -> Callable[[Owner], Derived]:
    """Keep the function's result for as long as its argument lives. The result must not refer to that argument.

    `functools.cache` would hash a whole design in every call, and keep it for ever. This goes by its identity.
    """
    results: dict[int, Derived] = {}

    @wraps(derive)
    def cached(owner: Owner) -> Derived:
        key = id(owner)
        if key not in results:
            results[key] = derive(owner)
            weakref.finalize(owner, results.pop, key, None)
        return results[key]

    return cached
