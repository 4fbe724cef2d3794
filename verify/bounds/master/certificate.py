"""From weights on the cuts to a leaf of a proof: the highest ratio at which those weights close a box."""

import math
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from instances.instance import Floats
from instances.numbers import round_down
from verify.bounds.cuts import cut_family
from verify.bounds.game.arrays import ProofCuts, QuantileBox, Ranges
from verify.bounds.game.staged_game import RATIO_DIGITS, StagedGame
from verify.bounds.pricing.pricer import Priced, Pricer
from verify.checker.cuts import WEIGHT

MARGIN = 1e-5  # a leaf must close by this much in floating point, so that it closes exactly too

_TRIALS = 8
_OVERSHOOTS = 1  # so many may fail after one has closed. The first step often does, as it has to guess the slope
_SHORT_OF_THE_ROOT = 0.1  # each step aims to stop this share of its length on the safe side
_SLOPES = (0.3, 3.0)  # of the best reward against the ratio's logarithm; coefficients are scaled to make it about 1
_LONGEST_STEP = 0.5  # in that logarithm

_WEIGHT_SCALE = 2**33  # rounding then costs far less than `MARGIN`; with larger weights the check is slower
_MOST_WEIGHT = WEIGHT - 2**10  # the checker's limit on their sum, less room for rounding
_WEIGHT_UNIT = 10  # weights are multiples of this, so that a proof compresses better


class Trial(NamedTuple):
    """What the best paths earn at one ratio."""

    ratio: Decimal
    box: QuantileBox
    found: Priced


def closing_trial(
    game: StagedGame, pricer: Pricer, ranges: Ranges, weights: Floats, first: Trial, spare: float, tolerance: float
) -> Trial | None:
    """A trial that closes by `spare`, within about `tolerance` of the highest. It takes secant steps from `first`.

    Its paths come from heuristic pricing, so it may not be exact.
    """
    best = None
    trial = first
    slope = 1.0
    overshoots = 0
    for _ in range(_TRIALS):
        excess = trial.found.reward + spare
        if excess <= 0 and (best is None or trial.ratio > best.ratio):
            best = trial
        if best is not None and trial is not best:
            overshoots += 1
        if overshoots > _OVERSHOOTS or (trial is best and -excess <= tolerance):
            break

        aim = excess + max(_SHORT_OF_THE_ROOT * abs(excess), tolerance / 4)
        step = min(max(-aim / slope, -_LONGEST_STEP), _LONGEST_STEP)
        ratio = round_down(float(trial.ratio) * math.exp(step), RATIO_DIGITS)
        box = game.box(ranges, ratio)
        if ratio < 1 or (box.least > box.most).any():
            break
        found = pricer.heuristic(box, weights, trial.found.paths)
        slope = min(max((found.reward - trial.found.reward) / step, _SLOPES[0]), _SLOPES[1])
        trial = Trial(ratio, box, found)
    return best


def proof_cuts(box: QuantileBox, family: cut_family.CutFamily, weights: Floats) -> ProofCuts:
    """Weights by [stage, kind], as a proof holds them."""
    stages, kinds = np.nonzero(weights * (box.slack == 0)[:, None])
    pivots, factors = cut_family.shapes(box, family, stages.copy(), kinds.copy())
    scaled = weights[stages, kinds] * factors
    scaled *= min(_WEIGHT_SCALE, _MOST_WEIGHT / scaled.sum())
    whole = (scaled // _WEIGHT_UNIT).astype(np.int64) * _WEIGHT_UNIT
    powers = np.append(np.zeros(cut_family.FIRST_BEND), family.powers).astype(np.int16)
    return ProofCuts(stages.astype(np.int32), pivots, kinds == cut_family.STEP, whole, powers[kinds])
