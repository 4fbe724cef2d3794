"""Why a search ends, and whether it is worth beginning."""

from dataclasses import replace
from typing import NamedTuple

from instances.problem import Problem
from verify.bounds.any_units import most_units
from verify.bounds.game.staged_game import StagedGame, TooLarge, chosen_game, stage_octaves
from verify.bounds.schedule import refinement
from verify.building.claims import claim_of
from verify.building.families import family_design

NO_SEARCH = "this problem needs no search"
NOT_ASKED = "no search was asked for"
CLOSE = "the bounds are within 0.1% of each other"
GAP_REACHED = "the gap that was asked for is reached"
OUT_OF_TIME = "the time limit was reached"
OUT_OF_NODES = "the budget of nodes was spent"
INTERRUPTED = "it was interrupted"
SOLVER_FAILED = "the solver failed"
SOLVED = "more search cannot help, by an estimate: the bound has stopped rising on the finest affordable stages"
TOO_LARGE = "a search cannot help, by an estimate: a game with this many units and price changes is too large to solve"
CAP_DROPPED = (
    "a search cannot help, by an estimate: an affordable game must allow any number of price changes, and on its "
    "stages the bound would not pass the risk-neutral one"
)

WORTH_SEARCHING = 1.001  # a smaller gap is left as it is, unless a still smaller one is asked for
_ALWAYS_AFFORDABLE = 64  # with up to this many units, even the finest game is


class Goal(NamedTuple):
    """The search ends for this `reason` once it has proven `ratio`."""

    ratio: float
    reason: str


def _finest(problem: Problem, upper: float) -> StagedGame | None:
    """The affordable game that loses least, with even stages."""
    games = []
    for stages in [refinement.FIRST_STAGES, *refinement.stage_counts(refinement.FIRST_STAGES, refinement.MOST_STAGES)]:
        try:
            games.append(chosen_game(problem, stage_octaves(problem, stages, None, None), upper))
        except TooLarge:
            if games:
                break
    return min(games, key=refinement.loss_of, default=None)


def hopeless(problem: Problem, known: float, upper: float) -> str | None:
    """Why no affordable game can beat the `known` risk-neutral bound, if so. A wrong guess costs no soundness."""
    if most_units(problem) <= _ALWAYS_AFFORDABLE:
        return None
    game = _finest(problem, upper)
    if game is None:
        return TOO_LARGE
    if not game.counted and problem.changes < problem.units - 1:
        upper = min(upper, float(claim_of(family_design(replace(problem, changes=problem.units - 1)))))
    if upper * (1 - refinement.loss_of(game)) > known * WORTH_SEARCHING:
        return None
    return TOO_LARGE if game.counted else CAP_DROPPED
