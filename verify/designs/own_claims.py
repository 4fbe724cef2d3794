"""What a proof that holds says of all that its design's file claims: the claim, and the caps at other risks."""

import math
from collections.abc import Sequence
from dataclasses import replace

from verify.checker import Finding
from verify.checker import instance as instance_checker
from verify.checker.design import read_design
from verify.checker.fields import Json, Rational, Verdict, number, optional_number
from verify.designs.caps import LEAST_RISK, Cap
from verify.designs.design import Design, criterion_of
from verify.proof_kinds import PROFILE
from verify.proofs import Proof, check_proof, new_proof, proof_kind


def _by_lower_bound(proof: Proof, caps: Sequence[Cap]) -> list[Verdict]:
    """It rules out a lower ratio at its own risk and below. It cannot prove a cap, so it passes any other."""
    document = proof.document
    kind = proof_kind(proof)
    bound = number(document["bound"], "bound")
    risk = number(document["problem"]["risk"], "risk")

    def rules_out(cap: Cap) -> bool:
        reaches_it = kind.holds_at_every_risk or Rational(cap.risk) <= risk
        return kind.is_about_every_algorithm(document) and reaches_it and Rational(cap.claim) < bound

    return ["refuted" if rules_out(cap) else "holds" for cap in caps]


def _on_its_buyers(proof: Proof, caps: Sequence[Cap]) -> list[Verdict]:
    """Each cap is decided on the proof's buyers alone."""
    design = read_design(proof.document)
    bins = instance_checker.bins_of(design, proof.document)
    verdicts: list[Verdict] = []
    for cap in caps:
        market = design.market._replace(risk=Rational(cap.risk or LEAST_RISK))
        outcomes, figures = instance_checker.run_on(replace(design, market=market), proof.document["buyers"], bins)
        most = least = figures.get("ratio", math.inf)
        if bins is not None:  # a grid gives an interval, and loses sight of the very worst draw
            least = figures["least_ratio"]
            most = most if cap.risk else math.inf
        elif not cap.risk:
            worst = min(welfare for welfare, probability in outcomes if probability)
            most = least = figures["optimum"] / worst if worst > 0 else math.inf
        if least > Rational(cap.claim):
            verdicts.append("refuted")
        else:
            verdicts.append("holds" if most <= Rational(cap.claim) else "undecided")
    return verdicts


def _on_every_instance(design: Design, points: list[Json], caps: Sequence[Cap]) -> list[Verdict]:
    """A cap needs a point at its risk. Where that states a higher ratio, the checker is asked about the cap itself."""
    at_risk = {number(point["risk"], "risk"): point for point in points}

    def decided(cap: Cap) -> Verdict:
        point = at_risk.get(Rational(cap.risk))
        if point is None:
            return "undecided"
        stated = [optional_number(point, key) for key in ("bound", "claim")]
        if any(ratio is not None and ratio <= Rational(cap.claim) for ratio in stated):
            return "holds"
        asked = new_proof(PROFILE, None, points=[point | {"claim": cap.claim}], design=design.table())
        return check_proof(asked).verdict

    return list(map(decided, caps))


def on_own_claims(proof: Proof, finding: Finding, design: Design) -> Finding:
    """The checker's `finding`, unless the proof refutes one of the design's claims, or falls short of it."""
    caps = criterion_of(design).caps
    kind = proof_kind(proof)
    if kind.side == "lower":
        verdicts = _by_lower_bound(proof, caps)
    elif kind.points is None:
        verdicts = _on_its_buyers(proof, caps)
    else:
        verdicts = _on_every_instance(design, kind.points(proof.document), caps)

    outcomes: dict[Verdict, str] = {"refuted": "refutes", "undecided": "does not prove"}
    for verdict, outcome in outcomes.items():
        failed = [str(cap) for cap, own in zip(caps, verdicts, strict=True) if own == verdict]
        if failed:
            reason = f"{finding.reason}; that {outcome} the design's own claim, {', and '.join(failed)}"
            return replace(finding, verdict=verdict, reason=reason)
    return finding
