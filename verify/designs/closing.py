"""No ladder sells at a loss: it closes for good at the first unit whose cost is above its price."""

from bisect import bisect_right
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import TypeVar

from instances.problem import Problem

Price = TypeVar("Price", Decimal, Fraction)


def covered(problem: Problem, price: Decimal | Fraction) -> int:
    """The units whose cost, with the salvage that a sale forgoes, is at most the price."""
    return bisect_right(problem.sale_costs, price)


def until_closed(problem: Problem, rungs: Iterable[tuple[int, Price]]) -> list[tuple[int, Price]]:
    """The part of a ladder that can sell."""
    kept = []
    sold = 0
    for units, price in rungs:
        room = covered(problem, price) - sold
        if room > 0:
            kept.append((min(units, room), price))
        if room < units:
            break
        sold += units
    return kept


def kept_open(problem: Problem, rungs: Iterable[tuple[int, Decimal]]) -> list[tuple[int, Decimal]]:
    """A rising ladder, with the units that a price does not cover passed on to the next rung in place of closing."""
    kept = []
    sold = wanted = 0
    for units, price in rungs:
        wanted += units
        if (selling := min(wanted, covered(problem, price)) - sold) > 0:
            kept.append((selling, price))
            sold += selling
    units, price = kept.pop() if kept else (0, price)
    return [*kept, (units + wanted - sold, price)]  # no price covers the rest
