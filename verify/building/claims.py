"""Giving a built design a claim that the checker has accepted."""

from collections.abc import Sequence
from decimal import Decimal
from typing import TypeVar

from instances.errors import SoundnessError
from instances.numbers import round_up
from verify.designs.design import Design
from verify.designs.mixture import Mixture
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
