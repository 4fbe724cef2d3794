"""Certifying a design on every instance."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from instances.display import Rows
from instances.errors import InputError
from instances.files import PathLike
from instances.instance import Origin, as_instance
from instances.numbers import Number, positive, round_down
from verify.checker.fields import number
from verify.designs.caps import Also, Cap, Criterion, caps_of, risks_of
from verify.designs.design import Design
from verify.designs.files import as_design
from verify.designs.policy import Policy, Seller
from verify.every_instance.policy_attacks import by_the_guard, policy_worst_case
from verify.every_instance.profile import prove_profile
from verify.every_instance.provers import prover_for
from verify.every_instance.results import INFINITE, WorstCase, proof_of
from verify.every_instance.worst_case_proof import Checked
from verify.proofs import nearest_float

TRIALS = 2000  # of the adversary, by default


def worst_case_from(design: Design, checked: Checked, irregularity: str | None) -> WorstCase:
    """What a checked worst-case proof says."""
    proof, finding = checked
    witness = proof.document["witness"]
    if "buyers" in witness:
        buyers = replace(as_instance(witness["buyers"]), origin=Origin("worst-case witness", synthetic=True))
        stop = float(buyers.values.max())
    else:
        buyers = None
        stop = nearest_float(number(witness["value"], "value"))
    theorem = "floor" if "floor" in proof.document else "regular"
    return WorstCase(
        verdict=finding.verdict,
        reason=finding.reason,
        claim=proof.document["claim"],
        lower=round_down(finding.figures["lower"]) if "lower" in finding.figures else INFINITE,
        upper=proof.bound,
        stop=stop,
        irregularity=irregularity,
        proof=proof,
        theorem=None if proof.bound is None else theorem,
        buyers=buyers,
        not_applicable=prover_for(design).why_no_regularity,
    )


def asked_of(
    design: Design, claim: Number | None, risk: Number | Sequence[Number] | None, also: Also | None
) -> tuple[list[Decimal], tuple[Cap, ...]]:
    """The risks to prove, and all the caps to decide, validated."""
    risks = [] if risk is None else risks_of(risk)
    if claim is not None and risks and design.risk not in risks:
        raise InputError(
            f"claim: it belongs to the design's own risk, {design.risk}, which is not among those asked for. "
            f"For a cap at another risk, give --also {risks[0]}:{claim}"
        )
    return risks, caps_of([*design.also, *caps_of(also)])


def with_profile(design: Design, own: WorstCase, risks: Sequence[Decimal], caps: tuple[Cap, ...]) -> WorstCase:
    """The worst case at the design's own risk, with that at other `risks`, and with the decision on each cap."""
    if not risks and not caps:
        return own
    claims = Criterion(design.risk, own.claim, caps).claims(risks)
    proof, finding, points = prove_profile(design, claims, proof_of(own))
    at_risk = dict(zip(claims, points, strict=True))

    # With no claim, an infinite ratio at the design's own risk is a refutation, and at any other only a finding.
    decided = own if own.verdict == "refuted" and finding.verdict != "refuted" else finding
    return replace(
        own,
        verdict=decided.verdict,
        reason=decided.reason,
        profile=Rows(at_risk[risk] for risk in risks or claims),
        also=Rows(at_risk[cap.risk] for cap in caps),
        profile_proof=proof,
    )


def at_own_risk(design: Design, claim: Number | None = None) -> WorstCase:
    """As `worst_case`, but it leaves the design's caps at other risks aside."""
    prover = prover_for(design)
    checked = prover.prove(design.claimed(claim))
    return worst_case_from(design, checked, prover.irregularity())


def guarantee_of(seller: Seller) -> WorstCase | None:
    """The worst case at the seller's own risk, whatever it claims. Of a policy, only a guard's cap is proven."""
    if isinstance(seller, Policy):
        return by_the_guard(seller)
    return at_own_risk(seller.restated(claim=None))


def proven_ratio(found: WorstCase | None) -> Decimal:
    """The ratio that is guaranteed. It is infinite where nothing is."""
    if found is None or found.upper is None:
        return INFINITE
    return found.upper


def worst_case(
    design: Design | Policy | PathLike,
    claim: Number | None = None,
    *,
    risk: Number | Sequence[Number] | None = None,
    also: Also | None = None,
) -> WorstCase:
    """Decide exactly whether OPT / CVaR <= claim on every instance, and whether the design meets its other caps.

    Parameters
    ----------
    design : Design, Policy or path
        The design. A policy's claim holds if it is at least the policy's `cap`. Otherwise `attack`'s search may
        refute it, or else it is undecided.
    claim : number, optional
        By default the design's own. With neither, the worst case itself is proven. It belongs to the design's own risk.
    risk : number or sequence of numbers, optional
        Also prove the worst case at these risks, for `profile`. 0 stands for the worst draw, and 1 for the mean.
    also : dict or list, optional
        Caps to decide beside the design's own, as {risk: cap} or ["RISK:CAP"].

    Returns
    -------
    WorstCase
        A false claim is its verdict "refuted", and no error. One between `lower` and `upper` is "undecided".

    Raises
    ------
    InputError
        If the claim is not positive, a risk is out of range, `risk` leaves out the one that `claim` is for, or
        the design is past a limit.

    Examples
    --------
    >>> import tailcert
    >>> levels = [tailcert.Level(1, [(0, 1), (1, 1)]), tailcert.Level(1, [(0, 2), (0.5, 2), (0.5, 3), (1, 3)])]
    >>> design = tailcert.Design(1, 4, 0.5, levels)
    >>> tailcert.worst_case(design).upper
    Decimal('6')
    """
    if isinstance(design, Policy):
        if risk is not None or also is not None:
            raise InputError("risk and also: a policy has no proven profile; give its problem the risk to try")
        stated = None if claim is None else positive(claim, "claim")
        return policy_worst_case(design, stated, TRIALS, seed=0)
    design = as_design(design)
    risks, caps = asked_of(design, claim, risk, also)
    return with_profile(design, at_own_risk(design, claim), risks, caps)
