"""Column generation for the i.i.d. prophet. The master mixes policies, and its duals are a hard distribution.

The master has a row for each chance y, which stands for buyers who have the value 1 with that chance and 0 otherwise.
Every distribution is a mixture of those. Pricing is the checker's own dynamic program.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import bdtr, ndtr

from instances.instance import Floats, Integers
from lp_models.master import Master
from verify.checker.iid.distribution import CELL_BITS
from verify.checker.iid.model import Model
from verify.checker.iid.policies import CERTAIN, CURVE_TOP, PRICE_BITS, offers
from verify.clock import Progress

_PRICES = 200
_FEW_UNITS = 5  # with no more, each price matters more, and twice as many are affordable
_CELLS_PER_PRICE = 16
_FINE_POINTS = 20_000  # from which the prices are picked
_LEAST_SALES = 0.3  # chances are spaced by their logarithm, down to about this many expected buyers
_CROWDING = 2.0  # how much of the grid goes near the chance k / n, in the logarithm's units
_RAREST = 1e-4  # the hard distribution's top value is had by this many buyers in the mean

_CLOSE = 1e-4  # the search ends once its two sides are within this share
_MOST_ROUNDS = 400
_SMOOTHING = 0.8  # the weight of the best duals so far in those that are priced
_WEIGHTS = 10**12


def price_grid(model: Model) -> Integers:
    """The chances that a policy may post, in the checker's parts. They are densest near k / n, where most are used."""
    chances = np.geomspace(2.0**-PRICE_BITS, 1, _FINE_POINTS)
    sales = model.buyers * chances
    place = np.log(sales + _LEAST_SALES) + _CROWDING * ndtr((sales - model.units) / (2 * math.sqrt(model.units)))
    count = 2 * _PRICES if model.units <= _FEW_UNITS else _PRICES
    picked = np.interp(np.linspace(place[0], place[-1], count + 1)[1:], place, chances)
    return np.unique(np.round(picked * 2**PRICE_BITS).astype(np.int64))


def prophets_welfare(model: Model, chances: Floats) -> Floats:
    """O(y) = E min(Binomial(n, y), k), as the sum of the chances of at least 1, 2, ..., k buyers."""
    counts = np.arange(model.units)[:, None]
    return np.asarray((1 - bdtr(counts, model.buyers, chances)).sum(axis=0))


def as_curve(brought: Floats) -> Integers:
    """R at the prices, in the checker's whole numbers. Its scale does not change the best reply."""
    return np.floor(brought / brought[-1] * CURVE_TOP).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Saddle:
    """What the search found. None of it is trusted."""

    model: Model
    prices: Integers
    curves: list[Integers]  # each stands for its best reply
    mixture: Floats  # their probabilities
    ends: Integers  # the chances at which the hard distribution's value falls, in the parts of a cell's ends
    heights: Floats  # and by how much, where the prophet earns 1

    def policies(self) -> dict[str, Any]:
        """The design's side of a proof."""
        weights = np.round(self.mixture * _WEIGHTS).astype(np.int64).tolist()
        entries = [
            {"weight": weight, "curve": curve.tolist()} for weight, curve in zip(weights, self.curves, strict=True)
        ]
        mixture = [entry for entry in entries if entry["weight"]]
        return {"changes": self.model.changes, "prices": self.prices.tolist(), "mixture": mixture}

    def distribution(self) -> dict[str, Any]:
        """Every algorithm's side. With no cap on changes, to move within a cell gains nothing."""
        is_counted = self.model.changes is not None
        cells = self.ends
        if is_counted:
            places = np.arange((len(cells) - 1) * _CELLS_PER_PRICE + 1) / _CELLS_PER_PRICE
            cells = np.union1d(cells, np.interp(places, np.arange(len(cells)), cells).astype(np.int64))
        heights = np.round(self.heights * _WEIGHTS).astype(np.int64)
        steps = np.column_stack([self.ends, heights])[heights > 0]
        return {"counted": is_counted, "cells": cells.tolist(), "steps": steps.tolist()}


def solve(model: Model, progress: Progress) -> Saddle:
    """The best mixture of policies on a grid of prices, and the distribution on which the best policy does worst."""
    prices = price_grid(model)
    rarest = math.ceil(_RAREST / model.buyers * 2**CELL_BITS)
    ends = np.append(rarest, prices << (CELL_BITS - PRICE_BITS))
    chances = ends / 2**CELL_BITS
    optima = prophets_welfare(model, chances)
    shares = np.minimum.outer(prices / 2**PRICE_BITS, chances) / optima  # of one offer, by [price, row]

    master = Master("prophet-master")
    curves = []
    best = duals = np.full(len(ends), 1 / len(ends))
    least = math.inf  # the best policy's share on the `best` distribution so far
    for _ in range(_MOST_ROUNDS):
        priced = _SMOOTHING * best + (1 - _SMOOTHING) * duals
        curves.append(as_curve(shares @ priced))
        column = offers(model, prices, curves[-1]) / CERTAIN @ shares
        if column @ priced < least:
            best = priced
            least = float(column @ priced)

        if len(curves) == 1:
            master.load(column[None], used=np.zeros(1, bool), tight=np.zeros(len(ends), bool))
        else:
            master.add_paths(column[None])
        share, mixture, duals = master.solve(math.inf)
        progress(1 / share, f"{len(curves)} policies")
        if least <= share * (1 + _CLOSE):
            break
    master.record()
    return Saddle(
        model=model,
        prices=prices,
        curves=curves,
        mixture=mixture,
        ends=ends,
        heights=best / optima,
    )
