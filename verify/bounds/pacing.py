"""How the search spends its budget. Every number here was tuned on the benchmark problems; none affects soundness.

Costs and budgets are in seconds, or in nodes where the search must be repeatable.
"""

import math

PRECISION = 2e-5  # the search ends when the bound is this close to a ratio that an algorithm reaches

# The games, from coarse to fine.
FIRST_STAGES = 16
FIRST_GIVEN_STAGES = 40  # of the user's own stages, this many get cuts at first
MOST_STAGES = 1200
FREE_STAGES = 36  # the roots of games up to this size are not charged to a budget of nodes
_SECOND_STAGES = 32

# Raising a root. Steps are shares of the ratio.
FIRST_ROOT_STEP = 0.06
REFINED_ROOT_STEP = 0.01  # a coarser game has already come close
ROOT_STEP_GROWTH = 1.5
ROOT_SETTLED = 1.006  # the root's best ratio is known within this factor
_NEXT_GAIN = 1 / 4  # a finer game's first guess gains this share of what the last one gained,
_MOST_GAIN = 0.1  # counting at most this much

# Going on to finer stages. The next root costs about three times the last, and must leave time for branching.
_WIDE_GAP = 1.05  # only branching can close such a gap
_FINE_STAGES = 64  # beyond this many stages, a gain below
_SMALL_GAIN = 0.006  # this is not worth much,
_VERY_FINE_STAGES = 100  # and beyond this many no gain is, while the gap is wide
_TINY_GAIN = 0.002  # below this it is worth nothing
_LARGE_GAIN = 0.015
_BUDGET_FOR_LARGE_GAIN = 6  # what must be left, in multiples of the last root's cost
_BUDGET_FOR_SOME_GAIN = 25
_BUDGET_FOR_SMALL_GAIN = 300

# Branching, in rounds that each raise the whole tree by one step.
FIRST_BRANCH_STEP = 0.008
STEP_AFTER_FAILURE = 3  # the step is divided by this when the tree grows too large
LEAST_WORTH_REFINING = 0.003  # finer stages are expected to gain at least this
LEAST_SPLITS = 30  # a budget of nodes that is nearly spent still allows a round this many
_SPLITS_PER_LEAF = 6
_SPLITS_BESIDES = 60
_UNLIMITED_STEP = 1e-3  # a step this small cannot usefully shrink, so its round may take any number of splits
_GROWTH = 2.3  # a round should multiply the leaves by this,
_ROUNDS_FOR_GROWTH = 11  # if what is left would solve every leaf this many times
_LAST_ROUND_SHARE = 0.7  # otherwise it is the last, and takes this share of what is left
_LEAST_GROWTH = 1.08
_LEAST_LOG_GROWTH = 0.05  # a round that hardly grew counts as this much
_LEAST_STRETCH = 0.15
_MOST_STRETCH = 2
_LEAST_COST = 1e-6

# Giving up a tree for finer stages.
_LOOK_BACK = 4  # compare with the ratio when this many times less had been spent
_BUDGET_TO_RESTART = 6  # what must be left, in multiples of what the tree has cost
_SMALL_TREE = 8  # a tree with no more leaves has not shown what it can do


def more_stages(stages: int) -> int:
    """The size of the next game."""
    return max(_SECOND_STAGES, stages * 3 // 2)


def root_guess(ratio: float, gain: float) -> float:
    """What a finer game's root should close at, after the last one gained `gain` to reach `ratio`."""
    return ratio * (1 + min(gain, _MOST_GAIN) * _NEXT_GAIN)


def refining_pays(stages: int, gain: float, wide_by: float, cost: float, left: float, by_time: bool) -> bool:
    """Whether to go on to finer stages, after the last root gained `gain` at `cost`. `wide_by` is upper / lower."""
    needs_branching = wide_by > _WIDE_GAP and stages > _VERY_FINE_STAGES
    if stages > _FINE_STAGES and (gain < _SMALL_GAIN or needs_branching):
        return by_time and gain > _TINY_GAIN and cost * _BUDGET_FOR_SMALL_GAIN < left
    budget = _BUDGET_FOR_LARGE_GAIN if gain > _LARGE_GAIN else _BUDGET_FOR_SOME_GAIN
    return cost * budget < left


def allowed_splits(leaves: int, step: float) -> float:
    """How many splits a round may make before it is undone, and tried with a smaller step."""
    if step > _UNLIMITED_STEP:
        return _SPLITS_PER_LEAF * leaves + _SPLITS_BESIDES
    return math.inf


def stretch(before: int, leaves: int, node_cost: float, left: float) -> float:
    """By what factor to change the step, after the last took the tree from `before` to `leaves` leaves.

    The logarithm of the tree's growth is about proportional to the step.
    """
    solves_per_leaf = left / max(node_cost, _LEAST_COST) / leaves
    if solves_per_leaf > _ROUNDS_FOR_GROWTH:
        growth = _GROWTH
    else:  # a round solves each leaf again, and two nodes for each new leaf
        growth = max(1 + (_LAST_ROUND_SHARE * solves_per_leaf - 1) / 2, _LEAST_GROWTH)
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
