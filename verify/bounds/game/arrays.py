"""The arrays that the compiled kernels share, under their names. Most have one entry for each stage.

A *path* is one deterministic plan: an array with the lots sold at each stage, or `NO_SALE`. Selling 0 lots is a sale,
and earns the bonus. `cuts/` describes the cuts, and the master's rows that average them.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from instances.instance import Floats, Integers

NO_SALE = -1

Paths: TypeAlias = NDArray[np.int16]
"""One path, or one line for each of several."""


class WelfareGrid(NamedTuple):
    """Welfare, in whole steps whose size grows from stage to stage."""

    earned: Integers  # by [stage, n]: what the first n lots gain
    bonus: Integers  # for each sale: it pays for the units beyond whole lots
    shift: Integers  # log2 of the step, in smallest steps
    top: Integers  # the most welfare


class QuantileBox(NamedTuple):
    """What one node assumes of the welfare W after each stage, in that stage's steps."""

    target: Floats  # CVaR(W) is at least this
    least: Floats  # the quantile of W lies from this
    most: Floats  # to this
    whole: Floats  # the target with the welfare B that needs no sale. A surplus counts in shares of this
    slack: Floats  # where B alone meets the ratio, by what share; the stage then has no cut. Elsewhere it is 0


class Limits(NamedTuple):
    """One stage's entries of a `QuantileBox`."""

    target: float
    least: float
    most: float
    whole: float


class Ranges(NamedTuple):
    """The range of each stage's quantile, in smallest steps, before a ratio narrows it to a `QuantileBox`."""

    least: Integers
    most: Integers


class ProofCuts(NamedTuple):
    """A leaf's cuts, with one entry for each. Lists would take ten times the memory."""

    stages: NDArray[np.integer]
    pivots: Integers  # or a bend's origin
    is_step: NDArray[np.bool_]  # a step cut has no pivot
    weights: Integers
    powers: NDArray[np.integer]  # of the bends, and 0 for the others

    @classmethod
    def of(cls, rows: Sequence[Sequence[Any]]) -> "ProofCuts":
        """From a proof's rows [stage, pivot, weight] and [stage, origin, weight, power]."""
        entries = [(stage, pivot or 0, weight, power[0] if power else 0) for stage, pivot, weight, *power in rows]
        table = np.array([list(map(int, entry)) for entry in entries], np.int64)
        stages, pivots, weights, powers = table.reshape(-1, 4).T
        return cls(stages, pivots, np.array([row[1] is None for row in rows], bool), weights, powers)

    def document(self) -> list[list[int | None]]:
        """As a proof's rows."""
        return [
            [stage, pivot, weight, power] if power else [stage, None if is_step else pivot, weight]
            for stage, pivot, is_step, weight, power in zip(*(column.tolist() for column in self), strict=True)
            if weight
        ]


NO_CUTS = ProofCuts.of([])
