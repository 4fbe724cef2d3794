"""A lower bound's hard instances, in words and as charts."""

from itertools import groupby, pairwise

import numpy as np

from reports.charts import RATIO_AXIS, STOP_AXIS, Chart, new_chart, new_series
from verify.bounds.explanation import Explanation

_BANDS = 4  # of values between the first and the last stage, equally wide in their logarithm
_LISTED = 6  # with no more stages or stretches than this, each is named
_TIGHT = 0.99  # a ratio within this share of the design's highest counts as tight


def _span(values: list[float]) -> str:
    return f"at {values[0]:.4g}" if len(values) == 1 else f"from {values[0]:.4g} to {values[-1]:.4g}"


def _bands(values: list[float]) -> list[slice]:
    """The first stage, some bands, and the last stage."""
    if len(values) <= _LISTED:
        return [slice(at, at + 1) for at in range(len(values))]
    inner = np.searchsorted(values, np.geomspace(values[0], values[-1], _BANDS + 1)[1:-1]).tolist()
    return [slice(*ends) for ends in pairwise(sorted({0, 1, *inner, len(values) - 1, len(values)}))]


def _worst_stops(values: list[float], ratios: tuple[float, ...]) -> str:
    nearly_worst = _TIGHT * max(ratios)
    is_tight = [ratio >= nearly_worst for ratio in ratios]
    runs = groupby(range(len(values)), is_tight.__getitem__)
    stretches = [_span([values[at] for at in run]) for tight, run in runs if tight]
    where = ", ".join(stretches) if len(stretches) <= _LISTED else f"in {len(stretches)} stretches"
    return f"within {1 - _TIGHT:.0%} of its worst on {sum(is_tight)} of {len(values)} stops, {where}"


def explanation_rows(found: Explanation) -> list[tuple[str, str | None]]:
    """Labels and sentences, for the terminal."""
    values = list(map(float, found.values))
    bands = _bands(values)
    weights = [f"{sum(found.weights[band]):.0%} {_span(values[band])}" for band in bands]
    splits = [f"{sum(found.splits[band])} {_span(values[band])}" for band in bands if any(found.splits[band])]
    return [
        ("hard buyers", f"{found.problem.units} at each of {len(values)} rising values; they may stop after any"),
        ("weight on stops", ", ".join(weights)),
        ("tree splits", ", ".join(splits) or None),
        ("design's worst", _worst_stops(values, found.ratios) if found.ratios else None),
    ]


def explanation_charts(found: Explanation) -> list[Chart]:
    """The weights; the splits, if there are any; and the design's ratios, if there is a design."""
    values = np.array(found.values, float)
    running = np.cumsum(found.weights)
    weight = new_series("a jump is weight on one stop", np.append(values[0], values), np.append(0, running), "steps")
    caption = (
        "The lower bound comes from buyers who rise in value and may stop anywhere. No algorithm does well on all "
        "those stops at once. Where the curve climbs, the stops matter most to that argument."
    )
    axis = "share of the weight up to here"
    charts = [new_chart("Where the proof puts its weight", STOP_AXIS, axis, [weight], caption=caption, log_x=True)]
    if any(found.splits):
        where = np.flatnonzero(found.splits)
        splits = new_series(
            "places where the proof tells two cases apart", values[where], np.array(found.splits)[where], "points"
        )
        limits = [values[0], values[-1]]
        options = {"log_x": True, "from_zero": True, "x_limits": limits, "whole_y": True}
        charts.append(new_chart("Which stages the tree splits", STOP_AXIS, "number of splits", [splits], **options))
    if found.ratios:
        ratios = new_series("the design", values, found.ratios)
        rule = {"rule": float(found.lower), "rule_label": "lower bound"}
        charts.append(
            new_chart(
                "Where the design does worst", STOP_AXIS, RATIO_AXIS, [ratios], log_x=True, from_zero=True, **rule
            )
        )
    return charts
