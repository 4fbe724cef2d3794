"""`cuts.py` for a list of cuts (stage, rung) that each stand alone, as version 0.1.0 offered it.

The search does not use these. A box is a `Box`, or an array with the three lines below.
"""

import numpy as np

from instances.instance import Floats, Integers
from verify.bounds.cuts import RUNGS, narrowed_surpluses, pooled_heights, shapes
from verify.bounds.records import Box

TARGET, LEAST, MOST = range(3)


def shape(box: Box | Floats, risk: float, stage: int, rung: int) -> tuple[float, float]:
    """One cut's pivot, and the factor between its height and its formula."""
    pivots, factors = shapes(Box(*box), risk, np.array([stage]), np.array([rung]))
    return float(pivots[0]), float(factors[0])


def heights(box: Box | Floats, risk: float, cuts: Integers, welfare: Floats) -> Floats:
    """Each cut on each path, with one line for each cut."""
    return pooled_heights(Box(*box), risk, cuts[:, 1].copy(), np.eye(len(welfare))[cuts[:, 0]], welfare)


def fill_rewards(
    box: Box | Floats, risk: float, cuts: Integers, weights: Floats, steps: Floats, top: Integers, table: Floats
) -> None:
    """Add the weighted cuts to a table by [stage, welfare], up to `top`. `steps` counts 0, 1, 2 and so on."""
    every_welfare = np.tile(steps, (len(top), 1))
    for stage, weight, line in zip(cuts[:, 0], weights, heights(box, risk, cuts, every_welfare), strict=True):
        table[stage, : top[stage] + 1] += max(weight, 0) * line[: top[stage] + 1]


def fill_surplus(
    box: Box | Floats, risk: float, welfare: Floats, mixture: Floats, row: int, edges: Floats, table: Floats
) -> None:
    """Write each stage's least surplus, with the box's `row`, `LEAST` or `MOST`, at each of that stage's `edges`."""
    table[:] = narrowed_surpluses(Box(*box), risk, np.arange(RUNGS), welfare, mixture, row == MOST, edges)
