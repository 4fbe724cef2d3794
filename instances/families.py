"""Generated instances: the paper's staged family, and seeded random ones."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np

from instances import limits
from instances.documents import choice, keyed, typed
from instances.errors import InputError
from instances.instance import Floats, Instance, Origin, as_instance
from instances.numbers import Number, decimal, nearest, random_seed, whole
from instances.problem import value_range

SPACINGS = ("even", "geometric")
ORDERS = ("random", "ascending", "descending")
DISTRIBUTIONS = ("uniform", "log-uniform")
GENERATORS = {
    "staged": ("stages", "spacing", "values", "stop", "units", "low", "high"),
    "fares": ("buyers", "seed"),
    **dict.fromkeys(ORDERS, ("buyers", "seed", "distribution", "low", "high")),
}
"""The families by name, with the keys that each takes."""


def _within(values: Floats, low: Decimal, high: Decimal) -> list[Decimal]:
    return [min(max(nearest(value), low), high) for value in values.tolist()]


def stage_values(low: Number, high: Number, stages: int, spacing: str = "geometric") -> list[Decimal]:
    """Up to `stages` distinct values from `low` to `high`.

    >>> [str(value) for value in stage_values(1, 4, 3)]
    ['1', '2', '4']
    """
    least, most = value_range(low, high)
    spread = np.linspace if choice(spacing, SPACINGS, "spacing") == "even" else np.geomspace
    count = whole(stages, "stages", 1, limits.STAGES)
    inner = _within(spread(float(least), float(most), count)[1:-1], least, most)
    return sorted({least, *inner, most}) if count > 1 else [least]


def given_stages(values: Sequence[Number], low: Decimal | None = None, high: Decimal | None = None) -> list[Decimal]:
    """A user's stage values, validated: rising, and within [low, high] where that is given."""
    stages = [decimal(value, f"values, stage {at}") for at, value in enumerate(values, 1)]
    whole(len(stages), "values (the number of stages)", 1, limits.STAGES)
    for at, (before, value) in enumerate(pairwise([Decimal(0), *stages]), 1):
        if low is not None and high is not None and not low <= value <= high:
            raise InputError(f"values, stage {at}: {value} is outside [{low}, {high}]")
        if value <= before:
            raise InputError(f"values, stage {at}: got {value}; allowed: above {before}, since stages must rise")
    return stages


def staged_instance(units: int, values: Sequence[Number], stop: Number | None = None) -> Instance:
    """`units` buyers at each stage value in turn, up to the value `stop`."""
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
    """Independent values in [low, high], in `order`: random, ascending or descending."""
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
    """
    seed = random_seed(seed)
    generator = np.random.default_rng(seed)
    pool = np.clip(np.round(generator.lognormal(np.log(450), 0.6, 617)), 140, 1996)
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
