"""Production costs, as users spell them: one for all units, one for each, or runs such as 16x30,8x110."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import groupby, pairwise
from typing import TypeAlias

from instances.arguments import as_list
from instances.errors import InputError
from instances.numbers import Number, decimal, tidy, whole

Costs: TypeAlias = Number | Iterable[Number]

_RUN = re.compile(r"(.+?)\s*[xX×]\s*(.+)")  # units, and the cost of each


def not_negative(value: object, place: str) -> Decimal:
    """An amount of money that may be 0."""
    amount = decimal(value, place)
    if amount < 0:
        raise InputError(f"{place}: got {amount}; allowed: at least 0")
    return tidy(abs(amount))


class _Validated(tuple[Decimal, ...]):
    """Costs that `unit_costs` has made. Every restated design passes them in again, and there may be 100,000."""


def unit_costs(given: Costs | None, units: int) -> tuple[Decimal, ...] | None:
    """The cost of each unit in the order of sale, validated. It is None where all are 0."""
    if given is None:
        return None
    if isinstance(given, _Validated) and len(given) == units:
        return given
    if isinstance(given, str):
        given = [part.strip() for part in given.split(",")]
    entries = as_list(given, "costs") if isinstance(given, Iterable) else [given]
    runs = []
    for at, entry in enumerate(entries, 1):
        place = f"costs, entry {at}"
        if isinstance(entry, str) and (run := _RUN.fullmatch(entry)):
            runs.append((whole(run[1], f"{place}, its units", 1, units), not_negative(run[2], place)))
        else:
            runs.append((units if len(entries) == 1 else 1, not_negative(entry, place)))

    count = sum(size for size, _ in runs)
    if count != units:
        raise InputError(f"costs: got costs for {count} units; allowed: one cost for all, or one for each of {units}")
    for at, ((_, cost), (_, following)) in enumerate(pairwise(runs), 2):
        if following < cost:
            raise InputError(f"costs, entry {at}: got {following} after {cost}; allowed: costs that never fall")
    costs = _Validated(cost for size, cost in runs for _ in range(size))
    return costs if costs[-1] else None


def cost_runs(costs: Sequence[Decimal]) -> list[str]:
    """The costs as the parts of the flag that would give them.

    >>> cost_runs([30, 30, 110])
    ['2x30', '110']
    """
    runs = [(len(list(run)), cost) for cost, run in groupby(costs)]
    return [str(cost) if size == 1 or len(runs) == 1 else f"{size}x{cost}" for size, cost in runs]
