"""An adversary that searches unsorted instances, as a standing test of the worst-case theorem."""

from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from instances.errors import SoundnessError
from instances.instance import Floats, Instance, Origin
from instances.numbers import random_seed, round_down, whole
from verify.designs.design import Design
from verify.designs.tables import float_table
from verify.every_instance.guarantee import WorstCase
from verify.one_instance.welfare import all_sales, optimum
from verify.proofs import check_proof, new_proof

_RESTART = 250


@dataclass(frozen=True, eq=False)
class Attack:
    """The worst instance that the adversary found. Its `ratio` is exact and rounded down; it bounds nothing above."""

    ratio: Decimal
    trials: int
    buyers: Instance = field(repr=False)


def _mutated(values: Floats, pool: Floats, units: int, generator: np.random.Generator) -> Floats:
    """Change, insert, delete or reorder one stretch of buyers, or stop early."""
    start = int(generator.integers(len(values)))
    length = int(generator.choice([1, 1, int(generator.integers(1, units + 1)), units]))
    before, stretch, after = values[:start], values[start : start + length], values[start + length :]
    nearby = np.clip(np.searchsorted(pool, stretch[0]) + generator.integers(-3, 4), 0, len(pool) - 1)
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
    return result if 0 < len(result) <= 40 * units + 200 else values


def attack(design: Design, proven: WorstCase | None = None, *, trials: int = 2000, seed: int = 0) -> Attack:
    """Search for a bad instance by hill climbing from random ones.

    If it beats the `proven` upper bound, the theorem or the checker is wrong, and this raises `SoundnessError`.
    """
    seed, trials = random_seed(seed), whole(trials, "adversary (its number of trials)", 1, 10**9)
    generator, table = np.random.default_rng(seed), float_table(design)
    units, risk, low, high = design.problem.units, float(design.risk), float(design.low), float(design.high)
    marks = np.unique(table.prices)
    marks = marks if len(marks) <= 100 else generator.choice(marks, 100)
    pool = Instance(
        np.unique(
            np.concatenate(
                [marks, marks * (1 - 1e-9), np.geomspace(low, high, 40), np.nextafter([low, high], [high, low])]
            )
        )
    )
    inside = pool.values[~np.logical_or(*pool.outside(design.low, design.high))]
    if not len(inside):
        inside = np.array([low])

    def ratio_on(values: Floats) -> float:
        cvar = all_sales(table, values).distribution.cvar(risk)
        return optimum(values, units) / cvar if cvar > 0 else np.inf

    best, best_ratio = current, current_ratio = inside[:1], 0.0
    for trial in range(trials):
        if trial % _RESTART:
            values = _mutated(current, inside, units, generator)
        else:
            values, current_ratio = generator.choice(inside, generator.integers(1, 4 * units + 4)), 0.0
            values = np.sort(values) if generator.random() < 0.5 else values
        if (ratio := ratio_on(values)) >= current_ratio:
            current, current_ratio = values, ratio
            if ratio > best_ratio:
                best, best_ratio = values, ratio

    buyers = Instance(best, Origin(f"adversary's buyers, seed {seed}", seed=seed, synthetic=True))
    exact = [min(max(value, design.low), design.high) for value in buyers.decimals()]
    upper = None if proven is None else proven.upper
    finding = check_proof(new_proof("instance", upper, claim=None, design=design.table(), buyers=exact))
    if upper is not None and finding.verdict != "holds":
        raise SoundnessError(f"the adversary beat a proven upper bound: {finding.reason}. Its buyers: {best.tolist()}")
    found = round_down(finding.figures["ratio"]) if "ratio" in finding.figures else Decimal("Infinity")
    return Attack(found, trials, buyers)
