"""Algorithm 1 as an online object, in exact arithmetic."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from instances.errors import InputError
from instances.numbers import Number, decimal, random_seed
from verify.designs.design import Design, seed_of


@dataclass(frozen=True)
class Rung:
    """Post `price` until `units` more units are sold."""

    price: Fraction
    units: int


def draw_seed(generator_seed: int | None = None) -> Decimal:
    """A uniform seed for a design: from the system's entropy, or repeatably from `generator_seed`."""
    generator = np.random.default_rng(None if generator_seed is None else random_seed(generator_seed))
    return Decimal(int(generator.integers(10**15))).scaleb(-15)


def price_ladder(design: Design, seed: Number) -> list[Rung]:
    """The prices that the design posts at one seed. Neighbouring levels with one price make one rung."""
    ladder: list[Rung] = []
    for level in design.levels:
        price = level.price(seed)
        merged = ladder.pop().units if ladder and ladder[-1].price == price else 0
        ladder.append(Rung(price, merged + level.units))
    return ladder


class Mechanism:
    """A seller who follows a design, buyer by buyer. With no `seed` it draws one.

    >>> from verify import Design, Level
    >>> design = Design(1, 4, 0.5, [Level(1, [(0, 1), (1, 1)]), Level(1, [(0, 2), (1, 4)])])
    >>> seller = Mechanism(design, seed=0.5)
    >>> [seller.offer(value) for value in (1, 2, 3, 4)], seller.welfare, seller.price
    ([True, False, True, False], Fraction(4, 1), None)
    """

    def __init__(self, design: Design, seed: Number | None = None) -> None:
        self.design = design
        self.seed = draw_seed() if seed is None else seed_of(seed)
        self.sold = 0
        self.welfare = Fraction(0)
        self._ladder = price_ladder(design, self.seed)[::-1]
        self._buyers = 0

    @property
    def price(self) -> Fraction | None:
        """The price that the next buyer faces, or None when all is sold."""
        return self._ladder[-1].price if self._ladder else None

    def offer(self, value: Number) -> bool:
        """Show the price to a buyer of this value. Returns whether they buy."""
        place = f"buyer {self._buyers + 1}"
        worth = decimal(value, place)
        if not self.design.low <= worth <= self.design.high:
            raise InputError(f"{place}: value {worth} is outside [{self.design.low}, {self.design.high}]")
        self._buyers += 1
        if not self._ladder or Fraction(worth) < self._ladder[-1].price:
            return False
        rung = self._ladder.pop()
        if rung.units > 1:
            self._ladder.append(Rung(rung.price, rung.units - 1))
        self.sold += 1
        self.welfare += Fraction(worth)
        return True
