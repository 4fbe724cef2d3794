"""A design's exact ratio on given buyers, with its proof."""

import math
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

from instances.errors import InputError
from instances.instance import Instance
from verify.checker import Finding
from verify.checker import instance as checker
from verify.checker.design import read_design
from verify.checker.fields import Rational
from verify.checker.outcomes import Outcomes
from verify.designs.design import Design
from verify.designs.kinds import kind_of
from verify.proof_kinds import INSTANCE
from verify.proofs import Proof, bound_for, new_proof


class Proven(NamedTuple):
    """A proof of the ratio, the checker's finding on it, and the outcomes behind that."""

    proof: Proof
    finding: Finding
    outcomes: Outcomes


def _proven(design: Design, instance: Instance, claim: Decimal | None, grid: dict[str, Any]) -> Proven:
    """The checker's own steps, taken one by one, so that the bound can be read off its ratio before it decides."""
    buyers = [*instance.decimals()]
    keys = {"claim": claim, "source": instance.origin.document(), "design": design.table(), "buyers": buyers}
    proof = new_proof(INSTANCE, None, **grid, **keys)
    read = read_design(proof.document)
    outcomes, figures = checker.run_on(read, buyers, checker.bins_of(read, proof.document))
    if "ratio" in figures:
        proof = proof.restated(bound=bound_for(figures["ratio"], claim))
    finding = checker.decide(proof.document, read.market, figures)
    return Proven(proof=proof, finding=finding, outcomes=outcomes)


def prove_ratio(design: Design, instance: Instance, claim: Decimal | None) -> Proven:
    """It is exact, unless independent seeds have too many outcomes. Then it is bounded from both sides on a grid."""
    *finer, coarsest = kind_of(design).outcome_grids()
    for grid in finer:
        with suppress(InputError):  # past a limit
            return _proven(design, instance, claim, grid)
    return _proven(design, instance, claim, coarsest)


def listed_witness(design: Design, buyers: Instance) -> tuple[Rational | float, dict[str, Any]]:
    """The ratio that these buyers are proven to reach, and they as a witness."""
    proof, finding, _ = prove_ratio(design, buyers, None)
    witness: dict[str, Any] = {key: proof.document[key] for key in ("buyers", "bins") if key in proof.document}
    ratio = finding.figures.get("ratio", math.inf)
    return finding.figures.get("least_ratio", ratio), witness
