"""An adversary that searches unsorted instances, as a standing test of the worst-case theorem."""

from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from instances.arguments import of_type
from instances.display import Displayed
from instances.errors import SoundnessError
from instances.files import PathLike
from instances.instance import Floats, Instance, Origin
from instances.numbers import random_seed, round_down, whole
from verify.designs.design import Design
from verify.designs.files import as_design
from verify.designs.tables import float_table
from verify.every_instance.guarantee import WorstCase
from verify.one_instance.welfare import all_sales, optimum
from verify.proofs import check_proof, new_proof

_RESTART = 250  # trials between random instances
_NEARBY = 3  # a value may move this many places in the pool
_PRICES_IN_POOL = 100
_EVEN_VALUES = 40  # the pool also has this many values, evenly spread
_JUST_BELOW = 1 - 1e-9
_BUYERS_PER_UNIT = 40  # an instance may grow to this many buyers for each unit,
_BUYERS_BESIDES = 200  # and this many more


@dataclass(frozen=True, eq=False, repr=False)
class Attack(Displayed):
    """The worst instance that the adversary found, as `attack` returns it.

    Attributes
    ----------
    ratio : Decimal
        OPT / CVaR on it, computed exactly and rounded down. The worst case is at least this, and may be higher.
    trials : int
        How many instances were tried.
    buyers : Instance
        The instance. It is synthetic.

    Examples
    --------
    >>> import tailcert
    >>> design = tailcert.Design(1, 4, 0.5, [tailcert.Level(1, [(0, 1), (1, 1)])])
    >>> tailcert.attack(design, trials=1000)
    Attack(ratio=4, trials=1000)
    """

    ratio: Decimal
    trials: int
    buyers: Instance = field(repr=False)


def _mutated(values: Floats, pool: Floats, units: int, generator: np.random.Generator) -> Floats:
    """Change, insert, delete or reorder one stretch of buyers, or stop early."""
    start = int(generator.integers(len(values)))
    length = int(generator.choice([1, 1, int(generator.integers(1, units + 1)), units]))
    before = values[:start]
    stretch = values[start : start + length]
    after = values[start + length :]
    nearby = np.clip(np.searchsorted(pool, stretch[0]) + generator.integers(-_NEARBY, _NEARBY + 1), 0, len(pool) - 1)
    value = pool[generator.choice([nearby, generator.integers(len(pool))])]
    moves = (
        lambda: (before, np.full(len(stretch), value), after),
        lambda: (before, np.full(length, value), stretch, after),
        lambda: (before, after),
        lambda: (before, generator.permutation(stretch), after),
        lambda: (before, after, stretch),
        lambda: (stretch, before, after),
        lambda: (before, np.full(units, value)),
    )
    result = np.concatenate(moves[generator.integers(len(moves))]())
    return result if 0 < len(result) <= _BUYERS_PER_UNIT * units + _BUYERS_BESIDES else values


def _pool(design: Design, generator: np.random.Generator) -> Floats:
    """The values that buyers may take: the design's prices, values just below those, and an even spread."""
    low = float(design.low)
    high = float(design.high)
    prices = np.unique(float_table(design).prices)
    if len(prices) > _PRICES_IN_POOL:
        prices = generator.choice(prices, _PRICES_IN_POOL)
    just_inside = np.nextafter([low, high], [high, low])  # in case L or U as a float is outside the range
    values = np.unique(
        np.concatenate([prices, prices * _JUST_BELOW, np.geomspace(low, high, _EVEN_VALUES), just_inside])
    )
    below, above = Instance(values).outside(design.low, design.high)
    inside = values[~below & ~above]
    return inside if len(inside) else np.array([low])


def _climb(design: Design, trials: int, generator: np.random.Generator) -> Floats:
    """The worst instance that hill climbing finds, in floating point."""
    table = float_table(design)
    units = design.problem.units
    risk = float(design.risk)
    pool = _pool(design, generator)
    best = current = pool[:1]
    best_ratio = current_ratio = 0.0
    for trial in range(trials):
        if trial % _RESTART:
            values = _mutated(current, pool, units, generator)
        else:
            values = generator.choice(pool, generator.integers(1, 4 * units + 4))
            if generator.random() < 0.5:
                values = np.sort(values)
            current_ratio = 0.0
        cvar = all_sales(table, values).distribution.cvar(risk)
        ratio = optimum(values, units) / cvar if cvar > 0 else np.inf
        if ratio >= current_ratio:
            current = values
            current_ratio = ratio
        if ratio > best_ratio:
            best = values
            best_ratio = ratio
    return best


def attack(design: Design | PathLike, proven: WorstCase | None = None, *, trials: int = 2000, seed: int = 0) -> Attack:
    """Search for a bad instance, in any order of arrival, by hill climbing from random ones.

    Parameters
    ----------
    design : Design or path
        The design.
    proven : WorstCase, optional
        What `worst_case` returned for it. The adversary then tests that upper bound.
    trials : int, optional
        How many instances to try.
    seed : int, optional
        The same seed gives the same search.

    Returns
    -------
    Attack

    Raises
    ------
    InputError
        If `trials` or `seed` is out of range.
    SoundnessError
        If it beats the proven upper bound. Then the theorem or the checker is wrong.

    Examples
    --------
    >>> import tailcert
    >>> levels = [tailcert.Level(1, [(0, 1), (1, 1)]), tailcert.Level(1, [(0, 2), (0.5, 2), (0.5, 3), (1, 3)])]
    >>> design = tailcert.Design(1, 4, 0.5, levels)
    >>> 5.99 < tailcert.attack(design, tailcert.worst_case(design), trials=600).ratio <= 6
    True
    """
    design = as_design(design)
    upper = None if proven is None else of_type(proven, WorstCase, "proven").upper
    seed = random_seed(seed)
    trials = whole(trials, "adversary (its number of trials)", 1, 10**9)
    best = _climb(design, trials, np.random.default_rng(seed))

    buyers = Instance(best, Origin(f"adversary's buyers, seed {seed}", seed=seed, synthetic=True))
    exact = [min(max(value, design.low), design.high) for value in buyers.decimals()]
    finding = check_proof(new_proof("instance", upper, claim=None, design=design.table(), buyers=exact))
    if upper is not None and finding.verdict != "holds":
        raise SoundnessError(f"the adversary beat a proven upper bound: {finding.reason}. Its buyers: {best.tolist()}")
    found = round_down(finding.figures["ratio"]) if "ratio" in finding.figures else Decimal("Infinity")
    return Attack(found, trials, buyers)
