"""Linear programs as plain arrays, and a way to write small ones that needs no modelling library."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instances.instance import Floats, Integers


class SparseColumns(NamedTuple):
    """A matrix as HiGHS takes it: column j has the entries from `starts[j]` to `starts[j + 1]`."""

    starts: Integers
    rows: Integers
    entries: Floats


def columns_of(matrix: Any) -> SparseColumns:
    """A sparse matrix of SciPy's."""
    by_column = matrix.tocsc()
    return SparseColumns(starts=by_column.indptr, rows=by_column.indices, entries=by_column.data.astype(float))


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost · x, with row_low <= matrix x <= row_high and low <= x <= high."""

    name: str
    cost: Floats
    matrix: SparseColumns
    row_low: Floats
    row_high: Floats
    low: Floats
    high: Floats
    integral: NDArray[np.bool_] | None = None


class ProgramBuilder:
    """Collects a program. To import Pyomo or CVXPY would take longer than all the rest of a small `certify`."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._variables: list[Floats] = []  # by [cost, low or high; variable]
        self._rows: list[Floats] = []  # by [low or high; row]
        self._terms: list[Floats] = []  # by [row, variable or coefficient; term]

    @staticmethod
    def _add(blocks: list[Floats], count: int, *parts: ArrayLike) -> Integers:
        first = sum(block.shape[1] for block in blocks)
        blocks.append(np.array([np.broadcast_to(part, count) for part in parts], float))
        return np.arange(first, first + count)

    def variables(self, count: int, cost: ArrayLike = 0, low: ArrayLike = 0, high: ArrayLike = np.inf) -> Integers:
        """New variables, by their numbers."""
        return self._add(self._variables, count, cost, low, high)

    def rows(self, count: int, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> Integers:
        """New constraints with no terms yet, by their numbers."""
        return self._add(self._rows, count, low, high)

    def add(self, rows: Integers, variables: Integers, coefficients: ArrayLike = 1) -> None:
        """Add terms to rows. The three are broadcast against each other."""
        self._terms.append(np.array(np.broadcast_arrays(rows, variables, coefficients), float))

    def program(self) -> Program:
        """All that has been added."""
        cost, low, high = np.hstack(self._variables)
        row_low, row_high = np.hstack(self._rows)
        rows, variables, coefficients = np.hstack(self._terms)

        # Sort the terms by column and row, and add up those in one place.
        places, which = np.unique(variables * len(row_low) + rows, return_inverse=True)
        entries = np.bincount(which, coefficients).astype(float)
        columns, rows = np.divmod(places[entries != 0].astype(np.int64), len(row_low))
        starts = np.searchsorted(columns, np.arange(len(cost) + 1))
        matrix = SparseColumns(starts=starts, rows=rows, entries=entries[entries != 0])
        return Program(self._name, cost, matrix, row_low=row_low, row_high=row_high, low=low, high=high)
