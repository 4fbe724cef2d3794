"""Accepting saved proofs and designs as the start of a search. Each is checked, and tied to the problem."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

from instances.documents import located
from instances.errors import InputError
from instances.files import PathLike
from instances.numbers import decimal, round_up
from instances.problem import Problem, differences
from verify.building.claims import CLAIM_DIGITS, certified, claim_of
from verify.checker import FORMAT_3, check_document, fields
from verify.designs.design import Design
from verify.designs.files import design_in, is_design_file, parse_design
from verify.proof_kinds import stated_kind
from verify.proofs import Proof, as_proof, check_proof, proof_kind

Saved: TypeAlias = Proof | Design | PathLike
"""A lower bound, a worst-case proof or a design; or the file of one."""


class Start(NamedTuple):
    """The best of the saved work on each side, if there is any."""

    lower: Proof | None
    design: Design | None


def _require_accepted(proof: Proof, spread: fields.Spread | None) -> str:
    """What the proof proves."""
    finding = check_proof(proof) if spread is None else check_document(proof.document, spread)
    if finding.verdict != "holds":
        raise InputError(f"the checker does not accept it: {finding.reason}")
    if not isinstance(proof.bound, Decimal | int):
        raise InputError(f"bound: got {proof.bound!r}; allowed: a decimal number")
    return finding.reason


def require_lower_bound(proof: Proof, spread: fields.Spread | None = None) -> None:
    """Refuse a proof that the checker does not accept, or that is not a lower bound for every algorithm."""
    statement = _require_accepted(proof, spread)
    if not proof_kind(proof).is_about_every_algorithm(proof.document):
        raise InputError(f"it is not a lower bound for every algorithm; it proves that {statement}")


def lower_bound_for(
    problem: Problem, proof: Proof, stages: Sequence[Decimal] | None = None, spread: fields.Spread | None = None
) -> Proof:
    """The proof, once it is checked and is known to be about `problem`, and about `stages` if those are given."""
    require_lower_bound(proof, spread)
    market = fields.problem(proof.document)
    if market != fields.problem({"format": FORMAT_3, "problem": problem.document()}):
        raise InputError(f"it is about another problem ({market}), not about this one ({problem})")
    if stages is not None and proof.document.get("values") != list(stages):
        raise InputError("its stages are not the given ones")
    return proof


def risk_of(lower_bound: Proof) -> Decimal:
    """The risk that a lower bound is for. It holds at every smaller one too."""
    return decimal(fields.field(fields.field(lower_bound.document, "problem"), "risk"), "risk")


def at_any_risk(problem: Problem, proof: Proof) -> Proof:
    """As `lower_bound_for`, but at whichever risk the proof is for."""
    return lower_bound_for(replace(problem, risk=risk_of(proof)), proof)


def design_for(problem: Problem, saved: Design | Proof) -> Design:
    """The design, or the one in a worst-case proof, with a claim that is proven here. It may use fewer changes."""
    design = saved if isinstance(saved, Design) else design_in(saved.document)
    if set(differences(design.problem, problem)) - {"changes"} or design.changes > problem.changes:
        raise InputError(f"it is about another problem ({design.problem}), not about this one ({problem})")
    design = design.restated(extra={**design.extra, "changes": problem.changes, "also": None})
    if isinstance(saved, Design) or saved.bound is None:  # a profile states its bounds only in its points
        return certified(design, [] if design.claim is None else [design.claim], InputError)
    _require_accepted(saved, None)
    return design.restated(claim=round_up(saved.bound, CLAIM_DIGITS))


def as_saved(saved: Saved) -> Proof | Design:
    """Saved work that was given as itself or as its file."""
    if isinstance(saved, Proof | Design):
        return saved
    proof = as_proof(saved)
    with located(saved):
        return parse_design(proof.document) if is_design_file(proof.document) else proof


def _is_a_design(saved: Proof | Design) -> bool:
    """Whether it is a design, or a proof of one's worst case."""
    if isinstance(saved, Design):
        return True
    kind = stated_kind(saved.document)
    return kind is not None and kind.points is not None


def start_from(
    resume: Saved | Sequence[Saved] | None, problem: Problem, stages: Sequence[Decimal] | None, spread: fields.Spread
) -> Start:
    """Check all that a search is to go on from."""
    if resume is None:
        return Start(lower=None, design=None)
    given: Sequence[Any] = resume if isinstance(resume, list | tuple) else [resume]
    lowers = []
    designs = []
    with located("resume"):
        for one in given:
            saved = as_saved(one)
            with nullcontext() if saved is one else located(one):
                if _is_a_design(saved):
                    designs.append(design_for(problem, saved))
                else:
                    assert isinstance(saved, Proof)
                    lowers.append(lower_bound_for(problem, saved, stages, spread))
        if designs and not lowers:  # most likely the wrong one of two files
            raise InputError("it is not a lower bound for every algorithm, but a design; give a lower bound beside it")
    return Start(
        lower=max(lowers, key=lambda proof: proof.bound or 0, default=None),
        design=min(designs, key=claim_of, default=None),
    )
