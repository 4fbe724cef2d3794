"""Who is served on which seeds, with no sampling. It is floating point; the checker redoes it exactly."""

from typing import NamedTuple

import numpy as np

from instances import limits
from instances.instance import Floats, Integers
from instances.numbers import whole
from verify.cvar import Distribution
from verify.designs.design import Design
from verify.designs.mixture import Mixture
from verify.designs.tables import FloatTable, float_ladders, float_table, never_falls, posted_table
from verify.one_instance.sales import NO_ROOM, NOBODY, cells, run_ladders, sweep
from verify.optimum import payoff_of

_MORE_ROOM = 4


class Sales(NamedTuple):
    """Events: `buyers[e]` is served at `levels[e]` on the seeds in (`lows[e]`, `highs[e]`]."""

    buyers: Integers
    levels: Integers
    lows: Floats
    highs: Floats
    exhausted: Floats  # for each level, the share of seeds that sell all of it
    distribution: Distribution


def _by_cost(design: Design) -> tuple[FloatTable, Integers, Floats, Floats]:
    """The table, cut wherever the cost rises; and each part's level, cost and last closed seed."""
    table = float_table(design)
    costs = payoff_of(design.problem).costs
    ends = np.union1d(np.cumsum(table.units), np.flatnonzero(np.diff(costs)) + 1)
    levels = np.searchsorted(np.cumsum(table.units), ends)
    posted = posted_table(design)
    closing = [posted.share_below(level, cost) for level, cost in zip(levels.tolist(), costs[ends - 1], strict=True)]
    seeds, prices = np.hstack([table.knots(level) for level in levels.tolist()])
    starts = np.append(0, np.cumsum(np.diff(table.starts)[levels]))
    parts = FloatTable(np.diff(ends, prepend=0), starts, seeds, prices)
    return parts, levels, costs[ends - 1], np.maximum.accumulate(closing)


def contenders(table: FloatTable, values: Floats) -> Integers:
    """The places of all buyers who might be served, and of few others.

    Where prices only rise as units sell, nobody is served who comes after k buyers of at least their value.
    """
    is_left = np.ones(len(values), bool)
    units = int(table.units.sum())
    seen = units if (np.diff(table.prices) >= 0).all() else len(values)
    while seen < len(values):
        kth_highest = np.partition(values[:seen], -units)[-units]
        is_left[seen : 2 * seen] = values[seen : 2 * seen] > kth_highest
        seen *= 2
    return np.flatnonzero(is_left)


def _events(table: FloatTable, values: Floats) -> tuple[Integers, Floats, Floats]:
    """What `sweep` returns, with room for all of it."""
    places = contenders(table, values)
    room = 2 * len(places)  # most buyers are served at one or two levels, if at all
    while True:
        who, span, exhausted, count = sweep(*table, values[places], room)
        if count != NO_ROOM:
            break
        room *= _MORE_ROOM
    buyers, levels, pushers = who[:, :count]
    pushers = np.where(pushers == NOBODY, NOBODY, places[pushers])
    return np.array([places[buyers], levels, pushers]), span[:, :count], exhausted


def _sales_with_costs(design: Design, values: Floats) -> Sales:
    """To close only cuts a run short. So the sales are those of a run that never closes, on the seeds still open."""
    table, levels, costs, closed = _by_cost(design)
    (buyers, parts, _), (lows, highs), _ = _events(table, values)
    lows = np.maximum(lows, closed[parts])
    buyers, parts, lows, highs = (column[lows < highs] for column in (buyers, parts, lows, highs))
    gains = values[buyers] - costs[parts]
    ended = lows > 0
    seeds = np.append(highs, lows[ended])
    edges, welfare = cells(seeds, np.append(gains, -gains[ended]), np.zeros(len(seeds)), seeds.argsort())
    distribution = Distribution(edges, np.maximum(welfare, 0) + payoff_of(design.problem).idle[0])
    return Sales(buyers, levels[parts], lows, highs, exhausted=np.empty(0), distribution=distribution)


def _sales_by_cells(design: Design, values: Floats) -> Sales:
    """For prices that may fall: run one ladder for each stretch of seeds on which none passes a value or a cost."""
    table = posted_table(design)
    payoff = payoff_of(design.problem)
    levels = range(len(table.units))
    marks = np.union1d(values, payoff.costs)
    edges = np.unique(np.concatenate([table.crossings(level, marks) for level in levels]).clip(0, 1))
    most_sales = min(design.problem.units, len(values))
    whole(
        len(edges) * max(most_sales, len(levels)),
        "sales times the seeds where a price passes a value",
        1,
        limits.SALES_WORK,
    )

    prices = np.column_stack([table.at(level, (edges[:-1] + edges[1:]) / 2) for level in levels])
    ends = np.cumsum(table.units)
    units = np.clip(payoff.covered(prices) - (ends - table.units), 0, table.units)
    units[:, 1:] *= np.logical_and.accumulate(units == table.units, axis=1)[:, :-1]  # until it closes
    served = np.full((len(prices), most_sales), -1)
    starts = np.arange(len(prices) + 1) * len(levels)
    welfare = run_ladders(starts, units.ravel(), prices.ravel(), values, payoff.idle, served)
    stretches, sold = np.nonzero(served >= 0)
    return Sales(
        buyers=served[stretches, sold],
        levels=np.searchsorted(ends, sold, "right"),
        lows=edges[stretches],
        highs=edges[stretches + 1],
        exhausted=np.empty(0),
        distribution=Distribution(edges, welfare),
    )


def table_sales(design: Design, values: Floats) -> Sales:
    """Who is served on which seeds. With costs or falling prices, `exhausted` is empty."""
    if not never_falls(design):
        return _sales_by_cells(design, values)
    if design.problem.has_costs:
        return _sales_with_costs(design, values)
    (buyers, levels, pushers), (lows, highs), exhausted = _events(float_table(design), values)
    # As the seed falls, each event's buyer takes the place of the one who pushed it out.
    edges, welfare = cells(highs, values[buyers], np.where(pushers == NOBODY, 0, values[pushers]), highs.argsort())
    return Sales(
        buyers=buyers,
        levels=levels,
        lows=lows,
        highs=highs,
        exhausted=exhausted,
        distribution=Distribution(edges, welfare),
    )


def ladder_sales(design: Mixture, values: Floats) -> Sales:
    """Who is served by which ladder. A mixture has no levels, so `levels` and `exhausted` are empty."""
    starts, units, prices, edges = float_ladders(design)
    served = np.full((len(design.ladders), min(design.problem.units, len(values))), -1)
    welfare = run_ladders(starts, units, prices, values, payoff_of(design.problem).idle, served)
    ladders, _ = np.nonzero(served >= 0)
    return Sales(
        buyers=served[served >= 0],
        levels=np.empty(0, np.int64),
        lows=edges[ladders],
        highs=edges[ladders + 1],
        exhausted=np.empty(0),
        distribution=Distribution(edges, welfare),
    )


def ladder_welfare(design: Mixture, values: Floats) -> Distribution:
    """Each ladder's welfare, without keeping whom it serves."""
    starts, units, prices, edges = float_ladders(design)
    idle = payoff_of(design.problem).idle
    nobody = np.empty((0, 0), np.int64)
    return Distribution(edges, run_ladders(starts, units, prices, values, idle, nobody))
