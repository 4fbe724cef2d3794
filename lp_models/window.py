"""The sparse matrices that the design LP and the one-price program share.

Prices φ, in units of L, are linear between the seeds of a grid, and are listed level after level. Two cumulative
vectors keep the programs sparse: the revenue G of the levels so far, and its integral C over the seeds so far.

    revenue @ G = shares * φ        area @ C = trapezoid @ G        F = on_area @ C + on_revenue @ G

F is the window integral of docs/mathematics.md at each knot. A design with ratio α has φ <= α F wherever φ > 1.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from instances.errors import SolverError
from instances.instance import Floats, Integers

_SAME_SEED = 1e-15  # seeds are stored to this many places

METHODS: tuple[dict[str, Any], ...] = ({"simplex_strategy": 4}, {"simplex_strategy": 1}, {"solver": "ipm"})
"""Primal simplex, dual simplex, interior point. Duals grow with θ here, and from about 1e6 any one of them can fail."""


def by_any_method(solve: Callable[..., object], seconds: float) -> None:
    """Call `solve(seconds left, **options)` with each of `METHODS` until one succeeds."""
    deadline = time.monotonic() + seconds
    for options in METHODS[:-1]:
        with suppress(SolverError):
            solve(deadline - time.monotonic(), **options)
            return
    solve(deadline - time.monotonic(), **METHODS[-1])


@dataclass(frozen=True, eq=False)
class Window:
    """The matrices for one grid and reserve. The first `at_low` prices must be 1."""

    knots: int
    at_low: int
    shares: Floats
    revenue: sparse.csr_array
    area: sparse.csr_array
    trapezoid: sparse.csr_array
    on_area: sparse.csr_array
    on_revenue: sparse.csr_array

    def integrals(self, prices: Floats) -> Floats:
        """F at every knot, for given prices."""
        revenue = np.cumsum((self.shares * prices).reshape(-1, self.knots), axis=0).ravel()
        area = np.cumsum((self.trapezoid @ revenue).reshape(-1, self.knots), axis=1).ravel()
        return self.on_area @ area + self.on_revenue @ revenue

    def reach(self, prices: Floats, alpha: float) -> float:
        """The highest value that the prices cover at ratio α."""
        return alpha * float(self.integrals(prices)[-1])


def _integral_to(seeds: Floats, ends: Floats) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The matrices on C and on G that give one level's integral of G from 0 to each of `ends`."""
    count = len(seeds)
    rows = np.arange(count)
    cell = np.searchsorted(seeds, ends + _SAME_SEED, "right") - 1
    following = np.minimum(cell + 1, count - 1)
    into = np.maximum(ends - seeds[cell], 0)
    into[into < _SAME_SEED] = 0
    right = into**2 / 2 / np.maximum(seeds[following] - seeds[cell], 1e-300)

    def matrix(entries: Floats, columns: Integers) -> sparse.csr_array:
        return sparse.csr_array((entries, (rows, columns)), (count, count))

    return matrix(np.ones(count), cell), matrix(into - right, cell) + matrix(right, following)


def window_matrices(seeds: Floats, shares: Floats, risk: float, at_low: int) -> Window:
    """Build the matrices. `shares` are the levels' shares of the units."""
    count = len(seeds)
    levels = len(shares)
    same = sparse.eye_array(levels)
    earlier = sparse.eye_array(levels, k=-1)
    knots = sparse.eye_array(count)
    ahead = _integral_to(seeds, np.minimum(seeds + risk, 1))
    behind = _integral_to(seeds, np.maximum(seeds - (1 - risk), 0))
    half = np.diff(seeds) / 2

    def blocks(*pairs: tuple[sparse.csr_array, sparse.csr_array]) -> sparse.csr_array:
        matrix = sparse.csr_array(sum(sparse.kron(outer, inner, "csr") for outer, inner in pairs))
        matrix.eliminate_zeros()
        return matrix

    return Window(
        count,
        at_low,
        np.repeat(shares, count),
        revenue=blocks((same - earlier, knots)),
        area=blocks((same, knots - sparse.eye_array(count, k=-1))),
        trapezoid=blocks((same, sparse.diags_array([half, np.append(0, half)], offsets=[-1, 0]))),
        on_area=blocks((earlier, ahead[0] - knots), (same, behind[0])) / risk,
        on_revenue=blocks((earlier, ahead[1]), (same, behind[1])) / risk,
    )
