"""Why a search ends, and whether it is worth beginning."""

from dataclasses import replace

from instances.problem import Problem
from verify.bounds import pacing
from verify.bounds.layout import Layout, TooLarge, chosen_layout, stage_heights
from verify.building.claims import claim_of
from verify.building.families import build_design

NO_SEARCH = "this problem needs no search"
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
TOO_SLOW = "the search cannot help in time, by an estimate: its bound rises too slowly to pass the risk-neutral one"

WORTH_SEARCHING = 1.001  # a smaller gap is left as it is, unless a still smaller one is asked for


def _finest(problem: Problem, upper: float) -> Layout | None:
    """The affordable game that loses least, with even stages."""
    layouts = []
    stages = pacing.FIRST_STAGES
    while stages <= pacing.MOST_STAGES:
        try:
            layouts.append(chosen_layout(problem, stage_heights(problem, stages, None, None), upper))
        except TooLarge:
            if layouts:
                break
        stages = pacing.more_stages(stages)
    return min(layouts, key=pacing.loss_of, default=None)


def hopeless(problem: Problem, floor: float, upper: float) -> str | None:
    """Why no affordable game can beat the risk-neutral `floor`, if that is so. A wrong guess costs no soundness."""
    if problem.units <= pacing.ALWAYS_AFFORDABLE:
        return None
    layout = _finest(problem, upper)
    if layout is None:
        return TOO_LARGE
    if not layout.counted and problem.changes < problem.units - 1:
        upper = min(upper, float(claim_of(build_design(replace(problem, changes=problem.units - 1)))))
    if upper * (1 - pacing.loss_of(layout)) > floor * WORTH_SEARCHING:
        return None
    return TOO_LARGE if layout.counted else CAP_DROPPED
