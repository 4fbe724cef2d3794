"""Grids of seeds that hold a design's kinks as exact knots, and the search for α."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from instances.instance import Floats

PLACES = 15  # decimal places of a stored seed

_ALPHA_ERROR = 1e-10  # α is only known to about this
_CELLS_PER_E = 4  # a first grid has this many cells for each factor of e by which a price may rise
_ECHOES = (1, 2, 3, 4, 6, 8, 12, 16)  # a kink at seed 1 comes back, ever fainter, this many windows earlier
_HUGE = 1e300
_BRACKET_STEPS = 200  # after some 60, each is a factor of e, and no ratio is near e^140
_SECANT_STEPS = 200
_WILD = 50  # a logarithm above this is as good as infinite, and a secant through it is useless


def even_split(units: int, parts: int) -> list[int]:
    """Nearly equal parts, the larger ones last.

    >>> even_split(40, 3)
    [13, 13, 14]
    """
    size, larger = divmod(units, parts)
    return [size] * (parts - larger) + [size + 1] * larger


def departure(reserve: Sequence[int], fixed: bool, risk: float, alpha: float) -> tuple[int, float]:
    """The level and the seed at which the tight design's price leaves L. The seed is rounded up."""
    totals = np.cumsum(reserve)
    needed = totals[-1] / alpha * (1 + _ALPHA_ERROR)  # the units that must sell at L
    level = min(int(np.searchsorted(totals, needed)), len(reserve) - 1)
    if fixed and level == 0:
        return 0, 1.0
    seed = 1 - risk * (totals[level] - needed) / reserve[level]
    return level, min(math.ceil(seed * 10**PLACES) / 10**PLACES, 1.0)


def with_knots(seeds: Floats, knots: Floats | Sequence[float]) -> Floats:
    """The grid with more knots."""
    return np.union1d(seeds, np.round(np.clip(knots, 0, 1), PLACES))


def with_kink(seeds: Floats, kink: float, risk: float) -> Floats:
    """The grid with a kink, and with its echo one window earlier."""
    return with_knots(seeds, [kink, (kink - risk) % 1])


def first_grid(risk: float, theta: float, largest_share: float) -> Floats:
    """A coarse grid. It is dense near seed 1 and near the window's multiples, where prices bend."""
    cells = 2 ** math.ceil(math.log2(max(1.0, _CELLS_PER_E * (1 + math.log(theta)) * largest_share)))
    echoes = [1 - risk * turn for turn in _ECHOES]
    return with_knots(np.linspace(0, 1, cells + 1), [*echoes, risk, 2 * (1 - risk) % 1])


def subdivided(seeds: Floats, parts: Floats | int) -> Floats:
    """The grid with each cell cut into the given number of equal parts."""
    counts = np.broadcast_to(np.ceil(parts), len(seeds) - 1).astype(np.int64).clip(1)
    places = np.cumsum(np.repeat(1 / counts, counts)).round(7)  # in cells; the rounding makes whole ones exact
    return with_knots(seeds, np.interp(places, np.arange(len(seeds)), seeds))


def bend(seeds: Floats, finer: Floats, prices: Floats) -> Floats:
    """For each cell of `seeds`, how far the prices on the grid `finer` stray from a straight line, relatively."""
    knots = np.searchsorted(finer, seeds)
    cell = np.minimum(np.searchsorted(seeds, finer, "right"), len(seeds) - 1) - 1
    part = (finer - seeds[cell]) / np.diff(seeds)[cell]
    line = prices[:, knots[cell]] * (1 - part) + prices[:, knots[cell + 1]] * part
    return np.maximum.reduceat(np.abs(line / prices - 1).max(axis=0), knots[:-1])


def least_alpha(reach: Callable[[float], float], theta: float, guess: float, tolerance: float = 1e-11) -> float:
    """The least α >= 1 whose design covers `theta`. `reach` rises with α, and may be infinite."""

    def shortfall(log_alpha: float) -> float:
        return math.log(min(max(reach(math.exp(log_alpha)) / theta, 1 / _HUGE), _HUGE))

    # Reach usually grows at least in proportion to α, so a step of the shortfall's size crosses the root. Where it
    # grows far more slowly, as on a thin margin, the steps double until one does.
    near = math.log(guess)
    at_near = shortfall(near)
    for doublings in range(_BRACKET_STEPS):
        stride = min(abs(at_near) * 2**doublings, 1) + tolerance
        far = max(near - math.copysign(stride, at_near), 0)
        at_far = shortfall(far)
        if at_near * at_far <= 0:
            break
        if far == 0:
            return 1.0
        near = far
        at_near = at_far
    for _ in range(_SECANT_STEPS):  # the Illinois rule: secant steps that keep a bracket
        if abs(at_far) < tolerance or abs(far - near) < tolerance / 100:
            break
        secant = far - at_far * (far - near) / (at_far - at_near)
        middle = secant if max(at_far, at_near) < _WILD else (near + far) / 2
        at_middle = shortfall(middle)
        if at_middle * at_far < 0:
            near = far
            at_near = at_far
        else:
            at_near /= 2
        far = middle
        at_far = at_middle
    return math.exp(far)
