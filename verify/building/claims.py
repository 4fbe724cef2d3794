"""Giving a built design a claim that the checker has accepted."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import TypeVar

from instances.errors import SoundnessError
from instances.numbers import round_up
from verify.designs.caps import Cap
from verify.designs.design import Design
from verify.every_instance.profile import prove_profile
from verify.every_instance.provers import prover_for
from verify.proof_kinds import WORST_CASE
from verify.proofs import check_proof, new_proof

CLAIM_DIGITS = 7

Built = TypeVar("Built", bound=Design)


def certified(design: Built, likely: Sequence[Decimal] = (), error: type[Exception] = SoundnessError) -> Built:
    """The design with the first of the `likely` claims that is proven, or else with its worst case, rounded up.

    An infinite worst case is an `error`: by default our own fault, since no family builds such a design.
    """
    prover = prover_for(design)
    for claim in likely:
        proof = new_proof(WORST_CASE, claim, claim=None, witness=None, **prover.plain_theorem, design=design.table())
        if check_proof(proof).verdict == "holds":
            return design.restated(claim=claim)
    proof, _ = prover.prove(None)
    if proof.bound is None:
        raise error(f"the design for {design.problem} has no finite proven ratio")
    return design.restated(claim=round_up(proof.bound, CLAIM_DIGITS))


def claim_of(design: Design) -> Decimal:
    """A built design's claim."""
    assert design.claim is not None
    return design.claim


def within_caps(designs: Iterable[Design], caps: Sequence[Cap]) -> list[Design]:
    """The designs for which the checker proves all these caps, each with the caps in its file."""
    if not caps:
        return list(designs)
    proven = [design for design in designs if prove_profile(design, dict(caps)).finding.verdict == "holds"]
    return [design.with_caps(caps) for design in proven]


def nearest_to(design: Design, caps: Sequence[Cap]) -> str:
    """How a design does at the caps' risks, in words."""
    points = prove_profile(design, {cap.risk: None for cap in caps}, is_quick=True).points
    uppers = {point.risk: point.upper for point in points}
    ratios = []
    for cap in caps:
        upper = uppers[cap.risk]
        reached = "no guarantee" if upper is None else round_up(upper, CLAIM_DIGITS)
        ratios.append(f"{reached} against {cap}")
    return f"the nearest design found has {', and '.join(ratios)}"
