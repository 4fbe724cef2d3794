"""The dense tableau against SciPy's LP solver."""

import math

import highspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from verify.bounds.master import tableau
from verify.bounds.master.dense_lp import DenseLP


def value_of(coefficients):
    rows, paths = coefficients.shape
    matrix = np.hstack([np.ones((rows, 1)), -coefficients])
    limits = [(None, None)] + [(0, None)] * paths
    return -linprog(-np.eye(paths + 1)[0], matrix, np.zeros(rows), [[0] + [1] * paths], [1], limits).fun


def require_solved(master, coefficients):
    margin, mixture, weights = master.solve(math.inf)
    assert margin == pytest.approx(value_of(coefficients), abs=1e-6)
    assert (coefficients @ mixture).min() == pytest.approx(margin, abs=1e-6) == (weights @ coefficients).max()


@given(st.integers(0, 10**6), st.integers(1, 12), st.integers(1, 20), st.booleans())
def test_it_stays_optimal_as_rows_and_paths_are_added(seed, rows, paths, with_ties):
    random = np.random.default_rng(seed)
    coefficients = random.normal(size=(rows + 3, paths + 5))
    coefficients = coefficients.round() if with_ties else coefficients
    master = DenseLP(coefficients[:rows, :paths].copy(), random.random(paths) < 0.4, random.random(rows) < 0.4)
    master._in_highs = None  # the tableau must manage alone
    require_solved(master, coefficients[:rows, :paths])
    master.add_rows(coefficients[rows:, :paths].copy())
    master.add_paths(coefficients[:, paths:])
    require_solved(master, coefficients)


def test_highs_takes_over_from_a_tableau_that_fails(monkeypatch):
    monkeypatch.setattr(tableau, "make_optimal", lambda _: True)  # it claims success without a pivot
    coefficients = np.random.default_rng(0).normal(size=(8, 12))
    require_solved(DenseLP(coefficients, np.zeros(12, bool), np.zeros(8, bool)), coefficients)


def test_highs_runs_where_the_user_has_started_it_with_other_threads():
    from concurrent.futures import ThreadPoolExecutor

    from instances import Problem
    from verify import best_found, build_design

    def after_the_users_solve():
        own = highspy.Highs()
        own.setOptionValue("output_flag", False)
        own.setOptionValue("threads", 3)
        own.addVar(0, 1)
        own.run()
        return best_found(Problem(2, 1, 4, 0.5, 1), [1, 4], 1).ratio, build_design(Problem(1, 1, 4, 1, 0), "lp").claim

    with ThreadPoolExecutor(1) as pool:
        ratio, claim = pool.submit(after_the_users_solve).result()
    assert ratio == 2 and float(claim) == pytest.approx(1 + math.log(4), rel=2e-3)
