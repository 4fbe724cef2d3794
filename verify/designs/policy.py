"""Any pricing rule that is written in Python. It is a black box, which only a guard can give a proven worst case."""

import math
from collections.abc import Callable, Hashable, Sequence
from copy import copy
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import compress, groupby, pairwise, zip_longest
from typing import Any, NamedTuple, TypeAlias

from instances import limits
from instances.arguments import of_type, wrong_type
from instances.display import Displayed
from instances.errors import InputError
from instances.files import PathLike
from instances.numbers import Number, decimal, positive, tidy, whole
from instances.problem import Problem
from verify.caching import once_per_object
from verify.designs.design import Design
from verify.designs.files import as_design
from verify.designs.guard import Guard
from verify.optimum import idle_welfare

PriceRule: TypeAlias = Callable[[int, Sequence[bool]], Number | None]

_SHOWN_RUNS = 12  # of equal buyers, in a message
_KNOWN_PRICES = 4096


@dataclass(frozen=True, init=False, repr=False)
class Policy(Displayed):
    """A pricing rule that may react to earlier buyers, for `evaluate`, `compare`, `backtest` and `worst_case`.

    Without a `cap` it is run as it is written, so with costs it can sell at a loss. It is not asked again once it has
    closed or sold out.

    Parameters
    ----------
    problem : Problem
        What it sells, and how often it may change its price.
    price : function
        `price(seed, answers)` returns the next buyer's price, or None to close for good. `answers` is a tuple that says
        of each earlier buyer whether they bought. The same arguments must always give the same price.
    seeds : int, optional
        The seed is one of `range(seeds)`, and all are equally likely.
    cap : number, optional
        Run it under a `Guard` with this cap. Each price is then moved into the corridor, and a wish to close counts as
        an infinite price. Its price changes are counted, but no longer capped.

    Raises
    ------
    InputError
        If an argument is of the wrong type, or the cap is too low. A run raises it, with the seed and the buyer, if
        `price` raises an error, returns no price, or is not repeatable.

    Examples
    --------
    >>> import tailcert
    >>> problem = tailcert.Problem(units=2, low=1, high=4, risk=0.5, changes=1)
    >>> policy = tailcert.Policy(problem, lambda seed, answers: 2 + seed if any(answers) else 1, seeds=2)
    >>> tailcert.evaluate(policy, [1, 2, 3]).welfare.tolist()
    [3.0, 4.0]
    """

    problem: Problem
    price: PriceRule = field(repr=False)
    seeds: int
    cap: Decimal | None = None

    def __init__(self, problem: Problem, price: PriceRule, seeds: int = 1, cap: Number | None = None) -> None:
        if not callable(price):
            raise wrong_type(price, "price", "a function of a seed and the earlier answers")
        count = whole(seeds, "seeds", 1, limits.LADDERS)
        vars(self).update(problem=of_type(problem, Problem, "problem"), price=price, seeds=count)
        vars(self).update(cap=None if cap is None else positive(cap, "cap"))
        _first_guard(self)  # it refuses a cap that is too low


@once_per_object
def _first_guard(policy: Policy) -> Guard | None:
    """Each run goes on from a copy of it."""
    return None if policy.cap is None else Guard(policy.problem, policy.cap)


class Run(NamedTuple):
    """One seed on some buyers: the price that each faced until the run ended, and whether they bought."""

    prices: list[Fraction]
    answers: tuple[bool, ...]
    overruled: int = 0  # the prices that a guard has moved

    @property
    def changed_at(self) -> list[int]:
        """The buyers, counted from 1, who face another price than the one before them."""
        return [at for at, (price, following) in enumerate(pairwise(self.prices), 2) if price != following]


@lru_cache(_KNOWN_PRICES, typed=True)
def _read_price(answer: Any) -> tuple[Fraction, float]:
    price = answer if isinstance(answer, Fraction) else Fraction(decimal(answer, "its price"))
    if price < 0:
        raise InputError(f"its price: got {answer}; allowed: at least 0")
    return price, float(price)


def _next_price(policy: Policy, seed: int, answers: tuple[bool, ...]) -> tuple[Fraction, float] | None:
    try:
        answer = policy.price(seed, answers)
    except Exception as error:
        raise InputError(f"{_place(seed, len(answers))}: it raised {type(error).__name__}: {error}") from error
    try:
        if getattr(answer, "ndim", None) == 0:  # as from numpy.where
            answer = answer.item()  # type: ignore[union-attr]
        if answer is None:
            return None
        return _read_price(answer if isinstance(answer, Hashable) else repr(answer))
    except (InputError, TypeError) as error:
        raise InputError(f"{_place(seed, len(answers))}: {error}; it must return a price, or None to close") from None


def _place(seed: int, earlier: int) -> str:
    return f"the policy, seed {seed}, buyer {earlier + 1}"


def _within_corridor(guard: Guard, wished: tuple[Fraction, float] | None) -> tuple[Fraction, float] | None:
    """The nearest price that the guard allows. None is closing."""
    lowest, highest = guard.corridor
    price = min(max(math.inf if wished is None else wished[0], lowest), highest)
    return None if price == math.inf else (Fraction(price), float(price))


def run_against(policy: Policy, seed: int, buyers: int, buys: Callable[[int, Fraction, float], bool]) -> Run:
    """One seed's run. `buys` gets a buyer's place, and their price both exactly and as a float."""
    prices = []
    answers: tuple[bool, ...] = ()
    left = policy.problem.units
    guard = copy(_first_guard(policy))
    overruled = 0
    while left and len(answers) < buyers:
        wished = _next_price(policy, seed, answers)
        posted = wished if guard is None else _within_corridor(guard, wished)
        if posted is None:  # it has closed
            break
        exact, rounded = posted
        bought = buys(len(answers), exact, rounded)
        if bought and guard is not None:
            # A search in floating point may see a sale at a price that is a hair above U.
            guard.sell(min(exact, Fraction(policy.problem.highest)))
        prices.append(exact)
        answers += (bought,)
        left -= bought
        overruled += posted != wished
    return Run(prices=prices, answers=answers, overruled=overruled)


def overruled_share(policy: Policy, runs: Sequence[Run]) -> float | None:
    """The share of all the prices in these runs that the guard has moved. It is None if there is no guard."""
    if policy.cap is None:
        return None
    return sum(run.overruled for run in runs) / max(sum(len(run.prices) for run in runs), 1)


def in_brief(values: Sequence[Decimal]) -> str:
    """Buyers on one line, with equal neighbours counted."""
    runs = [(len(list(run)), tidy(value)) for value, run in groupby(values)]
    texts = [f"{value}" if count == 1 else f"{count}x{value}" for count, value in runs]
    if len(texts) > _SHOWN_RUNS:
        texts[_SHOWN_RUNS - 1 : -1] = [f"... ({len(values)} in all)"]
    return ", ".join(texts)


def exact_runs(policy: Policy, values: Sequence[Decimal]) -> list[Run]:
    """Every seed's run. Each is made twice, and in another order, to see that it is repeatable."""
    exact = list(map(Fraction, values))

    def run(seed: int) -> Run:
        return run_against(policy, seed, len(exact), lambda at, price, _: exact[at] >= price)

    runs = list(map(run, range(policy.seeds)))
    for seed in reversed(range(policy.seeds)):
        both = zip_longest(runs[seed].prices, run(seed).prices)
        for at, prices in enumerate(both):
            if prices[0] != prices[1]:
                first, second = ("None" if price is None else float(price) for price in prices)
                raise InputError(
                    f"{_place(seed, at)}: it is not repeatable: it gave {first}, and then {second}. "
                    "All its luck must come from the seed"
                )
    return runs


def too_many_changes(policy: Policy, runs: Sequence[Run], values: Sequence[Decimal]) -> str | None:
    """The shortest beginning of the buyers on which some seed makes more price changes than are allowed, in words."""
    allowed = policy.problem.changes
    excess = [(run.changed_at[allowed], seed) for seed, run in enumerate(runs) if len(run.changed_at) > allowed]
    if not excess or policy.cap is not None:
        return None
    buyer, seed = min(excess)
    return (
        f"the policy makes more price changes than the {allowed} allowed: on seed {seed}, change {allowed + 1} comes "
        f"at buyer {buyer} of the buyers {in_brief(values[:buyer])}"
    )


def welfare_of(policy: Policy, run: Run, values: Sequence[Decimal]) -> Fraction:
    """The welfare of one run, exactly."""
    served = [Fraction(value) for value in compress(values, run.answers)]
    return sum(served) + idle_welfare(policy.problem, len(served))


Seller: TypeAlias = Design | Policy
"""Whatever can be run on buyers."""


def as_seller(given: Seller | PathLike, place: str = "design") -> Seller:
    """A policy, or a design that was given as itself or as its file."""
    return given if isinstance(given, Policy) else as_design(given, place)
