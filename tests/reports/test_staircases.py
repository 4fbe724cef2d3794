"""A sweep's plots shade only what its points prove."""

import pytest

import tailcert
from reports import charts
from reports.kinds.sweeps import sweep_charts
from reports.suite.running import run_task
from reports.suite.suite_file import read_suite

FALLING = charts.Intervals(x=[1, 2, 5], lower=[8, 5, 2], upper=[9, 6, 3])


@pytest.mark.parametrize(
    ("between", "steps"),
    [
        (charts.Between.NOTHING, []),
        (charts.Between.STEPS, [[1, 2, 5, 9], [2, 5, 2, 6]]),
        (charts.Between.WHOLE_STEPS, [[0.5, 1.5, 8, 9], [1.5, 2.5, 5, 6], [2.5, 4.5, 2, 6], [4.5, 5.5, 2, 3]]),
    ],
)
def test_the_steps(between, steps):
    assert charts.intervals_chart("", "", between, {"": FALLING})["bands"][0]["steps"] == steps


def charts_of(tmp_path, keys):
    text = f'format = "tailcert.suite/1"\n[[checks]]\nkind = "bound"\nfamilies = []\nchanges = 0\n{keys}'
    (tmp_path / "suite.toml").write_text(text)
    return sweep_charts([run_task(task).result for task in read_suite(tmp_path / "suite.toml").tasks])


def test_a_sweep_over_theta_and_risk_is_drawn_against_theta(tmp_path):
    first, *_ = charts_of(tmp_path, "units = 1\ntheta = [4, 64]\nrisk = [0.5, 0.6]")
    assert first["x"].startswith("theta") and [line["label"] for line in first["series"]] == ["theta", "theta^(1/2)"]
    assert first["bands"][0]["steps"] == [[4, 64, 4, 64]]


def test_units_get_separate_intervals(tmp_path):
    [chart] = charts_of(tmp_path, "units = [1, 3]\ntheta = 4\nrisk = 1")
    assert chart["bands"][0]["steps"] == [] and {line["style"] for line in chart["series"]} == {"marks"}


def test_bounds_on_unlike_problems_get_no_steps():
    bounds = [tailcert.bound(tailcert.Problem(units, 1, 4, 1, units - 1)) for units in (1, 3)]
    with pytest.warns(UserWarning, match="differ in units"):
        assert len(tailcert.plot_changes(bounds).axes[0].collections) == 1  # the bars alone
