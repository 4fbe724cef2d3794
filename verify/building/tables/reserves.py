"""Which reserve to use: the search behind `tight`, and Theorem 3's own rule."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from instances.errors import InputError
from instances.instance import Floats
from instances.problem import Problem
from verify.building.tables import grids
from verify.building.tables.curves import Recursion

_ALL_LEVEL_COUNTS = 12  # up to this many levels, every smaller number of levels is searched too
_GAIN = 1 + 1e-7  # a reserve replaces a simpler one only if it reaches further by this factor
_FEW_COUNTS = 64  # up to this many candidates are all scored,
_COARSE_COUNTS = 16  # and of more, this many at a time
_MOVES = 100
_SEARCH_FIT = 2e-5  # of the grid on which reserves are compared,
_SEARCH_SEEDS = 32  # which has at least about this many seeds
_THEOREM_3_FIT = 1e-5
_SURELY_SHORT = 0.95  # a reach below this share of theta on a coarse grid is short on any grid


def regular_recursion(problem: Problem, reserve: Sequence[int]) -> Recursion:
    """The tight recursion for a reserve, with the first level held at L if regularity needs that."""
    for level, (units, following) in enumerate(pairwise(reserve[1:]), 2):
        if units > following:
            raise InputError(
                f"reserve: level {level} holds {units} units, more than the {following} of level {level + 1}; "
                "allowed: no fall after the first level, since only then is the design regular"
            )
    return Recursion(reserve, float(problem.risk), problem.theta, fixed=len(reserve) > 1 and reserve[0] > reserve[1])


def first_then_even(units: int, first: int, levels: int) -> list[int]:
    """`first` units, and the rest split evenly over the other levels, or over fewer if the units run out."""
    return [first] + (grids.even_split(units - first, min(levels - 1, units - first)) if units > first else [])


def best_count(score: Callable[[int], float], least: int, most: int) -> int:
    """The whole number in [least, most] with the highest score: every one if they are few, else coarse to fine."""
    while True:
        stride = 1 if most - least <= _FEW_COUNTS else (most - least) // _COARSE_COUNTS
        best = max([*range(least, most, stride), most], key=score)
        if stride == 1:
            return best
        least = max(least, best - stride)
        most = min(most, best + stride)


def _neighbours(reserve: Sequence[int]) -> Iterator[list[int]]:
    """Regular reserves that differ by one moved unit."""
    # Within a run of equal levels, only its ends can change without breaking the order.
    run_ends = {at + side for at in range(len(reserve) - 1) for side in (0, 1) if reserve[at] != reserve[at + 1]}
    ends = sorted({0, 1, len(reserve) - 1} | run_ends)
    for source in ends:
        for target in ends:
            moved = list(reserve)
            moved[source] -= 1
            moved[target] += 1
            if source != target and moved[source] and moved[1:] == sorted(moved[1:]):
                yield moved


def best_rival(units: int, levels: int, reserve: Sequence[int], score: Callable[[Sequence[int]], float]) -> list[int]:
    """The best of every first level followed by an even split, and of the reserves one unit away from `reserve`."""
    first = best_count(lambda first: score(first_then_even(units, first, levels)), 1, units - 1)
    return max([first_then_even(units, first, levels), *(_neighbours(reserve) if len(reserve) > 1 else [])], key=score)


def _best_with(problem: Problem, levels: int) -> tuple[float, Sequence[int]]:
    """The best regular reserve found for this many levels, and its α on a coarse grid."""
    units = problem.units

    def judge(reserve: Sequence[int], seeds: Floats, alpha: float) -> float:
        return regular_recursion(problem, reserve).reach(seeds, alpha)

    best: Sequence[int] = grids.even_split(units, levels)
    for _ in range(_MOVES):
        seeds, alpha = regular_recursion(problem, best).grid(_SEARCH_FIT)
        if levels in (1, units):
            break
        seeds = grids.subdivided(seeds, max(1, _SEARCH_SEEDS // len(seeds)))  # other reserves bend elsewhere

        def score(reserve: Sequence[int], seeds: Floats = seeds, alpha: float = alpha) -> float:
            return judge(reserve, seeds, alpha)

        rival = best_rival(units, levels, best, score)
        if not score(rival) > score(best) * _GAIN:
            break
        best = rival
    return alpha, best


def best_reserve(problem: Problem) -> Sequence[int]:
    """The regular reserve with the least α that a search finds.

    It tries the even split and every first level followed by an even split, then moves single units while that helps.
    """
    levels = problem.changes + 1
    if problem.risk == 1 or problem.low == problem.high:  # every even split is optimal
        return grids.even_split(problem.units, levels)
    alpha, best = _best_with(problem, levels)
    if levels > _ALL_LEVEL_COUNTS:
        return best
    for fewer in range(levels - 1, 0, -1):
        rival_alpha, rival = _best_with(problem, fewer)
        if rival_alpha * _GAIN < alpha:
            alpha = rival_alpha
            best = rival
    return best


def _theorem_3_recursion(problem: Problem, reserve: Sequence[int]) -> Recursion:
    return Recursion(reserve, float(problem.risk), problem.theta, fixed=True, halved=True)


def _alphas_for(units: int, first: int) -> tuple[float, float]:
    """The half-open range of α in which ⌈units / α⌉ = first."""
    return units / first, units / (first - 1) if first > 1 else math.inf


def _theorem_3_reserves(problem: Problem) -> Iterator[Sequence[int]]:
    """Reserves in order of rising α, without those that plainly cannot cover theta."""
    units = problem.units
    for first in range(units, 1, -1):
        _, most = _alphas_for(units, first)
        share = first / units
        # At risk 1 prices grow fastest: from α q_1 / 2k, by the factor e^(α / 2) over all the units.
        if math.log(most * share / 2) + most * (1 - share + 1e-9) / 2 < math.log(problem.theta):
            continue
        recursion = _theorem_3_recursion(problem, first_then_even(units, first, problem.changes + 1))
        if recursion.reach(grids.subdivided(recursion.first_grid(), 4), most) >= _SURELY_SHORT * problem.theta:
            yield recursion.reserve
    yield first_then_even(units, 1, problem.changes + 1)


def theorem_3(problem: Problem, reserve: Sequence[int] | None) -> tuple[Recursion, float | None]:
    """Theorem 3's recursion for its smallest α, with q_1 = ⌈k / α⌉.

    The second entry is α itself where the equation has no root, because its left side jumps past theta with q_1.
    """
    for shape in _theorem_3_reserves(problem) if reserve is None else [reserve]:
        least, most = _alphas_for(problem.units, shape[0])
        recursion = _theorem_3_recursion(problem, shape)
        _, alpha = recursion.grid(_THEOREM_3_FIT)
        if reserve is not None and not least <= alpha * _GAIN < most:
            raise InputError(
                f"reserve: Theorem 3 needs ⌈units / α⌉ = {math.ceil(problem.units / alpha)} units in the first level "
                f"at this reserve's α = {alpha:.6g}; got {shape[0]}. The family 'tight' takes any first level"
            )
        if alpha < most:
            return recursion, least if alpha < least else None
    raise AssertionError("q_1 = 1 always has a solution")
