"""How the search spends its budget. The numbers are rules of thumb; none affects soundness.

Costs and budgets are in seconds, or in nodes where the search must be repeatable.
"""

import math
from typing import NamedTuple

from verify.bounds.forecast import NODES_PER_SPLIT, Survey
from verify.bounds.layout import FEW_UNITS, Layout

PRECISION = 2e-5  # the search ends when the bound is this close to a ratio that an algorithm reaches
AT_THE_DESIGN = 1 - 10 * PRECISION  # no finer game is tried once the bound is this share of the design's ratio

# The games, from coarse to fine.
FIRST_STAGES = 16
FIRST_GIVEN_STAGES = 40  # of the user's own stages, this many get cuts at first
MOST_STAGES = 1200
ALWAYS_AFFORDABLE = 64  # with up to this many units, even the finest game is
FREE_STAGES = 36  # the roots of games up to this size are not charged to a budget of nodes
_DOUBLED_STAGES = 64  # the stages double up to this, and then grow by half

# Raising a root. Steps are shares of the ratio.
ROOT_SOLVES = 12  # at most
FIRST_ROOT_STEP = 0.01  # above a ratio at which the root has closed
ROOT_STEP_GROWTH = 2
ROOT_SHORTFALL = 0.3  # a root that misses its target closes short of its best, by up to this share of the distance
ROOT_SETTLED = 1.01  # a root that misses its target by less than this factor is at its best
_NEXT_GAIN = 1.0  # a finer game's first guess gains this share of what it promises,
_MOST_GAIN = 0.1  # counting at most this much

# What a game loses against the problem, as shares of the ratio.
_STAGE_LOSS = 0.35  # times ln θ over the number of stages; even stages would lose 0.5
_LOT_LOSS = 0.5  # times the share of the units that the bonuses for lots give away
_ABOUT_AS_FINE = 1.2  # a game that loses up to this many times as much as another

# Going on to finer stages. That doubles the cost of a node, so it should gain what twice the nodes would.
_GAIN_WITH_FEW_UNITS = 0.0016
_GAIN_WITH_MANY_UNITS = 0.006  # or, if that is less,
_SHARE_OF_GAP = 0.07  # this share of the gap
_WIDE_GAP = 0.15  # beyond this, a tree gains more:
_GAIN_IN_A_WIDE_GAP = 0.005  # at least this
_NARROW_GAP = 0.02  # below this, branching gains little
_LARGE_GAIN = 0.012
_BUDGET_FOR_LARGE_GAIN = 6  # what must be left, in multiples of the last root's cost
_BUDGET_FOR_SOME_GAIN = 25

# Scouting. The weights of a tree's leaves lie elsewhere than its root's, so a small tree shows where stages are needed.
SCOUT_NODES = 120
_SCOUT_STAGES = 50  # at least
_BUDGET_FOR_SCOUTING = 300  # what must be left, in multiples of the root's cost

# Branching. A tree's proof lags behind its work until it has closed at its target. So that Ctrl-C finds a good one, it
# is closed at milestones, which are counted back from the end of the budget.
_MILESTONE_GROWTH = 25  # each takes this many times the nodes of the last
_FIRST_MILESTONE = 30  # nodes, at least
_NEARLY_THERE = 1.5  # a tree that closes within this factor of a milestone's nodes has passed it
_ENDGAME = 0.3  # in this last share of the way, ratios come to count for more than estimates
_OPTIMISM = 0.35  # until then, it aims as if it had up to this share more nodes
_REVIEW_SHARE = 0.15  # the target is reviewed after this share of the nodes so far, or of those to go;
_LEAST_REVIEW_SHARE = 0.01  # but no sooner than this share of the former, since a review visits the whole tree
_LEAST_NODE_COST = 1e-4
LEAST_RISE = 1e-4  # of a target above the tree's ratio, as a share of it
_COARSEST = 5e-5  # precision; with a coarser one a tree needs more leaves
_PRECISION_PER_ROOM = 0.1
_HOPELESS_MARGIN = 0.0015

# Solving nodes in child processes, where threads would wait for Python's lock.
_LEAVES_FOR_PROCESSES = 30
_QUICK_NODE = 0.06  # seconds; a slower node is nearly all compiled code
_BUDGET_FOR_PROCESSES = 20

# Giving up a tree for finer stages.
_GROWTH_TO_MATCH = 5  # finer stages must promise what a tree this many times as large would gain
_BUDGET_TO_RESTART = 6  # what must be left, in multiples of what the tree has cost
SMALL_TREE = 8  # a tree with no more leaves has not shown what it can do
_FITFUL_TREE = 120  # nor has one with this many, since it rises in fits,
_SHARE_TO_HURRY = 0.15  # unless finer stages promise more than this share of the gap
_GROWN_TREE = 500  # one with more leaves is given up if it has stopped rising
_HOPE = 1.5  # the whole search is given up only if this many times the expected rise would not do


def more_stages(stages: int) -> int:
    """The size of the next game."""
    return 2 * stages if 2 * stages <= _DOUBLED_STAGES else stages * 3 // 2


def root_guess(ratio: float, gain: float) -> float:
    """What a finer game's root should close at, if it promises `gain` over the last one's `ratio`."""
    return ratio * (1 + min(gain, _MOST_GAIN) * _NEXT_GAIN)


def loss_of(layout: Layout) -> float:
    """About what share of the ratio a game loses to its stages and its lots."""
    problem = layout.problem
    with_cuts = len(layout.values if layout.is_pooled else layout.knots)
    given_away = layout.sales * (layout.lot - 1) / problem.units
    return _STAGE_LOSS * math.log(problem.theta) / with_cuts + _LOT_LOSS * given_away


def is_about_as_fine(layout: Layout, other: Layout) -> bool:
    """Whether `layout` loses little more than `other`, or less."""
    return loss_of(layout) <= _ABOUT_AS_FINE * loss_of(other)


def refining_pays(units: int, gain: float, gap: float, cost: float, left: float) -> bool:
    """Whether to go on to a game that promises `gain`, after the last took `cost`. `gap` is upper / lower − 1."""
    worthwhile = _GAIN_WITH_FEW_UNITS if units <= FEW_UNITS else _GAIN_WITH_MANY_UNITS
    if gap > _WIDE_GAP:
        worthwhile = max(worthwhile, _GAIN_IN_A_WIDE_GAP)
    if gain < min(worthwhile, _SHARE_OF_GAP * gap):
        return False
    is_urgent = gain > _LARGE_GAIN or gap < _NARROW_GAP
    return cost * (_BUDGET_FOR_LARGE_GAIN if is_urgent else _BUDGET_FOR_SOME_GAIN) < left


def scouting_pays(layout: Layout, gap: float, cost: float, left: float) -> bool:
    """Whether to grow a small tree on this game, whose root took `cost`, before the finer ones are laid out."""
    is_suitable = layout.problem.units <= FEW_UNITS and len(layout.values) >= _SCOUT_STAGES
    return is_suitable and gap > _NARROW_GAP and cost * _BUDGET_FOR_SCOUTING < left


def processes_pay(leaves: int, node_cost: float, left: float) -> bool:
    """Whether child processes would win back the time that they take to start."""
    return leaves >= _LEAVES_FOR_PROCESSES and node_cost < _QUICK_NODE and left > _BUDGET_FOR_PROCESSES


def precision(room: float) -> float:
    """How exactly to solve a node, where the ratio can rise by at most the share `room`."""
    return min(_COARSEST, _PRECISION_PER_ROOM * room)


def hopeless_margin(trust: float) -> float:
    """Before the endgame, a box that is open by more than this is not worth a certificate."""
    return _HOPELESS_MARGIN if trust == 1 else math.inf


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
        """The nodes to aim for. The last ones are the cheapest, and a low target costs more than a high one."""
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


def has_stalled(survey: Survey, worth_refining: float, gap: float, spent: float, left: float) -> bool:
    """Whether the tree has stopped rising; or finer stages, which promise `worth_refining`, would do better."""
    slope = survey.slope()
    if slope is None or len(survey.proven) <= (SMALL_TREE if worth_refining > _SHARE_TO_HURRY * gap else _FITFUL_TREE):
        return False
    rise = slope * math.log(_GROWTH_TO_MATCH)
    has_stopped = rise < PRECISION and len(survey.proven) > _GROWN_TREE
    return has_stopped or (rise < worth_refining and left > _BUDGET_TO_RESTART * spent)


def falls_short(survey: Survey, needed: float, left: float) -> bool:
    """Whether the tree will stay below the ratio `needed`, with the nodes that are `left`."""
    slope = survey.slope()
    if slope is None:
        return False
    growth = (len(survey.split) + max(left, 0) / NODES_PER_SPLIT) / survey.passed()
    return survey.frontier * (1 + _HOPE * slope * math.log(growth)) < needed
