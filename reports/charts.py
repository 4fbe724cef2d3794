"""What each plot shows, as plain data that can be cached or sent between processes. `drawing.py` draws it."""

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from instances.instance import Floats
from verify.cvar import Distribution
from verify.designs.design import Design
from verify.designs.kinds import kind_of
from verify.designs.mixture import Mixture
from verify.designs.posting import price_ladder
from verify.designs.tables import float_table
from verify.one_instance.certificate import Certificate

Chart: TypeAlias = dict[str, Any]

STOP_AXIS = "value at which the buyers stop"
RATIO_AXIS = "ratio (lower is better)"
_DRAW = "the random draw, from 0 to 1"
_WIDE_RANGE = 20  # of U / L; beyond it, prices are drawn on a logarithmic scale
_POINTS = 600
_SPREAD = 12
_WIDE_RATIOS = 8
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


def ladders_chart(design: Mixture, name: str) -> Chart:
    """One upright strip for each ladder, as wide as its chance, coloured by the price of each unit."""
    edges = np.linspace(0, 1, _STRIPS + 1).tolist()
    if len(design.ladders) <= _STRIPS:
        edges = list(map(float, design.edges))
    tiles = []
    for start, end in pairwise(edges):
        rungs = price_ladder(design, round((start + end) / 2, 15))
        sold = pairwise(accumulate((rung.units for rung in rungs), initial=0))
        tiles += [[start, end, *units, float(rung.price)] for rung, units in zip(rungs, sold, strict=True)]
    scale = [float(design.low), float(design.high)]
    caption = (
        "A draw picks one upright strip, with a chance equal to its width. "
        "Read it from the bottom up: its colours are the prices of the first unit to the last."
    )
    return new_chart(f"Prices of {name}", _DRAW, "units sold so far", [], caption=caption, tiles=tiles, scale=scale)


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
    caption = (
        f"{kind_of(design).draw} "
        "The seller posts the first level's price until its units are sold, then the next level's, and so on."
    )
    options = {"log_y": design.problem.theta > _WIDE_RANGE, "shades": True}
    return new_chart(f"Prices of {name}{some}", _DRAW, "posted price", series, caption=caption, **options)


def welfare_chart(outcomes: Mapping[str, Distribution], risk: float, name: str) -> Chart:
    """Welfare CDFs. The tail is shaded: its area to the left of a curve is risk times that curve's CVaR."""
    series = []
    for label, distribution in outcomes.items():
        welfare, probability = distribution.cdf
        series.append(new_series(label, np.append(welfare[0], welfare), np.append(0, probability), "steps"))
    caption = (
        "Further right is better, and an upright line owes nothing to luck. "
        "CVaR is a curve's average position within the shaded band, which holds its worst draws."
    )
    x = "welfare: the served buyers' values, with any costs and salvage"
    return new_chart(f"Welfare on {name}", x, "share of draws with no more welfare", series, caption=caption, tail=risk)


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
    axis = f"room to spare at the ratio {alpha:.5g}, as a share of the buyer's value"
    caption = (
        "The paper's method proves this ratio if no buyer lies below 0. The lowest buyer is the one who limits it."
    )
    x = "buyer, in order of arrival"
    return new_chart(f"Dual slack on {name}", x, axis, series, caption=caption, rule=0.0, whole_x=True)


def _stopping_series(label: str, design: Design) -> dict[str, Any]:
    # These need Numba, which `certify` must not have to load.
    from verify.every_instance.staged_ladders import staged_ladders
    from verify.every_instance.staged_ratio import has_staircase, staircase

    if not has_staircase(design):
        ladders = staged_ladders(design)
        if ladders.design is not design:
            label += " (estimated by sampling)"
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
        f"Where {next(iter(designs)) if len(designs) == 1 else 'each design'} is weakest",
        STOP_AXIS,
        RATIO_AXIS,
        series,
        caption=(
            "Buyers come in rising order of value, and stop at the value shown. A curve's highest point is where they "
            "hurt the design most. A level curve has no weak spot."
        ),
        log_x=True,
        from_zero=True,
        **rule,
    )


def _is_spread(counts: Sequence[float]) -> bool:
    """Whether the small ones would crowd together on a linear axis."""
    return min(counts) > 0 and max(counts) > _SPREAD * min(counts)


class Between(Enum):
    """What is proven of the best ratio between two computed points of an axis."""

    NOTHING = auto()
    STEPS = auto()  # it is monotone, so it lies between the easier point's lower bound and the harder one's upper bound
    WHOLE_STEPS = auto()  # the same, where only whole numbers are problems


class Intervals(NamedTuple):
    """Proven intervals for the best ratio, at rising places on one axis."""

    x: Sequence[float]
    lower: Sequence[float]
    upper: Sequence[float]


def _steps(intervals: Intervals, between: Between) -> list[list[float]]:
    """The shaded rectangles, each as left, right, bottom and top. A whole number has a cell of its own around it."""
    if between is Between.NOTHING:
        return []
    points = list(zip(*intervals, strict=True))
    half = 0.5 if between is Between.WHOLE_STEPS else 0
    steps = [[x - half, x + half, lower, upper] for x, lower, upper in points]
    for (left, lower, upper), (right, next_lower, next_upper) in pairwise(points):
        steps.append([left + half, right - half, min(lower, next_lower), max(upper, next_upper)])
    return sorted(step for step in steps if step[0] < step[1])


def intervals_chart(
    title: str,
    axis: str,
    between: Between,
    intervals: Mapping[str, Intervals],
    series: Sequence[dict[str, Any]] = (),
) -> Chart:
    """Proven intervals for the best ratio along one parameter, for each label, with any other `series` beside them."""
    bands = [
        {
            "label": label,
            "x": list(one.x),
            "low": list(one.lower),
            "high": list(one.upper),
            "steps": _steps(one, between),
        }
        for label, one in intervals.items()
    ]
    caption = "At each computed point, a design meets the top of the bar, and no algorithm beats its foot."
    if between is not Between.NOTHING:
        caption += " The best ratio is monotone along this axis, so between the points it lies in the shaded steps."
    places = [x for one in intervals.values() for x in one.x]
    ratios = [y for one in intervals.values() for y in (*one.lower, *one.upper)]
    ratios += [y for line in series for y in line["y"]]
    return new_chart(
        title,
        axis,
        f"worst {RATIO_AXIS}",
        list(series),
        caption=caption,
        bands=bands,
        log_y=max(ratios) > _WIDE_RATIOS * min(ratios),
        whole_x=all(float(place).is_integer() for place in places),
        log_x=_is_spread(places),
    )


def guarantees_chart(shares: Mapping[str, str], limit: str | None, about: str) -> Chart:
    """A bar for each design's guaranteed share, such as "20.3%"; and the `limit`, which no algorithm passes."""
    bars = [{"label": label, "length": float(share.rstrip("%")), "text": share} for label, share in shares.items()]
    bars.sort(key=lambda bar: bar["length"], reverse=True)  # type: ignore[arg-type, return-value]
    caption = "Each bar is proven for any buyers, in the mean over the worst draws."
    options = {}
    if limit is not None:
        caption += " No algorithm can reach the hatched area."
        options["limit"] = {"at": float(limit.rstrip("%")), "label": f"no algorithm passes {limit}"}
    x = "guaranteed share of the optimum (%)"
    return new_chart(f"What each design guarantees, for {about}", x, "", [], caption=caption, bars=bars, **options)
