"""Accepting saved proofs and designs as the start of a search. Each is carried to the problem, and checked there."""

import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

from instances.documents import located
from instances.errors import Advice, InputError
from instances.files import PathLike, protect
from instances.numbers import decimal, round_up
from instances.problem import Problem, differences
from verify.bounds.carrying import DoesNotCarry, carried_designs, carried_lower_bound
from verify.building.claims import CLAIM_DIGITS, certified, claim_of
from verify.checker import check_document, fields
from verify.designs.design import Design
from verify.designs.files import design_in, is_design_file, parse_design
from verify.optimum import market_of
from verify.proof_kinds import stated_kind
from verify.proofs import Proof, as_proof, check_proof, proof_kind
from verify.subjects import subject_of

Saved: TypeAlias = Proof | Design | PathLike
"""A lower bound, a worst-case proof or a design; or the file of one."""


_NAMED_FILES = 3  # of those that are left out, a message names this many


class SavedWork(NamedTuple):
    """What a file holds, and its name. An object that was given as itself has none."""

    content: Proof | Design
    name: PathLike | None = None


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


def risk_of(lower_bound: Proof) -> Decimal:
    """The risk that a lower bound is for. It holds at every smaller one too."""
    return decimal(fields.field(fields.field(lower_bound.document, "problem"), "risk"), "risk")


def about(problem: Problem, proof: Proof) -> Proof:
    """The proof, if it states a bound for this very problem. It is not checked."""
    market = fields.problem(proof.document)
    if market._replace(any_units=False) != market_of(problem):
        raise InputError(f"it is about another problem ({market}), not about this one ({problem})")
    return proof


def at_any_risk(problem: Problem, proof: Proof) -> Proof:
    """The lower bound, once it is checked and is known to be about `problem`, at whichever risk it is for."""
    require_lower_bound(proof)
    return about(replace(problem, risk=risk_of(proof)), proof)


def _is_for(problem: Problem, design: Design) -> bool:
    return set(differences(design.problem, problem)) <= {"changes"} and design.changes <= problem.changes


def design_for(problem: Problem, saved: Design | Proof) -> Design:
    """The design, or the one in a worst-case proof, with a claim that is proven here. It may use fewer changes."""
    design = saved if isinstance(saved, Design) else design_in(saved.document)
    if not _is_for(problem, design):
        raise InputError(f"it is about another problem ({design.problem}), not about this one ({problem})")
    design = design.restated(extra={**design.extra, "changes": problem.changes, "also": None})
    if isinstance(saved, Design) or saved.bound is None:  # a profile states its bounds only in its points
        return certified(design, [] if design.claim is None else [design.claim], InputError)
    _require_accepted(saved, None)
    return design.restated(claim=round_up(saved.bound, CLAIM_DIGITS))


def as_saved(saved: Saved | SavedWork) -> SavedWork:
    """Saved work that was given as itself or as its file."""
    if isinstance(saved, SavedWork):
        return saved
    if isinstance(saved, Proof | Design):
        return SavedWork(saved)
    proof = as_proof(saved)
    with located(saved):
        return SavedWork(parse_design(proof.document) if is_design_file(proof.document) else proof, saved)


def _within(work: SavedWork) -> AbstractContextManager[None]:
    return nullcontext() if work.name is None else located(work.name)


def _carried(saved: Proof | Design, problem: Problem, stages: Sequence[Decimal] | None) -> Proof | list[Design]:
    """A lower bound for the problem, or designs to choose from. Nothing is checked yet."""
    if isinstance(saved, Design):
        return carried_designs(saved, problem)
    kind = stated_kind(saved.document)
    if kind is not None and kind.points is not None:
        return carried_designs(design_in(saved.document), problem)
    if subject_of(saved).problem is None:
        require_lower_bound(saved)  # the checker says best what is wrong with it
    if kind is None or kind.side != "lower":
        raise DoesNotCarry("it is neither a lower bound for every algorithm nor a design's worst case")
    try:
        return carried_lower_bound(saved, problem, stages)
    except (fields.Invalid, TypeError, AttributeError):
        require_lower_bound(saved)
        raise


def may_serve(work: SavedWork, problem: Problem) -> bool:
    """Whether it may imply something about the problem. A file that is broken counts, so that it gets its error."""
    try:
        _carried(work.content, problem, None)
    except InputError as error:
        return not isinstance(error, DoesNotCarry)
    return True


def _best_design(problem: Problem, saved: Proof | Design, carried: list[Design]) -> Design:
    own = saved if isinstance(saved, Design) else design_in(saved.document)
    if _is_for(problem, own):
        return design_for(problem, saved)
    return min((certified(design, error=InputError) for design in carried), key=claim_of)


def _checked(saved: Proof | Design, carried: Proof, spread: fields.Spread) -> Proof:
    """The carried lower bound, unless the checker refuses it."""
    assert isinstance(saved, Proof)
    try:
        require_lower_bound(carried, spread)
    except InputError as error:
        if carried is saved:
            raise
        require_lower_bound(saved, spread)  # a broken file is an error
        raise DoesNotCarry(f"it is about another problem, and for this one {error}") from None
    return carried


def _report_left_out(reasons: list[tuple[PathLike | None, str]], are_all: bool) -> None:
    """One error or warning for all that imply nothing."""
    if len(reasons) > _NAMED_FILES:
        names = ", ".join(str(name or "an object") for name, _ in reasons[:_NAMED_FILES])
        message = f"{names} and {len(reasons) - _NAMED_FILES} more imply nothing about this problem"
    else:
        message = "; ".join(reason if name is None else f"{name}: {reason}" for name, reason in reasons)
    if are_all:
        raise InputError(message)
    warnings.warn(f"resume: left out: {message}", Advice, stacklevel=4)


def start_from(
    resume: Saved | Sequence[Saved | SavedWork] | None,
    problem: Problem,
    stages: Sequence[Decimal] | None,
    spread: fields.Spread,
    output: PathLike | None,
) -> Start:
    """The best that the saved work implies on each side. The `output` may replace only a bound on this problem."""
    given: Sequence[Any] = resume if isinstance(resume, list | tuple) else [] if resume is None else [resume]
    lowers: list[tuple[SavedWork, Proof]] = []
    designs = []
    left_out = []
    with located("resume"):
        for work in map(as_saved, given):
            carried = None
            with _within(work):
                try:
                    carried = _carried(work.content, problem, stages)
                except DoesNotCarry as reason:
                    left_out.append((work.name, str(reason)))
                if isinstance(carried, Proof):
                    lowers.append((work, carried))
                elif carried is not None:
                    designs.append(_best_design(problem, work.content, carried))
            if carried is not work.content:
                protect([output], [work.name])

        # A tree takes long to check, so a weaker one is looked at only if the stronger ones fail.
        lower = None
        for work, proof in sorted(lowers, key=lambda pair: fields.number(pair[1].bound, "bound"), reverse=True):
            with _within(work):
                try:
                    lower = _checked(work.content, proof, spread)
                    break
                except DoesNotCarry as reason:
                    left_out.append((work.name, str(reason)))
        if left_out:
            _report_left_out(left_out, are_all=lower is None and not designs)
    return Start(lower=lower, design=min(designs, key=claim_of, default=None))
