"""Proofs about one design at several risks. Each point is a worst-case proof, and risk 0 stands for the worst draw."""

from dataclasses import replace
from itertools import pairwise

from instances import limits
from instances.errors import InputError
from verify.checker import floor, worst_case
from verify.checker.design import ExactDesign, read_design
from verify.checker.fields import (
    FORMAT_3,
    Finding,
    Json,
    Rational,
    Verdict,
    field,
    number,
    optional_number,
    require,
    within_limit,
)
from verify.checker.wording import above, exact


def draw_probabilities(design: ExactDesign, cells: list[Json] | None) -> list[Rational]:
    """Those of the parts of the design's luck that a theorem treats as one draw each. `cells` are a table's floor's."""
    if design.ladders:
        return [ladder.probability for ladder in design.ladders]
    if design.is_independent:
        return [cell.probability for cell in floor.cells_of(design, {"cells": cells})]
    if cells is not None:
        return [end - start for start, end in floor.cell_seeds(cells)]
    for level in design.levels:
        for (start, price), (end, next_price) in pairwise(zip(level.seeds, level.prices, strict=True)):
            require(start == end or price == next_price, "at risk 0, a price with a slope needs a floor")
    return [end - start for start, end in pairwise(sorted({seed for level in design.levels for seed in level.seeds}))]


def _tail_share(point: Json, design: ExactDesign) -> Rational:
    """The risk at which to decide a point. A tail that fits within each single draw holds only the worst of them."""
    risk = number(field(point, "risk"), "risk")
    share = risk or number(field(point, "share"), "share")
    require(0 < share <= 1, "a point's risk must lie in [0, 1], and its share in (0, 1]")
    if risk == 0 and field(point, "bound") is not None:
        cells = field(field(point, "floor", dict), "cells", list) if design.levels and "floor" in point else None
        is_convolved = design.is_independent and (cells is None or "values" in point["floor"])
        require(not is_convolved, "at risk 0, independent seeds need a floor of cells alone")
        require(share <= min(draw_probabilities(design, cells)), "at risk 0, the share must fit within every draw")
    return share


def decide_point(point: Json, design: ExactDesign) -> Finding:
    """One risk. An infinite ratio is a true finding, unless the point has a bound or a claim."""
    market = design.market._replace(risk=_tail_share(point, design))
    finding = worst_case.decide(point | {"format": FORMAT_3}, replace(design, market=market))
    risk = number(point["risk"], "risk")
    place = f"at risk {exact(risk)}" if risk else "on the worst draw"
    bound = optional_number(point, "bound")
    claim = optional_number(point, "claim")
    if finding.verdict == "refuted" and bound is None and claim is None:
        return Finding("holds", f"infinite {place}")
    if finding.verdict != "holds":
        return replace(finding, reason=f"{place}, {finding.reason.removesuffix(f' ({market})')}")
    assert bound is not None
    shown = exact(claim) if claim is not None and claim < bound else above(bound)
    return replace(finding, reason=f"at most {shown} {place}")


def check(proof: Json) -> Finding:
    """Decide a proof of kind "profile". Its figures are its points', such as "0 holds" and "0 lower" for the first."""
    if proof["format"] < FORMAT_3:
        raise InputError(f"kind: a profile needs the format {FORMAT_3!r}")
    require(optional_number(proof, "bound") is None, "a profile states its bounds only in its points")
    design = read_design(proof)
    within_limit(len(field(proof, "points", list)), limits.RISKS, "points")
    require(proof["points"], "there must be a point")
    findings = [decide_point(point, design) for point in proof["points"]]

    figures: dict[str, Rational] = {}
    for at, finding in enumerate(findings):
        figures |= {f"{at} {name}": figure for name, figure in finding.figures.items()}
        figures[f"{at} {finding.verdict}"] = number(proof["points"][at]["risk"], "risk")
    problem = str(design.market).replace(f", risk {exact(design.market.risk)}", "")
    # A sound counterexample at one risk stands, whatever is wrong at another.
    outcomes: list[tuple[Verdict, bool]] = [("refuted", True), ("refuted", False), ("undecided", True)]
    for verdict, valid in outcomes:
        reasons = [finding.reason for finding in findings if (finding.verdict, finding.valid) == (verdict, valid)]
        if reasons:
            return Finding(verdict, f"{'; '.join(reasons)} ({problem})", figures, valid)
    ratios = ", ".join(finding.reason for finding in findings)
    return Finding("holds", f"over every instance, the worst OPT / CVaR is {ratios} ({problem})", figures)
