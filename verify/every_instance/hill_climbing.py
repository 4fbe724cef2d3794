"""The search for bad instances in any order of arrival, in floating point."""

from collections.abc import Callable, Iterator
from decimal import Decimal

import numpy as np

from instances.instance import Floats, Instance, Origin, as_instance
from instances.problem import Problem
from verify.cvar import ratio_to
from verify.designs.design import Design
from verify.designs.kinds import kind_of
from verify.designs.posting import price_ladder
from verify.one_instance.runners import runner_for
from verify.optimum import optimum

_RESTART = 250  # trials between random instances
_NEARBY = 3  # a value may move this many places in the pool
_PRICES_IN_POOL = 100
_EVEN_VALUES = 40  # the pool also has this many values, evenly spread
_JUST_BELOW = 1 - 1e-9
_BUYERS_PER_UNIT = 40  # an instance may grow to this many buyers for each unit,
_BUYERS_BESIDES = 200  # and this many more
_FOLLOWED_SEEDS = 16
_STOPS_PER_LADDER = 8
_FOLLOWING_WORK = 10**8  # buyers times ladders or levels, over all the instances that follow a ladder


def adversary_origin(seed: int) -> Origin:
    """Where the buyers of a search with this seed came from."""
    return Origin(f"adversary's buyers, seed {seed}", seed=seed, synthetic=True)


def ratio_on(design: Design, values: Floats) -> float:
    """OPT / CVaR on buyers that are known to be allowed. For independent seeds it is an estimate."""
    cvar = runner_for(design).distribution(values).cvar(float(design.risk))
    return ratio_to(optimum(design.problem, values), cvar)


def exactly(design: Design, values: Floats) -> Instance:
    """The values as allowed buyers. One that stands for a price with more digits than a float holds gets those."""
    known = design.problem.classes or kind_of(design).written_prices()
    spelled = {float(value): value for value in known}
    distinct, where = np.unique(values, return_inverse=True)
    exact = [spelled.get(value, Decimal(repr(value))) for value in distinct.tolist()]
    return as_instance([min(max(value, design.low), design.high) for value in exact]).take(where)


def allowed_from(problem: Problem, prices: Floats) -> Floats:
    """The least value that buys at each price. It is infinite where there is none."""
    if problem.classes is None:
        return np.where(prices <= float(problem.high), np.maximum(prices, float(problem.low)), np.inf)
    classes = np.array(problem.classes, float)
    return np.append(classes, np.inf)[np.searchsorted(classes, prices)]


def allowed_below(problem: Problem, prices: Floats) -> Floats:
    """The highest value that refuses each price, or else the lowest value."""
    if problem.classes is None:
        return np.clip(prices * _JUST_BELOW, float(problem.low), float(problem.high))
    classes = np.array(problem.classes, float)
    return classes[np.maximum(np.searchsorted(classes, prices) - 1, 0)]


def _following(design: Design) -> Iterator[Floats]:
    """Instances that pay one ladder exactly its prices for some rungs, and then bring k buyers who are turned away.

    Where prices fall, these are worse than staged buyers, who pay a later rung the highest price so far.
    """
    units = design.problem.units
    seeds = (np.arange(_FOLLOWED_SEEDS) + 0.5) / _FOLLOWED_SEEDS
    for rungs in dict.fromkeys(tuple(price_ladder(design, seed)) for seed in seeds.tolist()):
        if not rungs:  # it closes at once
            continue
        counts = [rung.units for rung in rungs]
        paid = allowed_from(design.problem, np.array([float(rung.price) for rung in rungs]))
        refused = allowed_below(design.problem, np.append(paid[1:], np.inf))  # after each rung
        sellable = int(np.isfinite(np.maximum.accumulate(paid)).sum())
        for sold in np.unique(np.linspace(sellable, 1, min(sellable, _STOPS_PER_LADDER)).astype(int)).tolist():
            yield np.append(np.repeat(paid[:sold], counts[:sold]), np.full(units, refused[sold - 1]))


def worst_following(design: Design) -> tuple[float, Floats]:
    """The worst instance that follows one ladder, and its ratio."""
    worst = (0.0, np.array([float(design.low)]))
    width = kind_of(design).size()
    work = 0
    for values in _following(design):
        worst = max(worst, (ratio_on(design, values), values), key=lambda found: found[0])
        work += len(values) * width
        if work > _FOLLOWING_WORK:
            break
    return worst


def _pool(problem: Problem, prices: Floats, generator: np.random.Generator) -> Floats:
    """The values that buyers may take: the design's prices, values just below those, and an even spread."""
    if problem.classes is not None:
        return np.array(problem.classes, float)
    low = float(problem.low)
    high = float(problem.high)
    if len(prices) > _PRICES_IN_POOL:
        prices = generator.choice(prices, _PRICES_IN_POOL)
    just_inside = np.nextafter([low, high], [high, low])  # in case L or U as a float is outside the range
    spread = np.geomspace(low, high, _EVEN_VALUES)
    values = np.unique(np.concatenate([prices, prices * _JUST_BELOW, spread, just_inside]))
    below, above = Instance(values).outside(problem.low, problem.high)
    inside = values[~below & ~above]
    return inside if len(inside) else np.array([low])


def _mutated(values: Floats, pool: Floats, units: int, generator: np.random.Generator) -> Floats:
    """Change, insert, delete or reorder one stretch of buyers, or stop early."""
    start = int(generator.integers(len(values)))
    length = int(generator.choice([1, 1, int(generator.integers(1, units + 1)), units]))
    before = values[:start]
    stretch = values[start : start + length]
    after = values[start + length :]
    nearby = np.searchsorted(pool, stretch[0]) + generator.integers(-_NEARBY, _NEARBY + 1)
    value = pool[generator.choice([np.clip(nearby, 0, len(pool) - 1), generator.integers(len(pool))])]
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


def climb(
    problem: Problem,
    prices: Floats,
    ratio_of: Callable[[Floats], float],
    trials: int,
    generator: np.random.Generator,
    start: Floats | None = None,
) -> Floats:
    """The worst instance that hill climbing finds, from `start` if that is given, and then from random ones."""
    units = problem.units
    pool = _pool(problem, prices, generator)
    best = current = pool[:1]
    best_ratio = current_ratio = 0.0
    for trial in range(trials):
        if trial == 0 and start is not None:
            values = start
        elif trial % _RESTART:
            values = _mutated(current, pool, units, generator)
        else:
            values = generator.choice(pool, generator.integers(1, 4 * units + 4))
            if generator.random() < 0.5:
                values = np.sort(values)
            current_ratio = 0.0
        ratio = ratio_of(values)
        if ratio >= current_ratio:
            current = values
            current_ratio = ratio
        if ratio > best_ratio:
            best = values
            best_ratio = ratio
    return best
