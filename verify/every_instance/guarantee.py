"""Certifying a design on every instance."""

import math
from dataclasses import dataclass, field, replace
from decimal import Decimal

from instances.display import Displayed
from instances.files import PathLike
from instances.instance import Instance, Origin, as_instance
from instances.numbers import Number, round_down
from verify.checker.fields import Verdict, number
from verify.designs.design import Design
from verify.designs.files import as_design
from verify.designs.mixture import Mixture
from verify.every_instance.floor_proof import Checked
from verify.every_instance.worst_case_proof import prove_worst_case
from verify.proofs import Proof

_ONE_SEED_ONLY = "regularity is a property of a table of levels, and a mixture has none"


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
        The worst case is at least this. It is infinite for a design that can sell nothing.
    upper : Decimal or None
        The worst case is at most this. It is None only if `lower` is infinite.
    stop : float
        `lower` is approached by staged buyers who stop just below this value; or at it, if it is L or a class.
        With `buyers`, it is their highest value.
    irregularity : str or None
        Why a table is not regular.
    proof : Proof
        What `check_proof` verifies.
    theorem : {"regular", "floor"} or None
        What proves `upper`. The theorem for regular tables is exact; the floor can leave an interval.
    buyers : Instance or None
        Synthetic buyers that reach `lower`, where those are worse than any staged ones.
    not_applicable : str or None
        For a mixture, why `irregularity` is None.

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
    theorem: str | None = None
    buyers: Instance | None = field(default=None, repr=False)
    not_applicable: str | None = None


def worst_case_from(design: Design, checked: Checked, irregularity: str | None) -> WorstCase:
    """What a checked worst-case proof says."""
    proof, finding = checked
    witness = proof.document["witness"]
    buyers = None
    if "buyers" in witness:
        buyers = replace(as_instance(witness["buyers"]), origin=Origin("worst-case witness", synthetic=True))
    theorem = "floor" if "floor" in proof.document else "regular"
    return WorstCase(
        finding.verdict,
        finding.reason,
        claim=proof.document["claim"],
        lower=round_down(finding.figures["lower"]) if "lower" in finding.figures else Decimal(math.inf),
        upper=proof.bound,
        stop=float(number(witness["value"], "value") if buyers is None else buyers.values.max()),
        irregularity=irregularity,
        proof=proof,
        theorem=None if proof.bound is None else theorem,
        buyers=buyers,
        not_applicable=_ONE_SEED_ONLY if isinstance(design, Mixture) else None,
    )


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
        A false claim is its verdict "refuted", and no error. One between `lower` and `upper` is "undecided".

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
    proof, finding, irregularity = prove_worst_case(design, design.claimed(claim))
    return worst_case_from(design, Checked(proof, finding), irregularity)
