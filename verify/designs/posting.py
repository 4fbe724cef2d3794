"""The prices that a design posts at one seed, in exact arithmetic: as a ladder, and as booking limits."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from instances.display import Displayed, Rows
from instances.errors import InputError
from instances.files import PathLike
from instances.numbers import Number, random_seed
from verify.designs.closing import until_closed
from verify.designs.design import Design
from verify.designs.files import as_design
from verify.designs.kinds import SEED_PLACES, kind_of


@dataclass(frozen=True)
class Rung(Displayed):
    """One step of a price ladder.

    Attributes
    ----------
    price : Fraction
        The price to post.
    units : int
        It stands until this many more units are sold.

    Examples
    --------
    >>> import tailcert
    >>> levels = [tailcert.Level(1, [(0, 1), (1, 1)]), tailcert.Level(1, [(0, 2), (1, 4)])]
    >>> design = tailcert.Design(1, 4, 0.5, levels)
    >>> tailcert.price_ladder(design, 0.25)[1]
    Rung(price=Fraction(5, 2), units=1)
    """

    price: Fraction
    units: int


def draw_seed(generator_seed: int | None = None) -> Decimal:
    """Draw a uniform seed for a design. Draw it once, and keep it from the buyers.

    Parameters
    ----------
    generator_seed : int, optional
        Makes the draw repeatable. Without it, the draw comes from the system's entropy.

    Returns
    -------
    Decimal
        A seed in [0, 1).

    Raises
    ------
    InputError
        If `generator_seed` is not a whole number from 0 on.

    Examples
    --------
    >>> import tailcert
    >>> 0 <= tailcert.draw_seed() < 1, tailcert.draw_seed(7) == tailcert.draw_seed(7)
    (True, True)
    """
    generator = np.random.default_rng(None if generator_seed is None else random_seed(generator_seed))
    return Decimal(int(generator.integers(10**SEED_PLACES))).scaleb(-SEED_PLACES)


def price_ladder(design: Design | PathLike, seed: Number) -> Rows[Rung]:
    """The prices that a design posts at one seed.

    Parameters
    ----------
    design : Design or path
        The design.
    seed : number
        In [0, 1], such as one from `draw_seed`. Independent seeds are derived from it by a hash function.

    Returns
    -------
    list of Rung
        In selling order, with `to_dict()` and `to_frame()`. Neighbouring levels with one price make one rung.
        With costs, it ends where the design closes.

    Raises
    ------
    InputError
        If the seed is out of range.

    Examples
    --------
    >>> import tailcert
    >>> levels = [tailcert.Level(1, [(0, 1), (1, 1)]), tailcert.Level(1, [(0, 2), (1, 4)])]
    >>> design = tailcert.Design(1, 4, 0.5, levels)
    >>> tailcert.price_ladder(design, 0.5).to_dict()
    {'price': [Fraction(1, 1), Fraction(3, 1)], 'units': [1, 1]}
    """
    design = as_design(design)
    ladder: Rows[Rung] = Rows()
    for units, price in until_closed(design.problem, kind_of(design).rungs_at(seed)):
        if ladder and ladder[-1].price == price:
            units += ladder.pop().units
        ladder.append(Rung(price=price, units=units))
    return ladder


@dataclass(frozen=True, repr=False)
class BookingLimit(Displayed):
    """One fare class's nested booking limit.

    Attributes
    ----------
    fare : Decimal
        The class.
    limit : int
        The class is open until this many units are sold, in all classes together.
    protected : int
        The units that are kept for higher classes.

    Examples
    --------
    >>> import tailcert
    >>> design = tailcert.Mixture(None, None, 0.5, [tailcert.Ladder(1, [(7, 89), (3, 189)])], classes=[89, 189])
    >>> tailcert.booking_limits(design, 0.5)[0]
    BookingLimit(fare=89, limit=7, protected=3)
    """

    fare: Decimal
    limit: int
    protected: int


def booking_limits(design: Design | PathLike, seed: Number) -> Rows[BookingLimit]:
    """The ladder at one seed, as the nested booking limits of airlines and hotels.

    Every sale counts against every limit, whatever its class. That is theft nesting, and not standard nesting.

    Parameters
    ----------
    design : Mixture or path
        A design with classes.
    seed : number
        In [0, 1], such as one from `draw_seed`.

    Returns
    -------
    list of BookingLimit
        From the lowest class up, with `to_dict()` and `to_frame()`.

    Raises
    ------
    InputError
        If the design has no classes, or if this ladder opens a class again, which nested limits cannot express.

    Examples
    --------
    >>> import tailcert
    >>> ladder = tailcert.Ladder(1, [(7, 89), (3, 189)])
    >>> design = tailcert.Mixture(None, None, 0.5, [ladder], classes=[89, 129, 189])
    >>> tailcert.booking_limits(design, 0.5).to_dict()["limit"]
    [7, 7, 10]
    """
    design = as_design(design)
    ladder = price_ladder(design, seed)
    if design.problem.classes is None:
        raise InputError("booking limits need a design with classes")
    limits: Rows[BookingLimit] = Rows()
    for fare in design.problem.classes:
        is_open = [rung.price <= Fraction(fare) for rung in ladder]
        if is_open != sorted(is_open, reverse=True):
            raise InputError(
                f"this ladder's price falls and opens the class {fare} again, so its limits are not nested"
            )
        limit = sum(rung.units for rung in ladder if rung.price <= Fraction(fare))
        limits.append(BookingLimit(fare=fare, limit=limit, protected=design.problem.units - limit))
    return limits
