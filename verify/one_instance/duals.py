"""R-OPD certificates on one instance: the paper's update rule, and the best one.

They show how much of the ratio the paper's proof method explains. They are computed in floating point, and no
verdict rests on them.
"""

import math

import numpy as np

from instances.instance import Floats
from verify.cvar import TailSet
from verify.designs.tables import FloatTable
from verify.one_instance.events import Sales
from verify.optimum import FloatPayoff

_NOISE = 1e-12  # a relative difference that is only rounding error


def _service(sales: Sales, masses: Floats, buyers: int) -> Floats:
    """Each buyer's probability of being served on a seed of the tail."""
    below = np.append(0, np.cumsum(masses))
    edges = sales.distribution.edges
    masses = np.interp(sales.highs, edges, below) - np.interp(sales.lows, edges, below)
    return np.bincount(sales.buyers, masses, buyers).astype(float)


def rule_coverage(table: FloatTable, values: Floats, sales: Sales, tail: TailSet, risk: float, charge: float) -> Floats:
    """E[u_t + Λ] / v_t for each buyer under the paper's rule, which charges `charge` times the price.

    A level is charged on the seeds that exhaust it. Where Lemma 2 holds that is the paper's rule word for word;
    where it does not, this still keeps the dual objective equal to the CVaR.
    """
    starts, ends = tail.stretches()
    surplus = values * _service(sales, tail.filled(), len(values))
    average = 0.0
    order = np.argsort(sales.levels, kind="stable")
    cuts = np.searchsorted(sales.levels[order], np.arange(len(table.units) + 1))
    for level in np.flatnonzero(sales.exhausted > 0).tolist():
        at_start = table.integral(level, starts)
        at_end = table.integral(level, ends)
        before = np.cumsum(at_end - at_start) - (at_end - at_start)  # the price's integral over earlier stretches

        # `paid` is the price's integral over the tail, up to each event's two ends and up to seed 1.
        events = order[cuts[level] : cuts[level + 1]]
        seeds = np.minimum(np.concatenate([sales.lows[events], sales.highs[events], [1]]), sales.exhausted[level])
        stretch = np.maximum(np.searchsorted(starts, seeds, "right") - 1, 0)
        paid = (
            before[stretch] + table.integral(level, np.clip(seeds, starts[stretch], ends[stretch])) - at_start[stretch]
        )
        surplus[sales.buyers[events]] -= charge * (paid[len(events) : -1] - paid[: len(events)])
        average += charge * table.units[level] * paid[-1]
    return (np.maximum(surplus, 0) + average / table.units.sum()) / risk / values


def best_split(values: Floats, payoff: FloatPayoff, sales: Sales, tail: TailSet, risk: float) -> tuple[float, float]:
    """The best R-OPD certificate's α, and the value above which a buyer keeps some utility in it.

    HiGHS proposes the certificate, and α is recomputed from the proposal.
    """
    from lp_models.ropd import TailShares, best_certificate

    units = len(payoff.costs)
    top = np.arange(len(values))
    runner_up = 0.0
    if len(values) > units:
        ranked = np.argpartition(-values, units)
        top = ranked[:units]
        runner_up = float(values[ranked[units]])
    row = np.full(len(values), -1)  # each top buyer's row in the LP
    row[top] = np.arange(len(top))
    events = np.flatnonzero(row[sales.buyers] >= 0)

    # Tied cells that serve the same top buyers share one variable.
    tied_below = np.append(0, np.cumsum(tail.tied))
    lows, highs = (np.interp(side[events], tail.edges, tied_below) for side in (sales.lows, sales.highs))
    marks = np.unique(np.concatenate([lows, highs, tied_below[[0, -1]]]))

    cvar = sales.distribution.cvar(risk)
    served = _service(sales, tail.sure, len(values))[top] / risk
    shares = TailShares(
        values=values[top],
        runner_up=runner_up,
        served=served,
        tied_widths=np.diff(marks) / risk,
        tied_mass=tail.tied_mass / risk,
        tied_buyers=row[sales.buyers[events]],
        tied_starts=np.searchsorted(marks, lows),
        tied_ends=np.searchsorted(marks, highs),
    )
    threshold, weights = best_certificate(shares, payoff.costs, payoff.idle[0], cvar)

    # The proposal is only a threshold and a tail set. Their α follows from the two conditions of a certificate.
    reached = np.interp(tied_below, marks, np.append(0, np.cumsum(weights * risk)))
    earned = values * _service(sales, tail.filled(np.diff(reached)), len(values)) / risk
    highest_unserved = float(values[earned <= _NOISE * values].max(initial=0))
    threshold = max(threshold * (1 + _NOISE), runner_up, highest_unserved)
    above = values > threshold
    if cvar <= 0:
        return math.inf, threshold
    in_total = (units * float(payoff.per_unit(threshold)) + np.sum(values[above] - threshold)) / cvar
    for_each_buyer = float(np.max((values[above] - threshold) / earned[above], initial=0))
    return max(in_total, for_each_buyer), threshold
