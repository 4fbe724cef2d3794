"""The compiled cuts against their formulas."""

from decimal import Decimal

import numpy as np
import pytest
from cut_formulas import VALUES, coefficient_by_formula
from hypothesis import given, settings
from hypothesis import strategies as st

from tailcert import Problem
from verify.bounds.cuts import cut_family
from verify.bounds.cuts.cut_family import family_for
from verify.bounds.game.staged_game import given_game


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([0.01, 0.3, 0.8]))
def test_coefficients_and_surpluses_follow_the_formulas(seed, risk):
    random = np.random.default_rng(seed)
    game = given_game(Problem(3, 1, VALUES[-1], risk, 1), VALUES, len(VALUES), ratio=3)
    whole = game.box(game.root_ranges, Decimal(3))
    ends = np.sort(random.integers(whole.least, whole.most + 1, (2, len(VALUES))), axis=0).astype(float)
    box = whole._replace(least=random.choice([whole.least, ends[0]]), most=ends[1])
    welfare = np.floor(game.grid.top[:, None] * random.random((len(VALUES), 6)) ** 3)
    mixture = random.dirichlet(np.ones(6))
    kinds = family_for(game).kinds
    for stage, line in enumerate(cut_family.surpluses(box, family_for(game), welfare, mixture)):
        expected = np.array(
            [[coefficient_by_formula(game, box, stage, kind, w) for w in welfare[stage]] for kind in kinds]
        )
        alone = np.eye(len(VALUES))[[stage] * len(kinds)]
        assert cut_family.aggregated_coefficients(box, family_for(game), kinds, alone, welfare) == pytest.approx(
            expected, abs=1e-7
        )
        assert line[kinds] == pytest.approx(expected @ mixture, abs=1e-7)
