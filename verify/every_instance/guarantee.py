"""Certifying a design on every instance."""

import math
from dataclasses import dataclass, field
from decimal import Decimal

from instances.numbers import Number, round_down
from verify.checker.fields import Verdict, number
from verify.designs.design import Design
from verify.every_instance.worst_case_proof import prove_worst_case
from verify.proofs import Proof


@dataclass(frozen=True)
class WorstCase:
    """A design's worst ratio over all instances lies in [`lower`, `upper`]. The exact checker has verified both.

    `lower` is infinite for a design that can earn nothing. `upper` is None then, and for a design that is not regular.
    """

    verdict: Verdict
    reason: str
    claim: Decimal | None
    lower: Decimal
    upper: Decimal | None
    stop: float  # `lower` is approached by staged buyers who stop just below this value, or at L
    irregularity: str | None
    proof: Proof = field(repr=False)


def worst_case(design: Design, claim: Number | None = None) -> WorstCase:
    """Decide whether OPT / CVaR <= claim on every instance. With no claim, here or in the design, prove the ratio.

    >>> from verify import Design, Level
    >>> design = Design(1, 4, 0.5, [Level(1, [(0, 1), (1, 1)]), Level(1, [(0, 2), (0.5, 2), (0.5, 3), (1, 3)])])
    >>> worst_case(design).upper
    Decimal('6')
    """
    stated = design.claimed(claim)
    proof, finding, flaw = prove_worst_case(design, stated)
    lower = round_down(finding.figures["lower"]) if "lower" in finding.figures else Decimal(math.inf)
    stop = float(number(proof.document["witness"]["value"], "value"))
    return WorstCase(finding.verdict, finding.reason, stated, lower, proof.bound, stop, flaw, proof)
