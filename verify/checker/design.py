"""The design that a proof holds: a table of levels, or a mixture of ladders."""

from dataclasses import dataclass
from functools import cached_property

from verify.checker import table
from verify.checker.curves import Curve
from verify.checker.fields import Json, Market, field, has_new_key, has_third_key, require
from verify.checker.ladders import ExactLadder, as_levels, read_mixture
from verify.checker.payoff import Payoff


@dataclass(frozen=True)
class ExactDesign:
    """One of `levels` and `ladders` is empty."""

    market: Market
    levels: list[table.ExactLevel]
    ladders: list[ExactLadder]
    is_independent: bool = False  # each level draws its own seed

    @property
    def reserve(self) -> list[int]:
        """The units in each level."""
        return [level.units for level in self.levels]

    @cached_property
    def payoff(self) -> Payoff:
        """What its sales are worth."""
        return Payoff(self.market)

    @cached_property
    def prices(self) -> list[Curve]:
        """Each level's price curve."""
        return table.price_curves(self.levels, self.market.low)

    @cached_property
    def is_monotone(self) -> bool:
        """Whether all levels share one seed, and no price falls as it rises."""
        return not self.is_independent and all(level.prices == sorted(level.prices) for level in self.levels)

    def as_table(self) -> "ExactDesign | None":
        """The same design with levels, if it is a monotone one with no costs, for any value in [low, high]."""
        if self.market.has_costs or not self.is_monotone:
            return None
        if self.levels:
            return self
        levels = as_levels(self.ladders)
        if levels is None or self.market.classes is not None:
            return None
        return ExactDesign(self.market, levels, [])


def read_design(proof: Json) -> ExactDesign:
    """The proof's `design`."""
    design = field(proof, "design", dict)
    is_independent = has_third_key(proof, design, "seeds")
    require(not is_independent or design["seeds"] == "independent", "the seeds must be 'independent', or not be named")
    if has_new_key(proof, design, "ladders"):
        require(not is_independent, "only a design with levels can have independent seeds")
        require("levels" not in design, "a design has levels or ladders, and not both")
        market, ladders = read_mixture(proof)
        return ExactDesign(market, [], ladders)
    require(not has_new_key(proof, design, "classes"), "only a design with ladders can have classes")
    market, levels = table.read_design(proof)
    return ExactDesign(market, levels, [], is_independent)
