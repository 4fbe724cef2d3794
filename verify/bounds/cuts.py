"""Compiled cuts: linear consequences of CVaR(W) >= a, when the quantile of W lies in [l, u].

With τ = 1 − δ, the quantile t has E min(W, t) >= δa + τt. So for any pivot p below δa + τl there is the ramp cut

    E max over t in [l, u] of (min(W, t) − p) / (δa + τt − p)  >=  1,

and by the meaning of a quantile there is the step cut P(W >= l) >= τ.

`box` has one column for each stage, and the rows TARGET (a), LEAST (l) and MOST (u). A cut is (stage, rung), where
the rung picks a pivot or the step cut. A cut's height is scaled so that it reads as a relative surplus of CVaR.
"""

import numpy as np

from instances.instance import Floats, Integers
from verify.compiled import kernel

TARGET, LEAST, MOST = range(3)
_DEPTHS = (1.0, 0.6, 0.3, 0.1, 0.02, 4.0)  # how far each rung's pivot lies below δa + τl, as a share of it
STEP = len(_DEPTHS)


@kernel
def shape(box: Floats, risk: float, stage: int, rung: int) -> tuple[float, float]:
    """A cut's pivot, and the factor between its height and its formula."""
    if rung == STEP:
        return 0.0, 1 / (1 - risk)
    target, least, most = box[TARGET, stage], box[LEAST, stage], box[MOST, stage]
    foot = risk * target + (1 - risk) * least
    pivot = max(np.floor(min(foot * (1 - _DEPTHS[rung]), foot - 1.001)), -(2.0**20))
    typical = min(max(least, 1.25 * target), most)
    return pivot, (risk * target + (1 - risk) * typical - pivot) / (risk * target)


@kernel
def _add_heights(
    box: Floats, risk: float, stage: int, rung: int, weight: float, welfare: Floats, total: Floats
) -> None:
    pivot, factor = shape(box, risk, stage, rung)
    least, most, delay = box[LEAST, stage], box[MOST, stage], 1 - risk
    weight *= factor
    if rung == STEP:
        for at in range(len(welfare)):
            total[at] += weight * ((1.0 if welfare[at] >= least else 0.0) - delay)
        return
    base = risk * box[TARGET, stage] - pivot
    slope = 1 / (base + delay * least)
    for at in range(len(welfare)):
        w = welfare[at]
        t = most if w < pivot else min(max(w, least), most)
        total[at] += weight * (max((min(w, t) - pivot) / (base + delay * t), (min(w, least) - pivot) * slope) - 1)


@kernel
def heights(box: Floats, risk: float, cuts: Integers, welfare: Floats) -> Floats:
    """Each cut on each path, with one line for each cut. `welfare` has one line for each stage."""
    block = np.zeros((len(cuts), welfare.shape[1]))
    for cut in range(len(cuts)):
        _add_heights(box, risk, cuts[cut, 0], cuts[cut, 1], 1.0, welfare[cuts[cut, 0]], block[cut])
    return block


@kernel
def fill_rewards(
    box: Floats, risk: float, cuts: Integers, weights: Floats, steps: Floats, top: Integers, table: Floats
) -> None:
    """Add the weighted cuts to a table of stages by welfare. `steps` counts 0, 1, 2 and so on."""
    for cut in range(len(cuts)):
        stage = cuts[cut, 0]
        if weights[cut] > 0:
            _add_heights(box, risk, stage, cuts[cut, 1], weights[cut], steps[: top[stage] + 1], table[stage])


@kernel
def _weakest(
    box: Floats, risk: float, stage: int, welfare: Floats, mixture: Floats, spare: Floats
) -> tuple[float, int]:
    lowest, which = 1e300, 0
    for rung in range(STEP + 1):
        _add_heights(box, risk, stage, rung, 1.0, welfare, spare)
        total = 0.0
        for at in range(len(spare)):
            total += spare[at] * mixture[at]
            spare[at] = 0.0
        if total < lowest:
            lowest, which = total, rung
    return lowest, which


@kernel
def separate(box: Floats, risk: float, welfare: Floats, mixture: Floats) -> tuple[Floats, Integers]:
    """For each stage, the least surplus that the mixture has on any cut, and that cut's rung."""
    surplus, rungs, spare = np.zeros(len(welfare)), np.zeros(len(welfare), np.int64), np.zeros(len(mixture))
    for stage in range(len(welfare)):
        surplus[stage], rungs[stage] = _weakest(box, risk, stage, welfare[stage], mixture, spare)
    return surplus, rungs


@kernel
def fill_surplus(
    box: Floats, risk: float, welfare: Floats, mixture: Floats, row: int, edges: Floats, table: Floats
) -> None:
    """The least surplus at each stage, with the row LEAST or MOST of the box moved to each of that stage's `edges`."""
    spare = np.zeros(len(mixture))
    for stage in range(len(welfare)):
        kept = box[row, stage]
        for at in range(edges.shape[1]):
            if at and edges[stage, at] == edges[stage, at - 1]:
                table[stage, at] = table[stage, at - 1]
            else:
                box[row, stage] = edges[stage, at]
                table[stage, at] = _weakest(box, risk, stage, welfare[stage], mixture, spare)[0]
        box[row, stage] = kept
