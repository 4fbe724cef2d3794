"""What ratio a growing tree can reach on a budget of nodes. None of it affects soundness.

A box closes only at about the ratio that it was solved for. So nodes should aim at the tree's final ratio from the
start: with a lower target they are solved twice, and with a higher one boxes are split for nothing.

To reach a ratio, every box whose estimate is below it must be split. Their number grows about exponentially with the
ratio, and the tree itself shows how fast.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instances.instance import Floats

NODES_PER_SPLIT = 2
NODES_PER_REPEAT = 0.4  # solving a closed box again, at a higher ratio, takes only this share of the work

_LOOK_BACK = 4  # the trend is taken since there were this many times fewer splits,
_FEWEST_IN_A_TREND = 6  # if that leaves so many
_FLATTENING = 0.75  # a tree goes on to gain about this share of what its trend suggests
_LEAST_SLOPE = 1e-6
_BEYOND_ANY_BUDGET = 50  # a logarithm of the splits

# Rises above the frontier, as shares of the ratio.
_EARLY_RISE = 0.02  # until there is a trend; over the square root of the leaves
_MOST_RISE = 0.03
_CANDIDATES = 600


def _capped_exp(logarithms: Floats) -> Floats:
    return np.exp(np.minimum(logarithms, _BEYOND_ANY_BUDGET))


class Survey(NamedTuple):
    """A tree's ratios and estimates. Each array is sorted."""

    split: Floats  # the estimates of the boxes that are split; 0 for those of a resumed tree
    estimates: Floats  # those of the leaves, but at least 1
    unclosed: Floats  # those of the leaves that fell short of their targets
    proven: Floats  # the ratios of all leaves

    @property
    def frontier(self) -> float:
        """The lowest estimate of any leaf."""
        return float(self.estimates[0])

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

    def _splits_by_the_trend(self, ratios: Floats, slope: float) -> Floats:
        in_all = self.passed() * _capped_exp(np.log(ratios / self.frontier) / slope)
        splits: Floats = in_all - np.searchsorted(self.split, ratios)
        return splits

    def _splits_by_the_leaves(self, ratios: Floats, slope: float) -> Floats:
        """Each leaf whose estimate is below a ratio needs (ratio / estimate)^(1 / slope) splits."""
        log_sums = np.append(-np.inf, np.logaddexp.accumulate(-np.log(self.estimates) / slope))
        return _capped_exp(np.log(ratios) / slope + log_sums[np.searchsorted(self.estimates, ratios)])

    def _nodes_for(self, ratios: Floats, slope: float) -> Floats:
        """How many more nodes it takes to close every leaf at each of these ratios.

        Both counts of splits err high: the trend's near the end, and the leaves' where many have closed with room to
        spare.
        """
        counted = np.minimum(self._splits_by_the_trend(ratios, slope), self._splits_by_the_leaves(ratios, slope))
        open_boxes = np.searchsorted(self.unclosed, ratios)
        unproven = np.searchsorted(self.proven, ratios)
        to_raise = np.searchsorted(self.estimates, ratios) - open_boxes  # closed, but at a lower ratio
        to_close = unproven - to_raise - open_boxes  # whole, although they fell short of a higher target
        return NODES_PER_SPLIT * np.maximum(counted, open_boxes) + NODES_PER_REPEAT * to_raise + to_close

    def target(self, nodes: float, checked: Sequence[float] = (), check_cost: float = 0) -> float:
        """What to aim at, with so many more nodes.

        `checked` are the ratios of the leaves that the checker has seen. Raising one costs `check_cost` nodes more.
        """
        slope = self.slope()
        if slope is None:
            return self.frontier * (1 + _EARLY_RISE / math.sqrt(len(self.proven)))
        # Many leaves are closed at just the last target, so the cost jumps there. It must be a candidate.
        highest = self.frontier * (1 + _MOST_RISE)
        ratios = np.append(self.proven[self.proven < highest], np.linspace(self.proven[0], highest, _CANDIDATES))
        needed = self._nodes_for(ratios, slope) + check_cost * np.searchsorted(np.sort(checked), ratios)
        return float(ratios[needed <= max(nodes, 0)].max())
