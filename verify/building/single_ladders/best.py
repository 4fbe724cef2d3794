"""The fair baseline for a randomised design: the best single ladder, which has the same ratio at every risk."""

import warnings
from collections.abc import Sequence

from instances.arguments import as_list
from instances.errors import InputError
from verify.building.claims import certified
from verify.building.price_lists import PriceList, price_list
from verify.building.single_ladders.free_prices import deterministic_curves
from verify.building.single_ladders.listed_prices import best_ladder
from verify.caching import once_per_object
from verify.designs.closing import kept_open
from verify.designs.design import Design
from verify.designs.mixture import Ladder, Mixture, mixture_for


@once_per_object
def _best_with_any_reserve(prices: PriceList) -> Mixture:
    return _best_ladder_design(prices, None)


def single_ladder(prices: PriceList, reserve: Sequence[int] | None = None) -> Mixture:
    """The best ladder on these prices, with a proven claim."""
    return _best_with_any_reserve(prices) if reserve is None else _best_ladder_design(prices, reserve)


def _best_ladder_design(prices: PriceList, reserve: Sequence[int] | None) -> Mixture:
    problem = prices.problem
    if prices.is_free and not problem.has_costs:
        rungs = [(level.units, level.prices[0][1]) for level in deterministic_curves(problem, reserve).levels(problem)]
    else:
        rungs = kept_open(problem, [(units, prices.posted(price)) for units, price in best_ladder(prices, reserve)])
    return certified(mixture_for(problem, [Ladder(1, rungs)], {"family": "deterministic", "changes": problem.changes}))


def single_ladder_beside(design: Design) -> Mixture:
    """The best ladder for a design's problem, on the menu or the tick that its file says it was held to."""
    menu = design.extra.get("menu")
    try:
        prices = price_list(design.problem, design.extra.get("tick"), None if menu is None else as_list(menu, "menu"))
    except InputError as error:  # as when it is judged on lower values than its menu was made for
        warnings.warn(f"the design's {error}. So the best single ladder beside it may post any price", stacklevel=2)
        prices = price_list(design.problem, None, None)
    return single_ladder(prices)
