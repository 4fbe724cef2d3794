"""Proofs as objects and as files, and the way to the exact checker."""

from contextlib import closing
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any

from instances import limits
from instances.arguments import is_path, of_type, wrong_type
from instances.display import Displayed
from instances.documents import json_text, located, read_json, typed, write_document
from instances.files import PathLike
from instances.numbers import round_up
from verify.checker import FORMAT, FORMAT_2, FORMAT_3, Finding, check_document
from verify.checker.fields import FORMAT_4, Rational
from verify.checker.game import is_bend
from verify.checker.wording import exact
from verify.parallel.cores import cores
from verify.parallel.workers import Workers
from verify.proof_kinds import ProofKind, stated_kind


@dataclass(frozen=True, repr=False)
class Proof(Displayed):
    """A proof file's content. It holds its own inputs, and means nothing until `check_proof` accepts it.

    Parameters
    ----------
    document : dict
        The keys that docs/formats.md specifies.

    Raises
    ------
    InputError
        If it is not a dictionary.

    Examples
    --------
    >>> import tailcert
    >>> design = tailcert.Design(1, 4, 0.5, [tailcert.Level(1, [(0, 1), (1, 1)])])
    >>> tailcert.worst_case(design).proof
    Proof(kind='worst-case', bound=4)
    """

    document: dict[str, Any] = field(repr=False)

    def __post_init__(self) -> None:
        of_type(self.document, dict, "document")

    def _figures(self) -> dict[str, Any]:
        return {key: self.document.get(key) for key in ("kind", "bound")}

    @property
    def bound(self) -> Decimal | None:
        """The number that the proof sets out to prove."""
        return self.document.get("bound")

    def restated(self, **keys: Any) -> "Proof":
        """The proof with the top-level `keys` replaced."""
        return Proof(self.document | keys)


def has_third_keys(table: dict[str, Any]) -> bool:
    """Whether a design's or a problem's keys need version 3, so that no earlier release can misjudge them."""
    if any(key in table for key in ("costs", "salvage", "seeds")):
        return True
    for level in table.get("levels", ()):
        prices = [price for _, price in level["prices"]]
        if prices != sorted(prices):
            return True
    return False


def _is_convolved(point: dict[str, Any]) -> bool:
    """Whether either side of a worst case is by the convolution for independent seeds."""
    return "values" in point.get("floor", ()) or "cells" in (point.get("witness") or ())


def _first_format(keys: dict[str, Any]) -> str:
    """The earliest format that has all of these keys."""
    subject = keys.get("design") or keys.get("problem", {})
    if any(key in subject for key in ("costs", "salvage")) and any(map(_is_convolved, keys.get("points", [keys]))):
        return FORMAT_4
    if "any_units" in subject:
        return FORMAT_4
    if has_third_keys(subject):
        return FORMAT_3
    cuts = (cut for node in keys.get("tree", ()) for cut in node.get("cuts", ()))
    if "floor" in keys or "ladders" in subject or "classes" in subject or any(map(is_bend, cuts)):
        return FORMAT_2
    return FORMAT


def new_proof(kind: ProofKind, bound: Decimal | None, **keys: Any) -> Proof:
    """A proof in the earliest format that can hold it, so that an earlier release can check it too."""
    version = max(kind.first_format, _first_format(keys))
    return Proof({"format": version, "kind": kind.name, "bound": bound, **keys})


def proof_kind(proof: Proof) -> ProofKind:
    """The kind of a proof that was made here, or that the checker has read."""
    kind = stated_kind(proof.document)
    assert kind is not None
    return kind


def bound_for(ratio: float | Rational, claim: Decimal | None) -> Decimal:
    """The ratio rounded up, but not past a claim that it meets."""
    bound = round_up(ratio)
    if claim is not None and ratio <= Fraction(claim) < bound:
        return claim
    return bound


def rational_text(value: Rational) -> str:
    """A rational as proofs spell it."""
    return f"{value.numerator}/{value.denominator}"


def spelled(value: Rational) -> Decimal | str:
    """A rational as a decimal if there is one, and otherwise as proofs spell it."""
    text = exact(value)
    return rational_text(value) if "/" in text else Decimal(text)


def nearest_float(value: Rational) -> float:
    """`float` alone cuts a rational short in some versions of gmpy2, and would turn 3.7 into its neighbour."""
    return int(value.numerator) / int(value.denominator)


def float_figures(finding: Finding) -> dict[str, float]:
    """The checker's exact figures, each as the nearest float."""
    return {name: nearest_float(figure) for name, figure in finding.figures.items()}


def read_proof(path: PathLike) -> Proof:
    """Read a proof file, without checking it.

    Parameters
    ----------
    path : path
        A JSON file, perhaps compressed with gzip or xz.

    Returns
    -------
    Proof

    Raises
    ------
    InputError
        If the file cannot be read, or is not a JSON object.

    Examples
    --------
    >>> import tailcert
    >>> design = tailcert.Design(1, 4, 0.5, [tailcert.Level(1, [(0, 1), (1, 1)])])
    >>> tailcert.write_proof(tailcert.worst_case(design).proof, "proof.json")
    >>> tailcert.read_proof("proof.json").bound
    4
    """
    return Proof(typed(read_json(path, limits.PROOF_BYTES), dict, str(path)))


def as_proof(proof: Proof | PathLike) -> Proof:
    """A proof that was given as itself or as its file."""
    if isinstance(proof, Proof):
        return proof
    if not is_path(proof):
        raise wrong_type(proof, "proof", "a Proof, such as a result's `proof`, or its file's path")
    return read_proof(proof)


def proof_text(proof: Proof) -> str:
    """A proof file's content."""
    return json_text(proof.document) + "\n"


def write_proof(proof: Proof | PathLike, path: PathLike) -> None:
    """Write a proof file, atomically.

    Parameters
    ----------
    proof : Proof or path
        Usually a result's `proof`.
    path : path
        The file to write. It is compressed if its name ends in .gz or .xz.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> import tailcert
    >>> design = tailcert.Design(1, 4, 0.5, [tailcert.Level(1, [(0, 1), (1, 1)])])
    >>> tailcert.write_proof(tailcert.certify(design, [1, 3]).proof, "proof.json")
    >>> tailcert.check_proof("proof.json").verdict
    'holds'
    """
    write_document(path, proof_text(as_proof(proof)))


def check_proof(proof: Proof | PathLike) -> Finding:
    """Decide a proof exactly, with no solver. A lower bound's leaves are checked on all cores.

    Parameters
    ----------
    proof : Proof or path
        The proof, or its file.

    Returns
    -------
    Finding
        The verdict, and the statement that was proven or the condition that failed.

    Raises
    ------
    InputError
        If it cannot be read as a proof, or is past a limit.

    Examples
    --------
    >>> import tailcert
    >>> design = tailcert.Design(1, 4, 0.5, [tailcert.Level(1, [(0, 1), (1, 1)])])
    >>> proof = tailcert.worst_case(design).proof
    >>> tailcert.check_proof(proof).verdict, tailcert.check_proof(proof.restated(bound=3)).verdict
    ('holds', 'refuted')
    """
    if isinstance(proof, Proof):
        with closing(Workers(cores())) as workers:  # they start processes only once a check has proven long
            return check_document(proof.document, workers.spread)
    read = as_proof(proof)
    with located(proof):
        return check_proof(read)
