"""The tail of a distribution in floating point: which outcomes are in it, and their mean, the CVaR.

Every search and every plot takes its tails from here. The checker has its own, exact CVaR.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, overload

import numpy as np

from instances.arguments import as_list, of_type
from instances.display import Columns, Displayed
from instances.errors import InputError
from instances.instance import Floats, Integers
from instances.numbers import Number, decimal

ROUNDING = 4e-16  # a sum of probabilities that falls short by less has reached its mark
WORST_DRAW = 1e-100  # the worst draw is the CVaR at a risk below every weight

_TIE = 1e-13  # cells whose welfare differs by less than this share count as tied
_SAME_SEED = 1e-15
_TINY = 1e-300  # keeps a divisor above 0
_EDGE = 1e-7  # HiGHS's tolerance: a probability this close to the risk may be on either side of it
_FLAT = 1e-14  # a cell that rises by less than this share is flat


class Tails(NamedTuple):
    """CVaRs and their quantiles. Where the tail ends exactly between two outcomes, those are the one and the other."""

    cvar: Floats
    lower: Floats
    upper: Floats


def float_risk(risk: Decimal) -> float:
    """A risk from 0 to 1 to take a CVaR at."""
    return max(float(risk), WORST_DRAW)


def ratio_to(optimum: float, cvar: float) -> float:
    """OPT / CVaR. With a CVaR of 0 or less, no ratio holds."""
    return optimum / cvar if cvar > 0 else math.inf


def _sorted(outcomes: Floats, weights: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(outcomes, axis=-1)
    return np.take_along_axis(outcomes, order, -1), np.cumsum(weights[order], axis=-1)


def cvar_of_sorted(rising: Floats, cumulative: Floats, risk: float) -> Floats:
    """The CVaR along the last axis, where `cumulative` is the probability up to and including each outcome."""
    in_tail = np.where(cumulative < risk - ROUNDING, cumulative, risk)
    in_tail[..., 1:] -= in_tail[..., :-1].copy()  # the outcome on the tail's edge counts in part
    return (rising * in_tail).sum(axis=-1) / risk


def cvar_of(outcomes: Floats, weights: Floats, risk: float) -> Floats:
    """The CVaR of each line of `outcomes`, whose columns have these weights."""
    return cvar_of_sorted(*_sorted(outcomes, weights), risk)


def tails_of(outcomes: Floats, weights: Floats, risk: float) -> Tails:
    """The CVaR and the quantiles of each column of `outcomes`, whose lines have these weights."""
    rising, cumulative = _sorted(outcomes.T, weights)

    def quantiles(probability: float) -> Floats:
        places = np.minimum(np.sum(cumulative < probability, axis=1), len(weights) - 1)
        return rising[np.arange(len(rising)), places]

    return Tails(cvar_of_sorted(rising, cumulative, risk), quantiles(risk - _EDGE), quantiles(risk + _EDGE))


def cvar_by_insertion(outcomes: Floats, weights: Floats, risk: float, order: Integers) -> float:
    """The CVaR of outcomes whose `order` hardly changes between calls, and is sorted in place. Kernels compile this."""
    for place in range(1, len(order)):
        outcome = order[place]
        while place > 0 and outcomes[order[place - 1]] > outcomes[outcome]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = outcome

    total = 0.0
    unfilled = risk
    for outcome in order:
        total += outcomes[outcome] * min(weights[outcome], unfilled)
        unfilled -= weights[outcome]
        if unfilled <= 0:
            break
    return total / risk


def cvar_of_linear_cells(widths: Floats, left: Floats, right: Floats, risk: float) -> tuple[float, Floats]:
    """The CVaR of a function that rises linearly across each cell, and how much of each cell is in its tail."""
    rise = right - left
    flat = rise <= _FLAT * right
    rise[flat] = np.inf

    def under(level: float, ties: bool) -> Floats:
        inside = (left <= level) if ties else (left < level)
        return widths * np.where(flat, inside, np.clip((level - left) / rise, 0, 1))

    marks = np.unique(np.concatenate([left, right]))
    low = -1
    high = len(marks) - 1
    while high - low > 1:  # the first mark with the whole tail at or below it
        middle = (low + high) // 2
        low, high = (low, middle) if under(marks[middle], True).sum() >= risk else (middle, high)
    less = under(marks[high], False)
    more = under(marks[high], True)
    if less.sum() > risk:  # the tail's edge lies between two marks, where every cell's part grows linearly
        less, more = under(marks[low], True), less
        taken = less + (more - less) * (risk - less.sum()) / (more - less).sum()
    else:  # it lies at the mark, and flat cells there fill the tail in order
        taken = less + np.diff(np.minimum(np.cumsum(more - less), risk - less.sum()), prepend=0)
    return float(taken @ (left + (right - left) * taken / widths / 2)) / risk, taken


def _probability(value: Number, name: str) -> float:
    probability = float(value if isinstance(value, float | Fraction) else decimal(value, name))
    if not 0 < probability <= 1:
        raise InputError(f"{name}: got {value}; allowed: (0, 1]")
    return probability


@dataclass(frozen=True, eq=False, repr=False)
class Distribution(Displayed):
    """Welfare as a step function of the seed, in floating point.

    Parameters
    ----------
    edges : numpy.ndarray
        Rising seeds, from 0 to 1.
    welfare : numpy.ndarray
        `welfare[i]` is earned between `edges[i]` and `edges[i + 1]`.
    overruled : float, optional
        For a policy under a guard, the share of its prices that the guard has moved.

    Raises
    ------
    InputError
        If either is not an array.

    Examples
    --------
    >>> import tailcert
    >>> design = tailcert.Design(1, 3, 0.5, [tailcert.Level(1, [(0, 1), (1, 3)])])
    >>> welfare = tailcert.evaluate(design, [1.5, 3])
    >>> welfare
    Distribution(cells=2, mean=2.625, least=1.5, most=3)
    >>> welfare.quantile([0.2, 0.5]).tolist()
    [1.5, 3.0]
    """

    edges: Floats
    welfare: Floats
    overruled: float | None = None

    def __post_init__(self) -> None:
        of_type(self.edges, np.ndarray, "edges")
        of_type(self.welfare, np.ndarray, "welfare")
        if self.overruled is not None:
            of_type(self.overruled, float, "overruled")

    def _figures(self) -> dict[str, Any]:
        extremes = {"least": float(self.welfare.min()), "most": float(self.welfare.max())}
        guarded = {} if self.overruled is None else {"overruled": self.overruled}
        return {"cells": len(self.welfare), "mean": self.mean, **extremes, **guarded}

    def _columns(self) -> Columns:
        return {
            "from_seed": self.edges[:-1].tolist(),
            "to_seed": self.edges[1:].tolist(),
            "probability": np.diff(self.edges).tolist(),
            "welfare": self.welfare.tolist(),
        }

    @cached_property
    def cdf(self) -> tuple[Floats, Floats]:
        """The cells' welfare in rising order, and the probability up to and including each."""
        order = np.argsort(self.welfare)
        return self.welfare[order], np.cumsum((self.edges[1:] - self.edges[:-1])[order])

    @property
    def mean(self) -> float:
        """The mean welfare."""
        return float(np.sum(self.welfare * np.diff(self.edges)))

    def _cell(self, probability: float) -> int:
        cumulative = self.cdf[1]
        return min(int(cumulative.searchsorted(probability - ROUNDING)), len(cumulative) - 1)

    @overload
    def quantile(self, probability: Number) -> float: ...  # type: ignore[overload-overlap]

    @overload
    def quantile(self, probability: Iterable[Number]) -> Floats: ...

    def quantile(self, probability: Number | Iterable[Number]) -> float | Floats:
        """The least welfare w with P(welfare <= w) >= `probability`.

        Parameters
        ----------
        probability : number, or sequence of numbers
            Each in (0, 1].

        Returns
        -------
        float, or numpy.ndarray
            One quantile for each probability.

        Raises
        ------
        InputError
            If a probability is out of range.
        """
        if isinstance(probability, np.ndarray) and probability.ndim == 0:
            probability = probability.item()
        if isinstance(probability, Iterable) and not isinstance(probability, str):
            return np.array([self.quantile(one) for one in as_list(probability, "probability")], float)
        welfare, _ = self.cdf
        return float(welfare[self._cell(_probability(probability, "probability"))])

    def cvar(self, risk: Number) -> float:
        """The mean of the worst `risk` share of welfare.

        Parameters
        ----------
        risk : number
            In (0, 1]. At 1 this is the mean.

        Returns
        -------
        float

        Raises
        ------
        InputError
            If `risk` is out of range.
        """
        return float(cvar_of_sorted(*self.cdf, _probability(risk, "risk")))


def equally_likely(welfare: Floats) -> Distribution:
    """Outcomes of one probability each."""
    return Distribution(np.linspace(0, 1, len(welfare) + 1), welfare)


@dataclass(frozen=True, eq=False)
class TailSet:
    """The tail set of seeds: all of the cells below the quantile, and `tied_mass` of the cells at it."""

    edges: Floats
    sure: Floats  # each cell's mass that is surely in the tail
    tied: Floats  # each tied cell's width, and 0 for the others
    tied_mass: float

    def filled(self, weights: Floats | None = None) -> Floats:
        """Each cell's mass in the tail. By default ties go to the lowest seeds, as in the paper."""
        weights = np.zeros(len(self.tied)) if weights is None else np.clip(weights, 0, self.tied)
        weights *= min(1, self.tied_mass / max(weights.sum(), _TINY))
        missing = max(self.tied_mass - weights.sum(), 0)
        return self.sure + weights + np.diff(np.minimum(np.cumsum(self.tied - weights), missing), prepend=0)

    def stretches(self) -> tuple[Floats, Floats]:
        """The starts and ends of the paper's tail set."""
        masses = self.filled()
        whole = masses >= np.diff(self.edges) - _SAME_SEED
        starts = self.edges[:-1][masses > 0]
        ends = np.where(whole, self.edges[1:], self.edges[:-1] + masses)[masses > 0]
        apart = starts[1:] > ends[:-1]
        return starts[np.append(True, apart)], ends[np.append(apart, True)]


def tail_set(distribution: Distribution, risk: float) -> TailSet:
    """The worst `risk` share of seeds."""
    edge = distribution.quantile(risk)
    widths = np.diff(distribution.edges)
    tied = np.abs(distribution.welfare - edge) <= _TIE * edge
    sure = widths * ((distribution.welfare < edge) & ~tied)
    tied_mass = min(max(risk - sure.sum(), 0), float(widths[tied].sum()))
    return TailSet(edges=distribution.edges, sure=sure, tied=widths * tied, tied_mass=tied_mass)


def exact_tail(starts: Floats, ends: Floats, risk: Fraction) -> list[tuple[Fraction, Fraction]]:
    """Stretches of seeds near the given ones, whose lengths sum to exactly `risk`."""
    tail: list[list[Fraction]] = []
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        first = Fraction(f"{start:.15f}")
        last = min(Fraction(f"{end:.15f}"), Fraction(1))
        if tail and first <= tail[-1][1]:
            tail[-1][1] = max(last, tail[-1][1])
        else:
            tail.append([first, last])

    # Rounding has left a little too much or too little. Move the ends to mend that, and then the first start.
    missing = risk - sum(end - start for start, end in tail)
    for at in reversed(range(len(tail))):
        room = (tail[at + 1][0] if at + 1 < len(tail) else 1) - tail[at][1]
        change = max(min(missing, room), tail[at][0] - tail[at][1])
        tail[at][1] += change
        missing -= change
    tail[0][0] -= missing
    return [(start, end) for start, end in tail]
