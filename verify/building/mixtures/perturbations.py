"""Random changes to the quantiles, which take the search out of a local optimum.

A good mixture's quantile is a staircase over the cells: flat while some kind of ladder sits on the tail's edge, and
then jumping. So the kicks move its steps up, down and sideways, and make and remove steps.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from instances.instance import Floats

_SIZES = (0.015, 0.4)  # the least and the greatest relative change; sizes are log-uniform between them
_MOST_BENDS = 10


def _noise(at: Floats, generator: Generator) -> Floats:
    """A smooth random function on [0, 1], of size about 1."""
    bends = generator.integers(2, _MOST_BENDS)
    return np.interp(at, np.linspace(0, 1, bends), generator.normal(size=bends))


def _bump(at: Floats, generator: Generator) -> Floats:
    """A random bump on [0, 1], of height about 1."""
    width = generator.uniform(0.03, 0.3)
    return generator.normal() * np.exp(-(((at - generator.uniform()) / width) ** 2))


def _cells(quantiles: Floats) -> Floats:
    return np.linspace(0, 1, len(quantiles))


def _scale_by_cell(quantiles: Floats, least: Floats, size: float, generator: Generator) -> Floats:
    return quantiles * np.exp(size * _noise(_cells(quantiles), generator))


def _scale_steps(quantiles: Floats, least: Floats, size: float, generator: Generator) -> Floats:
    """Equal quantiles stay equal."""
    height = np.log(quantiles / quantiles.min())
    return quantiles * np.exp(size * _bump(height / max(height.max(), size), generator))


def _scale_excess(quantiles: Floats, least: Floats, size: float, generator: Generator) -> Floats:
    """The excess of the quantile over the CVaR is how unequal the tail is."""
    return least + (quantiles - least) * np.exp(3 * size * _noise(_cells(quantiles), generator))


def _slide(quantiles: Floats, least: Floats, size: float, generator: Generator) -> Floats:
    """Move steps sideways, and up or down with the need."""
    cells = _cells(quantiles)
    return least * np.interp(cells + size / 4 * _noise(cells, generator), cells, quantiles / least)


def _slide_steps(quantiles: Floats, least: Floats, size: float, generator: Generator) -> Floats:
    """Move some steps sideways, at their own height."""
    cells = _cells(quantiles)
    return np.interp(cells + size / 3 * _bump(cells, generator), cells, quantiles)


def _smooth(quantiles: Floats, least: Floats, size: float, generator: Generator) -> Floats:
    reach = max(1, round(size * len(quantiles) / 2))
    window = np.ones(2 * reach + 1) / (2 * reach + 1)
    return least * np.exp(np.convolve(np.pad(np.log(quantiles / least), reach, "edge"), window, "valid"))


def _make_step(quantiles: Floats, least: Floats, size: float, generator: Generator) -> Floats:
    start = generator.integers(len(quantiles))
    return np.append(quantiles[:start], np.maximum(quantiles[start:], quantiles[start] * np.exp(2 * size)))


_KICKS: tuple[Callable[[Floats, Floats, float, Generator], Floats], ...] = (
    _scale_by_cell,
    _scale_steps,
    _scale_excess,
    _slide,
    _slide_steps,
    _smooth,
    _make_step,
)


def kicked(quantiles: Floats, least: Floats, generator: Generator) -> Floats:
    """Other quantiles nearby. They never fall, and are at least `least`, the CVaR that is needed."""
    size = float(np.exp(generator.uniform(*np.log(_SIZES))))
    kick = _KICKS[generator.integers(len(_KICKS))]
    return np.maximum.accumulate(np.maximum(kick(np.maximum(quantiles, least), least, size, generator), least))
