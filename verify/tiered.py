"""Kernels that start as plain Python, and are compiled only once they have much to do.

To import Numba and load a kernel takes longer than to run a few hundred buyers without it. Both ways give the same
floats, since kernels use no fast-math.
"""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

PLAIN_STEPS = 300_000  # simple steps of a loop, which Python takes in about a tenth of a second


def tiered_kernel(steps: Callable[..., int], *helpers: Callable[..., Any]) -> Callable[[Function], Function]:
    """`steps` estimates a call's work from its arguments. `helpers` are the functions that the kernel calls."""

    def decorate(function: Function) -> Function:
        taken = 0

        @cache
        def compiled() -> Callable[..., Any]:
            from verify.compiled import kernel, subroutine

            for helper in helpers:
                subroutine(helper)
            return kernel(function)

        @wraps(function)
        def call(*arguments: Any) -> Any:
            nonlocal taken
            taken += steps(*arguments)
            if taken <= PLAIN_STEPS:
                return function(*arguments)
            return compiled()(*arguments)

        return cast(Function, call)

    return decorate
