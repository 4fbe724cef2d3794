"""`cuts.py` for a list of cuts (stage, rung) that each stand alone, as version 0.1.0 offered it, with no bends.

The search does not use these. A box is a `Box`, or an array with the three lines below.
"""

import numpy as np

from instances.instance import Floats, Integers
from verify.bounds.cuts import narrowed_surpluses, pooled_heights, shapes, surpluses, without_bends
from verify.bounds.records import Box

TARGET, LEAST, MOST = range(3)


def shape(box: Box | Floats, risk: float, stage: int, rung: int) -> tuple[float, float]:
    """One cut's pivot, and the factor between its height and its formula."""
    pivots, factors = shapes(Box(*box), without_bends(risk), np.array([stage]), np.array([rung]))
    return float(pivots[0]), float(factors[0])


def heights(box: Box | Floats, risk: float, cuts: Integers, welfare: Floats) -> Floats:
    """Each cut on each path, with one line for each cut."""
    shares = np.eye(len(welfare))[cuts[:, 0]]
    return pooled_heights(Box(*box), without_bends(risk), cuts[:, 1].copy(), shares, welfare)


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
    table[:] = narrowed_surpluses(Box(*box), without_bends(risk), welfare, mixture, row == MOST, edges)


def separate(box: Box | Floats, risk: float, welfare: Floats, mixture: Floats) -> tuple[Floats, Integers]:
    """For each stage, the least surplus that the mixture has on any cut, and that cut's rung."""
    table = surpluses(Box(*box), without_bends(risk), welfare, mixture)
    return table.min(axis=1), table.argmin(axis=1)
