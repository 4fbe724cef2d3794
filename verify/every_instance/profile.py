"""A design's worst case at several risks, in one proof. The design is read once for all of them."""

import warnings
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from instances.display import Rows
from instances.errors import Advice, SoundnessError
from instances.numbers import round_down
from verify.checker import Finding
from verify.checker.fields import Verdict
from verify.designs.design import Design
from verify.every_instance.provers import prover_for
from verify.every_instance.provers.prover import Point, point_of
from verify.every_instance.results import INFINITE, RiskPoint
from verify.proof_kinds import PROFILE
from verify.proofs import Proof, check_proof, new_proof

_VERDICTS: tuple[Verdict, ...] = ("holds", "refuted", "undecided")


class Profile(NamedTuple):
    """A checked proof of the kind "profile", and what it says at each risk."""

    proof: Proof
    finding: Finding
    points: Rows[RiskPoint]


def _row(point: Point, at: int, finding: Finding) -> RiskPoint:
    """What the checker has found for the point at this position."""
    verdict = next((verdict for verdict in _VERDICTS if f"{at} {verdict}" in finding.figures), None)
    if verdict is None or (verdict == "refuted" and point["claim"] is None):
        raise SoundnessError(f"the checker refused a design's profile: {finding.reason}")

    reached = finding.figures.get(f"{at} lower")
    if reached is not None:
        lower = round_down(reached)
    elif point["witness"] is None:
        lower = Decimal(1)  # no design beats the optimum
    else:
        lower = INFINITE
    return RiskPoint(
        risk=point["risk"],
        lower=lower,
        upper=point["bound"],
        claim=point["claim"],
        verdict=None if point["claim"] is None else verdict,
    )


def prove_profile(
    design: Design, claims: Mapping[Decimal, Decimal | None], own: Proof | None = None, is_quick: bool = False
) -> Profile:
    """The worst case at each risk of `claims`, and the decision on any claim there.

    `own` is a worst-case proof at the design's own risk, to reuse. If it `is_quick`, lower sides may be left out.
    """
    prover = prover_for(design)
    points = []
    for risk, claim in claims.items():
        if own is not None and risk == design.risk and own.document["claim"] == claim:
            point = point_of(own)
        elif risk:
            point = prover.point(risk, claim)
        else:
            point = prover.worst_draw(claim, is_quick)
        points.append({"risk": risk} | point)
    proof = new_proof(PROFILE, None, points=points, design=design.table())
    finding = check_proof(proof)
    rows = Rows(_row(point, at, finding) for at, point in enumerate(points))
    return Profile(proof=proof, finding=finding, points=rows)


def every_draw(design: Design) -> tuple[Decimal, Proof]:
    """The ratio that is proven for the design's worst draw, which can be infinite; and its proof."""
    proof, _, (point,) = prove_profile(design, {Decimal(0): None}, is_quick=True)
    return INFINITE if point.upper is None else point.upper, proof


def warn_of_worst_draw(ratio: Decimal) -> None:
    """Warn whoever is handed a design to sell by, if this ratio of its worst draw is infinite."""
    if ratio.is_infinite():
        advice = "the worst draw guarantees nothing; a mixture can be capped there, with `also`"
        warnings.warn(advice, Advice, stacklevel=3)
