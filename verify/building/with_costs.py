"""The families `static`, `deterministic` and `tight` for a problem with costs or salvage. All are mixtures.

The paper's tables are derived for zero cost. But their rule carries over: open the levels in order, seed by seed, each
at the highest price that the floor so far can pay for. Here the seed takes some equally likely values, one for each
ladder.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from operator import itemgetter

import numpy as np

from instances.numbers import round_up
from verify.building.claims import CLAIM_DIGITS, certified, claim_of
from verify.building.mixtures.drafts import Draft, as_design, in_order, ratio_of, repriced, storable
from verify.building.mixtures.grid import grid_of
from verify.building.one_price import best_shares
from verify.building.price_lists import PriceList
from verify.building.single_ladders.best import single_ladder
from verify.building.single_ladders.listed_prices import best_ladder
from verify.building.tables.grids import even_split
from verify.clock import Clock
from verify.designs.caps import Criterion
from verify.designs.mixture import Mixture

_ONE_PRICE_SPACING = 6e-4  # of the prices that a one-price design draws from; it loses at most about this
_MOST_PRICES = 10_000
_MARGINS = (1 - 1e-9, 1 + 5e-6)  # for a round ratio; and for the rounding of many weights
_SEARCH_SEEDS = 20  # while reserves are compared
_FINAL_RUNGS = 4000  # seeds times levels
_MOST_SEEDS = 400
_MOST_LEVELS = 200
_SEARCH_RUNGS = 150_000  # over all the reserves that are tried
_GAIN = 1 - 1e-4  # a design replaces a simpler one only if its ratio is lower by this factor


def _one_price(prices: PriceList) -> tuple[float, Draft]:
    size = min(math.ceil(math.log(prices.first_price_ratio) / _ONE_PRICE_SPACING) + 2, _MOST_PRICES)
    grid = grid_of(prices, size, spread=False)
    terms = grid.terms
    gains = terms.covered / terms.units * grid.worth - terms.spent[terms.covered]
    ratio, shares = best_shares(gains, grid.need, terms.base, float(prices.problem.risk))
    weights = np.maximum(np.diff(shares, prepend=0), 0)
    return ratio, storable(Draft(weights, np.full((len(grid), 1), terms.units), grid.starts[:, None].copy()))


def _one_seed(prices: PriceList, reserve: Sequence[int], seeds: int) -> Draft:
    """Ladders with the same units in their rungs, which open level by level."""
    places = np.arange(seeds * len(reserve)).reshape(len(reserve), seeds).T.copy()
    draft = Draft(np.full(seeds, 1 / seeds), np.tile(np.array(reserve, np.int64), (seeds, 1)), places)
    return repriced(prices, Criterion(prices.problem.risk), draft, in_order(places))


def _moved(ends: Sequence[int], stride: int) -> Iterator[list[int]]:
    """The counts of units at which levels end, with one of them moved."""
    for at in range(len(ends) - 1):
        for end in (ends[at] - stride, ends[at] + stride):
            if (ends[at - 1] if at else 0) < end < ends[at + 1]:
                yield [*ends[:at], end, *ends[at + 1 :]]


def _best_reserve(prices: PriceList, clock: Clock) -> list[int]:
    """By local search from the best of some even splits, and of the best single ladder's."""
    units = prices.problem.units
    levels = min(prices.problem.changes + 1, _MOST_LEVELS)
    useful = max(int(prices.terms.covered[-1]), levels)

    def reserve_of(ends: Sequence[int]) -> list[int]:
        return [end - start for start, end in pairwise([0, *ends[:-1], units])]

    def ratio(ends: Sequence[int]) -> float:
        return ratio_of(prices, _one_seed(prices, reserve_of(ends), _SEARCH_SEEDS))

    starts = [even_split(useful, levels), [count for count, _ in best_ladder(prices)]]
    ends = min((np.cumsum(start).tolist() for start in starts), key=ratio)
    least = ratio(ends)
    tries = _SEARCH_RUNGS // (_SEARCH_SEEDS * len(ends))
    stride = max(useful // (2 * len(ends)), 1)
    while stride and tries > 2 * len(ends) and clock.left() > 0:
        tries -= 2 * len(ends)
        found, rival = min(((ratio(rival), rival) for rival in _moved(ends, stride)), default=(least, ends))
        if found < least:
            least = found
            ends = rival
        else:
            stride //= 2
    return reserve_of(ends)


def _certified(prices: PriceList, ratio: float, draft: Draft) -> Mixture:
    likely = [round_up(ratio * margin, CLAIM_DIGITS) for margin in _MARGINS]
    return certified(as_design(prices, draft), likely if len(draft.weights) <= _MOST_SEEDS else likely[1:])


def design_with_costs(prices: PriceList, family: str, reserve: Sequence[int] | None, clock: Clock) -> Mixture:
    """A certified design. `tight` is the best of the other two and of a one-seed design, as far as time allows."""
    if family == "static":
        return _certified(prices, *_one_price(prices))
    single = single_ladder(prices, reserve)
    if family == "deterministic" or clock.left() <= 0:
        return single
    drafts = [_one_price(prices)] if reserve is None else []
    if prices.problem.changes or reserve is not None:
        levels = reserve or _best_reserve(prices, clock)
        draft = _one_seed(prices, levels, min(max(_FINAL_RUNGS // len(levels), 1), _MOST_SEEDS))
        drafts.append((ratio_of(prices, draft), draft))
    ratio, best = min(drafts, key=itemgetter(0))
    if ratio >= float(claim_of(single)) * _GAIN:
        return single
    return min(single, _certified(prices, ratio, best), key=claim_of)
