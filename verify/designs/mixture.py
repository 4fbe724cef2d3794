"""Mixtures of price ladders. One seed picks a ladder, and its prices need no relation to any other ladder's."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

from instances import limits
from instances.arguments import as_list, of_type
from instances.costs import Costs
from instances.display import Columns, Displayed
from instances.errors import InputError
from instances.numbers import Number, brief, decimal, positive, whole
from instances.problem import TERMS, Problem, terms_of
from verify.designs.design import SHARED, Design, seed_of


def _rung(rung: object, place: str) -> tuple[int, Decimal]:
    pair = []
    if isinstance(rung, Iterable) and not isinstance(rung, str | dict):
        pair = list(rung)
    if len(pair) != 2:
        raise InputError(f"{place}: got {brief(rung)}; allowed: [units, price]")
    units = whole(pair[0], f"{place}, its units", 1, limits.UNITS)
    price = decimal(pair[1], f"{place}, its price")
    if price < 0:
        raise InputError(f"{place}, its price: got {price}; allowed: at least 0")
    return units, price


@dataclass(frozen=True, init=False, repr=False)
class Ladder(Displayed):
    """One way to price the units, and its weight in a `Mixture`.

    Parameters
    ----------
    weight : number
        Positive, and relative to the other ladders' weights.
    rungs : sequence of (units, price)
        Sell the first rung's units at its price, then the next rung's, and so on. Prices may rise or fall.

    Raises
    ------
    InputError
        If the weight or a rung is malformed. The message names the rung.

    Examples
    --------
    >>> import tailcert
    >>> tailcert.Ladder(3, [(30, 139), (10, 299)])
    Ladder(weight=3, rungs=((30, 139), (10, 299)))
    """

    weight: Decimal
    rungs: tuple[tuple[int, Decimal], ...]

    def __init__(self, weight: Number, rungs: Iterable[Iterable[Number]]) -> None:
        pairs = tuple(_rung(rung, f"rung {at}") for at, rung in enumerate(as_list(rungs, "rungs"), 1))
        whole(len(pairs), "rungs (their number)", 1, limits.RUNGS)
        vars(self).update(weight=positive(weight, "weight"), rungs=pairs)

    @property
    def units(self) -> int:
        """The units that it holds."""
        return sum(units for units, _ in self.rungs)

    @property
    def changes(self) -> int:
        """How often its price changes."""
        return sum(price != following for (_, price), (_, following) in pairwise(self.rungs))

    def document(self) -> dict[str, Any]:
        """The ladder as files hold it."""
        return {"weight": self.weight, "rungs": [list(rung) for rung in self.rungs]}


@dataclass(frozen=True, init=False, repr=False)
class Mixture(Design):
    """A design that draws one of its ladders at random. It goes wherever a `Design` does, and has no `levels`.

    Parameters
    ----------
    low, high : number
        The range of buyers' values. With `classes`, None stands for the lowest or the highest class.
    risk : number
        The design is judged by its mean welfare over this worst share of draws.
    ladders : sequence of Ladder
        All hold the same number of units. One uniform seed picks among them, in this order.
    claim : number, optional
        The ratio that the design is said to meet. It is not checked here.
    extra : dict, optional
        A design file's other keys, such as `family`.
    classes : sequence of numbers, optional
        The only values that buyers take. The worst case is then over such buyers alone.
    costs, salvage : optional
        As for `Problem`. A ladder closes for good at the first unit whose cost and salvage are above its price.

    Raises
    ------
    InputError
        If a parameter is out of range, the ladders' units differ, or the mixture is past a limit.

    Examples
    --------
    >>> import tailcert
    >>> ladders = [tailcert.Ladder(3, [(1, 1), (1, 2)]), tailcert.Ladder(1, [(1, 1), (1, 3)])]
    >>> tailcert.worst_case(tailcert.Mixture(low=1, high=4, risk=0.5, ladders=ladders)).upper
    Decimal('4')
    """

    _terms = TERMS

    ladders: tuple[Ladder, ...] = field(repr=False)
    classes: tuple[Decimal, ...] | None

    def __init__(
        self,
        low: Number | None,
        high: Number | None,
        risk: Number,
        ladders: Iterable[Ladder],
        claim: Number | None = None,
        extra: Mapping[str, Any] | None = None,
        classes: Iterable[Number] | None = None,
        *,
        costs: Costs | None = None,
        salvage: Number | None = 0,
    ) -> None:
        given = as_list(ladders, "ladders")
        whole(len(given), "ladders (their number)", 1, limits.LADDERS)
        for at, ladder in enumerate(given, 1):
            of_type(ladder, Ladder, f"ladder {at}")
        units = given[0].units
        for at, ladder in enumerate(given, 1):
            if ladder.units != units:
                raise InputError(f"ladder {at}: its rungs hold {ladder.units} units; allowed: {units}, as in ladder 1")
        whole(sum(len(ladder.rungs) for ladder in given), "rungs (their number, in all ladders)", 1, limits.RUNGS)
        whole(units, "ladder 1, its units in all", 1, limits.UNITS)
        vars(self).update(levels=(), seeds=SHARED, ladders=tuple(given))
        problem = Problem(units, low, high, risk, self.changes, classes=classes, costs=costs, salvage=salvage)
        self._hold(problem, claim, extra)

    def _figures(self) -> dict[str, Any]:
        size = {"ladders": len(self.ladders), "units": self.problem.units}
        values = {"low": self.low, "high": self.high} if self.classes is None else {"classes": self.classes}
        return {"family": self.family, **size, **values, "risk": self.risk, "claim": self.claim}

    def _columns(self) -> Columns:
        columns: Columns = {"ladder": [], "probability": [], "units": [], "price": []}
        for at, (ladder, (start, end)) in enumerate(zip(self.ladders, pairwise(self.edges), strict=True), 1):
            for units, price in ladder.rungs:
                columns["ladder"].append(at)
                columns["probability"].append(end - start)
                columns["units"].append(units)
                columns["price"].append(price)
        return columns

    def _prices(self) -> dict[str, Any]:
        return {"ladders": self.ladders}

    @cached_property
    def edges(self) -> list[Fraction]:
        """Seeds from 0 to 1. Ladder i, counted from 0, is drawn from `edges[i]` up to `edges[i + 1]`."""
        sums = list(accumulate((Fraction(ladder.weight) for ladder in self.ladders), initial=Fraction(0)))
        return [part / sums[-1] for part in sums]

    def ladder_at(self, seed: Number) -> Ladder:
        """The ladder that a `seed` in [0, 1] picks. On an edge it is the later one."""
        following = bisect_right(self.edges, Fraction(seed_of(seed)))
        return self.ladders[min(following, len(self.ladders)) - 1]

    @property
    def changes(self) -> int:
        """The most price changes in any ladder."""
        return max(ladder.changes for ladder in self.ladders)


def mixture_for(problem: Problem, ladders: Iterable[Ladder], extra: Mapping[str, Any] | None = None) -> Mixture:
    """A mixture with no claim, on the problem's terms."""
    return Mixture(ladders=ladders, extra=extra, **terms_of(problem))
