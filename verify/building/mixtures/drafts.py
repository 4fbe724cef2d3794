"""Mixtures while they are being worked on, their floors, and the highest prices that a ratio allows them."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from verify.building.price_lists import INTERCEPT, OPTIMUM, SLOPE, WORTH, PriceList, Terms, least_ratio
from verify.compiled import kernel, subroutine
from verify.cvar import cvar_by_insertion, float_risk
from verify.designs.caps import Criterion
from verify.designs.closing import kept_open
from verify.designs.mixture import Ladder, Mixture, mixture_for

PRECISION = 1e-7  # of the ratio at which a draft is priced; a claim has no more digits
SMALLEST_REWEIGHING = 0.001  # annealing changes the logarithm of a weight by between this and 1, log-uniformly


_FLOAT_ERROR = 1 + 1e-12  # a cap that is met exactly must not seem missed
_TOTAL_WEIGHT = 10**9  # a stored weight is a whole number, and they sum to about this


class Draft(NamedTuple):
    """Rising ladders, one in each line. A rung with no units is not there.

    Units that a rung's price does not cover pass on to the next rung, so a draft never closes early.
    """

    weights: Floats
    units: Integers
    prices: Integers  # indices into a `PriceList`


class KernelProblem(NamedTuple):
    """A `PriceList` and a `Criterion`, as kernels take them."""

    terms: Terms
    need: Floats
    risk: float
    cap_risks: Floats
    caps: Floats


class Floors(NamedTuple):
    """With the rungs that have opened so far, each ladder's floor is min(revenue, optimum + offset).

    Revenue is net of costs here, and includes B.
    """

    revenue: Floats
    offset: Floats
    highest: Floats  # the last price that opened
    held: Integers  # the units of the open rungs,
    sold: Integers  # and those of them that their prices cover
    before: Floats  # by [ladder]: the revenue, the highest price and the units sold, before the last price opened
    floor: Floats  # at the value last asked about
    order: Integers  # the ladders by that floor


sorted_cvar = subroutine(cvar_by_insertion)


def kernel_problem(prices: PriceList, criterion: Criterion) -> KernelProblem:
    """The kernels' view of a list of prices, and of how a design on them is judged."""
    return KernelProblem(
        terms=prices.terms,
        need=prices.need,
        risk=float(criterion.risk),
        cap_risks=np.array([float_risk(cap.risk) for cap in criterion.also], float),
        caps=np.array([float(cap.claim) * _FLOAT_ERROR for cap in criterion.also], float),
    )


@subroutine
def rung_offset(terms: Terms, price: int, revenue: float, highest: float, start: int, end: int) -> float:
    """The floor theorem's D for a rung that sells the units from `start` to `end`, after this revenue and price."""
    if start == 0:
        return 0.0
    mean_cost = (terms.spent[end] - terms.spent[start]) * terms.units / (end - start)
    offset: float = revenue - terms.lines[INTERCEPT, price] - terms.lines[SLOPE, price] * max(highest, mean_cost)
    return offset


@subroutine
def _closed_floors(count: int, base: float) -> Floors:
    revenue = np.full(count, base)
    held, sold = np.zeros((2, count), np.int64)
    offset, highest, floor = np.zeros((3, count))
    return Floors(revenue, offset, highest, held, sold, np.zeros((count, 3)), floor, np.arange(count))


@subroutine
def _open_rung(terms: Terms, floors: Floors, ladder: int, units: int, price: int) -> None:
    """At the last rung's price, it only makes that rung larger."""
    floors.held[ladder] += units
    start = floors.sold[ladder]
    end = min(floors.held[ladder], terms.covered[price])
    if end <= start:
        return
    worth = terms.lines[WORTH, price]
    before = floors.before[ladder]
    if worth > floors.highest[ladder]:
        before[0] = floors.revenue[ladder]
        before[1] = floors.highest[ladder]
        before[2] = start
    offset = rung_offset(terms, price, before[0], before[1], int(before[2]), end)
    floors.offset[ladder] = min(floors.offset[ladder], offset)
    floors.highest[ladder] = worth
    floors.revenue[ladder] += (end - start) / terms.units * worth - (terms.spent[end] - terms.spent[start])
    floors.sold[ladder] = end


@subroutine
def _cvar_at(floors: Floors, weights: Floats, risk: float, optimum: float) -> tuple[float, bool]:
    """The CVaR of the floors at the value with this optimum, and whether any floor would still rise with the value."""
    revenue = floors.revenue
    offset = floors.offset
    floor = floors.floor
    rising = False
    for ladder in range(len(weights)):
        floor[ladder] = min(revenue[ladder], optimum + offset[ladder])
        rising |= floor[ladder] < revenue[ladder]
    return sorted_cvar(floor, weights, risk, floors.order), rising


@subroutine
def _highest_price(
    problem: KernelProblem, floors: Floors, weights: Floats, alpha: float, price: int
) -> tuple[int, float]:
    """From `price` on, the highest below which α and each cap cover every value; and the optimum that they cover."""
    need = problem.need
    while True:
        cvar, rising = _cvar_at(floors, weights, problem.risk, problem.terms.lines[OPTIMUM, price])
        covered = alpha * cvar
        for at in range(len(problem.caps)):
            capped = problem.caps[at] * sorted_cvar(floors.floor, weights, problem.cap_risks[at], floors.order)
            covered = min(covered, capped)
        if covered < need[price] or price == len(need) - 1:
            return price, covered
        price = min(int(np.searchsorted(need, covered, side="right")), len(need) - 1)
        if not rising:
            return price, covered


@kernel
def raise_prices(problem: KernelProblem, draft: Draft, openings: Integers, alpha: float) -> float:
    """Give each rung in turn the highest price below which α, and each cap at its risk, covers every value.

    `openings` lists the rungs in order, as ladder * rungs + rung. Returns the share of the highest optimum that is
    covered in the end, so the draft meets α if that is at least 1.
    """
    rungs = draft.units.shape[1]
    floors = _closed_floors(len(draft.weights), problem.terms.base)
    price, covered = _highest_price(problem, floors, draft.weights, alpha, 0)
    for opening in openings:
        ladder, rung = divmod(opening, rungs)
        draft.prices[ladder, rung] = price
        if draft.units[ladder, rung] > 0:
            _open_rung(problem.terms, floors, ladder, draft.units[ladder, rung], price)
            price, covered = _highest_price(problem, floors, draft.weights, alpha, price)
    return covered / problem.need[-1]


@kernel
def floor_ratio(problem: KernelProblem, draft: Draft, openings: Integers) -> float:
    """The ratio that the floor proves. `openings` is as in `raise_prices`, and in order of price."""
    terms, need, risk = problem[:3]
    rungs = draft.units.shape[1]
    floors = _closed_floors(len(draft.weights), terms.base)
    ratio = 1.0
    price = 0
    for at in range(len(openings) + 1):
        ladder, rung = divmod(openings[min(at, len(openings) - 1)], rungs)
        following = draft.prices[ladder, rung] if at < len(openings) else len(need)
        if following > price:  # no rung opens between these two values, so the worst is at one of them
            for optimum in (terms.lines[OPTIMUM, price], need[following - 1]):
                cvar, _ = _cvar_at(floors, draft.weights, risk, optimum)
                ratio = max(ratio, optimum / cvar)
            price = following
        if at < len(openings) and draft.units[ladder, rung] > 0:
            _open_rung(terms, floors, ladder, draft.units[ladder, rung], price)
    return ratio


def in_order(places: Floats | Integers) -> Integers:
    """The openings of rungs that have these places among the prices. A tie keeps each ladder's own order."""
    return np.argsort(places, axis=None, kind="stable")


def ratio_of(prices: PriceList, draft: Draft) -> float:
    """The ratio that the floor proves for a draft, in floating point."""
    problem = kernel_problem(prices, Criterion(prices.problem.risk))
    return floor_ratio(problem, draft, in_order(draft.prices))


def miss_of(prices: PriceList, criterion: Criterion, draft: Draft) -> float:
    """The greatest share by which the floor misses one of the caps, in floating point; or 0."""
    problem = kernel_problem(prices, criterion)
    openings = in_order(draft.prices)
    ratios = np.array(
        [floor_ratio(problem._replace(risk=risk), draft, openings) for risk in problem.cap_risks.tolist()]
    )
    return float(np.max(1 - problem.caps / ratios, initial=0))


def rank_of(prices: PriceList, criterion: Criterion, draft: Draft) -> tuple[float, float]:
    """The better draft has the lower rank. The caps come before the ratio."""
    return miss_of(prices, criterion, draft), ratio_of(prices, draft)


def storable(draft: Draft) -> Draft:
    """The draft with weights that a file holds exactly, and without ladders whose weight is then 0."""
    weights = np.round(draft.weights / draft.weights.sum() * _TOTAL_WEIGHT)
    kept = weights > 0
    return Draft(weights[kept] / weights.sum(), draft.units[kept], draft.prices[kept])


def repriced(prices: PriceList, criterion: Criterion, draft: Draft, openings: Integers) -> Draft:
    """The draft with the best prices that its weights, its units and this order of its rungs allow."""
    problem = kernel_problem(prices, criterion)
    result = draft._replace(prices=draft.prices.copy())
    least_ratio(lambda alpha: raise_prices(problem, result, openings, alpha), prices, PRECISION)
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
    weights: dict[tuple[tuple[int, Decimal], ...], int] = {}
    for weight, units, indices in zip(*draft, strict=True):
        posted = [(count, prices.posted(price)) for count, price in merged_rungs(units, indices)]
        rungs = tuple(kept_open(prices.problem, posted))
        weights[rungs] = weights.get(rungs, 0) + max(round(weight * _TOTAL_WEIGHT), 1)
    ladders = [
        Ladder(weights[rungs] if len(weights) > 1 else 1, rungs)
        for rungs in sorted(weights, key=lambda rungs: [(price, units) for units, price in rungs])
    ]
    return mixture_for(prices.problem, ladders)
