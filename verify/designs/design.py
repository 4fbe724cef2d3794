"""A pricing design. The table is the design: every certificate speaks of it, not of a curve that it approximates."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, ClassVar, Self

from instances import limits
from instances.arguments import as_list, by_name, of_type
from instances.costs import Costs
from instances.display import Columns, Displayed
from instances.documents import choice, located
from instances.errors import InputError
from instances.numbers import Number, brief, decimal, positive, whole
from instances.problem import TERMS, Problem, terms_of
from verify.designs.caps import Also, Cap, Criterion, caps_of

SHARED = "shared"
INDEPENDENT = "independent"


@dataclass(frozen=True, init=False, repr=False)
class Level(Displayed):
    """Some units, at a price that depends on the seed.

    Parameters
    ----------
    units : int
        How many units sell at this level.
    prices : sequence of (seed, price)
        Knots from seed 0 to seed 1. Seeds must not fall, and prices may. The price is linear between knots, and a
        repeated seed is a jump.

    Raises
    ------
    InputError
        If a knot breaks these rules. The message names it.

    Examples
    --------
    >>> import tailcert
    >>> tailcert.Level(1, [(0, 2), (0.5, 2), (0.5, 3), (1, 4)]).price(0.75)
    Fraction(7, 2)
    """

    units: int
    prices: tuple[tuple[Decimal, Decimal], ...]

    def __init__(self, units: int, prices: Iterable[Iterable[Number]]) -> None:
        knots: list[tuple[Decimal, Decimal]] = []
        last_seed = Decimal(0)
        for at, knot in enumerate(as_list(prices, "prices"), 1):
            place = f"prices, knot {at}"
            is_sequence = isinstance(knot, Iterable) and not isinstance(knot, str | dict)
            pair = list(knot) if is_sequence else []
            if len(pair) != 2:
                raise InputError(f"{place}: got {brief(knot)}; allowed: [seed, price]")
            seed = decimal(pair[0], place)
            price = decimal(pair[1], place)
            if not last_seed <= seed <= 1:
                raise InputError(f"{place}: got the seed {seed}; allowed: [{last_seed}, 1], since seeds never fall")
            if price < 0:
                raise InputError(f"{place}: got the price {price}; allowed: at least 0")
            knots.append((seed, price))
            last_seed = seed
        if not knots or knots[0][0] != 0 or last_seed != 1:
            got = f"seeds from {knots[0][0]} to {last_seed}" if knots else "no knots"
            raise InputError(f"prices: got {got}; allowed: knots from seed 0 to seed 1")
        vars(self).update(units=whole(units, "units", 1, limits.UNITS), prices=tuple(knots))

    def _figures(self) -> dict[str, Any]:
        return {"units": self.units, "knots": len(self.prices), "first": self.prices[0][1], "last": self.prices[-1][1]}

    def _columns(self) -> Columns:
        return {"seed": [seed for seed, _ in self.prices], "price": [price for _, price in self.prices]}

    def price(self, seed: Number) -> Fraction:
        """The exact price at a `seed` in [0, 1]. At a jump it is the later price."""
        exact = seed_of(seed)
        following = bisect_right(self.prices, exact, key=lambda knot: knot[0])
        if following == len(self.prices):
            _, last_price = self.prices[-1]
            return Fraction(last_price)

        # The price is linear between the two knots around the seed.
        start, price = map(Fraction, self.prices[following - 1])
        end, next_price = map(Fraction, self.prices[following])
        part = (Fraction(exact) - start) / (end - start)
        return price + part * (next_price - price)

    def document(self) -> dict[str, Any]:
        """The level as files hold it."""
        return {"units": self.units, "prices": [list(knot) for knot in self.prices]}


def seed_of(seed: Number) -> Decimal:
    """A design's seed, validated."""
    value = decimal(seed, "seed")
    if not 0 <= value <= 1:
        raise InputError(f"seed: got {value}; allowed: [0, 1]")
    return value


@dataclass(frozen=True, init=False, repr=False)
class Design(Displayed):
    """A table of levels that sell in order, each priced by a uniform seed: the same one, unless they are independent.

    Parameters
    ----------
    low, high : number
        The range of buyers' values. Every buyer accepts a price of at most `low`, and none a price above `high`.
    risk : number
        The design is judged by its mean welfare over this worst share of seeds.
    levels : sequence of Level
        In selling order.
    claim : number, optional
        The ratio that the design is said to meet. It is not checked here.
    extra : dict, optional
        A design file's other keys, such as `family`, and `also` for caps at other risks.
    costs, salvage : optional
        As for `Problem`. The design closes for good at the first unit whose cost and salvage are above its price.
    seeds : {"shared", "independent"}, optional
        Whether one seed prices all levels, or each level draws its own.

    Attributes
    ----------
    problem : Problem
        The problem that the design is for. Its `changes` is the cap that `extra` states, or else those that it uses.

    Raises
    ------
    InputError
        If a parameter is out of range, or the table is past a limit.

    Examples
    --------
    >>> import tailcert
    >>> levels = [tailcert.Level(1, [(0, 1), (1, 1)]), tailcert.Level(1, [(0, 2), (1, 4)])]
    >>> tailcert.Design(low=1, high=4, risk=0.5, levels=levels)
    Design(family=None, reserve=(1, 1), low=1, high=4, risk=0.5, claim=None)
    """

    _terms: ClassVar[tuple[str, ...]] = tuple(key for key in TERMS if key != "classes")  # only a mixture has those

    low: Decimal
    high: Decimal
    risk: Decimal
    levels: tuple[Level, ...] = field(repr=False)
    claim: Decimal | None
    extra: Mapping[str, Any] = field(hash=False)
    costs: tuple[Decimal, ...] | None = field(repr=False)
    salvage: Decimal = field(repr=False)
    seeds: str = field(repr=False)
    problem: Problem = field(init=False, repr=False, compare=False)

    def __init__(
        self,
        low: Number,
        high: Number,
        risk: Number,
        levels: Iterable[Level],
        claim: Number | None = None,
        extra: Mapping[str, Any] | None = None,
        *,
        costs: Costs | None = None,
        salvage: Number | None = 0,
        seeds: str = SHARED,
    ) -> None:
        table = tuple(as_list(levels, "levels"))
        for at, level in enumerate(table, 1):
            of_type(level, Level, f"level {at}")
        whole(len(table), "levels (their number)", 1, limits.LEVELS)
        whole(sum(len(level.prices) for level in table), "knots (their number)", 2, limits.KNOTS)
        with located("levels"):
            units = whole(sum(level.units for level in table), "units (their total)", 1, limits.UNITS)
        vars(self).update(levels=table, seeds=choice(seeds, (SHARED, INDEPENDENT), "seeds"))
        problem = Problem(units, low, high, risk, self.changes, costs=costs, salvage=salvage)
        self._hold(problem, claim, extra)

    def _hold(self, problem: Problem, claim: Number | None, extra: Mapping[str, Any] | None) -> None:
        """Set all but the prices. The `problem` has the changes that those make, which a stated cap must allow."""
        described = {} if extra is None else dict(by_name(extra, "extra"))
        if "changes" in described:
            [parts] = self._prices()  # "levels" or "ladders"
            stated = whole(described["changes"], f"changes (for these {parts})", problem.changes, problem.units - 1)
            problem = replace(problem, changes=stated)
        caps = caps_of(described.pop("also", None))
        if caps:
            described["also"] = [cap._asdict() for cap in caps]
        vars(self).update(self._own_terms(problem), problem=problem, extra=described)
        vars(self).update(claim=None if claim is None else positive(claim, "claim"))

    @classmethod
    def _own_terms(cls, problem: Problem) -> dict[str, Any]:
        return {key: value for key, value in terms_of(problem).items() if key in cls._terms}

    def _figures(self) -> dict[str, Any]:
        parameters = {"low": self.low, "high": self.high, "risk": self.risk}
        return {"family": self.family, "reserve": self.reserve, **parameters, "claim": self.claim}

    def _columns(self) -> Columns:
        columns: Columns = {"level": [], "units": [], "seed": [], "price": []}
        for at, level in enumerate(self.levels, 1):
            for seed, price in level.prices:
                columns["level"].append(at)
                columns["units"].append(level.units)
                columns["seed"].append(seed)
                columns["price"].append(price)
        return columns

    @property
    def reserve(self) -> tuple[int, ...]:
        """The units in each level. A mixture has no levels, so for it this is empty."""
        return tuple(level.units for level in self.levels)

    @property
    def family(self) -> str | None:
        """The family that the design says it is of."""
        return self.extra.get("family")

    @property
    def also(self) -> tuple[Cap, ...]:
        """Pairs (risk, claim): the ratios that the design is said to meet at other risks. 0 is its worst draw."""
        return caps_of(self.extra.get("also"))

    def with_caps(self, also: Also | None) -> Self:
        """The design with the caps `also`, in place of its own. They are not checked here."""
        if not also and not self.also:
            return self
        return self.restated(extra={**self.extra, "also": also})

    @property
    def changes(self) -> int:
        """The most price changes that the design can make."""
        return len(self.levels) - 1

    def table(self) -> dict[str, Any]:
        """The keys that decide what the design does, as proofs hold them."""
        terms = {key: value for key, value in self.problem.document().items() if key in self._terms}
        prices = {key: [part.document() for part in parts] for key, parts in self._prices().items()}
        return terms | self._luck() | prices

    def restated(self, **parts: Any) -> Self:
        """The design with some of its constructor's arguments replaced by `parts`, such as `claim` or `risk`."""
        described: dict[str, Any] = {"claim": self.claim, "extra": self.extra}
        present = described | self._own_terms(self.problem) | self._luck() | self._prices()
        return type(self)(**(present | parts))

    def _luck(self) -> dict[str, Any]:
        """Files name the seeds only where they are not shared."""
        return {} if self.seeds == SHARED else {"seeds": self.seeds}

    def _prices(self) -> dict[str, Any]:
        return {"levels": self.levels}

    def claimed(self, claim: Number | None) -> Decimal | None:
        """The claim to decide: the given one, or else the design's own."""
        return self.claim if claim is None else positive(claim, "claim")


def table_for(problem: Problem, levels: Iterable[Level], extra: Mapping[str, Any] | None = None) -> Design:
    """A table with no claim, on the problem's terms. It takes any value in the range, even if those are classes."""
    return Design(levels=levels, extra=extra, **Design._own_terms(problem))


def on_terms_of(problem: Problem, design: Design, **parts: Any) -> Design:
    """The same prices, judged on the problem's terms as far as their kind of design has those."""
    return design.restated(**design._own_terms(problem), **parts)


def criterion_of(design: Design) -> Criterion:
    """How the design's file asks for it to be judged."""
    return Criterion(risk=design.risk, claim=design.claim, also=design.also)
