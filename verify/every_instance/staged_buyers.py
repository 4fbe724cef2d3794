"""Rising buyers who pay a design just its prices, and then stop."""

import warnings

import numpy as np

from instances import limits
from instances.errors import InputError
from instances.instance import Floats, Instance, as_instance
from verify.designs.design import Design
from verify.every_instance.hill_climbing import exactly, ratio_on
from verify.every_instance.results import WorstCase
from verify.every_instance.staged_ladders import staged_ladders
from verify.every_instance.staged_ratio import Staircase, staircase

_CLOSE = 6e-4  # how far the buyers' ratio may fall short of the worst case
_MOST_BUYERS = 8_000_000
_SMALL = 200_000  # once a witness is close, it grows no larger than this in order to refute a claim
_PROMISED = 1e-3  # the docs' figure; a witness that falls short by more gets a warning
_JUST_BELOW = 1 - 1e-11
_STOPS = 40
_MOST_DOUBLINGS = 23  # of the stages; 2^23 is past the most buyers


def just_below(stop: float) -> float:
    """The value of buyers who stop just below a price. It has few enough digits to be written exactly."""
    return float(f"{stop * _JUST_BELOW:.14g}")


def _staged(design: Design, stairs: Staircase, stop: float, stages: int) -> Floats:
    """Stages up to just below `stop`: every price that holds on a stretch of seeds, and a grid in between.

    The grid is even in the square root of the value, which wastes least. A stage holds only as many buyers as the
    levels that are priced near it can serve.
    """
    low = float(design.low)
    last = max(low, just_below(stop))
    flats = stairs.left[stairs.left == stairs.right]
    grid = [float(f"{value:.10g}") for value in np.linspace(low**0.5, last**0.5, stages + 1)[1:-1] ** 2]
    values = np.unique(np.concatenate([[low, last], flats, grid]))
    values = values[(low <= values) & (values <= last)]
    totals = np.append(0, np.cumsum(stairs.units)).astype(int)
    started = np.searchsorted(stairs.left[:, 0], values, "right")
    finished = np.searchsorted(stairs.right[:, -1], np.append(0, values[:-1]), "right")
    counts = totals[started] - totals[finished]
    counts[-1] = totals[-1]
    return np.repeat(values, counts) if counts.sum() <= _MOST_BUYERS else np.empty(0)


def staged_for_ladders(design: Design, stop: float) -> Floats:
    """At each price before `stop`, as many buyers as any ladder sells to them; and then k buyers at the stop."""
    staged = staged_ladders(design)
    before = staged.paid < stop
    values, stage = np.unique(staged.paid[before], return_inverse=True)
    # Where its price falls, a ladder sells several rungs in one stage.
    pairs, pair = np.unique(np.column_stack([stage, staged.ladders[before]]), axis=0, return_inverse=True)
    counts = np.zeros(len(values), np.int64)
    np.maximum.at(counts, pairs[:, 0], np.bincount(pair.ravel(), staged.units[before]).astype(np.int64))
    if counts.sum() + design.problem.units > limits.BUYERS:
        raise InputError(f"the witness needs {counts.sum()} buyers, which is past the limit of {limits.BUYERS}")
    last = stop
    if not staged.reaches(stop):
        last = max(just_below(stop), *values[-1:], float(design.low))
    return np.append(np.repeat(values, counts), np.full(design.problem.units, last))


def warn_if_short(reached: float, lower: float) -> None:
    """Warn of buyers that come less close to the worst case than the docs promise."""
    if reached < lower * (1 - _PROMISED):
        warnings.warn(f"within {_MOST_BUYERS} buyers the witness reaches only {reached:.6g}", stacklevel=3)


def staged_for_stairs(design: Design, result: WorstCase) -> Instance:
    """For a design that a `Staircase` describes: ever finer stages, until they come close or refute the claim."""
    units = design.problem.units
    if result.lower.is_infinite() or result.stop <= float(design.low):
        return as_instance([design.low] * units)
    stairs = staircase(design)
    lower = float(result.lower)
    near = lower * (1 - _CLOSE)
    goal = near
    if result.claim is not None and result.claim < result.lower:
        goal = max(near, float(result.claim))

    # A tight design is nearly as bad at every stop, and a low stop needs far fewer buyers.
    stops, ratios = stairs.scan(_STOPS)
    stop = float(stops[ratios >= max(goal, lower * (1 - _CLOSE / 4))].min(initial=result.stop))
    best = np.full(units, float(design.low))
    best_ratio = 0.0
    for stages in (2**power for power in range(_MOST_DOUBLINGS)):
        values = _staged(design, stairs, stop, stages) if stop > float(design.low) else best
        if not len(values) or (best_ratio > near and len(values) > _SMALL):
            break
        ratio = ratio_on(design, np.ascontiguousarray(exactly(design, values).values))
        if ratio > best_ratio:
            best = values
            best_ratio = ratio
        if ratio > goal:
            break
    warn_if_short(best_ratio, lower)
    return exactly(design, best)
