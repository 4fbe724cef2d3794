"""The arrays that the compiled kernels share, under their names. Each has one entry for each stage.

A *path* is one deterministic plan: an array with the lots sold at each stage, or `NO_SALE`. Selling 0 lots is a sale,
and earns the bonus. A *cut* is a row (stage, rung), where the rung picks one of the forms in `cuts.py`.
"""

from typing import NamedTuple

from instances.instance import Floats, Integers

NO_SALE = -1


class Grid(NamedTuple):
    """Welfare, in whole steps whose size grows from stage to stage."""

    gain: Integers  # for each lot sold
    bonus: Integers  # for each sale: it pays for the units beyond whole lots
    shift: Integers  # log2 of the step, in smallest steps
    top: Integers  # the most welfare


class Box(NamedTuple):
    """What one node assumes of the welfare W after each stage, in that stage's steps."""

    target: Floats  # CVaR(W) is at least this
    least: Floats  # the quantile of W lies from this
    most: Floats  # to this


class Edges(NamedTuple):
    """The range of each stage's quantile, in smallest steps, before a ratio narrows it to a `Box`."""

    least: Integers
    most: Integers
