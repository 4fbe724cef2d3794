"""The i.i.d. prophet's checker once more, in fractions and by plain recursion. It follows docs/formats.md."""

from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import pairwise
from math import ceil, comb, floor


def prophet(units, buyers, y):
    return sum(
        min(count, units) * comb(buyers, count) * y**count * (1 - y) ** (buyers - count) for count in range(buyers + 1)
    )


def slope(units, buyers, y):
    return buyers * sum(comb(buyers - 1, count) * y**count * (1 - y) ** (buyers - 1 - count) for count in range(units))


def after_change(changes):
    """The changes that are left after one more, if it is allowed. None stands for no cap."""
    return [None] if changes is None else [changes - 1] * (changes > 0)


def lower(problem, distribution, rounded=True):
    units, buyers = problem["units"], problem["buyers"]
    steps = [(Fraction(end, 2**29), height) for end, height in distribution["steps"]]
    cells = list(pairwise(Fraction(end, 2**29) for end in [0, *distribution["cells"]]))
    optimum = sum(height * prophet(units, buyers, y) for y, height in steps)
    up = ceil if rounded else lambda amount: amount

    def brought(x):
        return up(2**32 * sum(height * min(x, y) for y, height in steps) / optimum)

    @cache
    def staying(coming, left, changes, cell):
        if not coming or not left:
            return 0
        sold, unsold = (best(coming - 1, count, changes, cell) for count in (left - 1, left))
        return max(up(brought(x) + x * sold + (1 - x) * unsold) for x in cell)

    @cache
    def best(coming, left, changes, cell):
        moves = [(changes, cell), *((fewer, other) for fewer in after_change(changes) for other in cells)]
        return max(staying(coming, left, *move) for move in moves)

    changes = problem["changes"] if distribution["counted"] else None
    return Fraction(2**32) / max(best(buyers, units, changes, cell) for cell in cells)


def offers(units, buyers, changes, prices, curve, rounded=True):
    """By price."""
    down = floor if rounded else lambda amount: amount

    @cache
    def staying(coming, left, changes, at):
        if not coming or not left:
            return 0
        sold, unsold = (staying(coming - 1, count, *move(coming - 1, count, changes, at)) for count in (left - 1, left))
        return ceil(curve[at] + prices[at] * sold + (1 - prices[at]) * unsold)

    def first(coming, left, changes):
        return max(range(len(prices)), key=lambda at: staying(coming, left, changes, at))

    @cache
    def move(coming, left, changes, at):
        moves = [(changes, at), *((fewer, first(coming, left, fewer)) for fewer in after_change(changes))]
        return max(moves, key=lambda one: staying(coming, left, *one))

    total = Counter()
    states = {(units, changes, first(buyers, units, changes)): 2**42}
    for coming in range(buyers, 0, -1):
        moved = Counter()
        for (left, *rest), mass in states.items():
            moved[left, *move(coming, left, *rest)] += mass
        states = Counter()
        for (left, changes, at), mass in moved.items():
            total[prices[at]] += Fraction(mass, 2**42)
            states[left, changes, at] += down(mass * (1 - prices[at]))
            if left > 1:
                states[left - 1, changes, at] += down(mass * prices[at])
    return total


def earned(problem, policies, rounded=True):
    """The mixture's mean welfare on the curve min(x, y), as a function of y."""
    prices = [Fraction(price, 2**20) for price in policies["prices"]]
    total = sum(entry["weight"] for entry in policies["mixture"])
    offered = [
        (x, count * entry["weight"] / total)
        for entry in policies["mixture"]
        for x, count in offers(
            problem["units"], problem["buyers"], policies["changes"], prices, entry["curve"], rounded
        ).items()
    ]
    return lambda y: sum(count * min(x, y) for x, count in offered)


def upper(problem, policies):
    size = problem["units"], problem["buyers"]
    welfare = earned(problem, policies)
    prices = [Fraction(price, 2**20) for price in [0, *policies["prices"]]]
    ends = [low + (high - low) * part / 4 for low, high in pairwise(prices) for part in range(4)] + [Fraction(1)]
    ratios = [problem["buyers"] * ends[1] / welfare(ends[1])]
    for left, right in pairwise(ends[1:]):
        middle = (left + right) / 2
        ratios += [(prophet(*size, middle) + (y - middle) * slope(*size, middle)) / welfare(y) for y in (left, right)]
    return max(ratios)
