"""The i.i.d. prophet's parameters, the seller's counts of changes, and the prophet's own welfare."""

from functools import lru_cache
from itertools import pairwise
from math import comb
from typing import NamedTuple

import numpy as np

from instances import limits
from verify.checker.fields import Json, Rational, field, integer, require, within_limit
from verify.checker.layers import Wholes
from verify.checker.rationals import whole_number

_PRECISION = 2**96  # the prophet's welfare is bracketed within one such part


class Model(NamedTuple):
    """`buyers` buyers come for `units` units. The price changes at most `changes` times, or freely if that is None."""

    units: int
    buyers: int
    changes: int | None

    def __str__(self) -> str:
        changes = "any changes" if self.changes is None else f"changes {self.changes}"
        return f"units {self.units}, i.i.d. buyers {self.buyers}, {changes}"

    @property
    def most_changes(self) -> int:
        """With no cap, the price may change before every buyer but the first."""
        return self.buyers - 1 if self.changes is None else self.changes

    @property
    def layers(self) -> int:
        """The counts of changes that can be left. With no cap, one layer stands for all."""
        return 1 if self.changes is None else self.changes + 1

    @property
    def may_change(self) -> slice:
        """The layers in which the price may change."""
        return slice(None) if self.changes is None else slice(1, None)

    @property
    def after_change(self) -> slice:
        """The layer that a change leads to, for each of those."""
        return slice(None) if self.changes is None else slice(None, -1)

    @property
    def states(self) -> int:
        """The seller's states at one price, over all the buyers."""
        return self.buyers * self.units * self.layers


def read_changes(table: Json) -> int | None:
    """A cap on changes, or None for no cap."""
    if field(table, "changes") is None:
        return None
    changes = integer(table["changes"], "changes")
    require(changes >= 0, "changes must be at least 0")
    return changes


def read_model(proof: Json) -> Model:
    """The problem that a proof speaks of."""
    table = field(proof, "problem", dict)
    units = integer(field(table, "units"), "units")
    buyers = integer(field(table, "buyers"), "buyers")
    within_limit(buyers, limits.PROPHET_BUYERS, "buyers")
    require(1 <= units < buyers, "there must be at least 1 unit, and more buyers than units")
    return Model(units=units, buyers=buyers, changes=read_changes(table))


def read_chances(table: Json, key: str, one: int) -> Wholes:
    """Chances above 0 in parts of `one`, which rise strictly."""
    within_limit(len(field(table, key, list)), limits.STAGES, key)
    chances = [integer(chance, key) for chance in table[key]]
    is_rising = all(lower < higher for lower, higher in pairwise([0, *chances, one + 1]))
    require(chances and is_rising, f"the {key} must rise strictly within (0, 1]")
    return np.array(chances, np.int64)


class Prophet(NamedTuple):
    """O(y) = E min(Binomial(n, y), k), which the prophet earns where a buyer has the value 1 with the chance y."""

    least: Rational
    most: Rational
    least_slope: Rational
    most_slope: Rational


@lru_cache(2**12)
def prophet_at(units: int, buyers: int, chance: int, one: int) -> Prophet:
    """O and its slope at y = chance / one, each from both sides.

    O = k − Σ (k − i) P(i of n buyers have the value), over i < k. Its slope is n P(fewer than k of n − 1 do).
    """
    accepting = whole_number(chance)
    refusing = whole_number(one - chance)
    unsold = slope = whole_number(0)
    power = whole_number(1)
    for count in range(units):  # Horner's rule in `refusing`
        unsold = unsold * refusing + (units - count) * comb(buyers, count) * power
        slope = slope * refusing + comb(buyers - 1, count) * power
        power *= accepting
    shared = _PRECISION * refusing ** (buyers - units)
    total = whole_number(one) ** buyers
    unsold = shared * refusing * unsold // total
    slope = shared * one * buyers * slope // total
    return Prophet(
        least=units - Rational(unsold + 1, _PRECISION),
        most=units - Rational(unsold, _PRECISION),
        least_slope=Rational(slope, _PRECISION),
        most_slope=Rational(slope + 1, _PRECISION),
    )
