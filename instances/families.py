"""Generated instances: the paper's staged family, and seeded random ones."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np

from instances import limits
from instances.arguments import as_list
from instances.documents import choice, keyed, typed
from instances.errors import InputError
from instances.instance import Floats, Instance, Origin, as_instance
from instances.numbers import Number, decimal, nearest, random_seed, whole
from instances.problem import Problem, listed, value_range

SPACINGS = ("even", "geometric")
ORDERS = ("random", "ascending", "descending")
DISTRIBUTIONS = ("uniform", "log-uniform")
GENERATORS = {
    "staged": ("stages", "spacing", "values", "stop", "units", "low", "high"),
    "fares": ("buyers", "seed"),
    **dict.fromkeys(ORDERS, ("buyers", "seed", "distribution", "low", "high")),
}
"""The families by name, with the keys that each takes."""

_FARE_RANGE = (140, 1996)  # the paper's
_FARE_POOL = 617  # the paper's
_MEDIAN_FARE = 450  # our choice
_FARE_SPREAD = 0.6  # our choice: the standard deviation of the logarithm


def _within(values: Floats, low: Decimal, high: Decimal) -> list[Decimal]:
    return [min(max(nearest(value), low), high) for value in values.tolist()]


def stage_values(low: Number, high: Number, stages: int, spacing: str = "geometric") -> list[Decimal]:
    """Rising values for the stages of a staged instance.

    Parameters
    ----------
    low, high : number
        The first and the last value.
    stages : int
        How many values. Those that coincide are given once.
    spacing : {"geometric", "even"}, optional
        Equal ratios, or equal differences.

    Returns
    -------
    list of Decimal

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> import tailcert
    >>> [str(value) for value in tailcert.stage_values(1, 4, 3)]
    ['1', '2', '4']
    """
    least, most = value_range(low, high)
    spread = np.linspace if choice(spacing, SPACINGS, "spacing") == "even" else np.geomspace
    count = whole(stages, "stages", 1, limits.STAGES)
    inner = _within(spread(float(least), float(most), count)[1:-1], least, most)
    return sorted({least, *inner, most}) if count > 1 else [least]


def given_stages(values: Sequence[Number], low: Decimal | None = None, high: Decimal | None = None) -> list[Decimal]:
    """A user's stage values, validated: rising, and within [low, high] where that is given."""
    stages = [decimal(value, f"values, stage {at}") for at, value in enumerate(as_list(values, "values"), 1)]
    whole(len(stages), "values (the number of stages)", 1, limits.STAGES)
    for at, (before, value) in enumerate(pairwise([Decimal(0), *stages]), 1):
        if low is not None and high is not None and not low <= value <= high:
            raise InputError(f"values, stage {at}: {value} is outside [{low}, {high}]")
        if value <= before:
            raise InputError(f"values, stage {at}: got {value}; allowed: above {before}, since stages must rise")
    return stages


def stages_of(problem: Problem, values: Sequence[Number]) -> list[Decimal]:
    """A user's stage values, validated: rising, and all of them values that the problem allows."""
    stages = given_stages(values, problem.low, problem.high)
    if problem.classes is not None and not set(stages) <= set(problem.classes):
        raise InputError(f"values: every stage must be one of the classes {listed(problem.classes)}")
    return stages


def staged_instance(units: int, values: Sequence[Number], stop: Number | None = None) -> Instance:
    """The paper's hard instance: the same number of buyers at each of some rising values. It is synthetic.

    Parameters
    ----------
    units : int
        The buyers in each stage.
    values : sequence of numbers
        The stages' values, which must rise.
    stop : number, optional
        Stages above this value are left out.

    Returns
    -------
    Instance

    Raises
    ------
    InputError
        If the values do not rise, or no stage is left.

    Examples
    --------
    >>> import tailcert
    >>> tailcert.staged_instance(2, [1, 2, 4], stop=3).values.tolist()
    [1.0, 1.0, 2.0, 2.0]
    """
    stages = given_stages(values)
    if stop is not None:
        last = decimal(stop, "stop")
        if last < stages[0]:
            raise InputError(f"stop: got {last}; allowed: at least the first stage, {stages[0]}")
        stages = [value for value in stages if value <= last]
    count = whole(units, "units", 1, min(limits.UNITS, limits.BUYERS // len(stages)))
    buyers = as_instance(stages).take(np.repeat(np.arange(len(stages)), count))
    return replace(buyers, origin=Origin(f"{len(stages)} stages of {count} buyers", synthetic=True))


def random_instance(
    low: Number, high: Number, buyers: int, *, seed: int = 0, order: str = "random", distribution: str = "uniform"
) -> Instance:
    """Synthetic buyers with independent random values.

    Parameters
    ----------
    low, high : number
        The range of the values.
    buyers : int
        How many.
    seed : int, optional
        The same seed gives the same values.
    order : {"random", "ascending", "descending"}, optional
        The order of arrival.
    distribution : {"uniform", "log-uniform"}, optional
        How each value is drawn.

    Returns
    -------
    Instance

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> import tailcert
    >>> values = tailcert.random_instance(1, 100, 50, order="ascending").values.tolist()
    >>> len(values), values == sorted(values)
    (50, True)
    """
    least, most = value_range(low, high)
    seed = random_seed(seed)
    draws = np.random.default_rng(seed).random(whole(buyers, "buyers", 1, limits.BUYERS))
    if choice(order, ORDERS, "order") != "random":
        draws = np.sort(draws)[:: 1 if order == "ascending" else -1]
    if choice(distribution, DISTRIBUTIONS, "distribution") == "uniform":
        values = float(least) + draws * float(most - least)
    else:
        values = float(least) * float(most / least) ** draws
    origin = Origin(f"{distribution} values in {order} order, seed {seed}", seed=seed, synthetic=True)
    instance = Instance(values, origin)
    if np.logical_or(*instance.outside(least, most)).any():
        return replace(as_instance(_within(values, least, most)), origin=origin)
    return instance


def synthetic_fares(seed: int = 0, buyers: int = 380) -> Instance:
    """A synthetic stand-in for the paper's airline instance: ascending whole fares in [140, 1996].

    The log-normal shape is our choice. Only the range, the pool of 617 fares and the sample's size are the paper's.

    Parameters
    ----------
    seed : int, optional
        The same seed gives the same fares.
    buyers : int, optional
        How many are drawn from the pool, at most 617.

    Returns
    -------
    Instance

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> import tailcert
    >>> tailcert.synthetic_fares()
    Instance(name='stand-in airline fares, seed 0', buyers=380, least=140, most=1996, synthetic=True)
    """
    seed = random_seed(seed)
    generator = np.random.default_rng(seed)
    drawn = generator.lognormal(np.log(_MEDIAN_FARE), _FARE_SPREAD, _FARE_POOL)
    pool = np.clip(np.round(drawn), *_FARE_RANGE)
    sample = generator.choice(pool, whole(buyers, "buyers", 1, len(pool)), replace=False)
    return Instance(np.sort(sample), Origin(f"stand-in airline fares, seed {seed}", seed=seed, synthetic=True))


def generated(kind: str, table: dict[str, Any]) -> Instance:
    """An instance of a generated family. `table` may hold keys of other families too."""
    own = {key: table[key] for key in GENERATORS[choice(kind, GENERATORS, "generate")] if table.get(key) is not None}
    if kind == "fares":
        return synthetic_fares(**own)
    if kind != "staged":
        return random_instance(**keyed(own, ("buyers", "low", "high"), own), order=kind)
    keyed(own, ("units",) if "values" in own else ("units", "stages", "low", "high"), own)
    values = (
        typed(own["values"], list, "values")
        if "values" in own
        else stage_values(own["low"], own["high"], own["stages"], own.get("spacing", "geometric"))
    )
    return staged_instance(own["units"], values, own.get("stop"))
