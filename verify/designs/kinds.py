"""The kinds of design. Each says how it draws its prices, which ladders stand for it, and what it is called.

`kind_of` is the one place that tells them apart. What a kind earns on buyers is in `one_instance/runners.py`, and how
its worst case is proven in `every_instance/provers/`.
"""

import hashlib
import math
from abc import ABC, abstractmethod
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise, product
from typing import Any, ClassVar, NamedTuple

import numpy as np

from instances import limits
from instances.documents import located
from instances.errors import InputError
from instances.instance import Floats
from instances.numbers import EXACT, Number, tidy
from verify.caching import once_per_object
from verify.designs.design import INDEPENDENT, Design, Level, seed_of
from verify.designs.mixture import Ladder, Mixture, mixture_for
from verify.designs.tables import float_ladders, float_table, never_falls, posted_table

SEED_PLACES = 15

_MOST_SAMPLED_LADDERS = 2000
_SAMPLED_RUNGS = 80_000  # in all of a sample's ladders
_BINS_PER_LEVEL = (512, 64)  # a grid loses less than one bin for each level; a coarser one is tried if it is too large
_FEWEST_FINE_BINS = 2**13
_MOST_BINS = 2**20


class Listed(NamedTuple):
    """A ladder that is drawn on the seeds from `start` to `end`."""

    start: Fraction
    end: Fraction
    ladder: Ladder


class Kind(ABC):
    """One design, seen as its kind."""

    draw: ClassVar[str]
    """How its luck sets its prices, in a sentence."""

    takes_classes: ClassVar[bool] = False
    """Whether its file can say that buyers come in fare classes."""

    def __init__(self, design: Design) -> None:
        self.design = design

    @abstractmethod
    def summary(self) -> str:
        """What it is, in a few words."""

    @abstractmethod
    def rungs_at(self, seed: Number) -> list[tuple[int, Fraction]]:
        """The (units, price) that it posts at one seed, in order, whether or not it closes before the last."""

    @abstractmethod
    def ladder_count(self) -> int | None:
        """How many ladders it draws from, or None if a price has a slope, and so takes endless values."""

    @abstractmethod
    def written_out(self) -> Mixture:
        """Exactly the same design as a mixture. One with endless ladders, or too many, is refused."""

    @abstractmethod
    def sample(self, most: int = _MOST_SAMPLED_LADDERS) -> Mixture:
        """A mixture that stands for it in a search. Nothing that is proven rests on that."""

    @abstractmethod
    def written_prices(self) -> list[Decimal]:
        """The prices in its file."""

    @abstractmethod
    def float_prices(self) -> Floats:
        """The distinct values at which buyers start to accept those, in rising order."""

    @abstractmethod
    def size(self) -> int:
        """The number of its levels or its ladders, which the work for each buyer grows with."""

    def listed_ladders(self) -> list[Listed]:
        """The ladders in its file."""
        return []

    def is_monotone(self) -> bool:
        """Whether it is a table with one seed, and no price falls as that rises."""
        return False

    def with_independent_seeds(self) -> Design:
        """Another design, in which each level has a seed of its own."""
        return self.design

    def outcome_grids(self) -> list[dict[str, Any]]:
        """The keys of a proof on given buyers that say how finely outcomes are told apart, the finest first."""
        return [{}]


def price_steps(level: Level) -> dict[Decimal, Decimal]:
    """Each price of a level, with its probability."""
    steps: dict[Decimal, Decimal] = {}
    for (start, price), (end, next_price) in pairwise(level.prices):
        if start == end:
            continue
        if price != next_price:
            raise InputError(
                f"its price moves from {price} to {next_price} between the seeds {start} and {end}; allowed: steps. "
                "A design built with a tick or a menu has them"
            )
        steps[price] = EXACT.add(steps.get(price, Decimal(0)), EXACT.subtract(end, start))
    return steps


class _TableOfLevels(Kind):
    """What both kinds of table share: levels that sell in order, each at a price that depends on a seed."""

    @abstractmethod
    def _seed_for(self, seed: Number, level: int) -> Number:
        """A level's own seed, given the design's."""

    @abstractmethod
    def _all_ladders(self, steps: list[dict[Decimal, Decimal]]) -> list[Ladder]:
        """Every ladder that it can post, given each level's `price_steps`."""

    def _paired(self, prices: Floats) -> Floats:
        """Which prices come together in a sample. They are given as a line for each seed, with a column per level."""
        return prices

    def summary(self) -> str:
        names = {"tight": "the balanced design", "deterministic": "a single ladder", None: "a table of prices"}
        return names.get(self.design.family, f"the {self.design.family} design")

    def rungs_at(self, seed: Number) -> list[tuple[int, Fraction]]:
        levels = enumerate(self.design.levels)
        return [(level.units, level.price(self._seed_for(seed, at))) for at, level in levels]

    def has_slopes(self) -> bool:
        """Whether any price moves between two different seeds."""
        for level in self.design.levels:
            for (start, price), (end, next_price) in pairwise(level.prices):
                if start < end and price != next_price:
                    return True
        return False

    def written_out(self) -> Mixture:
        design = self.design
        steps = []
        for at, level in enumerate(design.levels, 1):
            with located(f"level {at}"):
                steps.append(price_steps(level))
        extra = {key: value for key, value in design.extra.items() if key not in ("reserve", "alpha")}
        return mixture_for(design.problem, self._all_ladders(steps), extra).restated(claim=design.claim)

    def sample(self, most: int = _MOST_SAMPLED_LADDERS) -> Mixture:
        """Equally likely ladders, at the middles of equal cells of the seed."""
        design = self.design
        known = _samples_by_size(design)
        if most not in known:
            count = min(max(_SAMPLED_RUNGS // len(design.levels), 2), most)
            seeds = (np.arange(count) + 0.5) / count
            table = posted_table(design)
            prices = np.column_stack([table.at(level, seeds) for level in range(len(design.levels))])
            ladders = [Ladder(1, zip(design.reserve, line, strict=True)) for line in self._paired(prices).tolist()]
            known[most] = mixture_for(design.problem, ladders)
        return known[most]

    def written_prices(self) -> list[Decimal]:
        return [price for level in self.design.levels for _, price in level.prices]

    def float_prices(self) -> Floats:
        return np.unique(float_table(self.design).prices)

    def size(self) -> int:
        return len(self.design.levels)


@once_per_object
def _samples_by_size(design: Design) -> dict[int, Mixture]:
    return {}


class OneSeedTable(_TableOfLevels):
    """The paper's designs."""

    draw = "One random draw sets the prices of all levels."

    def _seed_for(self, seed: Number, level: int) -> Number:
        return seed

    def _all_ladders(self, steps: list[dict[Decimal, Decimal]]) -> list[Ladder]:
        """A ladder for each stretch of seeds on which no price changes."""
        levels = self.design.levels
        seeds = sorted({seed for level in levels for seed, _ in level.prices})
        if len(seeds) * len(levels) > limits.RUNGS:
            raise InputError(f"{len(seeds) - 1} ladders of {len(levels)} rungs are past the limit of {limits.RUNGS}")
        ladders = []
        for start, end in pairwise(seeds):
            rungs = [(level.units, level.price(start)) for level in levels]
            ladders.append(Ladder(tidy(EXACT.subtract(end, start)), rungs))
        return ladders

    def ladder_count(self) -> int | None:
        if self.has_slopes():
            return None
        jumps = set()
        for level in self.design.levels:
            for (seed, price), (_, next_price) in pairwise(level.prices):
                if price != next_price and 0 < seed < 1:
                    jumps.add(seed)
        return len(jumps) + 1

    def is_monotone(self) -> bool:
        return never_falls(self.design)

    def with_independent_seeds(self) -> Design:
        """What was proven for one seed says nothing about it, so it has no claim and no family."""
        extra = {key: value for key, value in self.design.extra.items() if key not in ("family", "also")}
        return self.design.restated(seeds=INDEPENDENT, claim=None, extra=extra)


class IndependentTable(_TableOfLevels):
    """The baseline of the paper's first figure."""

    draw = "Each level has a random draw of its own."

    def _seed_for(self, seed: Number, level: int) -> Number:
        """It comes from the design's seed by SHA-256, so that this one alone restores a run."""
        digest = hashlib.sha256(f"{tidy(seed_of(seed)):f} {level}".encode()).digest()
        return Decimal(int.from_bytes(digest) % 10**SEED_PLACES).scaleb(-SEED_PLACES)

    def _all_ladders(self, steps: list[dict[Decimal, Decimal]]) -> list[Ladder]:
        """A ladder for each choice of one price from every level."""
        count = math.prod(map(len, steps))
        if count > limits.LADDERS or count * len(steps) > limits.RUNGS:
            raise InputError(
                f"its levels' prices make {Decimal(count):.7g} combinations of {len(steps)} rungs, past the limit of "
                f"{limits.LADDERS} ladders or {limits.RUNGS} rungs; use fewer steps"
            )
        ladders = []
        for prices in product(*steps):
            weight = Decimal(1)
            for level, price in zip(steps, prices, strict=True):
                weight = EXACT.multiply(weight, level[price])
            ladders.append(Ladder(tidy(weight), zip(self.design.reserve, prices, strict=True)))
        return ladders

    def _paired(self, prices: Floats) -> Floats:
        """Each level takes its prices in a random order of its own, which is Latin hypercube sampling."""
        return np.random.default_rng(0).permuted(prices, axis=0)

    def ladder_count(self) -> int | None:
        if self.has_slopes():
            return None
        return math.prod(len(price_steps(level)) for level in self.design.levels)

    def outcome_grids(self) -> list[dict[str, Any]]:
        """Where its outcomes are too many to list, the checker bounds them from both sides on a grid."""
        fine, coarse = (min(bins * self.size(), _MOST_BINS) for bins in _BINS_PER_LEVEL)
        return [{}, {"bins": max(fine, _FEWEST_FINE_BINS)}, {"bins": coarse}]


class LadderMixture(Kind):
    """Ladders with no relation to each other."""

    design: Mixture
    draw = "One random draw picks a whole ladder."
    takes_classes = True

    def summary(self) -> str:
        return "a single ladder" if self.size() == 1 else f"a mixture of {self.size()} ladders"

    def rungs_at(self, seed: Number) -> list[tuple[int, Fraction]]:
        return [(units, Fraction(price)) for units, price in self.design.ladder_at(seed).rungs]

    def ladder_count(self) -> int:
        return self.size()

    def written_out(self) -> Mixture:
        return self.design

    def sample(self, most: int = _MOST_SAMPLED_LADDERS) -> Mixture:
        """It stands for itself, however many its ladders are."""
        return self.design

    def written_prices(self) -> list[Decimal]:
        return [price for ladder in self.design.ladders for _, price in ladder.rungs]

    def float_prices(self) -> Floats:
        return np.unique(float_ladders(self.design).prices)

    def size(self) -> int:
        return len(self.design.ladders)

    def listed_ladders(self) -> list[Listed]:
        stretches = pairwise(self.design.edges)
        return [Listed(start, end, ladder) for (start, end), ladder in zip(stretches, self.design.ladders, strict=True)]

    def with_independent_seeds(self) -> Design:
        raise InputError("it is a mixture already, and has no levels to give seeds of their own")


def kind_of(design: Design) -> Kind:
    """The design as its kind."""
    if isinstance(design, Mixture):
        return LadderMixture(design)
    if design.seeds == INDEPENDENT:
        return IndependentTable(design)
    return OneSeedTable(design)


def ladder_count(design: Design) -> int | None:
    """How many ladders a design draws from, or None if they are endless."""
    return kind_of(design).ladder_count()
