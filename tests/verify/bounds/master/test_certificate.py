"""The ratio at which a leaf's weights close, where that is known."""

import math
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pytest

from tailcert import Problem
from verify.bounds.game.staged_game import chosen_game
from verify.bounds.master.certificate import Trial, closing_trial
from verify.bounds.pricing.pricer import Priced


@pytest.mark.parametrize("slope", [0.5, 1, 1.5, 2.5])
def test_weights_close_near_their_highest_ratio_whatever_the_slope(slope):
    """The best reward is made a straight line in the ratio's logarithm, which is 0 at `highest`."""
    game = chosen_game(Problem(10, 1, 14, 0.3, 2), np.linspace(0, math.log2(14), 40), 4.7)
    first = Decimal("4.5")
    highest = 4.52

    def heuristic(box, *_):
        ratio = game.optima[-1] / box.target[-1]
        return Priced(slope * math.log(ratio / highest), False, None)

    box = game.box(game.root_ranges, first)
    pricer = SimpleNamespace(heuristic=heuristic)
    trial = closing_trial(game, pricer, game.root_ranges, None, Trial(first, box, heuristic(box)), 0, 1e-4)
    assert 4.515 < trial.ratio <= highest
