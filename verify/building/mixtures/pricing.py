"""Compiled local search for ladders that would improve the LP. `grid.py` describes paths."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.instance import Floats, Integers
from verify.building.mixtures.drafts import rung_offset
from verify.building.price_lists import OPTIMUM, WORTH, Terms
from verify.compiled import kernel, subroutine

_NOISE = 1e-12
_NEAR = 4  # cells: how far a part of a rung may move to become a rung of its own
_NEIGHBOURS = 2  # units may move to this many rungs on each side
_LOTS_PER_CELL = 2  # a move of fewer units than k over this times the cells is lost in the grid's own coarseness
_KNOWN_PATHS = 65_521  # a prime
_HASH_FACTOR = 6_364_136_223_846_793_005  # Knuth's multiplier for 64 bits
_KICKS = 2  # at most, before one climb
_SMALL_KICK = 0.1  # as a share of the cells, or of the units


class Rewards(NamedTuple):
    """A path loses `prices[r]` for each unit by which its floor falls short of `quantiles[r]`.

    The rows r go through the cells, once for each risk.
    """

    terms: Terms
    quantiles: Floats
    prices: Floats


class Bookings(NamedTuple):
    """A history on a grid. A path loses `price` for each unit by which its share in a group is below the quantile."""

    starts: Integers
    cells: NDArray[np.int16]  # the highest cell whose price each buyer would pay
    highest: NDArray[np.int16]  # the highest of those in each group
    gains: Floats  # each buyer's value, as a share of their group's optimum
    paid: Floats  # by cell: what a sale earns beside its buyer's gain
    covered: Integers  # by cell: the units that its price covers
    idle: Floats  # by the units sold: the welfare less their buyers' values
    scales: Floats  # by group: the share that one unit of money is
    quantiles: Floats
    price: float
    known_paths: Integers  # a hash table of the paths tried under these quantiles, since climbs often meet,
    known_losses: Floats  # and what each lost


def no_bookings() -> Bookings:
    """A history with no group."""
    cells = np.zeros(0, np.int16)
    wholes = np.zeros(0, np.int64)
    none = np.zeros(0)
    return Bookings(
        starts=np.zeros(1, np.int64),
        cells=cells,
        highest=cells,
        gains=none,
        paid=none,
        covered=wholes,
        idle=none,
        scales=none,
        quantiles=none,
        price=0.0,
        known_paths=wholes,
        known_losses=none,
    )


def with_quantiles(bookings: Bookings, quantiles: Floats, price: float) -> Bookings:
    """The history under other quantiles, with nothing yet known about any path."""
    return bookings._replace(
        quantiles=quantiles,
        price=price,
        known_paths=np.zeros(_KNOWN_PATHS, np.int64),
        known_losses=np.zeros(_KNOWN_PATHS),
    )


@kernel
def shares_of(bookings: Bookings, paths: Integers) -> Floats:
    """Each path's share of each group's optimum."""
    starts, cells, highest, gains, paid, covered, idle, scales = bookings[:8]
    shares = np.zeros((len(paths), len(highest)))
    for index in range(len(paths)):
        rungs = np.flatnonzero(paths[index])
        for group in range(len(highest)):
            buyer = starts[group]
            end = starts[group + 1]
            share = 0.0
            held = sold = 0
            for cell in rungs:
                if cell > highest[group]:
                    break
                held += paths[index, cell]
                left = offered = min(held, covered[cell]) - sold
                while left > 0 and buyer < end:
                    buys = cells[buyer] >= cell  # as a factor, since a branch here would be hard to predict
                    share += gains[buyer] * buys
                    left -= buys
                    buyer += 1
                sold += offered - left
                share += (offered - left) * paid[cell] * scales[group]
            shares[index, group] = share + idle[sold] * scales[group]
    return shares


@subroutine
def _opened(
    terms: Terms, cell: int, held: int, state: tuple[float, float, float, int]
) -> tuple[float, float, float, int]:
    """A path's revenue, offset, highest price and sales, once it has `held` units up to this cell. See `Floors`."""
    revenue, offset, highest, sold = state
    end = min(held, terms.covered[cell])
    if end <= sold:
        return state
    worth = terms.lines[WORTH, cell]
    offset = min(offset, rung_offset(terms, cell, revenue, highest, sold, end))
    revenue += (end - sold) * worth / terms.units - (terms.spent[end] - terms.spent[sold])
    return revenue, offset, worth, end


@kernel
def floors_of(terms: Terms, paths: Integers) -> Floats:
    """Each path's floor B + H at each price of the grid."""
    floors = np.zeros(paths.shape)
    for index in range(len(paths)):
        state = (terms.base, 0.0, 0.0, 0)
        held = 0
        for cell in range(paths.shape[1]):
            if paths[index, cell]:
                held += paths[index, cell]
                state = _opened(terms, cell, held, state)
            floors[index, cell] = min(state[0], terms.lines[OPTIMUM, cell] + state[1])
    return floors


@subroutine
def _guarantee_reward(rewards: Rewards, path: Integers) -> float:
    terms, quantiles, prices = rewards
    state = (terms.base, 0.0, 0.0, 0)
    held = 0
    total = 0.0
    for cell in range(len(path)):
        if path[cell]:
            held += path[cell]
            state = _opened(terms, cell, held, state)
        floor = min(state[0], terms.lines[OPTIMUM, cell] + state[1])
        row = cell
        while row < len(prices):
            total -= prices[row] * max(quantiles[row] - floor, 0.0)
            row += len(path)
    return total


@subroutine
def _reward(rewards: Rewards, bookings: Bookings, path: Integers, to_beat: float) -> float:
    """The path's reward. The history is costly and only takes away, so it is left out if that cannot matter."""
    total = _guarantee_reward(rewards, path)
    if len(bookings.quantiles) == 0 or total <= to_beat:
        return total
    key = 1
    for cell in range(len(path)):
        if path[cell]:
            key = ((key * _HASH_FACTOR + cell) * _HASH_FACTOR + path[cell]) ^ (key >> 29)
    slot = key % _KNOWN_PATHS
    if bookings.known_paths[slot] != key:
        shares = shares_of(bookings, path.reshape(1, -1))
        shortfall = 0.0
        for group in range(len(bookings.quantiles)):
            shortfall += max(bookings.quantiles[group] - shares[0, group], 0.0)
        bookings.known_paths[slot] = key
        bookings.known_losses[slot] = bookings.price * shortfall
    return total - bookings.known_losses[slot]


@subroutine
def _try_move(
    rewards: Rewards, bookings: Bookings, path: Integers, source: int, target: int, amount: int, best: float
) -> float:
    """Move units from one cell to another, if that earns more than `best`. Returns the path's reward."""
    path[source] -= amount
    path[target] += amount
    reward = _reward(rewards, bookings, path, best)
    if reward > best + _NOISE:
        return reward
    path[source] += amount
    path[target] -= amount
    return best


@subroutine
def _move_from(
    rewards: Rewards, bookings: Bookings, most_rungs: int, path: Integers, source: int, direction: int, best: float
) -> float:
    """Try moving a rung, or part of it, in one direction. Stops once that has gained, and returns the reward."""
    had = path[source]
    has_room = np.count_nonzero(path) < most_rungs
    before = best
    distance = 1
    while 0 <= source + direction * distance < len(path):  # the whole rung, in ever longer strides
        target = source + direction * distance
        joins = path[target] > 0
        reward = _try_move(rewards, bookings, path, source, target, had, best)
        if reward > best:
            best = reward
            source = target
            if joins:
                break
        elif best > before:
            break
        elif has_room and had > 1 and distance <= _NEAR:
            reward = _try_move(rewards, bookings, path, source, target, had // 2, best)
            if reward > best:
                return reward
        distance *= 2
    if best > before:
        return best

    target = source + direction
    neighbours = 0
    while 0 <= target < len(path) and neighbours < _NEIGHBOURS:  # ever more of its units, to another rung
        amount = max(1, rewards.terms.units // (_LOTS_PER_CELL * len(path)))
        while path[target] and amount < had:
            reward = _try_move(rewards, bookings, path, source, target, amount, best)
            if reward > best:
                return reward
            amount *= 3
        neighbours += path[target] > 0
        target += direction
    return best


@subroutine
def _kick(path: Integers, most_rungs: int, draws: Floats) -> None:
    """Move a random part of a random rung. `draws` are four uniform numbers."""
    rungs = np.flatnonzero(path)
    source = rungs[int(draws[0] * len(rungs))]
    had = path[source]
    if draws[1] < 1 / 3:  # some units, to another rung
        target = rungs[int(draws[2] * len(rungs))]
        amount = 1 + int(draws[3] ** 2 * had)
    else:
        reach = len(path) * (1.0 if draws[1] < 2 / 3 else _SMALL_KICK)
        target = min(max(source + round((2 * draws[2] - 1) * reach), 0), len(path) - 1)
        amount = had if len(rungs) >= most_rungs else 1 + int(draws[3] * had)
    path[source] -= amount
    path[target] += amount


@subroutine
def nudge(path: Integers, most_rungs: int, draws: Floats) -> None:
    """As `_kick`, but mostly by little: its distances and amounts are log-uniform."""
    rungs = np.flatnonzero(path)
    source = rungs[int(draws[0] * len(rungs))]
    had = path[source]
    amount = int((had + 1) ** draws[3])
    if draws[1] < 1 / 4:
        target = rungs[int(draws[2] * len(rungs))]
    else:
        direction = 1 if draws[1] < 5 / 8 else -1
        target = min(max(source + direction * int(len(path) ** draws[2]), 0), len(path) - 1)
        if len(rungs) >= most_rungs:
            amount = had
    path[source] -= amount
    path[target] += amount


def random_kicks(count: int, generator: np.random.Generator) -> Floats:
    """The `kicks` of `improve`, for this many paths. Each possible kick happens with probability a half."""
    kicks = generator.random((count, _KICKS, 4))
    kicks[generator.random((count, _KICKS)) < 0.5] = -1
    return kicks


@subroutine
def _pass_on(covered: Integers, path: Integers) -> None:
    """Move the units that a rung's price does not cover to the next rung. Left there, they hide good moves."""
    last = -1
    held = 0
    for cell in range(len(path)):
        if path[cell]:
            if last >= 0 and held > covered[last]:
                path[cell] += held - covered[last]
                path[last] -= held - covered[last]
                held = covered[last]
            held += path[cell]
            last = cell


@kernel
def improve(rewards: Rewards, bookings: Bookings, most_rungs: int, paths: Integers, kicks: Floats) -> Floats:
    """Kick each path once for each line of its `kicks` that is not negative, then climb. Returns the rewards."""
    scores = np.zeros(len(paths))
    for index in range(len(paths)):
        path = paths[index]
        for draws in kicks[index]:
            if draws[0] >= 0:
                _kick(path, most_rungs, draws)
        best = _reward(rewards, bookings, path, -np.inf)
        improved = True
        while improved:
            before = best
            _pass_on(rewards.terms.covered, path)
            for source in range(len(path)):
                for direction in (-1, 1):
                    if path[source]:
                        best = _move_from(rewards, bookings, most_rungs, path, source, direction, best)
            improved = best > before
        scores[index] = best
    return scores
