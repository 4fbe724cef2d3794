"""The tight design on a list of prices: at each position, the highest allowed price that the window F can pay for.

The seeds are cut into equal cells. F depends only on earlier positions and rises with their prices, so taking each
highest price in turn is the best that a regular table with these cells and this reserve can do.
"""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from instances.instance import Floats, Integers
from instances.numbers import tidy
from verify.building.price_lists import PriceList, least_ratio
from verify.building.tables import reserves
from verify.compiled import kernel
from verify.designs.design import Level

SPACING = 2e-4  # of the prices; finer steps make a table that is slow to check

_SEARCH_POSITIONS = 5_000  # levels times cells, while reserves are compared
_POSITIONS = 1_000_000
_CHECKED_POSITIONS = 300_000  # the checker's work is levels times the distinct seeds of the jumps
_MOST_CELLS = 100_000
_ROUNDS = 20
_GAIN = 1 + 1e-6  # a reserve replaces another only if it reaches further by this factor


@kernel
def _reach(
    shares: Floats, fixed: bool, worth: Floats, top: Floats, risk: float, alpha: float, chosen: Integers
) -> float:
    """The highest value that α covers. Fills `chosen[level, cell]` with indices of prices."""
    levels, cells = chosen.shape
    # `area[n]` is the integral of the revenue H, in cells, up to one level before the n-th position.
    area = np.zeros((levels + 1) * cells + 2)
    revenue = np.zeros(cells)
    whole_cells = int(risk * cells)
    part_cell = risk * cells - whole_cells
    price = 0
    covered = 0.0
    for position in range(levels * cells + 1):
        end = position + whole_cells
        window = area[end] + part_cell * (area[end + 1] - area[end]) - area[position]
        covered = alpha * window / (risk * cells)
        level, cell = divmod(position, cells)
        if level == levels:
            break
        while price + 1 < len(worth) and top[price] <= covered and not (fixed and level == 0):
            price += 1
        chosen[level, cell] = price
        revenue[cell] += shares[level] * worth[price]
        area[position + cells + 1] = area[position + cells] + revenue[cell]
    return covered


class _StepTable:
    """One reserve on one grid of cells."""

    def __init__(self, prices: PriceList, reserve: Sequence[int], positions: int) -> None:
        self.prices = prices
        self.reserve = reserve
        self.recursion = reserves.regular_recursion(prices.problem, reserve)
        cells = 10 ** (len(str(max(positions // len(reserve), 1))) - 1)  # a power of ten makes short seeds
        self.chosen = np.zeros((len(reserve), min(cells, _MOST_CELLS)), np.int64)

    def reach(self, alpha: float) -> float:
        """The highest value that α covers, as a share of the highest value."""
        prices = self.prices
        shape = self.recursion
        return (
            _reach(shape.shares, shape.fixed, prices.worth, prices.top, shape.risk, alpha, self.chosen) / prices.top[-1]
        )

    def alpha(self) -> float:
        """The least α that covers every value. `chosen` is left with its prices."""
        return least_ratio(self.reach, self.prices)

    def levels(self) -> list[Level]:
        cells = self.chosen.shape[1]
        levels = []
        for units, line in zip(self.reserve, self.chosen, strict=True):
            knots = [(Decimal(0), self.prices.posted(line[0]))]
            for cell in (np.flatnonzero(np.diff(line)) + 1).tolist():
                seed = tidy(Decimal(cell) / cells)
                knots += [(seed, self.prices.posted(line[cell - 1])), (seed, self.prices.posted(line[cell]))]
            levels.append(Level(units, [*knots, (Decimal(1), self.prices.posted(line[-1]))]))
        return levels


def _better_reserve(prices: PriceList, reserve: Sequence[int]) -> Sequence[int] | None:
    """A regular reserve that reaches further at this one's α, if the search finds one."""
    alpha = _StepTable(prices, reserve, _SEARCH_POSITIONS).alpha()

    def score(rival: Sequence[int]) -> float:
        return _StepTable(prices, rival, _SEARCH_POSITIONS).reach(alpha)

    rival = reserves.best_rival(prices.problem.units, prices.problem.changes + 1, reserve, score)
    return rival if score(rival) > score(reserve) * _GAIN else None


def stepped_levels(prices: PriceList, reserve: Sequence[int], search: bool) -> list[Level]:
    """The table for this reserve, or with `search` for the best one that is found from it."""
    has_choice = search and 0 < prices.problem.changes < prices.problem.units - 1
    for _ in range(_ROUNDS if has_choice else 0):
        better = _better_reserve(prices, reserve)
        if better is None:
            break
        reserve = better
    few_jumps = len(prices) * len(reserve) <= _CHECKED_POSITIONS
    table = _StepTable(prices, reserve, _POSITIONS if few_jumps else _CHECKED_POSITIONS)
    table.alpha()
    return table.levels()
