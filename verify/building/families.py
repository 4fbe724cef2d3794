"""The design families: which applies where, and how each is built and certified."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Any

from instances import limits
from instances.arguments import as_list
from instances.documents import choice
from instances.errors import InputError
from instances.numbers import Number, decimal, nearest, round_up, whole
from instances.problem import Problem, require_no_costs
from verify.building.claims import CLAIM_DIGITS, certified, claim_of
from verify.building.price_lists import PriceList, price_list, rounding, warn_if_no_choice
from verify.building.single_ladders.free_prices import deterministic_curves
from verify.building.single_ladders.listed_prices import best_ladder
from verify.building.tables import grids, posting, reserves
from verify.building.tables.curves import Curves, Recursion
from verify.clock import Clock, Effort, warn_out_of_time
from verify.designs.caps import Also, Criterion, caps_of
from verify.designs.design import INDEPENDENT, Design, Level, on_terms_of, table_for
from verify.designs.steps import as_mixture
from verify.growth import rotating_design

FAMILIES = ("tight", "neutral", "static", "capped", "dynamic", "lp", "deterministic", "mixed", "r-dynamic", "rotating")
FAMILIES_WITH_COSTS = ("tight", "mixed", "deterministic", "static")
PAPER_FAMILIES = ("neutral", "static", "dynamic", "capped")

MIXED_SECONDS = 40  # the default limit, which leaves a slow machine room within a minute

_HEADROOM = 1 + 4e-6  # a claim depends on α alone, so that noise from the grid never reorders two designs
_FOR_COSTS = "the families that take those are 'tight', 'mixed', 'deterministic' and 'static'"
_ALPHA_DIGITS = 9
_SAME_RATIO = 1e-9


def _needs(family: str, problem: Problem) -> str | None:
    """What the family's theorem needs and the problem lacks."""
    if family == "neutral" and problem.risk != 1:
        return f"risk 1, got {problem.risk}"
    if family == "static" and problem.changes != 0:
        return f"changes 0, got {problem.changes}"
    if family == "dynamic" and problem.changes != problem.units - 1:
        return f"changes = units - 1 = {problem.units - 1}, got {problem.changes}"
    if family == "capped" and (problem.risk == 1 or problem.changes == 0):
        return f"risk below 1 and changes of at least 1, got risk {problem.risk} and changes {problem.changes}"
    if family == "rotating" and problem.risk == 1:
        return "a risk below 1, got 1"
    return None


def paper_family(problem: Problem) -> str:
    """The paper's best family for the problem."""
    require_no_costs(problem, "family: the paper's design", _FOR_COSTS)
    return next(family for family in PAPER_FAMILIES if not _needs(family, problem))


def checked_reserve(problem: Problem, reserve: Sequence[int]) -> list[int]:
    """A user's reserve, validated."""
    counts = [
        whole(units, f"reserve, level {at}", 1, problem.units)
        for at, units in enumerate(as_list(reserve, "reserve"), 1)
    ]
    whole(len(counts), "reserve (its number of levels, at most changes + 1)", 1, problem.changes + 1)
    if sum(counts) != problem.units:
        raise InputError(f"reserve: its levels hold {sum(counts)} units; allowed: exactly the {problem.units} for sale")
    reserves.regular_recursion(problem, counts)
    return counts


def _curves(problem: Problem, family: str, reserve: Sequence[int] | None) -> Curves:
    if family == "deterministic":
        return deterministic_curves(problem, reserve)
    if family == "capped":
        recursion, alpha = reserves.theorem_3(problem, reserve)
        return recursion.solve(alpha)
    if family in ("tight", "lp"):
        recursion = reserves.regular_recursion(problem, reserve or reserves.best_reserve(problem))
        if family == "lp":
            from verify.building.tables.solved import lp_curves

            return lp_curves(recursion)
        return recursion.solve()
    if reserve and any(units > following for units, following in pairwise(reserve)):
        raise InputError(
            f"reserve: got {reserve}; allowed for {family!r}: levels that never shrink. 'tight' takes this one"
        )
    if reserve and family == "dynamic" and len(reserve) != problem.units:
        raise InputError(
            f"reserve: got {reserve}; allowed for 'dynamic': one unit in each level. 'tight' takes this one"
        )
    reserve = reserve or grids.even_split(problem.units, problem.changes + 1)
    return Recursion(reserve, float(problem.risk), problem.theta).solve()


def _likely_claims(problem: Problem, alpha: float) -> list[Decimal]:
    """Claims that a table with this α should meet, the best first."""
    claims = [round_up(alpha * _HEADROOM, CLAIM_DIGITS)]
    if abs(alpha / problem.theta - 1) < _SAME_RATIO:  # posting L achieves exactly theta
        claims.insert(0, round_up(nearest(problem.theta, 14), CLAIM_DIGITS))
    return claims


@dataclass(frozen=True)
class Recipe:
    """What was asked for, validated."""

    problem: Problem
    family: str
    reserve: list[int] | None
    tick: Number | None
    menu: list[Number] | None
    max_ladders: int | None
    criterion: Criterion

    @cached_property
    def prices(self) -> PriceList:
        """What may be posted."""
        return price_list(self.problem, self.tick, self.menu)

    @property
    def is_restricted(self) -> bool:
        """Whether only some prices can be posted, or only some matter."""
        return self.tick is not None or self.menu is not None or self.problem.classes is not None

    def extra(self) -> dict[str, Any]:
        """How the design was built, for its file."""
        keys: dict[str, Any] = {"family": self.family, "changes": self.problem.changes}
        if self.menu is not None:
            keys["menu"] = [decimal(price, "menu") for price in self.menu]
        if self.tick is not None:
            keys["tick"] = decimal(self.tick, "tick")
        return keys


def _alpha(recipe: Recipe, curves: Curves) -> float:
    """The curves' ratio, or the closed form where they are those of Theorem 1."""
    by_recursion = recipe.family not in ("lp", "deterministic")
    if recipe.problem.risk == 1 and by_recursion and (recipe.reserve is None or recipe.family != "tight"):
        return 1 + math.log(recipe.problem.theta)
    return curves.alpha


def _with_free_prices(recipe: Recipe) -> Design:
    problem = recipe.problem
    curves = _curves(problem, recipe.family, recipe.reserve)
    alpha = _alpha(recipe, curves)
    extra = recipe.extra() | {"alpha": nearest(alpha, _ALPHA_DIGITS)}
    design = table_for(problem, curves.levels(problem), extra)
    return certified(design, [] if recipe.family in ("lp", "deterministic") else _likely_claims(problem, alpha))


def _single_ladder(prices: PriceList, reserve: Sequence[int] | None) -> list[Level]:
    return [
        Level(units, [(0, prices.posted(price)), (1, prices.posted(price))])
        for units, price in best_ladder(prices, reserve)
    ]


def _tables_on_allowed_prices(recipe: Recipe, curves: Curves) -> list[list[Level]]:
    """The tables to choose from, the simplest first."""
    from verify.building.tables import stepped

    problem, family, reserve = recipe.problem, recipe.family, recipe.reserve
    tick, menu = recipe.tick, recipe.menu
    if family == "deterministic":
        return [_single_ladder(price_list(problem, tick, menu), reserve)]
    tables = []
    free_reserve = family in ("tight", "lp") and reserve is None
    if free_reserve:  # it need not be regular, so on few prices it often wins
        tables.append(_single_ladder(price_list(problem, tick, menu), None))
    prices = price_list(problem, tick, menu, stepped.SPACING)
    if family != "capped":  # Theorem 3 is a formula, and has nothing to search
        tables.append(stepped.stepped_levels(prices, curves.reserve, search=free_reserve))
    # The rounded curves have their steps where the search's even cells are too coarse, at a very small risk.
    round_down = rounding(problem, tick, menu) if problem.classes is None else prices.round_down
    return [*tables, posting.posted_levels(problem, curves, round_down)]


def _with_allowed_prices(recipe: Recipe) -> Design:
    """The best of the family's tables. With classes it becomes a mixture, since only those have classes."""
    problem = recipe.problem
    curves = _curves(problem, recipe.family, recipe.reserve)
    extra = recipe.extra() | {"alpha": nearest(_alpha(recipe, curves), _ALPHA_DIGITS)}
    designs = []
    for levels in _tables_on_allowed_prices(recipe, curves):
        design = table_for(problem, levels, extra)
        if problem.classes is not None:
            design = on_terms_of(problem, as_mixture(design))
        designs.append(certified(design))
    return min(designs, key=claim_of)


def r_dynamic(problem: Problem, reserve: Sequence[int] | None = None) -> Design:
    """Theorem 1's price functions, with a seed for each level. It has no claim."""
    curves = _curves(replace(problem, risk=Decimal(1)), "neutral", reserve)
    return table_for(problem, curves.levels(problem)).restated(seeds=INDEPENDENT)


def _without_search(recipe: Recipe, clock: Clock | None = None) -> Design:
    if recipe.family == "r-dynamic":
        if recipe.is_restricted:
            raise InputError("family: 'r-dynamic' posts any price to any value; it takes no classes, tick or menu")
        return certified(r_dynamic(recipe.problem, recipe.reserve).restated(extra=recipe.extra()), error=InputError)
    if recipe.family == "rotating":
        if recipe.is_restricted or recipe.reserve is not None:
            raise InputError(
                "family: 'rotating' sets its own prices and units; it takes no classes, tick, menu or reserve"
            )
        return certified(rotating_design(recipe.problem).restated(extra=recipe.extra()))
    if not recipe.problem.has_costs:
        return _with_allowed_prices(recipe) if recipe.is_restricted else _with_free_prices(recipe)
    from verify.building.with_costs import design_with_costs

    design = design_with_costs(recipe.prices, recipe.family, recipe.reserve, clock or Clock(math.inf))
    return design.restated(extra=recipe.extra())


def checked_recipe(
    problem: Problem,
    family: str,
    *,
    reserve: Sequence[int] | None = None,
    tick: Number | None = None,
    menu: Sequence[Number] | None = None,
    max_ladders: int | None = None,
    also: Also | None = None,
) -> Recipe:
    """The options of `build_design`, validated before any work."""
    if choice(family, FAMILIES, "family") not in FAMILIES_WITH_COSTS:
        require_no_costs(problem, f"family: {family!r}", _FOR_COSTS)
    lack = _needs(family, problem)
    if lack is not None:
        paper = "" if problem.has_costs else f"The paper's family for these parameters is {paper_family(problem)!r}; "
        raise InputError(f"family: {family!r} needs {lack}. {paper}'tight' applies to all")
    if family == "mixed" and reserve is not None:
        raise InputError("reserve: does not apply to 'mixed', in which each ladder holds its own units")
    if family != "mixed" and max_ladders is not None:
        raise InputError(f"max_ladders: applies only to the family 'mixed'; got the family {family!r}")
    caps = caps_of(also)
    if family != "mixed" and caps:
        raise InputError(f"also: applies only to the family 'mixed'; got the family {family!r}")
    prices = None if menu is None else as_list(menu, "menu")
    if tick is not None or prices is not None:
        warn_if_no_choice(problem, tick, prices)
    return Recipe(
        problem=problem,
        family=family,
        reserve=None if reserve is None else checked_reserve(problem, reserve),
        tick=tick,
        menu=prices,
        max_ladders=None if max_ladders is None else whole(max_ladders, "max_ladders", 1, limits.LADDERS),
        criterion=Criterion(problem.risk, also=caps),
    )


def design_by(recipe: Recipe, effort: Effort) -> Design:
    """A certified design. It has the recipe's caps as its `also` only if they are met."""
    if recipe.family != "mixed":
        return _without_search(recipe)
    from verify.building.mixtures.family import mixed_design

    as_tight = replace(recipe, family="tight")
    tight = _without_search(as_tight, effort.clock)
    if effort.clock.left() <= 0:
        warn_out_of_time("no mixture was searched for")
    return mixed_design(as_tight.prices, recipe.criterion, tight, recipe.max_ladders, effort)


def family_design(problem: Problem, family: str = "tight", **options: Any) -> Design:
    """A certified design of a family that needs no search, with the options of `checked_recipe`."""
    return _without_search(checked_recipe(problem, family, **options))
