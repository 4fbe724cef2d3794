"""The verdict on caps that a search has missed. Only a proven lower bound refutes one."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

from instances.numbers import round_down
from instances.problem import Problem
from verify.bounds.lower import Plan, neutral_proof, prove_lower
from verify.bounds.resuming import at_any_risk, risk_of
from verify.building.claims import CLAIM_DIGITS, CapsMissed, claim_of
from verify.building.families import MIXED_SECONDS, build_design
from verify.building.price_lists import price_list
from verify.building.single_ladders.best import single_ladder
from verify.checker.fields import Verdict
from verify.clock import Effort, effort_for
from verify.designs.caps import Cap, caps_of
from verify.designs.design import Design
from verify.proofs import Proof

_PAST_THE_CAP = 1 + 1e-9  # a lower bound must be above the cap to refute it
_FOR_EVERY_DRAW = Decimal("0.01")  # a lower bound at any risk holds at every smaller one, and so for the worst draw


class Ruling(NamedTuple):
    """What a checked lower bound says of some caps."""

    verdict: Verdict
    reason: str
    proof: Proof

    @property
    def risk(self) -> Decimal:
        """That of the lower bound."""
        return risk_of(self.proof)


def _ruling(caps: Sequence[Cap], proof: Proof) -> Ruling:
    bound = proof.bound
    assert bound is not None
    risk = risk_of(proof)
    shown = round_down(bound, CLAIM_DIGITS)
    for cap in caps:
        if cap.risk <= risk and cap.claim < bound:
            least = shown if shown > cap.claim else bound
            return Ruling("refuted", f"no algorithm meets the cap {cap}: none has a ratio below {least} there", proof)
    return Ruling("undecided", f"at risk {risk}, only ratios below {shown} are ruled out", proof)


def _at(problem: Problem, cap: Cap) -> Problem:
    return replace(problem, risk=cap.risk or _FOR_EVERY_DRAW)


def plainly_impossible(problem: Problem, caps: Sequence[Cap]) -> Ruling | None:
    """The refutation of a cap by the risk-neutral bound, which needs no search."""
    rulings = (_ruling([cap], neutral_proof(_at(problem, cap), None)) for cap in caps)
    return next((ruling for ruling in rulings if ruling.verdict == "refuted"), None)


def refute(problem: Problem, caps: Sequence[Cap], effort: Effort) -> Ruling:
    """Search for a lower bound above one of the caps. Caps that only exclude each other stay undecided."""
    if plain := plainly_impossible(problem, caps):
        return plain
    met = claim_of(single_ladder(price_list(problem, None, None)))  # at every risk
    doubtful = [cap for cap in caps if cap.claim < met]
    rulings = [_ruling(caps, neutral_proof(_at(problem, caps[0]), None))] if not doubtful else []
    for done, cap in enumerate(doubtful):
        at_risk = _at(problem, cap)
        part = effort.part(1 / (len(doubtful) - done))
        lower = prove_lower(
            at_risk, None, neutral_proof(at_risk, None), met, part, Plan(float(cap.claim) * _PAST_THE_CAP)
        )
        rulings.append(_ruling(caps, lower.proof))
        if rulings[-1].verdict == "refuted":
            return rulings[-1]
    return rulings[0]


def ruling_from(problem: Problem, caps: Sequence[Cap], proof: Proof) -> Ruling:
    """What a saved lower bound says, once it is checked and is known to be about this problem at some risk."""
    return _ruling(caps, at_any_risk(problem, proof))


def design_or_ruling(problem: Problem, family: str = "tight", **options: Any) -> Design | Ruling:
    """`build_design`; and where that misses the caps, a search with the same budget for a proof that all must."""
    caps = caps_of(options.get("also"))
    if family == "mixed" and (plain := plainly_impossible(problem, caps)):
        return plain
    try:
        return build_design(problem, family, **options)
    except CapsMissed as missed:
        effort = effort_for(options.get("time_limit"), options.get("nodes"), None, MIXED_SECONDS)
        ruling = refute(problem, caps, effort)
        return ruling if ruling.verdict == "refuted" else ruling._replace(reason=f"{missed}; {ruling.reason}")
