"""How the search spends its budget. The numbers are rules of thumb; none affects soundness.

Costs and budgets are in seconds, or in nodes where the search must be repeatable.
"""

import math

from verify.bounds.layout import FEW_UNITS, Layout

PRECISION = 2e-5  # the search ends when the bound is this close to a ratio that an algorithm reaches
LEAST_STEP = PRECISION / 4  # a tree that cannot be raised by more is finished
AT_THE_DESIGN = 1 - 10 * PRECISION  # no finer game is tried once the bound is this share of the design's ratio

# The games, from coarse to fine.
FIRST_STAGES = 16
FIRST_GIVEN_STAGES = 40  # of the user's own stages, this many get cuts at first
MOST_STAGES = 1200
ALWAYS_AFFORDABLE = 64  # with up to this many units, even the finest game is
FREE_STAGES = 36  # the roots of games up to this size are not charged to a budget of nodes
_DOUBLED_STAGES = 64  # the stages double up to this, and then grow by half

# Raising a root. Steps are shares of the ratio.
FIRST_ROOT_STEP = 0.06
REFINED_ROOT_STEP = 0.01  # a coarser game has already come close
ROOT_STEP_GROWTH = 1.5
ROOT_SETTLED = 1.006  # the root's best ratio is known within this factor
_NEXT_GAIN = 1 / 2  # a finer game's first guess gains this share of what it promises,
_MOST_GAIN = 0.1  # counting at most this much

# What a game loses against the problem, as shares of the ratio.
_STAGE_LOSS = 0.35  # times ln θ over the number of stages; even stages would lose 0.5
_LOT_LOSS = 0.5  # times the share of the units that the bonuses for lots give away
_ABOUT_AS_FINE = 1.2  # a game that loses up to this many times as much as another

# Going on to finer stages. That doubles the cost of a node, so it should gain what twice the nodes would.
_GAIN_OF_DOUBLING = 0.003  # twice this beyond `FEW_UNITS`; or, if that is less,
_SHARE_OF_GAP = 0.07  # this share of the gap
_WIDE_GAP = 0.15  # beyond this, a tree gains more:
_GAIN_IN_A_WIDE_GAP = 0.005  # at least this
_NARROW_GAP = 0.02  # below this, branching gains little
_LARGE_GAIN = 0.012
_BUDGET_FOR_LARGE_GAIN = 6  # what must be left, in multiples of the last root's cost
_BUDGET_FOR_SOME_GAIN = 25

# Branching, in rounds that each raise the whole tree by one step.
_FIRST_BRANCH_STEP = 0.008
_NODES_FOR_FIRST_STEP = 100  # where fewer are affordable, it shrinks in proportion
_STEP_AFTER_FAILURE = 3  # the step is divided by this when the tree grows too large, and shows nothing better
_SPARE_TIME = 1.0  # on the time for closing the leaves that a round leaves open
LEAST_SPLITS = 30  # a budget of nodes that is nearly spent still allows a round this many
_SPLITS_PER_LEAF = 6
_SPLITS_BESIDES = 60
_UNLIMITED_STEP = 1e-3  # a step this small cannot usefully shrink, so its round may take any number of splits
_GROWTH = 2.0  # a round should multiply the leaves by this,
_ROUND_SHARE = 0.9  # but take no more than this share of what is left, since trees often grow faster than foreseen
_SOLVED_AGAIN = 0.7  # the share of the leaves that have no room for the next step
_LEAST_GROWTH = 1.08
_LEAST_LOG_GROWTH = 0.05  # a round that hardly grew counts as this much
_LEAST_STRETCH = 0.15
_MOST_STRETCH = 1.6
_LEAST_COST = 1e-6

# Solving nodes in child processes, where threads would wait for Python's lock.
_LEAVES_FOR_PROCESSES = 30
_QUICK_NODE = 0.06  # seconds; a slower node is nearly all compiled code
_BUDGET_FOR_PROCESSES = 20

# Giving up a tree for finer stages.
_LOOK_BACK = 4  # compare with the ratio when this many times less had been spent
_BUDGET_TO_RESTART = 6  # what must be left, in multiples of what the tree has cost
NODES_PER_LEAF = 3  # what a tree has cost, where it was resumed
_SMALL_TREE = 8  # a tree with no more leaves has not shown what it can do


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
    worthwhile = _GAIN_OF_DOUBLING if units <= FEW_UNITS else 2 * _GAIN_OF_DOUBLING
    if gap > _WIDE_GAP:
        worthwhile = max(worthwhile, _GAIN_IN_A_WIDE_GAP)
    if gain < min(worthwhile, _SHARE_OF_GAP * gap):
        return False
    is_urgent = gain > _LARGE_GAIN or gap < _NARROW_GAP
    return cost * (_BUDGET_FOR_LARGE_GAIN if is_urgent else _BUDGET_FOR_SOME_GAIN) < left


def first_step(leaves: int, node_cost: float, left: float) -> float:
    """The step is smaller where few nodes are affordable; and for a resumed tree, which grows fast with its ratio."""
    affordable = max(left, 0) / max(node_cost, _LEAST_COST)
    share = min(max(affordable / _NODES_FOR_FIRST_STEP, _LEAST_STRETCH), 1)
    return _FIRST_BRANCH_STEP * share / math.sqrt(leaves)


def allowed_splits(leaves: int, step: float) -> float:
    """How many splits a round may make before it is given up for a smaller step."""
    if step > _UNLIMITED_STEP:
        return _SPLITS_PER_LEAF * leaves + _SPLITS_BESIDES
    return math.inf


def processes_pay(leaves: int, node_cost: float, left: float) -> bool:
    """Whether child processes would win back the time that they take to start."""
    return leaves >= _LEAVES_FOR_PROCESSES and node_cost < _QUICK_NODE and left > _BUDGET_FOR_PROCESSES


def can_finish(pending: int, node_cost: float, left: float) -> bool:
    """Whether there is still time to solve each pending node once."""
    return _SPARE_TIME * pending * node_cost < left


def step_after_failure(step: float, hoped: float) -> float:
    """The step after a round that grew too large, and whose leaves are `hoped` to close at that step."""
    return min(hoped, step) if hoped > PRECISION else step / _STEP_AFTER_FAILURE


def stretch(before: int, leaves: int, node_cost: float, check_cost: float, left: float) -> float:
    """By what factor to change the step, after the last took the tree from `before` to `leaves` leaves.

    The logarithm of the tree's growth is about proportional to the step.
    """
    # A round solves most leaves again. Each new leaf takes two nodes, and its check at the end.
    for_new_leaves = _ROUND_SHARE * left - _SOLVED_AGAIN * leaves * node_cost
    affordable = for_new_leaves / max(2 * node_cost + check_cost, _LEAST_COST)
    growth = min(max(1 + affordable / leaves, _LEAST_GROWTH), _GROWTH)
    factor = math.log(growth) / max(math.log(leaves / before), _LEAST_LOG_GROWTH)
    return min(max(factor, _LEAST_STRETCH), _MOST_STRETCH)


def has_stalled(history: list[tuple[float, float]], worth_refining: float, leaves: int, left: float) -> bool:
    """Whether finer stages, which promise the gain `worth_refining`, are a better use of what is `left`.

    `history` has the tree's cost so far, and its ratio, after each round.
    """
    *earlier, (spent, ratio) = history
    long_ago = [then for cost, then in earlier if cost <= spent / _LOOK_BACK]
    if not long_ago or leaves <= _SMALL_TREE:
        return False
    return ratio < long_ago[-1] * (1 + worth_refining) and left > _BUDGET_TO_RESTART * spent


def falls_short(history: list[tuple[float, float]], needed: float, left: float) -> bool:
    """Whether the tree will stay below the ratio `needed`. A ratio grows about with the logarithm of the cost."""
    *earlier, (spent, ratio) = history
    long_ago = [(cost, then) for cost, then in earlier if 0 < cost <= spent / _LOOK_BACK]
    if not long_ago or ratio >= needed:
        return False
    cost, then = long_ago[-1]
    slope = (ratio - then) / math.log(spent / cost)
    return ratio + slope * math.log(1 + max(left, 0) / spent) < needed
