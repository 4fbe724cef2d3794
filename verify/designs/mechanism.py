"""Algorithm 1 as an online object, in exact arithmetic. Its price follows from its seed and its count of sales."""

from bisect import bisect_right
from collections.abc import Mapping
from fractions import Fraction
from itertools import accumulate
from typing import Any, Self

from instances import limits
from instances.arguments import by_name
from instances.documents import choice, keyed, located, typed
from instances.errors import InputError
from instances.files import PathLike
from instances.numbers import Number, decimal, whole
from verify.caching import once_per_object
from verify.designs.design import Design, seed_of
from verify.designs.desk import SELLING, Desk, digest_of, read_fraction
from verify.designs.files import as_design
from verify.designs.posting import draw_seed, price_ladder
from verify.optimum import idle_welfare

STATE_FORMAT = "tailcert.state/1"


@once_per_object
def _digest(design: Design) -> str:
    """It covers all that decides what the design does, and not its claim or its notes."""
    return digest_of(design.table())


class Mechanism(Desk):
    """A seller who follows a design, buyer by buyer. This is the paper's Algorithm 1. It never oversells.

    Parameters
    ----------
    design : Design or path
        The design.
    seed : number, optional
        In [0, 1]. Without it, one is drawn.
    clip, drop : bool, optional
        What `offer` does with a value that the design does not allow, as in a `Reading`. `clip` moves it to the nearer
        end of the range, or down to a class, and `drop` refuses the buyer. Without either it is an error.

    Attributes
    ----------
    sold : int
        The units sold so far. To set it moves the price too.
    welfare : Fraction
        The sum of their buyers' values, less their costs, and with the salvage of the unsold units. A sale that did
        not come through `offer` counts its price as the value.

    Raises
    ------
    InputError
        If the seed is out of range.

    Examples
    --------
    >>> import tailcert
    >>> levels = [tailcert.Level(1, [(0, 1), (1, 1)]), tailcert.Level(1, [(0, 2), (1, 4)])]
    >>> design = tailcert.Design(1, 4, 0.5, levels)
    >>> seller = tailcert.Mechanism(design, seed=0.5)
    >>> [seller.offer(value) for value in (1, 2, 3, 4)], seller.welfare, seller.price
    ([True, False, True, False], Fraction(4, 1), None)
    >>> seller.cancel()
    >>> tailcert.Mechanism.restore(design, seller.state()).price
    Fraction(3, 1)
    """

    def __init__(
        self, design: Design | PathLike, seed: Number | None = None, *, clip: bool = False, drop: bool = False
    ) -> None:
        self.design = as_design(design)
        super().__init__(self.design.problem, clip, drop)
        self.seed = draw_seed() if seed is None else seed_of(seed)
        self._ladder = price_ladder(self.design, self.seed)
        self._starts = list(accumulate((rung.units for rung in self._ladder), initial=0))
        self._sold = 0
        self._surplus: dict[int, Fraction] = {}  # value less price, by the sale's number from 1. 0 has any correction

    def _figures(self) -> dict[str, object]:
        return {"seed": self.seed, "price": self.price, "sold": self.sold, "welfare": self.welfare}

    def _paid(self, sold: int) -> Fraction:
        """The posted prices of the first sales, together."""
        rungs = zip(self._ladder, self._starts, strict=False)
        return sum((rung.price * min(rung.units, sold - start) for rung, start in rungs if start < sold), Fraction(0))

    @property
    def sold(self) -> int:
        """The units sold so far."""
        return self._sold

    @sold.setter
    def sold(self, count: int) -> None:
        with SELLING:
            count = whole(count, "sold", 0, self._starts[-1])
            if count < self._sold:
                self._surplus = {sale: amount for sale, amount in self._surplus.items() if sale <= count}
            self._sold = count

    @property
    def welfare(self) -> Fraction:
        """The welfare so far."""
        with SELLING:
            values = self._paid(self._sold) + sum(self._surplus.values())
            return values + idle_welfare(self.design.problem, self._sold)

    @welfare.setter
    def welfare(self, welfare: Number) -> None:
        exact = welfare if isinstance(welfare, Fraction) else Fraction(decimal(welfare, "welfare"))
        with SELLING:
            self._surplus[0] = self._surplus.get(0, Fraction(0)) + exact - self.welfare

    @property
    def price(self) -> Fraction | None:
        """The price that the next buyer faces, or None when all is sold or the design has closed."""
        rung = bisect_right(self._starts, self._sold) - 1
        return self._ladder[rung].price if rung < len(self._ladder) else None

    def offer(self, value: Number) -> bool:
        """Show the price to the next buyer, or hold a request's own rate against it.

        Parameters
        ----------
        value : number
            The buyer's value. They buy if it is at least the price.

        Returns
        -------
        bool
            Whether they buy.

        Raises
        ------
        InputError
            If the design does not allow the value, and it is neither clipped nor dropped.
        """
        worth = self._admitted(value)
        with SELLING:
            price = self.price
            if worth is None or price is None or worth < price:
                return False
            self._sold += 1
            if worth > price:
                self._surplus[self._sold] = worth - price
            return True

    def sell(self, n: int = 1) -> Fraction:
        """Record sales at the posted prices: all of them, or none.

        Parameters
        ----------
        n : int, optional
            How many units. Each has the price of its own rung. The guarantee is for buyers who take one unit each.

        Returns
        -------
        Fraction
            Their prices together.

        Raises
        ------
        InputError
            If fewer are left to sell.
        """
        count = whole(n, "n", 0, limits.UNITS)
        with SELLING:
            before = self._sold
            if count > self._starts[-1] - before:
                raise InputError(f"n: got {count}; allowed: at most the {self._starts[-1] - before} left to sell")
            self._sold += count
            return self._paid(self._sold) - self._paid(before)

    def cancel(self, n: int = 1) -> None:
        """Take back the latest sales. The price goes back with the count, which the guarantee does not cover.

        Parameters
        ----------
        n : int, optional
            How many units.

        Raises
        ------
        InputError
            If fewer are sold.
        """
        with SELLING:
            self.sold -= whole(n, "n (at most the units sold)", 0, self._sold)

    def state(self) -> dict[str, Any]:
        """All that `restore` needs beside the design. It holds the seed, so keep it from the buyers.

        Returns
        -------
        dict
            `json.dumps` takes it.
        """
        with SELLING:
            surplus = {str(sale): str(amount) for sale, amount in self._surplus.items()}
            keys = {"design_sha256": _digest(self.design), "seed": str(self.seed), "sold": self._sold}
            return {"format": STATE_FORMAT, **keys, "surplus": surplus}

    @classmethod
    def restore(
        cls, design: Design | PathLike, state: Mapping[str, Any], *, clip: bool = False, drop: bool = False
    ) -> Self:
        """A seller who goes on where another left off.

        Parameters
        ----------
        design : Design or path
            The design that the state was made with.
        state : dict
            What `state` returned, perhaps by way of JSON.
        clip, drop : bool, optional
            As for a new `Mechanism`. A state does not hold them.

        Returns
        -------
        Mechanism

        Raises
        ------
        InputError
            If the state is malformed, or belongs to another design.
        """
        design = as_design(design)
        with located("state"):
            keys = keyed(by_name(state, "it"), ("format", "design_sha256", "seed", "sold", "surplus"))
            choice(keys["format"], [STATE_FORMAT], "format")
            if keys["design_sha256"] != _digest(design):
                raise InputError("it belongs to another design: the prices, units, weights or problem differ")
            seller = cls(design, seed_of(keys["seed"]), clip=clip, drop=drop)
            seller.sold = keys["sold"]
            for key, text in typed(keys["surplus"], dict, "surplus").items():
                sale = whole(key, "surplus, its sale", 0, seller.sold)
                amount = read_fraction(text, "surplus")
                if sale and amount < 0:
                    raise InputError(f"surplus of sale {sale}: got {amount}; allowed: at least 0, since the buyer paid")
                seller._surplus[sale] = amount
        return seller
