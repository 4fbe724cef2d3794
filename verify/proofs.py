"""Proofs as objects and as files, and the way to the exact checker."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from instances import limits
from instances.documents import json_text, located, read_json, typed
from instances.files import PathLike, write_atomically
from verify.checker import FORMAT, Finding, check_document


@dataclass(frozen=True)
class Proof:
    """A proof file's content. It holds its own inputs, and means nothing until `check_proof` accepts it."""

    document: dict[str, Any] = field(repr=False)

    @property
    def bound(self) -> Decimal | None:
        """The number that the proof sets out to prove."""
        return self.document.get("bound")

    def restated(self, **keys: Any) -> "Proof":
        """The proof with some top-level keys replaced."""
        return Proof(self.document | keys)


def new_proof(kind: str, bound: Decimal | None, **keys: Any) -> Proof:
    """A proof of the current format."""
    return Proof({"format": FORMAT, "kind": kind, "bound": bound, **keys})


def rational_text(value: Any) -> str:
    """A rational as proofs spell it."""
    return f"{value.numerator}/{value.denominator}"


def float_figures(finding: Finding) -> dict[str, float]:
    """The checker's exact figures, each as the nearest float."""
    return {name: int(figure.numerator) / int(figure.denominator) for name, figure in finding.figures.items()}


def read_proof(path: PathLike) -> Proof:
    """Read a proof file, without checking it."""
    return Proof(typed(read_json(path, limits.PROOF_BYTES), dict, str(path)))


def write_proof(proof: Proof, path: PathLike) -> None:
    """Write a proof file, atomically."""
    write_atomically(path, json_text(proof.document) + "\n")


def check_proof(proof: Proof | PathLike) -> Finding:
    """Decide a proof, or the proof in a file, exactly and with no solver."""
    if isinstance(proof, Proof):
        return check_document(proof.document)
    document = read_proof(proof).document
    with located(proof):
        return check_document(document)
