"""What ratio a growing tree can reach on a budget of nodes. None of it affects soundness.

A box closes only at about the ratio that it was solved for. So nodes should aim at the tree's final ratio from the
start: with a lower target they are solved twice, and with a higher one boxes are split for nothing.

To reach a ratio, every box whose estimate is below it must be split. Their number grows about exponentially with the
ratio, and the tree itself shows how fast.
"""

import math
from typing import NamedTuple

import numpy as np

from instances.instance import Floats

NODES_PER_SPLIT = 2
NODES_PER_REPEAT = 0.4  # solving a box again, at another ratio, takes only this share of the work

_LOOK_BACK = 4  # the trend is taken since there were this many times fewer splits,
_FEWEST_IN_A_TREND = 6  # if that leaves so many
_FLATTENING = 0.75  # a tree goes on to gain about this share of what its trend suggests
_LEAST_SLOPE = 1e-6
_SPLITS_PER_OPEN_BOX = 1.3  # at least, since some of its parts must be split too

# Rises above the frontier, as shares of the ratio.
_EARLY_RISE = 0.02  # until there is a trend; over the square root of the leaves
_MOST_RISE = 0.03
_CANDIDATES = 600


class Survey(NamedTuple):
    """A tree's ratios and estimates. Each array is sorted."""

    frontier: float  # the lowest estimate of any leaf
    split: Floats  # the estimates of the boxes that are split; 0 for those of a resumed tree
    unclosed: Floats  # those of the leaves that fell short of their targets
    proven: Floats  # the ratios of all leaves

    def passed(self) -> int:
        """How many splits it takes to reach the frontier."""
        return int(np.searchsorted(self.split, self.frontier, "right"))

    def slope(self) -> float | None:
        """The expected rise of the ratio's logarithm with that of the splits. None if it is too early to tell."""
        passed = self.passed()
        earlier = max(passed // _LOOK_BACK, int(np.count_nonzero(self.split == 0)), 1)
        if passed - earlier < _FEWEST_IN_A_TREND:
            return None
        so_far = math.log(self.frontier / self.split[earlier]) / math.log(passed / earlier)
        return max(_FLATTENING * so_far, _LEAST_SLOPE)

    def _nodes_for(self, ratios: Floats, slope: float) -> Floats:
        """How many more nodes it takes to close every leaf at each of these ratios."""
        with np.errstate(over="ignore"):
            all_splits = self.passed() * (ratios / self.frontier) ** (1 / slope)
        by_the_trend = np.where(ratios > self.frontier, all_splits - np.searchsorted(self.split, ratios), 0)
        open_boxes = np.searchsorted(self.unclosed, ratios)
        splits = np.maximum(by_the_trend, _SPLITS_PER_OPEN_BOX * open_boxes)
        solved_again = np.searchsorted(self.proven, ratios) - open_boxes
        return NODES_PER_SPLIT * splits + NODES_PER_REPEAT * solved_again

    def target(self, nodes: float) -> float:
        """What to aim at, with so many more nodes."""
        slope = self.slope()
        if slope is None:
            return self.frontier * (1 + _EARLY_RISE / math.sqrt(len(self.proven)))
        # Many leaves are closed at just the last target, so the cost jumps there. It must be a candidate.
        highest = self.frontier * (1 + _MOST_RISE)
        ratios = np.append(self.proven[self.proven < highest], np.linspace(self.proven[0], highest, _CANDIDATES))
        return float(ratios[self._nodes_for(ratios, slope) <= max(nodes, 0)].max())
