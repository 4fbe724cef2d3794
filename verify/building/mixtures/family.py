"""The `mixed` family: the best mixture of ladders that a search finds, and never a worse design than `tight`."""

import math
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from instances.numbers import round_up
from instances.problem import Problem
from verify.building.claims import CLAIM_DIGITS, certified, claim_of, within_caps
from verify.building.mixtures.annealing import anneal, sampled
from verify.building.mixtures.drafts import Draft, as_design, rank_of, ratio_of
from verify.building.mixtures.islands import Islands
from verify.building.mixtures.search import MixtureSearch
from verify.building.price_lists import PriceList, price_list
from verify.building.single_ladders.best import single_ladder
from verify.building.single_ladders.listed_prices import best_ladder
from verify.caching import once_per_object
from verify.clock import Effort
from verify.designs.caps import Criterion
from verify.designs.design import Design
from verify.designs.kinds import kind_of, ladder_count
from verify.designs.mixture import Mixture
from verify.designs.tables import float_ladders

_NO_ROOM = 1.002  # no mixture of a size that can be checked beats a table that is this close to 1 + ln θ
_TIGHT_LADDERS = 40  # that stand for the tight design, as a start
_ROUGH_SPACING = 1e-2  # of the prices of the single ladder that is the other start
_FLOAT_ERROR = 1 + 1e-9

# The final check's work is the ladders times their distinct prices. A larger budget affords a finer design.
_LEAST_FLOORS = 30_000
_MOST_FLOORS = 1_500_000
_FLOORS_PER_SECOND_OF_LIMIT = 40_000
_FLOORS_PER_NODE = 2_000
_CHECKED_PER_SECOND = 400_000

_SHARE_BEFORE_ANNEALING = 0.3
_ANNEALING_ROUNDS = ((1.0, 0.3), (0.5, 0.25), (0.05, 0.15))  # (warmth, share of the budget)


def _affordable_floors(effort: Effort) -> int:
    """The size of the design that this budget affords."""
    if effort.nodes is None:
        affordable = effort.clock.seconds * _FLOORS_PER_SECOND_OF_LIMIT
    else:
        affordable = effort.nodes * _FLOORS_PER_NODE
    return int(min(max(affordable, _LEAST_FLOORS), _MOST_FLOORS))


def tight_is_optimal(problem: Problem, tight: Design) -> bool:
    """By the paper's Theorems 1 and 2; or as good as, since 1 + ln θ bounds every algorithm."""
    if problem.classes is not None:
        return len(problem.classes) == 1
    if problem.has_costs:  # one price is enough for the mean, where all units cost the same
        return problem.changes == 0 or (problem.risk == 1 and problem.sale_costs[0] == problem.sale_costs[-1])
    return problem.risk == 1 or problem.changes == 0 or claim_of(tight) < _NO_ROOM * (1 + math.log(problem.theta))


@once_per_object
def _single_drafts(prices: PriceList) -> dict[bool, Draft]:
    return {}


def single_draft(prices: PriceList, rough: bool) -> Draft:
    """The best single ladder; or, if that is only a start, a `rough` one on fewer prices."""
    known = _single_drafts(prices)
    if rough not in known:
        searched = price_list(prices.problem, None, None, _ROUGH_SPACING) if rough and prices.is_free else prices
        units, indices = np.array(best_ladder(searched)).T
        known[rough] = Draft(np.ones(1), units[None].copy(), prices.at_most(searched.worth[indices])[None])
    return known[rough]


def draft_of(prices: PriceList, design: Design) -> Draft:
    """A built design as a draft: a mixture as it is, and a table at some evenly spread seeds."""
    sample = kind_of(design).sample(_TIGHT_LADDERS)
    most_rungs = max(len(ladder.rungs) for ladder in sample.ladders)
    units = np.zeros((len(sample.ladders), most_rungs), np.int64)
    posted = np.full(units.shape, np.inf)
    for at, ladder in enumerate(sample.ladders):
        for rung, (count, price) in enumerate(ladder.rungs):
            units[at, rung] = count
            posted[at, rung] = float(price)

    worth = posted / float(design.low)
    if prices.problem.classes is None:
        indices = prices.at_most(worth * _FLOAT_ERROR)
    else:  # a price between two classes sells from the higher one on
        indices = np.minimum(np.searchsorted(prices.worth, worth / _FLOAT_ERROR), len(prices) - 1)
    if sample is not design:
        indices[:, 0] = 0  # it must earn something from the lowest value, whichever seeds were taken
    return Draft(weights=np.diff(float_ladders(sample).edges), units=units, prices=indices)


def _fewer(search: MixtureSearch, single: Draft, count: int, islands: Islands) -> None:
    """Replace the search's best draft by the best one found with at most `count` ladders."""
    prices = search.prices
    rungs = min(prices.problem.changes + 1, len(prices), max(search.best.units.shape[1], single.units.shape[1]) + 1)
    start = sampled(search.best, count, rungs)
    search.restart(single)
    search.status = f"keeping {count} ladders"
    for warmth, share in _ANNEALING_ROUNDS:
        found = islands.run(partial(anneal, prices, search.criterion, warmth), [start] * islands.count, share)
        start = min(found, key=partial(rank_of, prices, search.criterion))
        search.offer(start)


def best_draft(
    prices: PriceList, criterion: Criterion, start: Design, max_ladders: int | None, effort: Effort
) -> MixtureSearch:
    """Run the whole search, from the single ladder and from `start`."""
    single = single_draft(prices, rough=max_ladders != 1)
    search = MixtureSearch(prices, criterion, [single, draft_of(prices, start)], _affordable_floors(effort))
    if max_ladders == 1:
        search.restart(single)
        return search
    islands = Islands(effort.clock, effort.nodes, lambda: effort.progress(search.ratio, search.status))
    search.run(islands, 1.0 if max_ladders is None else _SHARE_BEFORE_ANNEALING)
    if max_ladders is not None and len(as_design(prices, search.best).ladders) > max_ladders:
        _fewer(search, single, max_ladders, islands)
    return search


def described_like(tight: Design, family: str) -> dict[str, Any]:
    """The descriptive keys for a design of that `family`, which was built for the same request as `tight`."""
    return {key: value for key, value in tight.extra.items() if key != "alpha"} | {"family": family}


def certified_draft(prices: PriceList, draft: Draft, tight: Design, family: str, cap: Decimal | None = None) -> Mixture:
    """A draft as a design of that `family`, described like `tight`, with a proven claim: within `cap` if it can be."""
    extra = described_like(tight, family)
    # Rounding error must not push a round ratio up to the next claim. The checker decides, so erring low is safe.
    likely = round_up(ratio_of(prices, draft) / _FLOAT_ERROR, CLAIM_DIGITS)
    return certified(as_design(prices, draft).restated(extra=extra), [likely if cap is None else min(likely, cap)])


def _will_do(tight: Design, max_ladders: int | None) -> bool:
    return max_ladders is None or (ladder_count(tight) or math.inf) <= max_ladders


def is_worth_searching(prices: PriceList, tight: Design, max_ladders: int | None) -> bool:
    """Whether a mixture could gain anything on the tight design, or must stand in for it."""
    is_unrestricted = prices.is_free or len(prices) == 1
    return not (_will_do(tight, max_ladders) and is_unrestricted and tight_is_optimal(prices.problem, tight))


def mixed_design(
    prices: PriceList,
    criterion: Criterion,
    tight: Design,
    max_ladders: int | None,
    effort: Effort,
    start: Design | None = None,
) -> Design:
    """The best certified design under the caps. On a tie it is the single ladder, and then `tight`.

    It has the caps as its `also` only if they are proven. Otherwise it is the design that came nearest.
    """
    single = single_ladder(prices).restated(extra=described_like(tight, "mixed"))
    plain = [single, tight] if _will_do(tight, max_ladders) else [single]
    if ladder_count(tight) == 1:  # it is a single ladder itself
        plain.reverse()
    safe = within_caps(plain, criterion.also)
    best = min(safe, key=claim_of, default=None)
    if best is not None and claim_of(best) <= claim_of(tight) and not is_worth_searching(prices, tight, max_ladders):
        return best

    if best is not None and effort.clock.left() <= 0:
        return best

    if prices.is_free:  # with listed prices the check is quick
        effort.clock.reserved += (1 + len(criterion.also)) * _affordable_floors(effort) / _CHECKED_PER_SECOND
    search = best_draft(prices, criterion, start or tight, max_ladders, effort)
    if best is not None and (search.miss or search.ratio >= claim_of(best)):
        return best
    effort.progress(search.ratio, "checking the design exactly")
    mixture = certified_draft(prices, search.best, tight, "mixed")
    return min([*safe, *within_caps([mixture], criterion.also)], key=claim_of, default=mixture)
