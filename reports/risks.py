"""A design across risks, in words, rows and charts: its profile, its fair baseline, and the frontier."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

from instances.numbers import round_down
from reports.charts import RATIO_AXIS, Chart, new_chart, new_series
from reports.terminal import Labelled
from reports.text import brief_figure, figure, share_of_best
from verify.building.claims import claim_of
from verify.building.frontiers import FrontierPoint
from verify.designs.design import Design
from verify.designs.kinds import ladder_count
from verify.every_instance.results import RiskPoint

FRONTIER_NOTE = (
    "Each design is proven to reach both of its worst-case ratios. None is proven to be the best that does, "
    "so the true frontier may lie lower."
)

_ALIKE = Decimal("1.001")  # claims within this factor differ only by how they were rounded and tabulated
_SHOWN_TIMES_SINGLE = 3  # a profile's chart leaves out higher ratios, which would flatten the rest
_WIDE_RANGE = 4  # of the ratios on an axis; beyond it, the scale is logarithmic

Ratios = Mapping[Decimal, Decimal | None]
"""By risk. None is infinite, or unknown."""


def gain_text(single: Decimal, claim: Decimal) -> str:
    """What a design's randomness gains on the best single ladder."""
    if claim >= single:
        return "this design is no better" if claim <= single * _ALIKE else "this design's claim is worse"
    return f"this design guarantees {round_down(100 * (single / claim - 1), 2):f}% more welfare, at its own risk only"


def baseline_rows(design: Design, single: Decimal, every_draw: Decimal) -> list[Labelled]:
    """The lines that stand beside a randomised design."""
    assert design.claim is not None
    if ladder_count(design) == 1 and design.claim <= single:
        return [
            ("every draw", "the same, since this is a single ladder; no other single ladder was found to do better")
        ]
    worst = f"at most {figure(every_draw, 'upper')}"
    if every_draw.is_infinite():
        worst = "no guarantee: on some draws, a buyer of the lowest value is not served"
    return [("single ladder", f"{single} at every risk; {gain_text(single, design.claim)}"), ("every draw", worst)]


def risk_name(risk: Decimal) -> str:
    """A risk, with what it means at the two ends."""
    return {Decimal(0): "0 (worst draw)", Decimal(1): "1 (mean)"}.get(risk, str(risk))


def profile_rows(points: Iterable[RiskPoint]) -> list[Sequence[str]]:
    """A header, and a row for each risk."""
    rows: list[Sequence[str]] = [("risk", "lower", "upper", "claim", "verdict")]
    for point in points:
        upper = "infinite" if point.lower.is_infinite() else figure(point.upper, "upper")
        decided = ("–", "–") if point.claim is None else (str(point.claim), str(point.verdict))
        rows.append((risk_name(point.risk), figure(point.lower, "lower"), upper, *decided))
    return rows


def profile_chart(designs: Mapping[str, Ratios], single: Decimal, lower_bounds: Ratios, about: str) -> Chart:
    """Each design's proven ratio against the risk, with the best single ladder and the lower bounds."""
    ceiling = max(
        _SHOWN_TIMES_SINGLE * single, *(min(filter(None, one.values()), default=0) for one in designs.values())
    )
    series = []
    for label, ratios in designs.items():
        shown = {risk: ratio for risk, ratio in sorted(ratios.items()) if ratio is not None and ratio <= ceiling}
        if cut := [risk for risk in ratios if risk not in shown]:
            state = "no guarantee" if ratios[max(cut)] is None else "off the chart"
            label = f"{label} ({state} at risk {max(cut)}{' and below' if max(cut) else ''})"
        series.append(new_series(label, list(map(float, shown)), list(map(float, shown.values())), "dotted steps"))

    # A lower bound at one risk holds at every smaller one.
    risks = sorted({Decimal(0), *lower_bounds})
    highest = [max(float(bound or 0) for at, bound in lower_bounds.items() if at >= risk) for risk in risks]
    series.append(new_series("no algorithm is below this", list(map(float, risks)), highest, "bound"))
    caption = (
        "Where a design's curve is above the single ladder's level, that ladder has the better guarantee. "
        "A ratio never rises with the risk, so each marked point holds up to the next."
    )
    x = "risk, from the worst draw (0) to the mean (1)"
    rule = {"rule": float(single), "rule_label": "the best single ladder"}
    return new_chart(
        f"Risk profile, for {about}", x, f"worst {RATIO_AXIS}", series, caption=caption, from_zero=True, **rule
    )


def frontier_rows(points: Sequence[FrontierPoint], risk: Decimal) -> list[Sequence[str]]:
    """A header, and a row for each design."""
    rows: list[Sequence[str]] = [(f"ratio at risk {risk}", "ratio in the mean", "ladders")]
    return rows + [(str(one.claim), str(one.mean_claim), str(ladder_count(one.design) or "–")) for one in points]


def frontier_chart(points: Sequence[FrontierPoint], single: Decimal) -> Chart:
    """The mean's ratio against the tail's."""
    problem = points[0].design.problem
    tails = [float(point.claim) for point in points]
    series = [
        new_series(
            "designs found: reached, not proven best", tails, [float(one.mean_claim) for one in points], "dotted"
        ),
        new_series("the best single ladder", [float(single)], [float(single)], "marker"),
    ]
    x = f"worst ratio at risk {problem.risk} (lower is better)"
    options = {
        "caption": f"{FRONTIER_NOTE} Only the marks are designs.",
        "log_x": max(tails) > _WIDE_RANGE * min(tails),
    }
    return new_chart(f"Mean against tail, for {problem}", x, "worst ratio in the mean", series, **options)


def guarantee_text(ratio: Decimal | None, buyers: str = "any buyers") -> str:
    """A proven ratio, and the share of the optimum that it stands for."""
    if ratio is None or ratio.is_infinite():
        return "infinite"
    share = share_of_best(ratio, "lower")
    return f"at most {brief_figure(ratio, 'upper')} on {buyers}: a CVaR of at least {share} of the optimum"


def beside_row(design: Design, single: Decimal, every_draw: Decimal) -> Labelled:
    """The best single ladder and the worst draw, beside a randomised design. An infinite one has its own warning."""
    if ladder_count(design) == 1 and claim_of(design) <= single:
        return "beside it", None
    text = f"the best single ladder has {brief_figure(single, 'upper')}"
    if every_draw.is_finite():
        text += f"; this design's worst draw has at most {brief_figure(every_draw, 'upper')}"
    return "beside it", text
