"""The verdict on caps that a search has missed. Only a proven lower bound refutes one."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from instances.errors import SolverError
from instances.numbers import round_down
from instances.problem import Problem
from verify.bounds.lower import SearchPlan, proof_without_search, prove_lower
from verify.bounds.resuming import at_any_risk, risk_of
from verify.building.claims import CLAIM_DIGITS, claim_of, nearest_to
from verify.building.price_lists import price_list
from verify.building.single_ladders.best import single_ladder
from verify.checker.fields import Verdict
from verify.clock import Effort
from verify.designs.caps import Cap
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


class CapsMissed(SolverError):
    """No design within the caps was found. The `ruling` says whether there can be one."""

    def __init__(self, ruling: Ruling) -> None:
        super().__init__(ruling)
        self.ruling = ruling
        self.verdict = ruling.verdict
        self.proof = ruling.proof

    def __str__(self) -> str:
        return self.ruling.reason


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
    rulings = (_ruling([cap], proof_without_search(_at(problem, cap), None)) for cap in caps)
    return next((ruling for ruling in rulings if ruling.verdict == "refuted"), None)


def refute(problem: Problem, caps: Sequence[Cap], effort: Effort) -> Ruling:
    """Search for a lower bound above one of the caps.

    Two caps may each be reachable, but not together. No lower bound shows that, so the ruling is then undecided.
    """
    plain = plainly_impossible(problem, caps)
    if plain is not None:
        return plain
    met = claim_of(single_ladder(price_list(problem, None, None)))  # at every risk
    doubtful = [cap for cap in caps if cap.claim < met]
    rulings = [_ruling(caps, proof_without_search(_at(problem, caps[0]), None))] if not doubtful else []
    for done, cap in enumerate(doubtful):
        at_risk = _at(problem, cap)
        part = effort.part(1 / (len(doubtful) - done))
        lower = prove_lower(
            at_risk, None, proof_without_search(at_risk, None), met, part, SearchPlan(float(cap.claim) * _PAST_THE_CAP)
        )
        rulings.append(_ruling(caps, lower.proof))
        if rulings[-1].verdict == "refuted":
            return rulings[-1]
    return rulings[0]


def ruling_from(problem: Problem, caps: Sequence[Cap], proof: Proof) -> Ruling:
    """What a saved lower bound says, once it is checked and is known to be about this problem at some risk."""
    return _ruling(caps, at_any_risk(problem, proof))


def caps_missed(problem: Problem, caps: Sequence[Cap], nearest: Design, effort: Effort) -> CapsMissed:
    """The error for a search that has ended at this design, after another search for a proof that it had to fail."""
    ruling = refute(problem, caps, effort)
    if ruling.verdict != "refuted":
        missed = f"the search did not reach the caps: {nearest_to(nearest, caps)}"
        ruling = ruling._replace(reason=f"{missed}; {ruling.reason}")
    return CapsMissed(ruling)
