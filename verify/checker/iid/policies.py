"""The design's side: what a mixture of policies guarantees on every distribution.

A proof gives each policy as a curve R, and the policy is the best reply to that curve. Any policy would do, so no
rounding in finding it can matter. Following it rounds each probability down, which only loses sales. Probabilities
are counted in 2^-42 and prices in 2^-20, so their products fit 64 bits.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances import limits
from verify.checker.fields import Json, Rational, field, integer, require, row, within_limit
from verify.checker.iid.model import Model, prophet_at, read_chances, read_changes
from verify.checker.layers import Wholes

PRICE_BITS = 20
CURVE_TOP = 2**28  # the most that a curve may reach
CERTAIN = 2**42

_PARTS = 4  # the stretch between two prices is cut into this many, each with a tangent of its own


class Choice(NamedTuple):
    """What a policy does before one buyer. The arrays are by [changes left, units left − 1], and then by price."""

    best: Wholes  # the price to have there
    changes: NDArray[np.uint8]  # in packed bits, whether to leave each price; for the layers that may change

    def leaves(self, prices: int) -> NDArray[np.uint8]:
        """`changes`, with 0 or 1 for each of so many prices."""
        return np.unpackbits(self.changes, axis=2, count=prices)


def best_reply(model: Model, prices: Wholes, curve: Wholes) -> list[Choice]:
    """The policy that earns most on the curve, buyer by buyer."""
    future = np.zeros((model.layers, model.units + 1, len(prices)), np.int64)
    selling = future[:, 1:]
    choices = []
    for _ in range(model.buyers):
        selling += curve - (prices * (selling - future[:, :-1]) >> PRICE_BITS)
        best = selling.argmax(axis=2)
        changing = np.take_along_axis(selling, best[:, :, None], axis=2)[model.after_change]
        choices.append(Choice(best, np.packbits(selling[model.may_change] < changing, axis=2)))
        np.maximum(selling[model.may_change], changing, out=selling[model.may_change])
    return choices[::-1]


def followed(model: Model, prices: Wholes, policy: list[Choice]) -> Iterator[Wholes]:
    """For each buyer, at most the probability of meeting each state: by [changes left, units left − 1, price]."""
    state = np.zeros((model.layers, model.units, len(prices)), np.int64)
    state[-1, -1, policy[0].best[-1, -1]] = CERTAIN
    layers, units = np.indices(state[model.after_change].shape[:2])
    for choice in policy:
        leaving = state[model.may_change] * choice.leaves(len(prices))
        state[model.may_change] -= leaving
        state[layers, units, choice.best[model.after_change]] += leaving.sum(axis=2)
        yield state
        sold = state[:, 1:] * prices >> PRICE_BITS
        state = state * (2**PRICE_BITS - prices) >> PRICE_BITS
        state[:, :-1] += sold


def offers(model: Model, prices: Wholes, curve: Wholes) -> Wholes:
    """For each price, at most the mean number of buyers to whom the curve's policy offers it, times `CERTAIN`."""
    total = np.zeros_like(prices)
    for state in followed(model, prices, best_reply(model, prices, curve)):
        total += state.sum(axis=(0, 1))
    return total


def _read_mixture(model: Model, prices: Wholes, entries: list[Json]) -> list[tuple[int, Wholes]]:
    within_limit(model.states * len(prices), limits.PROPHET_STATES, "states times prices")
    within_limit(model.states * len(prices) * len(entries), limits.PROPHET_WORK, "states times prices times policies")
    mixture = []
    for entry in entries:
        weight = integer(field(entry, "weight"), "weight")
        curve = [integer(height, "curve") for height in row(field(entry, "curve"), len(prices), "curve")]
        require(weight > 0, "a policy's weight must be positive")
        require(min(curve) >= 0 and max(curve) <= CURVE_TOP, "a curve must lie within [0, 2^28]")
        mixture.append((weight, np.array(curve, np.int64)))
    require(mixture, "there must be a policy")
    return mixture


def _stretch_ratio(model: Model, ends: tuple[int, int], earned: tuple[Rational, Rational]) -> Rational:
    """At least O(y) / S(y) between two chances, where S is linear with these values at the ends.

    The chances are in parts of `one` below. O is concave, so it lies under its tangent at the middle.
    """
    one = 2**PRICE_BITS * _PARTS
    left, right = ends
    if left == 0:  # both start at 0, and O's tangent there has the slope n
        return model.buyers * Rational(right, one) / earned[1]
    middle = prophet_at(model.units, model.buyers, left + right, 2 * one)
    half = Rational(right - left, 2 * one)
    at_left = middle.most - half * middle.least_slope
    at_right = middle.most + half * middle.most_slope
    return max(at_left / earned[0], at_right / earned[1])


def greatest_ratio(model: Model, policies: Json) -> Rational:
    """The mixture meets this ratio on every distribution."""
    own = model._replace(changes=read_changes(policies))
    require(own.most_changes <= model.most_changes, "the policies make too many price changes")
    prices = read_chances(policies, "prices", 2**PRICE_BITS)
    require(prices[-1] == 2**PRICE_BITS, "the prices must end at the chance 1")
    mixture = _read_mixture(own, prices, field(policies, "mixture", list))
    offered = np.zeros(len(prices), object)  # Python's own integers, which cannot overflow
    for weight, curve in mixture:
        offered += weight * offers(own, prices, curve).astype(object)
    scale = CERTAIN * sum(weight for weight, _ in mixture) * 2**PRICE_BITS * _PARTS

    # On the curve min(x, y) the mixture earns S(y) = Σ offers(x) min(x, y). Its slope is the offers of all x above y.
    ratios = []
    earned = 0
    slope = sum(offered)
    for (start, end), own_offers in zip(pairwise([0, *prices.tolist()]), offered, strict=True):
        width = end - start
        for left in range(start * _PARTS, end * _PARTS, width):
            following = earned + slope * width
            sides = (Rational(earned, scale), Rational(following, scale))
            ratios.append(_stretch_ratio(model, (left, left + width), sides))
            earned = following
        slope -= own_offers
    return max(ratios)
