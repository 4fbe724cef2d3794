"""Giving a built design a claim that the checker has accepted."""

from collections.abc import Sequence
from decimal import Decimal
from typing import TypeVar

from instances.errors import SolverError, SoundnessError
from instances.numbers import round_up
from verify.designs.caps import Cap
from verify.designs.design import Design
from verify.designs.mixture import Mixture
from verify.every_instance.profile import prove_profile
from verify.every_instance.worst_case_proof import prove_worst_case
from verify.proofs import check_proof, new_proof

CLAIM_DIGITS = 7

Built = TypeVar("Built", bound=Design)


def certified(design: Built, likely: Sequence[Decimal] = (), error: type[Exception] = SoundnessError) -> Built:
    """The design with the first of the `likely` claims that is proven, or else with its worst case, rounded up.

    An infinite worst case is an `error`: by default our own fault, since no family builds such a design.
    """
    theorem: dict[str, object] = {"floor": {}} if isinstance(design, Mixture) else {}
    for claim in likely:
        proof = new_proof("worst-case", claim, claim=None, witness=None, **theorem, design=design.table())
        if check_proof(proof).verdict == "holds":
            return design.restated(claim=claim)
    proof, _, _ = prove_worst_case(design, None)
    if proof.bound is None:
        raise error(f"the design for {design.problem} has no finite proven ratio")
    return design.restated(claim=round_up(proof.bound, CLAIM_DIGITS))


def claim_of(design: Design) -> Decimal:
    """A built design's claim."""
    assert design.claim is not None
    return design.claim


def capped(design: Built, caps: Sequence[Cap]) -> Built | None:
    """The design with these caps in its file, if the checker proves them all."""
    if not caps:
        return design
    profile = prove_profile(design, dict(caps))
    return design.with_caps(caps) if profile.finding.verdict == "holds" else None


class CapsMissed(SolverError):
    """A search found no design within the caps. That does not show that there is none."""


def nearest_to(design: Design, caps: Sequence[Cap]) -> str:
    """How a design does at the caps' risks, in words."""
    points = prove_profile(design, dict.fromkeys(dict(caps)), is_quick=True).points
    ratios = (
        f"{'no guarantee' if point.upper is None else round_up(point.upper, CLAIM_DIGITS)} against {cap}"
        for point, cap in zip(points, caps, strict=True)
    )
    return f"the nearest design found has {', and '.join(ratios)}"
