"""A faulty solver may cost a figure or weaken a bound. It must never make an answer wrong."""

import highspy
import numpy as np
import oracle
import pytest

from instances import Problem, SolverError
from verify import best_found, bound, build_design, certify, check_proof, reserve_bound, worst_case

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def _scrambled(change):
    def inject(monkeypatch):
        real, random = highspy.Highs.getSolution, np.random.default_rng(0)

        def solution(self):
            found = real(self)
            found.col_value, found.row_dual = change(np.array(found.col_value), np.array(found.row_dual), random)
            return found

        monkeypatch.setattr(highspy.Highs, "getSolution", solution)

    return inject


FAULTS = {
    "time-out": lambda patch: patch.setattr(
        highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kTimeLimit
    ),
    "false optimum": _scrambled(lambda x, y, random: (random.random(len(x)), random.random(len(y)))),
    "zeros": _scrambled(lambda x, y, random: (0 * x, 0 * y)),
    "not a number": _scrambled(lambda x, y, random: (x * np.nan, y)),
    "perturbed duals": _scrambled(lambda x, y, random: (x, y * random.uniform(0.7, 1.3, len(y)) - 1e-3)),
    "too good": _scrambled(lambda x, y, random: (x * 0.9, y)),
}


@pytest.fixture(params=FAULTS)
def fault(request, monkeypatch):
    return lambda: FAULTS[request.param](monkeypatch)


def test_certify(fault):
    values = [1, 2.5, 2, 4, 3]
    sound = certify(oracle.STEPS, values)
    fault()
    found = certify(oracle.STEPS, values)
    assert (found.verdict, found.ratio) == ("holds", sound.ratio)
    assert found.ropd_lp is None or found.ropd_lp >= sound.ropd_lp * (1 - 1e-9)
    assert found.offline_dual in (None, pytest.approx(7))
    assert certify(oracle.STEPS, values, sound.ratio * 0.999).verdict == "refuted"


@pytest.mark.parametrize(
    ("risk", "changes", "values", "truth"),
    [(0.8, 0, None, 14.1806033), (1, 1, [1, 2, 4], 2), (0.5, 1, [1, 2, 4], 8 / 3)],
)
def test_bound(fault, risk, changes, values, truth):
    fault()
    found = bound(Problem(2, 1, 100, risk, changes), values=values, nodes=30, time_limit=10)
    assert 2 <= found.lower <= truth and check_proof(found.proof).verdict == "holds"


def test_solver_designs_and_searches(fault):
    problem = Problem(2, 1, 100, 0.5, 1)
    fault()
    for sound in (
        lambda: worst_case(build_design(problem, "lp")).verdict == "holds",
        lambda: reserve_bound(problem, [1, 1]).lower <= 14.4712569,
        lambda: best_found(problem, [1, 2, 4], 4).ratio >= 8 / 3,
    ):
        try:
            assert sound()
        except SolverError as error:
            assert "HiGHS" in str(error) or "solver" in str(error)
