"""CVaR in floating point: the mean of the worst `risk` share of outcomes. The checker has its own, exact one."""

from typing import NamedTuple

import numpy as np

from instances.instance import Floats, Integers

ROUNDING = 4e-16  # a sum of probabilities that falls short by less has reached its mark
_EDGE = 1e-7  # HiGHS's tolerance: a probability this close to the risk may be on either side of it
_FLAT = 1e-14  # a cell that rises by less than this share is flat


class Tails(NamedTuple):
    """CVaRs and their quantiles. Where the tail ends exactly between two outcomes, those are the one and the other."""

    cvar: Floats
    lower: Floats
    upper: Floats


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
