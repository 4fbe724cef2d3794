"""What several presenters record in a report."""

from decimal import Decimal

from instances.problem import Problem
from reports import charts
from reports.ladders import price_text
from reports.suite.results import EVERY, SINGLE, Result
from verify.designs.design import Design
from verify.designs.kinds import ladder_count
from verify.designs.posting import price_ladder
from verify.every_instance.guarantee import at_own_risk
from verify.every_instance.profile import every_draw
from verify.every_instance.results import WorstCase, points_to_show, proof_of

_FLAT = 1.02


def add_neutral_bound(result: Result, problem: Problem) -> None:
    """The risk-neutral bound, to stand beside a design whose problem has no bound check."""
    from verify.bounds.lower import proof_without_search  # a command that makes no report need not load the solvers

    proof = proof_without_search(problem, None)
    result.add(EVERY, "lower", proof.bound, "proven", result.attach(proof))


def add_shape(result: Result, subject: str, changes: int, has_luck: bool) -> None:
    """Record the price changes that a subject makes, and whether its welfare depends on a draw."""
    result.add(subject, "changes", Decimal(changes), "stated")
    if not has_luck:
        result.unrandomised.append(subject)


def add_design(result: Result, subject: str, design: Design) -> None:
    """Record the shape of a subject that is a design."""
    add_shape(result, subject, design.changes, ladder_count(design) != 1)


def add_prices(result: Result, design: Design, name: str) -> None:
    """Show a design's prices: those of a single ladder as a table, and any others as a chart."""
    if ladder_count(design) == 1:
        result.ladders[name] = [(price_text(rung.price), rung.units) for rung in price_ladder(design, 0)]
    else:
        result.charts.append(charts.prices_chart(design, name))


def add_baseline(result: Result, subject: str, design: Design, single: Design) -> None:
    """Record what the best `single` ladder guarantees, and what the worst draw of a randomised design does."""
    found = at_own_risk(single)
    result.add(SINGLE, "deterministic", found.upper, "proven", result.attach(proof_of(found), SINGLE))
    if ladder_count(design) != 1:
        ratio, proof = every_draw(design)
        result.add(subject, "every_draw", ratio, "proven", result.attach(proof, subject))


def add_profile(result: Result, found: WorstCase) -> None:
    """Record a design's ratios at other risks, and the decisions on its caps."""
    if found.profile_proof is not None:
        proof = f"proofs/{result.attach(found.profile_proof)}"
        result.profile = [point.to_dict() | {"proof": proof} for point in points_to_show(found)]
        for point in result.profile:  # JSON has no infinity
            point["lower"] = None if point["lower"].is_infinite() else point["lower"]


def unless_flat(chart: charts.Chart) -> list[charts.Chart]:
    """A chart of level lines says no more than the table does."""
    is_flat = all(not line["y"] or max(line["y"]) < _FLAT * min(line["y"]) for line in chart["series"])
    return [] if is_flat else [chart]


def add_worst_case(result: Result, subject: str, found: WorstCase) -> None:
    """Record a subject's claim and both sides of its worst case, at its own risk."""
    proof = result.attach(proof_of(found), subject)
    if found.claim is not None:
        is_proven = found.verdict == "holds" or (found.upper is not None and found.upper <= found.claim)
        result.add(subject, "claim", found.claim, "proven" if is_proven else "stated", proof)
    result.add(subject, "reached", found.lower, "proven", proof)
    result.add(subject, "upper", found.lower if found.lower.is_infinite() else found.upper, "proven", proof)
