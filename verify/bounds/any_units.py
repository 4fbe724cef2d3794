"""A problem that stands for every number of units. Its lower bounds say so, and its games sell shares of the stock."""

from typing import Any

from instances import limits
from instances.errors import InputError
from instances.problem import KEYS, Problem, shown


class _AnyUnits(Problem):
    """Its own `units` only set the scale of welfare, and are those of its designs."""

    def document(self) -> dict[str, Any]:
        return super().document() | {"any_units": True}


def for_any_units(problem: Problem) -> Problem:
    """The problem, with every number of units in place of its own."""
    if problem.sale_costs[0] != problem.sale_costs[-1]:
        raise InputError(
            f"any_units: the costs {shown(problem.costs, 'costs')} differ, so they mean nothing for another number of "
            "units; allowed: one cost for all"
        )
    return _AnyUnits(**{key: getattr(problem, key) for key in KEYS})


def is_for_any_units(problem: Problem) -> bool:
    """Whether it came from `for_any_units`."""
    return isinstance(problem, _AnyUnits)


def most_units(problem: Problem) -> int:
    """The number of units that a search should be tuned for."""
    return limits.UNITS if is_for_any_units(problem) else problem.units
