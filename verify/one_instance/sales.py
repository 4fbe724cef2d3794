"""The kernels that sell to buyers: on all seeds at once, and on single seeds."""

import numpy as np
from numpy.typing import NDArray

from instances.instance import Floats, Integers
from verify.tiered import tiered_kernel

NO_ROOM = -1
NOBODY = -1
_BUYER, _LEVEL, _PUSHER = range(3)  # the lines of `who`
_LOW, _HIGH = range(2)  # the lines of `span`
_STEPS_PER_EVENT = 10  # to handle one takes about as long as this many simple steps


def _share(seeds: Floats, prices: Floats, first: int, last: int, cell: int, value: float) -> tuple[float, int]:
    """The share of seeds priced at most `value` on the knots first..last, and the cell to try first next time."""
    if value >= prices[last]:
        return 1.0, cell
    if not prices[cell] <= value < prices[cell + 1]:
        cell = first + int(np.searchsorted(prices[first : last + 1], value, side="right")) - 1
    part = (value - prices[cell]) / (prices[cell + 1] - prices[cell])
    return min(seeds[cell] + (seeds[cell + 1] - seeds[cell]) * part, seeds[cell + 1]), cell


@tiered_kernel(lambda units, starts, seeds, prices, values, room: _STEPS_PER_EVENT * len(values) * len(units), _share)
def sweep(
    units: Integers, starts: Integers, seeds: Floats, prices: Floats, values: Floats, room: int
) -> tuple[Integers, Floats, Floats, int]:
    """Every sale on every seed, as events: a buyer is served at a level on the seeds in (low, high].

    The recurrence ρ_j(t) = max(ρ_j(t−1), min(ρ_{j−1}(t−1), b_j(v_t))) keeps, within one level, the highest shares
    that have entered it. So each level is a heap, and a buyer costs O(log q) for each level that is partly open.

    Returns the rows (buyer, level, the buyer who later pushed this share out or −1) and (low, high), each level's
    exhausted share, and the number of events, which is `NO_ROOM` if `room` is too small.
    """
    who = np.empty((3, room), np.int64)
    span = np.empty((2, room))
    count = 0
    roots = np.cumsum(units) - units  # where each level's heap begins
    shares = np.zeros(units.sum())
    owners = np.full(units.sum(), NOBODY)  # the event that put each share there
    cells = starts[:-1].copy()
    first_open = 0  # every seed has exhausted the levels before this one
    refused = 0.0  # nothing has sold since this value was refused on every seed
    for buyer in range(len(values)):
        value = values[buyer]
        if value <= refused:
            continue
        refused = value
        arrived = 1.0  # the share of seeds that had reached the level before this buyer came
        for level in range(first_open, len(units)):
            root = roots[level]
            exhausted = shares[root]
            if exhausted < arrived and value >= prices[starts[level]]:
                share, cells[level] = _share(seeds, prices, starts[level], starts[level + 1] - 1, cells[level], value)
                share = min(share, arrived)
                if share > exhausted:
                    if count == room:
                        return who, span, shares[roots], NO_ROOM
                    who[_BUYER, count] = buyer
                    who[_LEVEL, count] = level
                    who[_PUSHER, count] = NOBODY
                    span[_LOW, count] = exhausted
                    span[_HIGH, count] = share
                    if owners[root] != NOBODY:
                        who[_PUSHER, owners[root]] = buyer

                    # Replace the heap's least share, and sift the new one down.
                    at = 0
                    child = 1
                    while child < units[level]:
                        right_is_less = child + 1 < units[level] and shares[root + child + 1] < shares[root + child]
                        child += right_is_less
                        if shares[root + child] >= share:
                            break
                        shares[root + at] = shares[root + child]
                        owners[root + at] = owners[root + child]
                        at = child
                        child = 2 * child + 1
                    shares[root + at] = share
                    owners[root + at] = count
                    count += 1
                    refused = 0.0
            arrived = exhausted
            if arrived == 0:
                break
        while first_open < len(units) and shares[roots[first_open]] == 1:
            first_open += 1
    return who, span, shares[roots], count


def _two_sum(total: float, error: float, term: float) -> tuple[float, float]:
    """Add with the rounding error kept, so that a large value that comes and goes leaves no trace."""
    result = total + term
    part = result - total
    return result, error + (total - (result - part)) + (term - part)


@tiered_kernel(lambda seeds, *_: _STEPS_PER_EVENT * len(seeds), _two_sum)
def cells(seeds: Floats, added: Floats, removed: Floats, order: Integers) -> tuple[Floats, Floats]:
    """Welfare as a step function of the seed: its edges, and its value between them.

    Each step adds one amount and removes another, on all seeds up to its own. `order` sorts the `seeds`.
    """
    edges = np.empty(len(order) + 2)
    welfare = np.empty(len(order) + 1)
    at = len(order) + 1
    total = 0.0
    error = 0.0
    edges[at] = 1.0
    for step in order[::-1]:
        if seeds[step] < edges[at]:
            at -= 1
            edges[at] = seeds[step]
            welfare[at] = total + error
        total, error = _two_sum(total, error, added[step])
        total, error = _two_sum(total, error, -removed[step])
    edges[at - 1] = 0.0
    welfare[at - 1] = total + error
    return edges[at - 1 :], welfare[at - 1 :]


@tiered_kernel(lambda units, prices, values: len(prices) * (len(values) + int(units.sum())))
def simulate(units: Integers, prices: Floats, values: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Algorithm 1, once for each line of level prices.

    Returns each run's welfare, and whether it had at all times sold no more than the run before it.
    """
    welfare = np.zeros(len(prices))
    behind = np.ones(len(prices), np.bool_)
    times = np.full(units.sum(), -1)  # when the run before sold each unit
    for run in range(len(prices)):
        buyer = 0
        unit = 0
        for level in range(len(units)):
            price = prices[run, level]
            for _ in range(units[level]):
                while buyer < len(values) and values[buyer] < price:
                    buyer += 1
                behind[run] &= buyer >= times[unit]
                times[unit] = buyer
                unit += 1
                if buyer < len(values):
                    welfare[run] += values[buyer]
                    buyer += 1
    return welfare, behind


@tiered_kernel(lambda starts, units, prices, values, *_: len(starts) * len(values) + len(units))
def run_ladders(
    starts: Integers, units: Integers, prices: Floats, values: Floats, idle: Floats, served: Integers
) -> Floats:
    """Each ladder's welfare. If `served` has a line for each ladder, its buyers are written there, in order.

    `idle` is the welfare less the served buyers' values, by the units sold.
    """
    welfare = np.zeros(len(starts) - 1)
    for ladder in range(len(welfare)):
        buyer = 0
        sold = 0
        for rung in range(starts[ladder], starts[ladder + 1]):
            price = prices[rung]
            last = sold + units[rung]
            while sold < last and buyer < len(values):
                if values[buyer] >= price:
                    welfare[ladder] += values[buyer]
                    if len(served):
                        served[ladder, sold] = buyer
                    sold += 1
                buyer += 1
        welfare[ladder] += idle[sold]
    return welfare


@tiered_kernel(lambda ladders, values, starts: _STEPS_PER_EVENT * len(ladders[0]) * len(values))
def run_ladders_on_groups(
    ladders: tuple[Integers, Integers, Floats, Floats], values: Floats, starts: Integers
) -> tuple[Floats, Floats, Integers]:
    """By [group, ladder]: the served buyers' values together, the posted prices that they met, and the units sold."""
    first_rungs, units, prices, posted = ladders
    shape = (len(starts) - 1, len(first_rungs) - 1)
    served_values = np.zeros(shape)
    revenue = np.zeros(shape)
    sold = np.zeros(shape, np.int64)
    for group in range(len(starts) - 1):
        end = starts[group + 1]
        highest = values[starts[group] : end].max()
        for ladder in range(len(first_rungs) - 1):
            buyer = starts[group]
            served = 0.0
            for rung in range(first_rungs[ladder], first_rungs[ladder + 1]):
                price = prices[rung]
                if price > highest:
                    break
                left = units[rung]
                while left > 0 and buyer < end:
                    buys = values[buyer] >= price  # as a factor, since a branch here would be hard to predict
                    served += values[buyer] * buys
                    left -= buys
                    buyer += 1
                sold[group, ladder] += units[rung] - left
                revenue[group, ladder] += (units[rung] - left) * posted[rung]
            served_values[group, ladder] = served
    return served_values, revenue, sold
