"""What is proven of a design's worst case."""

import math
from dataclasses import dataclass, field
from decimal import Decimal

from instances.display import Displayed, Rows
from instances.instance import Instance
from verify.checker.fields import Verdict
from verify.proofs import Proof

INFINITE = Decimal(math.inf)


@dataclass(frozen=True, repr=False)
class RiskPoint(Displayed):
    """A design's worst case at one risk: a row of `WorstCase.profile`. The exact checker has verified it.

    Attributes
    ----------
    risk : Decimal
        0 stands for the design's worst draw, and 1 for its mean.
    lower : Decimal
        The worst case at this risk is at least this. It can be infinite.
    upper : Decimal or None
        It is at most this. None means that nothing is guaranteed.
    claim : Decimal or None
        The ratio that was decided at this risk.
    verdict : {"holds", "refuted", "undecided"} or None
        The decision on `claim`, if there is one.

    Examples
    --------
    >>> import tailcert
    >>> levels = [tailcert.Level(1, [(0, 1), (1, 1)]), tailcert.Level(1, [(0, 2), (0.5, 2), (0.5, 3), (1, 3)])]
    >>> tailcert.worst_case(tailcert.Design(1, 4, 0.5, levels), risk=[0, 1]).profile[0]
    RiskPoint(risk=0, lower=6, upper=6, claim=None, verdict=None)
    """

    risk: Decimal
    lower: Decimal
    upper: Decimal | None
    claim: Decimal | None
    verdict: Verdict | None


@dataclass(frozen=True, repr=False)
class WorstCase(Displayed):
    """A design's worst ratio over all instances, as `worst_case` returns it.

    The exact checker has verified it. For a `Policy`, `lower` is from exact runs on `buyers`, and `upper` is its `cap`.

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
        The worst case is at most this. It is None if `lower` is infinite, and for a policy with no cap.
    stop : float
        `lower` is approached by staged buyers who stop just below this value; or at it, if it is L or a class.
        With `buyers`, it is their highest value.
    irregularity : str or None
        Why a table is not regular.
    proof : Proof or None
        What `check_proof` verifies. A policy has none.
    theorem : {"regular", "floor", "guard"} or None
        What proves `upper`. The theorem for regular tables is exact; the floor can leave an interval.
    buyers : Instance or None
        Synthetic buyers that reach `lower`, where those are worse than any staged ones.
    not_applicable : str or None
        For a mixture, why `irregularity` is None.
    profile : list of RiskPoint
        The worst case at each risk that was asked for, with `to_dict()` and `to_frame()`.
    also : list of RiskPoint
        The decision on each cap at another risk. `verdict` covers them all.
    profile_proof : Proof or None
        The one proof of `profile`, of `also`, and of the claim. `proof` is about the design's own risk alone.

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
    proof: Proof | None = field(repr=False)
    theorem: str | None = None
    buyers: Instance | None = field(default=None, repr=False)
    not_applicable: str | None = None
    profile: Rows[RiskPoint] = field(default_factory=Rows, repr=False, hash=False)
    also: Rows[RiskPoint] = field(default_factory=Rows, repr=False, hash=False)
    profile_proof: Proof | None = field(default=None, repr=False)


def proof_of(found: WorstCase) -> Proof:
    """The proof of a design's worst case. Only a policy's has none."""
    assert found.proof is not None
    return found.proof


def points_to_show(found: WorstCase) -> list[RiskPoint]:
    """The profile's points and the caps' together, by rising risk."""
    points = {point.risk: point for point in (*found.profile, *found.also)}
    return [points[risk] for risk in sorted(points)]
