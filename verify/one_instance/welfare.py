"""A design's welfare distribution on one instance, with no sampling. Floating point; the checker redoes it exactly."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from instances.errors import InputError
from instances.instance import Floats, Instance, Integers, as_instance
from verify.designs.design import Design
from verify.designs.tables import FloatTable, float_table


def _probability(value: float, name: str) -> float:
    if not 0 < value <= 1:
        raise InputError(f"{name}: got {value}; allowed: (0, 1]")
    return float(value)


@dataclass(frozen=True, eq=False)
class Distribution:
    """Welfare as a step function of the seed: `welfare[i]` between `edges[i]` and `edges[i + 1]`."""

    edges: Floats
    welfare: Floats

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
        return min(int(cumulative.searchsorted(probability - 4e-16)), len(cumulative) - 1)

    def quantile(self, probability: float) -> float:
        """The least welfare w with P(welfare <= w) >= `probability`."""
        return float(self.cdf[0][self._cell(_probability(probability, "probability"))])

    def cvar(self, risk: float) -> float:
        """The mean of the worst `risk` share of welfare. The cell on the tail's edge is split."""
        risk = _probability(risk, "risk")
        welfare, cumulative = self.cdf
        masses = cumulative[: self._cell(risk) + 1].copy()
        masses[-1] = risk
        masses[1:] -= masses[:-1].copy()
        return float((welfare[: len(masses)] * masses).sum()) / risk


class Sales(NamedTuple):
    """Events: `buyers[e]` is served at `levels[e]` on the seeds in (`lows[e]`, `highs[e]`]."""

    buyers: Integers
    levels: Integers
    lows: Floats
    highs: Floats
    exhausted: Floats  # for each level, the share of seeds that sell all of it
    distribution: Distribution


def all_sales(table: FloatTable, values: Floats) -> Sales:
    """Who is served on which seeds."""
    from verify.one_instance import sales

    room, count = 2 * len(values), -1
    while count < 0:
        who, span, exhausted, count = sales.sweep(*table, values, room)
        room *= 4
    buyers, highs = who[0, :count], span[1, :count]
    steps = sales.cells(buyers, who[2, :count], highs, highs.argsort(), values)
    return Sales(buyers, who[1, :count], span[0, :count], highs, exhausted, Distribution(*steps))


def optimum(values: Floats, units: int) -> float:
    """The sum of the `units` highest values."""
    return float((values if len(values) <= units else np.partition(values, -units)[-units:]).sum())


def buyers_for(design: Design, buyers: Instance | Any) -> Instance:
    """The buyers as an instance, if all lie in the design's range."""
    instance = as_instance(buyers)
    instance.require_within(design.low, design.high)
    return instance


def evaluate(design: Design, buyers: Instance | Any) -> Distribution:
    """The design's welfare distribution on the buyers, which are an instance or any array.

    >>> from verify import Design, Level
    >>> outcome = evaluate(Design(1, 3, 0.5, [Level(1, [(0, 1), (1, 3)])]), [1.5, 3])
    >>> outcome.mean, outcome.cvar(0.5), outcome.quantile(0.2)
    (2.625, 2.25, 1.5)
    """
    return all_sales(float_table(design), np.ascontiguousarray(buyers_for(design, buyers).values)).distribution
