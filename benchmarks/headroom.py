"""What limits `bound`: algorithms that are found on the stages cap what any proof from those stages could show."""

import math
import time
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

import numpy as np

from benchmarks.gaps import ROWS
from instances import Problem, stage_values
from instances.instance import Floats, Integers
from lp_models.master import Master
from verify import best_found, bound
from verify.bounds import cuts
from verify.bounds.best_found import mixture_ratio
from verify.bounds.best_path import best_path, welfare_of
from verify.bounds.climbing import climb
from verify.bounds.layout import Layout, chosen_layout, stage_heights
from verify.bounds.records import Box

FEW = 6
MANY = 100
SEEDS = 10


def _best_mixture(layout: Layout, targets: Floats, quantiles: Floats, paths: Integers) -> tuple[Integers, Floats]:
    """With every quantile fixed, the cuts are exact and the game is one LP."""
    grid = layout.grid
    risk = float(layout.problem.risk)
    stages = np.arange(len(targets))
    box = Box(targets, quantiles, quantiles)
    rows = np.column_stack([stages, 0 * stages])
    master = Master()
    master.load(cuts.heights(box, risk, rows, welfare_of(grid, paths)).T, np.zeros(1, bool), np.zeros(1, bool))
    steps = np.arange(grid.top.max() + 1.0)
    while True:
        margin, mixture, weights = master.solve(math.inf)
        reward = np.zeros((len(stages), len(steps)))
        fresh = paths[mixture > 1e-9]
        cuts.fill_rewards(box, risk, rows, weights, steps, grid.top, reward)
        fresh = fresh[climb(grid, layout.sales, reward, stages[weights > 0], fresh) > margin + 1e-4]
        if not len(fresh):
            best, path = best_path(grid, layout.lots, layout.sales, reward, stages[weights > 0])
            if best < margin + 3e-4:
                return paths[mixture > 1e-9], mixture[mixture > 1e-9]
            fresh = path[None]
        fresh = np.unique(fresh, axis=0)
        master.add_paths(cuts.heights(box, risk, rows, welfare_of(grid, fresh)).T)
        paths = np.vstack([paths, fresh])


def local_search(problem: Problem, upper: float, seconds: float) -> tuple[int, Decimal]:
    """Alternate between the best mixture and its quantiles, with random kicks. The ratio returned is exact."""
    layout = chosen_layout(problem, stage_heights(problem, MANY, None, None), upper)
    count = len(layout.values)
    risk = float(problem.risk)
    generator = np.random.default_rng(0)
    paths = np.where(np.eye(count), layout.lots, -1)
    best = Decimal("Infinity")
    deadline = time.monotonic() + seconds
    kept = quantiles = layout.optima / upper * (1 + risk)
    while time.monotonic() < deadline:
        paths, mixture = _best_mixture(layout, layout.optima / min(upper, float(best)), np.round(quantiles), paths)
        masses = [Fraction(mass) for mass in mixture.tolist()]
        ratio = mixture_ratio(problem, layout.values, paths.clip(0).tolist(), [mass / sum(masses) for mass in masses])
        welfare = welfare_of(layout.grid, paths)
        below = np.cumsum(mixture[welfare.argsort(axis=1)], axis=1) < risk + generator.choice([-1e-6, 1e-6], (count, 1))
        quantiles = np.sort(welfare, axis=1)[np.arange(count), below.sum(axis=1)]
        if ratio < best * Decimal("0.9998"):
            best = ratio
            kept = quantiles
        else:
            quantiles = kept * np.exp(0.3 * risk * np.convolve(generator.normal(size=count), np.ones(9) / 3, "same"))
    return count, best


def headroom(seconds: float, rows: Sequence[int]) -> Iterator[str]:
    """The MILP beside the bound on a few stages, and local search on about as many as `bound` uses."""
    for row in rows:
        units, changes, theta, risk = ROWS[row - 1]
        problem = Problem(units, 1, theta, risk, changes)
        values = stage_values(1, theta, FEW)
        proven = bound(problem, values=values, time_limit=seconds / 2)
        found = best_found(problem, values, SEEDS, time_limit=seconds)
        count, reached = local_search(problem, float(proven.upper), seconds)
        yield (
            f"row {row}: on {FEW} stages, lower {proven.lower} and MILP {found.ratio:.6g}; "
            f"on {count} stages an algorithm reaches {reached:.6g}, "
            f"so their gap is at least {proven.upper / reached:.4f}"
        )
