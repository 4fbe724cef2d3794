"""What each plot shows, as plain data that can be cached or sent between processes. `plots.py` draws it."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from instances.instance import Floats
from verify.designs.design import Design
from verify.designs.mechanism import price_ladder
from verify.designs.mixture import Mixture
from verify.designs.tables import float_table
from verify.every_instance.staged_ladders import staged_ladders
from verify.every_instance.staged_ratio import staircase
from verify.one_instance.certificate import Certificate
from verify.one_instance.welfare import Distribution

Chart: TypeAlias = dict[str, Any]

_POINTS = 600
_LEVELS = 12
_STRIPS = 150  # a design with more ladders is shown at this many even seeds
_STOPS = 70
_JUMPS = 30  # with no more than this, the ratio is drawn on both sides of each
_JUST_ABOVE = 1 + 1e-9


def new_series(label: str, x: ArrayLike, y: ArrayLike, style: str = "line") -> dict[str, Any]:
    """At most about `_POINTS` points, always with the first, the last and the lowest."""
    points = np.column_stack([np.asarray(x, float), np.asarray(y, float)])
    points = points[np.isfinite(points[:, 1])]
    if len(points) > _POINTS:
        evenly = np.linspace(0, len(points) - 1, _POINTS).astype(int)
        points = points[np.union1d(evenly, points[:, 1].argmin())]
    return {"label": label, "x": points[:, 0].tolist(), "y": points[:, 1].tolist(), "style": style}


def new_chart(title: str, x: str, y: str, series: list[dict[str, Any]], **options: Any) -> Chart:
    """A chart with these labels for its axes. `drawing.py` shows which `options` there are."""
    return {"title": title, "x": x, "y": y, "series": series, **options}


def ladders_chart(design: Design, name: str) -> Chart:
    """One upright strip for each ladder, as wide as its chance, coloured by the price of each unit."""
    edges = np.linspace(0, 1, _STRIPS + 1).tolist()
    if isinstance(design, Mixture) and len(design.ladders) <= _STRIPS:
        edges = list(map(float, design.edges))
    tiles = []
    for start, end in pairwise(edges):
        rungs = price_ladder(design, round((start + end) / 2, 15))
        sold = pairwise(accumulate((rung.units for rung in rungs), initial=0))
        tiles += [[start, end, *units, float(rung.price)] for rung, units in zip(rungs, sold, strict=True)]
    scale = [float(design.low), float(design.high)]
    return new_chart(f"Prices of {name}", "seed, which picks the ladder", "units sold", [], tiles=tiles, scale=scale)


def prices_chart(design: Design, name: str) -> Chart:
    """Price curves by level, or a mixture's ladders."""
    if isinstance(design, Mixture):
        return ladders_chart(design, name)
    table = float_table(design)
    count = len(design.levels)
    shown = np.unique(np.linspace(0, count - 1, min(count, _LEVELS)).astype(int)).tolist()
    series = [
        new_series(
            f"level {at + 1} ({table.units[at]} {'unit' if table.units[at] == 1 else 'units'})", *table.knots(at)
        )
        for at in shown
    ]
    some = f" ({len(shown)} of {count} levels)" if len(shown) < count else ""
    return new_chart(f"Prices of {name}{some}", "seed", "price", series, log_y=design.problem.theta > 20, shades=True)


def welfare_chart(outcomes: Mapping[str, Distribution], risk: float, name: str) -> Chart:
    """Welfare CDFs. The tail is shaded: its area to the left of a curve is risk times that curve's CVaR."""
    series = []
    for label, distribution in outcomes.items():
        welfare, probability = distribution.cdf
        series.append(new_series(label, np.append(welfare[0], welfare), np.append(0, probability), "steps"))
    return new_chart(f"Welfare on {name}", "welfare", "share of seeds at or below", series, tail=risk)


def slack_chart(certificate: Certificate, name: str) -> Chart:
    """Each buyer's slack in the R-OPD certificate, at the claim or else at the certificate's own α."""
    alpha = float(certificate.claim or certificate.ropd_rule or certificate.ropd_lp or 1)
    if not np.isfinite(alpha):
        alpha = 1
    slack: Floats = certificate.coverage * alpha - 1
    series = [new_series("buyers", np.arange(1, len(slack) + 1), slack, "points")]
    tightest = certificate.tightest_buyer
    if tightest is not None:
        series.append(new_series(f"tightest: buyer {tightest}", [tightest], [slack[tightest - 1]], "marker"))
    axis = f"α E[u + Λ] / v − 1, at α = {alpha:.5g}"
    return new_chart(f"Dual slack on {name}", "buyer", axis, series, rule=0.0, whole_x=True)


def _stopping_series(label: str, design: Design) -> dict[str, Any]:
    if isinstance(design, Mixture):
        ladders = staged_ladders(design)
        ratio = ladders.ratio
        jumps = ladders.stops()
    else:
        stairs = staircase(design)
        ratio = stairs.ratio
        jumps = np.unique(stairs.left[stairs.left == stairs.right])
    if design.problem.classes is not None:
        return new_series(label, jumps, list(map(ratio, jumps)), "dotted")
    low = float(design.low)
    high = float(design.high)
    stops = np.geomspace(low, high, _STOPS)
    if len(jumps) <= _JUMPS:
        stops = np.unique(np.concatenate([stops, jumps, jumps * _JUST_ABOVE]).clip(low, high))
    return new_series(label, stops, list(map(ratio, stops)))


def stopping_chart(designs: Mapping[str, Design], lower: float | None = None) -> Chart:
    """The ratio on staged instances, against the value at which they stop."""
    series = [_stopping_series(label, design) for label, design in designs.items()]
    rule = {} if lower is None else {"rule": lower, "rule_label": "lower bound"}
    return new_chart(
        "Ratio against stopping value",
        "value at which buyers stop",
        "OPT / CVaR",
        series,
        log_x=True,
        from_zero=True,
        overlapping=True,
        **rule,
    )


def band_chart(
    title: str,
    axis: str,
    x: Sequence[float],
    lower: Sequence[float],
    upper: Sequence[float],
    others: Mapping[str, Sequence[float]],
) -> Chart:
    """The proven band for the best ratio, and other designs' ratios, along one parameter."""
    series = [
        new_series("upper: best design", x, upper, "dotted"),
        new_series("lower: every algorithm", x, lower, "dotted"),
    ]
    series += [new_series(label, x, values, "dotted") for label, values in others.items()]
    band = {"x": list(x), "low": list(lower), "high": list(upper)}
    spread = max(y for line in series for y in line["y"]) / min(lower)
    return new_chart(
        title,
        axis,
        "worst-case ratio",
        series,
        band=band,
        log_y=spread > 8,
        whole_x=True,
        log_x=min(x) > 0 and max(x) > 12 * min(x),
    )


def map_chart(title: str, intervals: Mapping[str, Mapping[int, tuple[float, float]]]) -> Chart:
    """For each label, a band of proven intervals (lower, upper) along the allowed price changes."""
    bands = []
    for label, along in intervals.items():
        changes = sorted(along)
        lower, upper = zip(*(along[at] for at in changes), strict=True)
        bands.append({"label": label, "x": changes, "low": list(lower), "high": list(upper)})
    axis = "best ratio: proven to lie in the band"
    return new_chart(title, "allowed price changes", axis, [], bands=bands, log_y=True, whole_x=True)
