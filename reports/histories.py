"""Backtests and fits, as rows of text and as charts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from instances.display import Columns
from instances.problem import Problem
from reports.charts import Chart, new_chart, new_series
from reports.text import counted, short_figure
from verify.comparing.backtesting import Backtest
from verify.fitting.fits import Fit
from verify.one_instance.periods import OWN

SCORES_NOTE = "The fit and the baselines had not seen these periods. The fit's lead is an estimate, at 95%."


def pay_words(pay: str) -> str:
    """Who pays what."""
    if pay == OWN:
        return "a served buyer pays their own rate, and the price is a hurdle"
    return "a served buyer pays the posted price"


def guaranteed(pay: str, problem: Problem) -> str:
    """What a worst-case ratio is about."""
    if pay != OWN:
        return "welfare and not for revenue"
    return "revenue" + " net of costs" * (problem.costs is not None) + ", with salvage" * bool(problem.salvage)


def pay_text(pay: str, problem: Problem) -> str:
    """Who pays what, and so what shares and ratios are about."""
    who = "their own rate" if pay == OWN else "the posted price"
    return f"a buyer pays {who}, so shares and ratios are for {guaranteed(pay, problem)}"


def share_note(pay: str, problem: Problem) -> str:
    """What a share and a guarantee are about."""
    gross = " The column revenue is before costs." if problem.has_costs else ""
    return (
        f"share: the mean over the groups of CVaR / OPT, for {guaranteed(pay, problem)}, since {pay_words(pay)}. "
        f"It describes these bookings; only a worst case is proven.{gross}"
    )


def percent(share: float) -> str:
    """A share for people."""
    return f"{share:.2%}"


def _lead(interval: tuple[float, float] | None) -> str:
    return "–" if interval is None else " to ".join(f"{'+' * (end > 0)}{short_figure(end)}" for end in interval)


def score_rows(table: Sequence[Mapping[str, Any]]) -> list[Sequence[str]]:
    """A header, and a row for each `Score`, given as a dictionary."""
    rows: list[Sequence[str]] = [("design", "revenue", "share", "worst period", "proven ratio", "fit's lead (95%)")]
    for one in table:
        figures = (short_figure(one["revenue"]), percent(one["share"]), f"{one['worst_share']:.1%}")
        rows.append((one["name"], *figures, short_figure(one["guarantee"], "upper"), _lead(one["revenue_interval"])))
    return rows


def score_columns(found: Fit) -> Columns:
    """The scores as a tidy table, with a column for each end of an interval."""
    columns = found.out_of_sample.to_dict()
    for name in ("revenue", "share"):
        intervals = [interval or (None, None) for interval in columns.pop(f"{name}_interval")]
        columns[f"{name}_lead_from"], columns[f"{name}_lead_to"] = map(list, zip(*intervals, strict=True))
    return columns | {"pay": [found.pay] * len(found.out_of_sample)}


def score_charts(found: Fit, name: str) -> list[Chart]:
    """Over the later periods: each rule's revenue so far less the fit's, and its worst share so far."""
    table = found.out_of_sample
    periods = np.arange(len(found.held_out_names))
    x = "later periods"
    names = list(found.held_out_names)
    style = "line" if len(periods) > 1 else "dotted"
    revenues = [new_series(one.name, periods, np.cumsum(one.revenues - table[0].revenues), style) for one in table]
    shares = [new_series(one.name, periods, 100 * np.minimum.accumulate(one.shares), style) for one in table]
    ahead = f"Where a curve rises, that rule takes more than the fit. Here {pay_words(found.pay)}."
    worst = "Each curve drops whenever that rule has its worst period yet."
    return [
        new_chart(
            f"Revenue on unseen periods of {name}",
            x,
            "revenue so far, less the fit's",
            revenues,
            caption=ahead,
            x_names=names,
        ),
        new_chart(
            f"The worst unseen period of {name}",
            x,
            "lowest share of the optimum so far (%)",
            shares,
            caption=worst,
            from_zero=True,
            x_names=names,
        ),
    ]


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
    return new_chart(f"Backtest on {name}", x, "share of the optimum (%)", series, caption=caption, from_zero=True)


def trade_off_chart(fits: Sequence[Fit], name: str) -> Chart:
    """The shares against the proven worst case."""
    ordered = sorted(fits, key=lambda one: one.claim)
    claims = [float(one.claim) for one in ordered]
    series = [new_series("fitted groups", claims, [100 * one.fitted for one in ordered], "dotted")]
    if all(one.held_out is not None for one in ordered):
        series.append(new_series("held-out groups", claims, [100 * (one.held_out or 0) for one in ordered], "dotted"))
    x = "proven worst-case ratio (lower is safer)"
    caption = "Giving up some guarantee buys a higher share. Choose by the held-out periods, which the fit never saw."
    return new_chart(f"Guarantee against share, on {name}", x, "share of the optimum (%)", series, caption=caption)


def revenue_chart(revenues: Mapping[str, float], name: str, is_unseen: bool) -> Chart:
    """A bar for each rule's mean revenue."""
    ranked = sorted(revenues, key=revenues.__getitem__, reverse=True)
    bars = [{"label": rule, "length": revenues[rule], "text": short_figure(revenues[rule])} for rule in ranked]
    periods = "later periods, which the fit had not seen" if is_unseen else "past periods"
    caption = f"Each bar is a mean over {periods}. It is before costs, and is no guarantee."
    return new_chart(f"Revenue in “{name}”", "revenue a period", "", [], caption=caption, bars=bars)
