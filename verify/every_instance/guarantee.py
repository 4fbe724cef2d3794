"""Certifying a design on every instance."""

import math
from dataclasses import dataclass, field
from decimal import Decimal

from instances.display import Displayed
from instances.files import PathLike
from instances.numbers import Number, round_down
from verify.checker.fields import Verdict, number
from verify.designs.design import Design
from verify.designs.files import as_design
from verify.every_instance.worst_case_proof import prove_worst_case
from verify.proofs import Proof


@dataclass(frozen=True, repr=False)
class WorstCase(Displayed):
    """A design's worst ratio over all instances, as `worst_case` returns it. The exact checker has verified it.

    Attributes
    ----------
    verdict : {"holds", "refuted", "undecided"}
        The exact checker's decision.
    reason : str
        The statement that was proven, or why it was not.
    claim : Decimal or None
        The ratio that was decided.
    lower : Decimal
        The worst case is at least this. It is infinite for a design that can earn nothing.
    upper : Decimal or None
        The worst case is at most this. It is None if `lower` is infinite, or if the design is not regular.
    stop : float
        `lower` is approached by staged buyers who stop just below this value, or at L.
    irregularity : str or None
        Why the design is not regular.
    proof : Proof
        What `check_proof` verifies.

    Examples
    --------
    >>> import tailcert
    >>> levels = [tailcert.Level(1, [(0, 1), (1, 1)]), tailcert.Level(1, [(0, 2), (0.5, 2), (0.5, 3), (1, 3)])]
    >>> design = tailcert.Design(1, 4, 0.5, levels)
    >>> tailcert.worst_case(design, claim=5)
    WorstCase(verdict='refuted', claim=5, lower=6, upper=6)
    """

    _headline = ("verdict", "claim", "lower", "upper")

    verdict: Verdict
    reason: str
    claim: Decimal | None
    lower: Decimal
    upper: Decimal | None
    stop: float
    irregularity: str | None
    proof: Proof = field(repr=False)


def worst_case(design: Design | PathLike, claim: Number | None = None) -> WorstCase:
    """Decide exactly whether OPT / CVaR <= claim on every instance.

    Parameters
    ----------
    design : Design or path
        The design.
    claim : number, optional
        By default the design's own. With neither, the worst case itself is proven.

    Returns
    -------
    WorstCase
        A false claim is its verdict "refuted", and no error.

    Raises
    ------
    InputError
        If the claim is not positive, or the design is past a limit.

    Examples
    --------
    >>> import tailcert
    >>> levels = [tailcert.Level(1, [(0, 1), (1, 1)]), tailcert.Level(1, [(0, 2), (0.5, 2), (0.5, 3), (1, 3)])]
    >>> design = tailcert.Design(1, 4, 0.5, levels)
    >>> tailcert.worst_case(design).upper
    Decimal('6')
    """
    design = as_design(design)
    stated = design.claimed(claim)
    proof, finding, flaw = prove_worst_case(design, stated)
    lower = round_down(finding.figures["lower"]) if "lower" in finding.figures else Decimal(math.inf)
    stop = float(number(proof.document["witness"]["value"], "value"))
    return WorstCase(finding.verdict, finding.reason, stated, lower, proof.bound, stop, flaw, proof)
