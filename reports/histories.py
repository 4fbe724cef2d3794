"""Backtests and fits, as rows of text and as charts."""

from collections.abc import Sequence

import numpy as np

from reports.charts import Chart, new_chart, new_series
from reports.text import counted, short_figure
from verify.comparing.backtesting import Backtest, Performance
from verify.designs.steps import ladder_count
from verify.fitting.fits import Fit

SHARE_NOTE = (
    "share: the mean over the groups of CVaR / OPT, in welfare and not in revenue. "
    "It describes these bookings; only a worst case is proven."
)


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
        means = [short_figure(mean) for mean in (one.welfare, one.revenue)]
        guarantee = short_figure(one.guarantee, "upper")
        rows.append((one.name, percent(one.share), *means, f"{one.sold:.2f}", str(one.changes), guarantee))
    return rows


def fit_rows(fits: Sequence[Fit]) -> list[Sequence[str]]:
    """A header, and a row for each cap."""
    rows: list[Sequence[str]] = [
        ("cap", "worst case", "every draw", "fitted share", "held-out share", "changes", "ladders")
    ]
    for one in fits:
        held_out = "–" if one.held_out is None else percent(one.held_out)
        sizes = (str(one.design.changes), str(ladder_count(one.design) or "–"))
        ratios = (short_figure(ratio, "upper") for ratio in (one.claim, one.every_draw))
        rows.append((str(one.cap), *ratios, percent(one.fitted), held_out, *sizes))
    return rows


def backtest_chart(found: Backtest, name: str) -> Chart:
    """Each design's groups, from its worst to its best."""
    count = len(found.history)
    places = 100 * (np.arange(count) + 0.5) / count
    series = [
        new_series(
            f"{one.name} ({counted(one.changes, 'change')})",
            places,
            100 * np.sort(one.shares),
            "line" if count > 1 else "dotted",
        )
        for one in found.designs
    ]
    x = "selling periods, from worst to best (%)"
    caption = (
        "Each curve sorts the periods by how well that design did in them, so higher is better. "
        "Look at the left end: it shows how bad the worst periods were."
    )
    return new_chart(
        f"Backtest on {name}", x, "share of the best possible welfare (%)", series, caption=caption, from_zero=True
    )


def trade_off_chart(fits: Sequence[Fit], name: str) -> Chart:
    """The shares against the proven worst case."""
    ordered = sorted(fits, key=lambda one: one.claim)
    claims = [float(one.claim) for one in ordered]
    series = [new_series("fitted groups", claims, [100 * one.fitted for one in ordered], "dotted")]
    if all(one.held_out is not None for one in ordered):
        series.append(new_series("held-out groups", claims, [100 * (one.held_out or 0) for one in ordered], "dotted"))
    x = "proven worst-case ratio (lower is safer)"
    caption = "Giving up some guarantee buys a higher share. Choose by the held-out periods, which the fit never saw."
    return new_chart(
        f"Guarantee against share, on {name}", x, "share of the best possible welfare (%)", series, caption=caption
    )
