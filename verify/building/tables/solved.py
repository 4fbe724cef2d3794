"""Price curves that HiGHS derives from the discretised program, without the recursion."""

import math
import time
import warnings
from collections.abc import Callable

import numpy as np

from instances.errors import SolverError
from instances.instance import Floats
from lp_models.window import Window, window_matrices
from verify.building.tables import grids
from verify.building.tables.curves import Curves, Recursion

Solve = Callable[[Window, float, float], Floats]
"""A model: (matrices, α, seconds) to the prices."""

_FIT = 1.5e-4  # the relative distance allowed between a price and the most that the program allows
_REACH_FIT = 1e-4  # and between the value covered and U
_FIRST_TOLERANCE = 1e-2  # on α, for the first grid, which is only there to be refined
_TOLERANCE = 2e-5
_MOST_SOLVES = 60  # on one grid
_REFINEMENTS = 12
_MOST_PARTS = 8  # that a cell is cut into at once
_OVERSHOOT = 1.2  # aim this much finer than the fit, so that a cell is rarely cut twice


def solved_curves(shape: Recursion, solve: Solve, seconds: float = math.inf) -> Curves:
    """Find α by repeated solves, and refine the grid where the solver's own prices bend.

    Only the reserve and parameters of `shape` are used. If the solver fails part-way, the last curves are returned.
    """
    deadline = time.monotonic() + seconds
    seeds = shape.first_grid()
    alpha = 1 + math.log(shape.theta)
    found: Curves | None = None
    tried: list[Curves] = []

    def reach(alpha: float) -> float:
        if len(tried) > _MOST_SOLVES:
            raise SolverError("the solver's answers do not settle on one α")
        level, kink = grids.departure(shape.reserve, shape.fixed, shape.risk, alpha)
        knots = grids.with_kink(seeds, kink, shape.risk)
        window = window_matrices(knots, shape.shares, shape.risk, level * len(knots) + int(np.sum(knots <= kink)))
        prices = solve(window, alpha, deadline - time.monotonic())
        tried.append(Curves(shape.reserve, alpha, knots, np.maximum(prices, 1).reshape(-1, len(knots))))
        return window.reach(prices, alpha)

    try:
        for _ in range(_REFINEMENTS):
            tried.clear()
            alpha = grids.least_alpha(reach, shape.theta, alpha, _FIRST_TOLERANCE if found is None else _TOLERANCE)
            latest = min(tried, key=lambda curves: abs(curves.alpha - alpha))
            finer = grids.subdivided(latest.seeds, 2)
            prices = np.array([np.interp(finer, latest.seeds, line) for line in latest.prices])
            mismatch = _mismatch(shape, finer, prices, latest.alpha)
            knots = np.searchsorted(finer, latest.seeds)
            if not mismatch[knots].max() < _FIT:
                raise SolverError("the solver's prices do not solve the program")
            found = latest
            bend = np.maximum.reduceat(mismatch, knots[:-1])
            if bend.max() <= _FIT and abs(_reach_of(shape, found) / shape.theta - 1) < _REACH_FIT:
                break
            parts = np.where(bend > _FIT, np.minimum(np.sqrt(_OVERSHOOT * bend / _FIT), _MOST_PARTS), 1)
            seeds = grids.with_knots(seeds, np.setdiff1d(grids.subdivided(found.seeds, parts), found.seeds))
    except SolverError as error:
        if found is None:
            raise
        warnings.warn(f"{error}; an earlier, coarser solution is used", stacklevel=2)
    assert found is not None
    return found


def _reach_of(shape: Recursion, curves: Curves) -> float:
    return window_matrices(curves.seeds, shape.shares, shape.risk, 0).reach(curves.prices.ravel(), curves.alpha)


def _mismatch(shape: Recursion, seeds: Floats, prices: Floats, alpha: float) -> Floats:
    """For each seed, how far any level's price is from the most that the program allows there, relatively."""
    allowed = alpha * window_matrices(seeds, shape.shares, shape.risk, 0).integrals(prices.ravel())
    gap = np.abs(np.maximum(allowed, 1).reshape(prices.shape) / prices - 1)
    return gap[int(shape.fixed) :].max(axis=0)


def lp_curves(shape: Recursion) -> Curves:
    """The `lp` family's curves."""
    from lp_models.design_lp import highest_prices

    return solved_curves(shape, highest_prices)
