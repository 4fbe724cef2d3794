"""What every prover does, and the steps that do not depend on the kind of design."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

from instances.instance import Instance
from verify.checker.design import ExactDesign
from verify.checker.fields import Rational
from verify.checker.worst_case import witness_ratio
from verify.designs.design import Design
from verify.designs.files import exact_design
from verify.every_instance.results import WorstCase
from verify.every_instance.worst_case_proof import Checked, FloorKeys, Witness, with_floor, without_bound
from verify.proof_kinds import POINT_KEYS
from verify.proofs import Proof, check_proof

Point: TypeAlias = dict[str, Any]
"""One risk's part of a profile, as docs/formats.md specifies it."""


def point_of(proof: Proof) -> Point:
    """A worst-case proof as a point of a profile, less its risk."""
    return {key: proof.document[key] for key in POINT_KEYS if key in proof.document}


class Prover(ABC):
    """Finds the proofs for one design. The checker decides each."""

    why_no_regularity: ClassVar[str | None] = None
    """Why it makes no sense to ask whether this kind is regular."""

    plain_theorem: ClassVar[dict[str, object]] = {}
    """The keys of a proof that needs no search. Without any, it goes by the theorem for regular tables."""

    def __init__(self, design: Design) -> None:
        self.design = design

    @cached_property
    def exact(self) -> ExactDesign:
        """The design as the checker reads it."""
        return exact_design(self.design)

    @abstractmethod
    def prove(self, claim: Decimal | None) -> Checked:
        """The worst case at the design's own risk, and the decision on the claim."""

    @abstractmethod
    def irregularity(self) -> str | None:
        """Why the theorem for regular tables does not cover a table."""

    @abstractmethod
    def worst_draw(self, claim: Decimal | None, is_quick: bool) -> Point:
        """The point of a profile at risk 0. If it `is_quick`, the lower side may be left out."""

    @abstractmethod
    def staged_buyers(self, result: WorstCase) -> Instance:
        """Rising buyers on which the design comes close to the lower side of its worst case."""

    def point(self, risk: Decimal, claim: Decimal | None) -> Point:
        """The point of a profile at a risk above 0."""
        at_risk = type(self)(self.design.restated(risk=risk))
        return point_of(at_risk.prove(claim).proof)

    def _exact_at(self, risk: Rational) -> ExactDesign:
        return replace(self.exact, market=self.exact.market._replace(risk=risk))

    def _by_floor(self, claim: Decimal | None, witness: Witness, floors: Iterable[FloorKeys]) -> Checked:
        """The least bound that the floor theorem gives, unless the witness shows that there is no bound.

        `floors` are the cells to apply it on. Later ones are finer, for a claim that is still undecided.
        """
        proof = without_bound(self.design, claim, witness)
        reached = witness_ratio(proof.document, self.exact)
        if reached is None:
            return Checked(proof, check_proof(proof))
        for floor in floors:
            checked = with_floor(self.design, claim, witness, reached, floor)
            if checked.finding.verdict != "undecided":
                break
        return checked
