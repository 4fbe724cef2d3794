"""How the search spends its budget. The numbers are rules of thumb; none affects soundness.

Costs and budgets are in seconds, or in nodes where the search must be repeatable.
"""

import math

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
_MOST_GAIN = 0.1  # a finer game's first guess gains what it promises, up to this

# What a game loses against the problem, as shares of the ratio.
_STAGE_LOSS = 0.35  # times ln θ over the number of stages; even stages would lose 0.5
_LOT_LOSS = 0.5  # times the share of the units that the bonuses for lots give away
_ABOUT_AS_FINE = 1.2  # a game that loses up to this many times as much as another

# Going on to finer stages. That makes every node dearer, so it should gain what more nodes would.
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
    return ratio * (1 + min(gain, _MOST_GAIN))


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
