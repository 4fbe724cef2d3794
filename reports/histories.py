"""Backtests and fits, as rows of text and as charts."""

from collections.abc import Sequence

import numpy as np

from reports.charts import Chart, new_chart, new_series
from reports.text import figure
from verify.comparing.backtesting import Backtest, Performance
from verify.designs.steps import ladder_count
from verify.fitting.fits import Fit

_GUARANTEE_DIGITS = 4


def percent(share: float) -> str:
    """A share for people."""
    return f"{share:.2%}"


def worst_groups(performance: Performance) -> str:
    """The groups with the lowest shares."""
    return "; ".join(f"{group} ({share:.1%})" for group, share in performance.worst_groups)


def backtest_rows(found: Backtest) -> list[Sequence[str]]:
    """A header, and a row for each design."""
    rows: list[Sequence[str]] = [("design", "share", "welfare", "revenue", "units sold", "changes", "worst case")]
    for one in found.designs:
        means = [figure(mean, digits=6) for mean in (one.welfare, one.revenue)]
        guarantee = figure(one.guarantee, "upper", _GUARANTEE_DIGITS)
        rows.append((one.name, percent(one.share), *means, f"{one.sold:.2f}", str(one.changes), guarantee))
    return rows


def fit_rows(fits: Sequence[Fit]) -> list[Sequence[str]]:
    """A header, and a row for each cap."""
    rows: list[Sequence[str]] = [("cap", "worst case", "fitted share", "held-out share", "ladders")]
    for one in fits:
        held_out = "–" if one.held_out is None else percent(one.held_out)
        rows.append((str(one.cap), str(one.claim), percent(one.fitted), held_out, str(ladder_count(one.design) or "–")))
    return rows


def backtest_chart(found: Backtest, name: str) -> Chart:
    """Each design's groups, from its worst to its best."""
    count = len(found.history)
    places = 100 * (np.arange(count) + 0.5) / count
    series = [
        new_series(
            f"{one.name}: mean {one.share:.1%}", places, 100 * np.sort(one.shares), "line" if count > 1 else "dotted"
        )
        for one in found.designs
    ]
    x = "groups, from the design's worst to its best (%)"
    return new_chart(f"Backtest on {name}", x, "share of the optimum (%)", series, from_zero=True, overlapping=True)


def trade_off_chart(fits: Sequence[Fit], name: str) -> Chart:
    """The shares against the proven worst case."""
    ordered = sorted(fits, key=lambda one: one.claim)
    claims = [float(one.claim) for one in ordered]
    series = [new_series("fitted groups", claims, [100 * one.fitted for one in ordered], "dotted")]
    if all(one.held_out is not None for one in ordered):
        series.append(new_series("held-out groups", claims, [100 * (one.held_out or 0) for one in ordered], "dotted"))
    x = "proven worst-case ratio (lower is safer)"
    return new_chart(f"Guarantee against share, on {name}", x, "mean share of the optimum (%)", series)
