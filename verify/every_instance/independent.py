"""The cells, grids and witnesses that the proofs for independent seeds are made of."""

import math
from contextlib import suppress
from itertools import pairwise

import numpy as np

from instances.errors import InputError
from instances.instance import Floats, Instance
from instances.numbers import nearest
from verify.checker import convolution
from verify.checker.design import ExactDesign
from verify.checker.fields import ONE, ZERO, Rational
from verify.designs.design import Design
from verify.designs.files import exact_design
from verify.designs.kinds import ladder_count
from verify.designs.tables import float_table
from verify.every_instance.cells import cell_edges
from verify.every_instance.hill_climbing import exactly
from verify.every_instance.staged_buyers import just_below
from verify.every_instance.staged_ladders import staged_ladders
from verify.every_instance.worst_case_proof import FloorKeys, Witness
from verify.one_instance.proving import listed_witness
from verify.optimum import optimum_spread, payoff_of
from verify.proofs import rational_text

_BINS = 1024
_FINENESS = 1.2e-3  # a cell's prices, and neighbouring values, should be within this share
_MOST_VALUES = 5000
_PAIRS_IN_ALL = 1.5e8  # values times pairs of cells
_PRODUCT_RUNGS = 100_000  # cells times levels, where every choice of cells is listed
_MOST_PRODUCT = 15_000
_STOPS = 40  # that are tried by convolution
_SAMPLED_STOPS = 400
_PEAKS = 4
_CLOSER_STOPS = 61
_STAGES = 400  # of a witness that lists its buyers
_VALUE_DIGITS = 9


def _ranges(design: Design) -> Floats:
    """Each level's lowest and highest price, from L on."""
    table = float_table(design)
    return np.array([(prices.min(), prices.max()) for _, prices in map(table.knots, range(len(table.units)))])


def can_convolve(exact: ExactDesign) -> bool:
    """Whether no two levels overlap in price."""
    ranges = [[max(price, exact.market.low) for price in level.extremes(ZERO, ONE)] for level in exact.levels]
    return all(top <= least for (_, top), (least, _) in pairwise(ranges))


def _edges(design: Design, level: int, count: int) -> list[Rational]:
    """About `count` cells of one level. The first level is always cut where it starts to refuse the lowest value."""
    if level and count == 1:
        return [ZERO, ONE]
    units = design.levels[level].units
    costs = None if level or design.costs is None else design.costs[:units]
    alone = Design(design.low, design.high, 1, [design.levels[level]], costs=costs, salvage=design.salvage)
    return cell_edges(alone, exact_design(alone), count)


def _spelled(edges: list[list[Rational]]) -> list[list[str]]:
    return [list(map(rational_text, line)) for line in edges]


def _widths(design: Design) -> Floats:
    """The logarithm of the factor by which each level's price can move, up to U."""
    return np.diff(np.log(np.minimum(_ranges(design), float(design.high))), axis=1).ravel()


def every_step(design: Design) -> FloorKeys | None:
    """A cell for each step of each level, if all prices are steps and every choice of them can be listed."""
    if ladder_count(design) is None:
        return None
    edges = [sorted({Rational(seed) for seed, _ in level.prices}) for level in design.levels]
    count = math.prod(len(line) - 1 for line in edges)
    return {"cells": _spelled(edges)} if count <= min(_MOST_PRODUCT, _PRODUCT_RUNGS // len(edges)) else None


def is_finite_at_low(exact: ExactDesign, floor: FloorKeys) -> bool:
    """Whether a convolution proves any welfare from buyers of the lowest value."""
    return bool(exact.payoff.base + next(convolution.floor_tails(exact, floor, [exact.market.low])) > 0)


def product_floor(design: Design, most: int = _MOST_PRODUCT) -> FloorKeys:
    """As many cells as can be listed together. Each next one goes to the level whose cells are widest, by its units."""
    most = min(most, max(_PRODUCT_RUNGS // len(design.levels), 1))
    levels = range(len(design.levels))
    weights = _widths(design) * design.reserve
    counts = np.ones(len(weights), np.int64)
    while weights.any():
        widest = (weights / counts).argmax()
        if math.prod(counts.tolist()) * (1 + 1 / counts[widest]) > most:
            break
        counts[widest] += 1
    while True:  # jumps, and the seeds where a price passes L, add cells of their own
        edges = [_edges(design, level, int(counts[level])) for level in levels]
        if math.prod(len(line) - 1 for line in edges) <= 2 * most or counts.max() == 1:
            return {"cells": _spelled(edges)}
        counts[counts.argmax()] //= 2


def convolution_floor(design: Design) -> FloorKeys:
    """Cells and values that are as fine as is affordable."""
    count = min(math.ceil(math.log(optimum_spread(design.problem)) / _FINENESS) + 1, _MOST_VALUES)
    most_cells = math.isqrt(int(_PAIRS_IN_ALL / count))
    cells = np.clip(np.ceil(_widths(design) / _FINENESS), 2, most_cells).astype(int).tolist()
    spread = payoff_of(design.problem).spaced(float(design.low), float(design.high), count).tolist()
    values = {design.low, *(nearest(value, _VALUE_DIGITS) for value in spread)}
    flats = {
        price for level in design.levels for (_, price), (_, following) in pairwise(level.prices) if price == following
    }
    values |= {min(price for _, price in level.prices) for level in design.levels}
    values |= flats if len(flats) <= count else set()
    return {
        "cells": _spelled([_edges(design, level, size) for level, size in enumerate(cells)]),
        "values": sorted(value for value in values if design.low <= value <= design.high),
        "bins": _BINS,
    }


def _worst_stops(design: Design, count: int) -> list[float]:
    """The values at which staged buyers should stop, by a sample of the design's ladders."""
    staged = staged_ladders(design)
    stops = staged.stops()
    stride = len(stops) // _SAMPLED_STOPS + 1
    tried = sorted({*range(0, len(stops), stride), len(stops) - 1}, key=lambda at: -staged.ratio(float(stops[at])))
    # The ratio often peaks sharply, so look more closely around the best few.
    around = np.linspace(-stride, stride, _CLOSER_STOPS).astype(int)
    closer = np.unique(np.add.outer(tried[:_PEAKS], around).clip(0, len(stops) - 1))
    peaks = sorted(stops[closer].tolist(), key=staged.ratio, reverse=True)
    return [*peaks[: (count + 1) // 2], *stops[tried[: count // 2]].tolist()]


def convolution_witness(design: Design, exact: ExactDesign, floor: FloorKeys) -> Witness:
    """The worst of some stops for staged buyers."""
    market = exact.market
    stops = {min(max(Rational(repr(stop)), market.low), market.high) for stop in _worst_stops(design, _STOPS)}
    witnesses: list[Witness] = [
        {"value": rational_text(stop), "cells": floor["cells"], "bins": 4 * _BINS}
        for stop in sorted({market.low, market.high, *stops})
    ]
    return max(witnesses, key=lambda witness: convolution.staged_ratio(exact, witness | {"bins": _BINS}) or math.inf)


def staged_buyers(design: Design, stop: float, stages: int) -> Instance:
    """Rising buyers who stop just below a value. A stage has as many as the levels that may sell there hold units."""
    low = float(design.low)
    last = max(low, just_below(stop))
    table = float_table(design)
    flats = table.prices[1:][np.diff(table.prices) == 0]
    grid = [float(nearest(value, _VALUE_DIGITS)) for value in np.geomspace(low, last, stages)[1:-1].tolist()]
    marks = [low, last]
    if len(flats) <= stages:
        marks += flats.tolist()
    if ladder_count(design) is None:  # a price has a slope
        marks += grid
    values = np.unique(marks)
    values = values[(low <= values) & (values <= last)]
    least, most = np.maximum.accumulate(_ranges(design), axis=0).T
    totals = np.append(0, np.cumsum(table.units))
    counts = (
        totals[np.searchsorted(least, values, "right")]
        - totals[np.searchsorted(most, np.append(0, values[:-1]), "right")]
    )
    counts[-1] = totals[-1]
    return exactly(design, np.repeat(values, counts))


def buyers_witness(design: Design) -> Witness:
    """One buyer of the lowest value, or staged buyers if those are worse and few enough to check."""
    found = [listed_witness(design, exactly(design, np.array([float(design.low)])))]
    with suppress(InputError):
        found.append(listed_witness(design, staged_buyers(design, _worst_stops(design, 1)[0], _STAGES)))
    return max(found, key=lambda pair: pair[0])[1]
