"""Accepting a saved proof as the start of a search."""

from collections.abc import Sequence
from contextlib import nullcontext
from decimal import Decimal

from instances.documents import located
from instances.errors import InputError
from instances.files import PathLike
from instances.problem import Problem
from verify.checker import FORMAT_2, check_document, fields
from verify.proofs import Proof, as_proof, check_proof


def is_about_every_algorithm(proof: Proof) -> bool:
    """Whether a proof that holds is a lower bound for every algorithm."""
    kind = proof.document["kind"]
    return kind in ("game", "neutral") or (kind == "ceiling" and proof.document["scope"] == "algorithms")


def require_lower_bound(proof: Proof, spread: fields.Spread | None = None) -> None:
    """Refuse a proof that the checker does not accept, or that is not a lower bound for every algorithm."""
    finding = check_proof(proof) if spread is None else check_document(proof.document, spread)
    if finding.verdict != "holds":
        raise InputError(f"the checker does not accept it: {finding.reason}")
    if not is_about_every_algorithm(proof):
        raise InputError(f"it is not a lower bound for every algorithm; it proves that {finding.reason}")
    if not isinstance(proof.bound, Decimal | int):
        raise InputError(f"bound: got {proof.bound!r}; allowed: a decimal number")


def _market_of(problem: Problem) -> fields.Market:
    return fields.problem({"format": FORMAT_2, "problem": problem.document()})


def resumed_proof(
    saved: Proof | PathLike, problem: Problem, stages: Sequence[Decimal] | None, spread: fields.Spread
) -> Proof:
    """The proof, once it is checked and is known to be about `problem`, and about `stages` if those are given."""
    with located("resume"):
        proof = as_proof(saved)
        with nullcontext() if isinstance(saved, Proof) else located(saved):
            require_lower_bound(proof, spread)
            market = fields.problem(proof.document)
            if market != _market_of(problem):
                raise InputError(f"it is about another problem ({market}), not about this one ({problem})")
            if stages is not None and proof.document.get("values") != list(stages):
                raise InputError("its stages are not the given ones")
    return proof
