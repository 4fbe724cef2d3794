"""The simplex method on a dense tableau, for the master LP that `lp_models/master.py` states.

The master has no zeros, and is solved again after every few new columns. A pivot on a tableau is then one pass over
memory, while a sparse solver's is many times slower.

Each line of a tableau gives one basic variable as a combination of the others: line 0 gives ε, and column 0 belongs to
the mixture's total, which is 1. So column 0 holds the solution, and line 0 the reduced costs. A *label* says which
variable a line or a column stands for: p for the path p, and −1 − r for the slack of the row r.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.instance import Floats, Integers
from verify.compiled import kernel, subroutine

_TOLERANCE = 1e-9  # on values and on reduced costs
_LEAST_PIVOT = 1e-7
_NUDGE = 1e-7  # of the costs in the dual phase, against ties
_SAMPLED = 5  # the length of a line is estimated from one entry in this many
_PIVOTS_PER_LINE = 50  # more than this means that it cycles


class Tableau(NamedTuple):
    """The numbers, and the labels of the lines and of the columns. Entry 0 of each has no label."""

    table: Floats
    basic: Integers
    nonbasic: Integers


@kernel
def _exchange(tableau: Tableau, line: int, column: int) -> None:
    """Solve the line for the column's variable, and substitute that in all other lines."""
    table, basic, nonbasic = tableau
    inverse = 1 / table[line, column]
    solved = table[line] * -inverse
    solved[column] = inverse
    for other in range(len(table)):
        factor = table[other, column]
        for at in range(len(solved)):
            table[other, at] += factor * solved[at]
        table[other, column] = factor * inverse  # a write before the loop would stall its reads, and triple its time
    for at in range(len(solved)):
        table[line, at] = solved[at]
    basic[line], nonbasic[column] = nonbasic[column], basic[line]


@kernel
def _enter_basis(tableau: Tableau, used: NDArray[np.bool_], tight: NDArray[np.bool_]) -> None:
    """Exchange the paths `used` against the slacks of the rows `tight`, as far as that is stable."""
    table, basic, nonbasic = tableau
    for column in range(1, len(nonbasic)):
        if nonbasic[column] >= 0 and used[nonbasic[column]]:
            best = 0
            largest = _LEAST_PIVOT
            for line in range(1, len(basic)):
                if basic[line] < 0 and tight[-1 - basic[line]] and abs(table[line, column]) > largest:
                    best = line
                    largest = abs(table[line, column])
            if best:
                _exchange(tableau, best, column)


def new_tableau(coefficients: Floats, used: NDArray[np.bool_], tight: NDArray[np.bool_]) -> Tableau:
    """For `coefficients` by [row, path], near the basis in which the paths `used` make the rows `tight`."""
    rows, paths = coefficients.shape
    if used.any() and tight.any():
        path = int(used.argmax())
        row = int(tight.argmax())
    else:  # the best single path, and its worst row
        path = int(coefficients.min(axis=0).argmax())
        row = int(coefficients[:, path].argmin())

    # At first line 0 gives the total, and column 0 belongs to ε. One exchange each makes them change sides.
    table = np.block([[np.zeros((1, 1)), np.ones((1, paths))], [-np.ones((rows, 1)), coefficients]])
    tableau = Tableau(np.ascontiguousarray(table), -np.arange(rows + 1), np.arange(-1, paths))
    _exchange(tableau, 0, path + 1)
    _exchange(tableau, row + 1, 0)
    for by_line in (tableau.table, tableau.basic):
        by_line[[0, row + 1]] = by_line[[row + 1, 0]]
    for by_column in (tableau.table.T, tableau.nonbasic):
        by_column[[0, path + 1]] = by_column[[path + 1, 0]]
    _enter_basis(tableau, used, tight)
    return tableau


@kernel
def new_columns(tableau: Tableau, coefficients: Floats) -> Floats:
    """The columns for new paths, whose `coefficients` are by [row, path].

    A new path adds to the total and to every slack, so it acts like taking that much from each of them.
    """
    table, basic, nonbasic = tableau
    # The work is done on the transpose, since the lines are more than the new paths and make the better inner loop.
    by_path = np.empty((coefficients.shape[1], len(basic)))
    for path in range(len(by_path)):
        for line in range(len(basic)):
            is_slack = line > 0 and basic[line] < 0
            by_path[path, line] = (coefficients[-1 - basic[line], path] if is_slack else 0.0) - table[line, 0]
    entries = np.empty(len(basic))
    for column in range(1, len(nonbasic)):
        if nonbasic[column] < 0:
            for line in range(len(basic)):
                entries[line] = table[line, column]
            for path in range(len(by_path)):
                coefficient = coefficients[-1 - nonbasic[column], path]
                for line in range(len(entries)):
                    by_path[path, line] -= coefficient * entries[line]
    return by_path.T


@kernel
def new_lines(tableau: Tableau, coefficients: Floats) -> Floats:
    """The lines for the slacks of new rows, whose `coefficients` are by [row, path].

    A slack is the mean coefficient less ε.
    """
    table, basic, nonbasic = tableau
    lines = np.zeros((len(coefficients), len(nonbasic)))
    for row in range(len(coefficients)):
        entries = lines[row]
        for column in range(len(entries)):
            is_path = column > 0 and nonbasic[column] >= 0
            entries[column] = (coefficients[row, nonbasic[column]] if is_path else 0.0) - table[0, column]
        for line in range(1, len(basic)):
            if basic[line] >= 0:
                factor = coefficients[row, basic[line]]
                for column in range(len(entries)):
                    entries[column] += factor * table[line, column]
    return lines


@subroutine
def _first_to_block(room: Floats, rates: Floats) -> int:
    """Which entry's `room` is used up first, at these `rates`; or 0 if none is.

    Among near ties it takes the greatest rate, which is the most stable pivot. This is Harris's ratio test.
    """
    longest = np.inf
    for at in range(1, len(room)):
        if rates[at] > _LEAST_PIVOT:
            longest = min(longest, (max(room[at], 0.0) + _TOLERANCE) / rates[at])
    best = 0
    greatest = _LEAST_PIVOT
    for at in range(1, len(room)):
        if rates[at] > greatest and room[at] <= longest * rates[at]:
            best = at
            greatest = rates[at]
    return best


@subroutine
def _most_negative_line(table: Floats) -> int:
    """The line whose value is most below 0 for its length; or 0 if none is below."""
    best = 0
    steepest = 0.0
    for line in range(1, len(table)):
        if table[line, 0] < -_TOLERANCE:
            length = 1.0
            for column in range(1, table.shape[1], _SAMPLED):
                length += table[line, column] ** 2
            if table[line, 0] ** 2 > steepest * length:
                best = line
                steepest = table[line, 0] ** 2 / length
    return best


@kernel
def make_feasible(tableau: Tableau) -> bool:
    """The dual simplex method. It needs costs that are optimal already, so it mirrors those that are not."""
    table = tableau.table
    room = np.zeros(table.shape[1])  # how far each reduced cost is below 0
    for column in range(len(room)):
        room[column] = abs(table[0, column]) + _NUDGE * (1 + column / len(room))
    for _ in range(_PIVOTS_PER_LINE * len(table)):
        line = _most_negative_line(table)
        if not line:
            return True
        column = _first_to_block(room, table[line])
        if not column:
            return False
        _exchange(tableau, line, column)
        factor = room[column]
        room[column] = 0.0
        for at in range(len(room)):
            room[at] += factor * table[line, at]
    return False


@subroutine
def _steepest_column(table: Floats, lengths: Floats) -> int:
    """The column that raises ε most for its length; or 0 if none raises it. `lengths` is borrowed."""
    for column in range(len(lengths)):
        lengths[column] = 1.0
    for line in range(1, len(table) - 1, 2):  # two at a time, which halves the writes; an odd one is left out
        for column in range(len(lengths)):
            lengths[column] += table[line, column] ** 2 + table[line + 1, column] ** 2
    best = 0
    steepest = 0.0
    for column in range(1, len(lengths)):
        if table[0, column] > _TOLERANCE and table[0, column] ** 2 > steepest * lengths[column]:
            best = column
            steepest = table[0, column] ** 2 / lengths[column]
    return best


@kernel
def make_optimal(tableau: Tableau) -> bool:
    """The primal simplex method, from a feasible tableau."""
    table = tableau.table
    lengths = np.zeros(table.shape[1])
    room = np.zeros(len(table))
    rates = np.zeros(len(table))
    for _ in range(_PIVOTS_PER_LINE * len(table)):
        column = _steepest_column(table, lengths)
        if not column:
            return True
        for line in range(len(table)):
            room[line] = table[line, 0]
            rates[line] = -table[line, column]
        line = _first_to_block(room, rates)
        if not line:
            return False
        _exchange(tableau, line, column)
    return False


@kernel
def solution(tableau: Tableau, coefficients: Floats) -> tuple[Floats, Floats, float]:
    """The mixture, the weights, and how far they are from optimal, as measured on the `coefficients` themselves."""
    table, basic, nonbasic = tableau
    mixture = np.zeros(coefficients.shape[1])
    for line in range(1, len(basic)):
        if basic[line] >= 0:
            mixture[basic[line]] = max(table[line, 0], 0.0)
    weights = np.zeros(len(coefficients))
    for column in range(1, len(nonbasic)):
        if nonbasic[column] < 0:
            weights[-1 - nonbasic[column]] = max(-table[0, column], 0.0)

    error = 0.0
    rewards = np.zeros(len(mixture))
    for row in range(len(coefficients)):
        mean = 0.0
        for line in range(1, len(basic)):
            if basic[line] >= 0:
                mean += coefficients[row, basic[line]] * mixture[basic[line]]
        error = max(error, table[0, 0] - mean)
        for path in range(len(rewards)):
            rewards[path] += weights[row] * coefficients[row, path]
    for reward in rewards:
        error = max(error, reward - table[0, 0])
    return mixture, weights, error
