"""A mixture or a table on every group of a history at once, in floating point and with no sampling."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from instances.documents import choice
from instances.history import History
from instances.instance import Floats, Integers
from instances.problem import Problem
from verify.cvar import cvar_of
from verify.designs.design import Design
from verify.designs.mixture import Mixture
from verify.designs.tables import float_ladders, posted_table
from verify.one_instance.events import table_sales
from verify.one_instance.sales import run_ladders_on_groups
from verify.optimum import payoff_of
from verify.parallel.cores import cores

_OUTCOMES_AT_ONCE = 200_000  # groups times ladders
_GROUPS_AT_ONCE = 1000  # for a table


OWN = "own"  # a served buyer pays their own value, and the price is only a hurdle
POSTED = "posted"


def pay_rule(pay: str | None, problem: Problem) -> str:
    """What a served buyer pays, validated. By default that is their own fare with classes, and else the price."""
    if pay is None:
        return POSTED if problem.classes is None else OWN
    return choice(pay, (OWN, POSTED), "pay")


class Periods(NamedTuple):
    """One entry for each group. All but `cvar` are means over the design's luck."""

    cvar: Floats
    welfare: Floats
    revenue: Floats
    sold: Floats


def _joined(parts: Iterable[Periods]) -> Periods:
    return Periods(*map(np.concatenate, zip(*parts, strict=True)))


def mixture_periods(design: Mixture, history: History, pay: str) -> Periods:
    """Every ladder on every group, on all cores."""
    flat = float_ladders(design)
    posted = np.array([float(price) for ladder in design.ladders for _, price in ladder.rungs])
    ladders = (flat.starts, flat.units, flat.prices, posted)
    weights = np.diff(flat.edges)
    values = np.ascontiguousarray(history.buyers.values)
    idle = payoff_of(design.problem).idle
    groups_at_once = max(1, _OUTCOMES_AT_ONCE // len(weights))

    def run(first: int) -> Periods:
        starts = history.starts[first : first + groups_at_once + 1]
        # Each of these has a line for each group, and a column for each ladder.
        served_values, posted_prices, sold = run_ladders_on_groups(ladders, values, starts)
        welfare = served_values + idle[sold]
        revenue = served_values if pay == OWN else posted_prices
        return Periods(
            cvar=cvar_of(welfare, weights, float(design.risk)),
            welfare=(welfare * weights).sum(axis=1),
            revenue=(revenue * weights).sum(axis=1),
            sold=(sold * weights).sum(axis=1),
        )

    with ThreadPoolExecutor(cores()) as pool:
        return _joined(pool.map(run, range(0, len(history), groups_at_once)))


def _posted_revenue(design: Design, levels: Integers, lows: Floats, highs: Floats) -> Floats:
    """What some sales earn. One on the seeds from low to high earns the integral of its level's price over those."""
    posted = posted_table(design)
    paid = np.empty(len(levels))
    order = np.argsort(levels, kind="stable")
    distinct, firsts = np.unique(levels[order], return_index=True)
    for level, events in zip(distinct.tolist(), np.split(order, firsts[1:]), strict=False):
        paid[events] = posted.integral(level, highs[events]) - posted.integral(level, lows[events])
    return paid


def _table_on_groups(design: Design, values: Floats, starts: Integers, pay: str) -> Periods:
    by_group = [table_sales(design, values[start:end]) for start, end in pairwise(starts.tolist())]
    count = len(by_group)

    # All the groups' sales in one list.
    groups = np.repeat(np.arange(count), [len(sales.levels) for sales in by_group])
    lows = np.concatenate([sales.lows for sales in by_group])
    highs = np.concatenate([sales.highs for sales in by_group])
    chances = highs - lows
    if pay == OWN:
        buyers = starts[groups] + np.concatenate([sales.buyers for sales in by_group])
        paid = values[buyers] * chances
    else:
        levels = np.concatenate([sales.levels for sales in by_group])
        paid = _posted_revenue(design, levels, lows, highs)

    return Periods(
        cvar=np.array([sales.distribution.cvar(float(design.risk)) for sales in by_group]),
        welfare=np.array([sales.distribution.mean for sales in by_group]),
        revenue=np.bincount(groups, paid, count).astype(float),
        sold=np.bincount(groups, chances, count).astype(float),
    )


def table_periods(design: Design, history: History, pay: str) -> Periods:
    """Every seed of a table with one seed, on every group."""
    values = np.ascontiguousarray(history.buyers.values)
    parts = []
    for first in range(0, len(history), _GROUPS_AT_ONCE):
        starts = history.starts[first : first + _GROUPS_AT_ONCE + 1]
        parts.append(_table_on_groups(design, values, starts, pay))
    return _joined(parts)
