"""Mixtures while they are being worked on, their floors, and the highest prices that a ratio allows them."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from verify.building.price_lists import PriceList, least_ratio
from verify.compiled import kernel, subroutine
from verify.cvar import cvar_by_insertion
from verify.designs.mixture import Ladder, Mixture, mixture_for

PRECISION = 1e-7  # of the ratio at which a draft is priced; a claim has no more digits
SMALLEST_REWEIGHING = 0.001  # annealing changes the logarithm of a weight by between this and 1, log-uniformly

WORST_DRAW = 1e-100

_FLOAT_ERROR = 1 + 1e-12  # a cap that is met exactly must not seem missed
_TOTAL_WEIGHT = 10**9  # a stored weight is a whole number, and they sum to about this


class Draft(NamedTuple):
    """Rising ladders, one in each line. A rung with no units is not there."""

    weights: Floats
    units: Integers
    prices: Integers  # indices into a `PriceList`


class Market(NamedTuple):
    """A `PriceList` and its problem, as kernels take them."""

    worth: Floats
    top: Floats
    units: int
    risk: float
    cap_risks: Floats
    caps: Floats


class Floors(NamedTuple):
    """Each ladder's floor at the value v is min(revenue, v + offset), with the rungs that have opened so far."""

    revenue: Floats
    offset: Floats
    highest: Floats  # the last price that opened
    floor: Floats  # at the value last asked about
    order: Integers  # the ladders by that floor


sorted_cvar = subroutine(cvar_by_insertion)


def float_risk(risk: Decimal) -> float:
    """A risk to take a CVaR at. The worst draw is the CVaR at a risk below every weight."""
    return max(float(risk), WORST_DRAW)


def market_of(prices: PriceList) -> Market:
    """The kernels' view of a list of prices."""
    risks = np.array([float_risk(cap.risk) for cap in prices.caps], float)
    caps = np.array([float(cap.claim) * _FLOAT_ERROR for cap in prices.caps], float)
    return Market(prices.worth, prices.top, prices.problem.units, float(prices.problem.risk), risks, caps)


@subroutine
def _closed_floors(count: int) -> Floors:
    return Floors(np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count), np.arange(count))


@subroutine
def _open_rung(floors: Floors, ladder: int, share: float, worth: float) -> None:
    """Open a rung that holds this share of the units. At the last one's price, it only makes that rung larger."""
    if worth > floors.highest[ladder]:
        floors.offset[ladder] = min(floors.offset[ladder], floors.revenue[ladder] - floors.highest[ladder])
        floors.highest[ladder] = worth
    floors.revenue[ladder] += share * worth


@subroutine
def _cvar_at(floors: Floors, weights: Floats, risk: float, value: float) -> tuple[float, bool]:
    """The CVaR of the floors at a value, and whether any floor would still rise with the value."""
    revenue, offset, _, floor, order = floors
    rising = False
    for ladder in range(len(weights)):
        floor[ladder] = min(revenue[ladder], value + offset[ladder])
        rising |= floor[ladder] < revenue[ladder]
    return sorted_cvar(floor, weights, risk, order), rising


@kernel
def raise_prices(market: Market, draft: Draft, openings: Integers, alpha: float) -> float:
    """Give each rung in turn the highest price below which α, and each cap at its risk, covers every value.

    `openings` lists the rungs in order, as ladder * rungs + rung. Returns the share of the highest value that is
    covered in the end, so the draft meets α if that is at least 1.
    """
    worth, top, units, risk = market[:4]
    rungs = draft.units.shape[1]
    floors = _closed_floors(len(draft.weights))
    price = 0
    covered = 0.0
    for opening in openings:
        ladder, rung = divmod(opening, rungs)
        draft.prices[ladder, rung] = price
        if draft.units[ladder, rung] == 0:
            continue
        _open_rung(floors, ladder, draft.units[ladder, rung] / units, worth[price])
        while True:
            cvar, rising = _cvar_at(floors, draft.weights, risk, worth[price])
            covered = alpha * cvar
            for at in range(len(market.caps)):
                capped = market.caps[at] * sorted_cvar(floors.floor, draft.weights, market.cap_risks[at], floors.order)
                covered = min(covered, capped)
            if covered < top[price] or price == len(top) - 1:
                break
            price = min(int(np.searchsorted(top, covered, side="right")), len(top) - 1)
            if not rising:
                break
    return covered / top[-1]


@kernel
def floor_ratio(market: Market, draft: Draft, openings: Integers) -> float:
    """The ratio that the floor proves. `openings` is as in `raise_prices`, and in order of price."""
    worth, top, units, risk = market[:4]
    rungs = draft.units.shape[1]
    floors = _closed_floors(len(draft.weights))
    ratio = 1.0
    price = 0
    for at in range(len(openings) + 1):
        ladder, rung = divmod(openings[min(at, len(openings) - 1)], rungs)
        following = draft.prices[ladder, rung] if at < len(openings) else len(worth)
        if following > price:  # no rung opens between these two values, so the worst is at one of them
            for value in (worth[price], top[following - 1]):
                cvar, _ = _cvar_at(floors, draft.weights, risk, value)
                ratio = max(ratio, value / cvar)
            price = following
        if at < len(openings) and draft.units[ladder, rung] > 0:
            _open_rung(floors, ladder, draft.units[ladder, rung] / units, worth[price])
    return ratio


def in_order(places: Floats | Integers) -> Integers:
    """The openings of rungs that have these places among the prices. A tie keeps each ladder's own order."""
    return np.argsort(places, axis=None, kind="stable")


def ratio_of(prices: PriceList, draft: Draft) -> float:
    """The ratio that the floor proves for a draft, in floating point."""
    return floor_ratio(market_of(prices), draft, in_order(draft.prices))


def miss_of(prices: PriceList, draft: Draft) -> float:
    """The greatest share by which the floor misses one of the caps, in floating point; or 0."""
    market = market_of(prices)
    openings = in_order(draft.prices)
    ratios = np.array([floor_ratio(market._replace(risk=risk), draft, openings) for risk in market.cap_risks.tolist()])
    return float(np.max(1 - market.caps / ratios, initial=0))


def rank_of(prices: PriceList, draft: Draft) -> tuple[float, float]:
    """The better draft has the lower rank. The caps come before the ratio."""
    return miss_of(prices, draft), ratio_of(prices, draft)


def storable(draft: Draft) -> Draft:
    """The draft with weights that a file holds exactly, and without ladders whose weight is then 0."""
    weights = np.round(draft.weights / draft.weights.sum() * _TOTAL_WEIGHT)
    kept = weights > 0
    return Draft(weights[kept] / weights.sum(), draft.units[kept], draft.prices[kept])


def repriced(prices: PriceList, draft: Draft, openings: Integers) -> Draft:
    """The draft with the best prices that its weights, its units and this order of its rungs allow."""
    market = market_of(prices)
    result = draft._replace(prices=draft.prices.copy())
    least_ratio(lambda alpha: raise_prices(market, result, openings, alpha), prices, PRECISION)
    return result


def merged_rungs(units: Integers, prices: Integers) -> tuple[tuple[int, int], ...]:
    """One ladder's rungs as (units, price), with one rung for each price."""
    totals: dict[int, int] = {}
    for count, price in zip(units.tolist(), prices.tolist(), strict=True):
        if count:
            totals[price] = totals.get(price, 0) + count
    return tuple((count, price) for price, count in totals.items())


def as_design(prices: PriceList, draft: Draft) -> Mixture:
    """The draft as a design with no claim. Equal ladders become one, and low prices come first."""
    weights: dict[tuple[tuple[int, int], ...], int] = {}
    for weight, units, indices in zip(*draft, strict=True):
        rungs = merged_rungs(units, indices)
        weights[rungs] = weights.get(rungs, 0) + max(round(weight * _TOTAL_WEIGHT), 1)
    ladders = [
        Ladder(weights[rungs] if len(weights) > 1 else 1, [(units, prices.posted(price)) for units, price in rungs])
        for rungs in sorted(weights, key=lambda rungs: [(price, units) for units, price in rungs])
    ]
    return mixture_for(prices.problem, ladders)
