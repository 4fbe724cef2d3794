"""The mean and the CVaR of finitely many outcomes, exactly."""

from operator import itemgetter
from typing import TypeAlias

from verify.checker.fields import ZERO, Rational

Outcomes: TypeAlias = list[tuple[Rational, Rational]]
"""Pairs (welfare, probability), whose probabilities sum to 1."""

_GROUP = 8


def total(terms: list[Rational]) -> Rational:
    """A sum, taken in small groups, so that most additions meet small denominators."""
    while len(terms) > _GROUP:
        terms = [sum(terms[at : at + _GROUP], ZERO) for at in range(0, len(terms), _GROUP)]
    return sum(terms, ZERO)


def mean(outcomes: Outcomes) -> Rational:
    """The mean welfare."""
    return total([welfare * probability for welfare, probability in outcomes])


def cvar(outcomes: Outcomes, risk: Rational) -> Rational:
    """The mean of the worst `risk` share of welfare. The outcome on the tail's edge counts in part."""
    terms = []
    unfilled = risk
    for welfare, probability in sorted(outcomes, key=itemgetter(0)):
        terms.append(welfare * min(probability, unfilled))
        unfilled -= probability
        if unfilled <= 0:
            break
    return total(terms) / risk
