"""How a growing tree is steered to the end of its budget. The numbers are rules of thumb; none affects soundness.

A tree's proof lags behind its work until it has closed at its target. So that Ctrl-C finds a good one, it is closed at
milestones, which are counted back from the end of the budget.
"""

import math
from typing import NamedTuple

_MILESTONE_GROWTH = 25  # each takes this many times the nodes of the last
_FIRST_MILESTONE = 30  # nodes, at least
_NEARLY_THERE = 1.5  # a tree that closes within this factor of a milestone's nodes has passed it
_ENDGAME = 0.3  # in this last share of the way, ratios come to count for more than estimates
_OPTIMISM = 0.8  # until then, it aims as if it had up to this share more nodes
_REVIEW_SHARE = 0.15  # the target is reviewed after this share of the nodes so far, or of those to go;
_LEAST_REVIEW_SHARE = 0.01  # but no sooner than this share of the former, since a review visits the whole tree
_LEAST_NODE_COST = 1e-4
LEAST_RISE = 1e-4  # of a target above the tree's ratio, as a share of it

# How exactly a node is solved.
_COARSEST = 5e-5  # precision; with a coarser one a tree needs more leaves
_PRECISION_PER_ROOM = 0.1


def precision(room: float) -> float:
    """How exactly to solve a node, where the ratio can rise by at most the share `room`."""
    return min(_COARSEST, _PRECISION_PER_ROOM * room)


class Meter:
    """What a node has cost of late. It starts when a tree has had `nodes`, and `used` of the budget is gone."""

    def __init__(self, nodes: float, used: float) -> None:
        self._readings = [(nodes, used)]
        self._left_out = 0.0

    def read(self, nodes: float, used: float) -> None:
        """Note the totals as they stand."""
        self._readings.append((nodes, used - self._left_out))

    def leave_out(self, used: float) -> None:
        """So much of the budget went on something else than nodes."""
        self._left_out += used

    def node_cost(self) -> float:
        """Over the later half of the nodes, or a little more. Before there are any, it is a guess."""
        nodes, used = self._readings[-1]
        half_way = (self._readings[0][0] + nodes) / 2
        nodes_then, used_then = max(reading for reading in self._readings if reading[0] <= half_way)
        return max((used - used_then) / max(nodes - nodes_then, 1), _LEAST_NODE_COST)


class Leg(NamedTuple):
    """The way to the next milestone, in nodes."""

    spent: float  # by the tree, in all
    to_go: float

    def _share_to_go(self) -> float:
        return self.to_go / (self.spent + self.to_go) if self.to_go > 0 else 0

    def trust(self) -> float:
        """How far to order the leaves by their estimates."""
        return min(self._share_to_go() / _ENDGAME, 1)

    def hoped_for(self) -> float:
        """The nodes to aim for. The last ones are the cheapest, and the forecast errs low as they come near."""
        return self.to_go * (1 + _OPTIMISM * self.trust() * (1 - self._share_to_go()))

    def until_review(self) -> int:
        """After how many nodes to look at the target again."""
        return math.ceil(max(_REVIEW_SHARE * min(self.spent, self.to_go), _LEAST_REVIEW_SHARE * self.spent, 1))


def next_leg(spent: float, left: float, closed_at: float) -> Leg:
    """For a tree that has had `spent` nodes, may have `left` more, and last reached its target after `closed_at`."""
    milestone = spent + left
    while milestone / _MILESTONE_GROWTH > max(spent, _NEARLY_THERE * closed_at, _FIRST_MILESTONE):
        milestone /= _MILESTONE_GROWTH
    return Leg(spent, milestone - spent)
