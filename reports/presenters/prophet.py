"""A `ProphetBound`: the best ratio on i.i.d. buyers."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from instances.instance import Floats
from instances.numbers import round_down, round_up
from reports.charts import Chart, new_chart, new_series
from reports.suite.results import EVERY, Result
from reports.terminal import Labelled
from reports.text import brief_figure, counted, figure
from verify.checker.iid.model import Model
from verify.iid.interval import ProphetBound

POLICIES = "mixture of policies"  # the subject of the upper bound

_SHARE_DIGITS = 4
_GAP_DIGITS = 5
_RAREST_VALUE = 0.02  # the plot leaves out values that fewer buyers than this have, in the mean
_MOST_LINES = 4
_POINTS = 500


def _model(found: ProphetBound) -> Model:
    return Model(found.units, found.buyers, found.changes)


def share_text(lower: Decimal, upper: Decimal) -> str:
    """The interval for 1 / ratio."""
    return f"{round_down(1 / Fraction(upper), _SHARE_DIGITS):.4f} to {round_up(1 / Fraction(lower), _SHARE_DIGITS):.4f}"


def keys(found: ProphetBound) -> dict[str, Any]:
    """For JSON."""
    figures = {key: getattr(found, key) for key in ("lower", "upper", "gap", "share")}
    return {"verdict": "holds", "problem": _model(found)._asdict(), **figures}


def answer(found: ProphetBound) -> list[Labelled]:
    """The interval, and what it is about."""
    upper = brief_figure(found.upper, "upper")
    return [
        ("lower", f"{brief_figure(found.lower, 'lower')}: no online algorithm has a lower ratio"),
        ("upper", f"{upper}: a {POLICIES} meets this, so the gap is {figure(found.gap, 'upper', _GAP_DIGITS)}"),
        ("share", f"{share_text(found.lower, found.upper)} of the prophet's mean welfare, at the worst distribution"),
        ("problem", _model(found)),
    ]


def _value_at(found: ProphetBound, chances: Floats) -> Floats:
    """The price that buyers of the hard distribution accept with each of these chances."""
    at_least = np.cumsum(found.probabilities)[:-1]
    return np.where(np.isnan(chances), np.nan, found.values[np.searchsorted(at_least, chances)])


def _distribution_chart(found: ProphetBound) -> Chart:
    chances = np.geomspace(_RAREST_VALUE / found.buyers, 1, _POINTS)
    top = f"one buyer in {float(f'{1 / found.probabilities[0]:.2g}'):,.0f} has {found.values[0]:,.0f}"
    return new_chart(
        f"The hard distribution, for {_model(found)}",
        "chance that a buyer has at least this value",
        "value",
        [new_series(f"off the chart, {top}", chances, _value_at(found, chances), "steps")],
        caption="No algorithm beats the lower bound on these buyers. The prophet's mean is 1 a unit from them.",
        log_x=True,
    )


def _policy_chart(found: ProphetBound) -> Chart:
    chances = found.median_chances()
    buyers = np.arange(1, found.buyers + 1)
    series = []
    for left in np.unique(np.linspace(1, found.units, _MOST_LINES).round().astype(int)).tolist():
        series.append(new_series(f"{counted(left, 'unit')} left", buyers, _value_at(found, chances[left - 1]), "steps"))
    return new_chart(
        "A best policy against it",
        "buyer, in order of arrival",
        "median posted price",
        series,
        caption="Each line is the median over the runs with so many units left, so it may change more than a run does.",
        whole_x=True,
        from_zero=True,
    )


def charts(found: ProphetBound) -> list[Chart]:
    """The hard distribution, and a best policy's price over time."""
    return [_distribution_chart(found), _policy_chart(found)]


def record(result: Result, found: ProphetBound, has_charts: bool) -> None:
    """For a report."""
    interval = f"[{figure(found.lower, 'lower')}, {figure(found.upper, 'upper')}]"
    result.message = f"the best ratio lies in {interval} ({_model(found)})"
    proof = result.attach(found.proof)
    result.add(EVERY, "lower", found.lower, "proven", proof)
    result.add(EVERY, "gap", found.gap, "proven", proof)
    result.add(POLICIES, "upper", found.upper, "proven", proof)
    result.charts += charts(found) if has_charts else []
