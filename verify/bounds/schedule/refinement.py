"""Which games to solve: ever finer stages, for as long as they promise more than branching would gain.

The rules depend on the problem and on the search so far, and never on the budget. None affects soundness.
"""

import math
from collections.abc import Iterator

from verify.bounds.game.staged_game import FEW_UNITS, StagedGame
from verify.bounds.game.stages import margins_of

FIRST_STAGES = 16
FIRST_GIVEN_STAGES = 40  # of the user's own stages, this many get cuts at first
MOST_STAGES = 1200
_DOUBLED_STAGES = 64  # the stages double up to this, and then grow by half

# What a game loses against the problem, as a share of the ratio.
_STAGE_LOSS = 0.35  # times ln θ over the number of stages; even stages would lose 0.5
_LOT_LOSS = 0.5  # times the share of the units that the bonuses for lots give away

# Finer stages make every node dearer, so they should gain what a larger tree would.
_GAIN_WITH_FEW_UNITS = 0.003
_GAIN_WITH_MANY_UNITS = 0.006  # or, if that is less,
_SHARE_OF_ROOM = 0.07  # this share of what the root's ratio can still rise by


def stage_counts(after: int, most: int) -> Iterator[int]:
    """The sizes of the games that follow one with `after` stages."""
    stages = after
    while stages < most:
        stages = min(2 * stages if 2 * stages <= _DOUBLED_STAGES else stages * 3 // 2, most)
        yield stages


def loss_of(game: StagedGame) -> float:
    """About what share of the ratio a game loses to its stages and its lots."""
    problem = game.problem
    with_cuts = len(game.values if game.is_aggregated else game.knots)
    given_away = game.sales * float(game.bonus_units) / problem.units
    return _STAGE_LOSS * math.log(margins_of(problem).spread) / with_cuts + _LOT_LOSS * given_away


def refining_pays(units: int, gain: float, room: float) -> bool:
    """Whether to go on without branching to a game that promises `gain`, where the ratio has `room` to rise."""
    worthwhile = _GAIN_WITH_FEW_UNITS if units <= FEW_UNITS else _GAIN_WITH_MANY_UNITS
    return gain >= min(worthwhile, _SHARE_OF_ROOM * room)
