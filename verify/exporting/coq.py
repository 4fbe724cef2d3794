"""A mixture's worst-case proof as Coq files: its statement, its certificate, and the library that checks it."""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from instances.arguments import require_path
from instances.documents import located
from instances.errors import InputError
from instances.files import PathLike, make_folder, write_atomically
from instances.numbers import brief
from verify.checker.design import ExactDesign, read_design
from verify.checker.fields import FORMATS, Invalid, Json, Rational, field, integer, number, optional_number
from verify.checker.wording import exact
from verify.exporting.certificates import CoqRung, Walk, rungs_of, walks_of
from verify.proof_kinds import stated_kind
from verify.proofs import Proof, as_proof

LIBRARY = Path(__file__).resolve().parents[2] / "formal"
LIBRARY_FILES = ("Model.v", "Sums.v", "Stop.v", "Floor.v", "Check.v")  # each needs the one before it

_MOST_UNITS = 5000  # Coq counts them in unary
_CHUNK = 100  # entries in one definition, since Coq's stack overflows on a long list
_SLOW_WORK = 10**7  # ladders times values to decide
_EVERY_DRAW = "This tail fits within every ladder, so the ratio holds on each single draw."

_MAKEFILE = """\
# `make` has Coq check the theorems in Theorem.v, and fails unless they rest on no axiom.
# It compiles every file anew, since a file's date does not show what it was made from.
COQC = coqc
FILES = {files}

.PHONY: theorems
theorems:
\trm -f *.vo assumptions.txt
\t@for file in $(FILES); do echo "compiling $$file"; $(COQC) -Q . Tailcert $$file || exit 1; done
\t$(COQC) -Q . Tailcert Theorem.v > assumptions.txt
\ttest "$$(grep -c 'Closed under the global context' assumptions.txt)" = {count}
\t@echo 'Coq has proven every theorem in Theorem.v, with no axiom.'
"""


class _Claim(NamedTuple):
    risk: Rational
    ratio: Rational
    remark: str = ""


def _claims(points: list[Json], design: ExactDesign) -> list[_Claim]:
    """Each bound that the proof states by the floor theorem. Below it, a claim is the stronger statement."""
    claims = []
    for point in points:
        bound = optional_number(point, "bound")
        if bound is None:
            continue
        if "floor" not in point:
            raise InputError("its bound rests on the theorem for regular tables, and only the floor theorem is in Coq")
        risk = number(field(point, "risk"), "risk")
        claim = optional_number(point, "claim")
        ratio = bound if claim is None else min(claim, bound)
        if risk:
            claims.append(_Claim(risk, ratio))
        else:
            claims.append(_Claim(min(ladder.probability for ladder in design.ladders), ratio, _EVERY_DRAW))
    if not claims:
        raise InputError("it states no upper bound, so there is no theorem to write")
    if not all(0 < claim.risk <= 1 for claim in claims):
        raise InputError("a risk is outside (0, 1]")
    return claims


def _read(document: Json) -> tuple[ExactDesign, list[_Claim]]:
    name = field(document, "kind")
    kind = stated_kind(document)
    if field(document, "format") not in FORMATS:
        raise InputError(f"format: got {brief(document['format'])}, which is no proof's")
    if kind is None or kind.points is None:
        raise InputError(f"it is a proof of the kind {brief(name)}; only a mixture's worst case can be written for Coq")
    try:
        design = read_design(document)
    except Invalid as flaw:
        raise InputError(f"its design is invalid: {flaw}") from None
    if not design.ladders:
        raise InputError(
            "its design is a table; only a mixture's worst case can be written for Coq. "
            "`tailcert mixture` writes a table of step prices as one"
        )
    if design.market.units > _MOST_UNITS:
        raise InputError(f"its {design.market.units} units are past the limit of {_MOST_UNITS} for Coq")
    return design, _claims(kind.points(document), design)


def _number(value: Rational) -> str:
    """For people to read: as a decimal, if there is one."""
    text = exact(value)
    text = text.replace("/", " # ") if "/" in text else f"{Decimal(text):f}"
    return text if text.replace(".", "").isdigit() else f"({text})"


def _listed(name: str, kind: str, entries: Sequence[str]) -> str:
    """The definition of a list, in parts if it is long."""

    def defined(part: str, some: Sequence[str]) -> str:
        lines = ";\n  ".join(some)
        return f"Definition {part} : list ({kind}) := [\n  {lines}].\n"

    if len(entries) <= _CHUNK:
        return defined(name, entries)
    parts = {f"{name}_{at // _CHUNK}": entries[at : at + _CHUNK] for at in range(0, len(entries), _CHUNK)}
    whole = f"Definition {name} : list ({kind}) := {' ++ '.join(parts)}.\n"
    return "".join(defined(part, some) for part, some in parts.items()) + whole


def _line(entries: Iterable[str]) -> str:
    return f"[{'; '.join(entries)}]"


def _statement(document: Json, design: ExactDesign) -> str:
    market = design.market
    ranges = [(market.low, market.high)] if market.classes is None else [(value, value) for value in market.classes]
    runs = design.payoff.runs(0, market.units)
    costs = " ++ ".join(f"repeat {_number(cost - market.salvage)} {units}" for units, cost in runs)
    ladders = []
    for ladder in document["design"]["ladders"]:
        rungs = (
            f"({integer(units, 'units')}%nat, {_number(number(price, 'price'))})" for units, price in ladder["rungs"]
        )
        ladders.append(f"({_number(number(ladder['weight'], 'weight'))}, {_line(rungs)})")
    return f"""(** The problem, and the design. Each ladder is (its weight, its rungs), and each rung (units, price). *)

Require Export Tailcert.Model.

{_listed("allowed_values", "Q * Q", [f"({_number(low)}, {_number(high)})" for low, high in ranges])}
Definition at_risk (delta : Q) : problem :=
  {{| costs := {costs}; salvage := {_number(market.salvage)}; values := allowed_values; risk := delta |}}.

{_listed("design", "Q * ladder", ladders)}"""


def _amounts(design: ExactDesign, ladders: list[list[CoqRung]], walks: list[list[Walk]]) -> Iterator[Rational]:
    yield from design.payoff.costs
    yield from (amount for rungs in ladders for rung in rungs for amount in rung[1:])
    yield from (amount for some in walks for walk in some for step in walk for amount in step)


def _certificate(design: ExactDesign, claims: list[_Claim]) -> str:
    ladders = [rungs_of(design, ladder) for ladder in design.ladders]
    walks = [walks_of(design, ladders, claim.risk) for claim in claims]
    scale = math.lcm(*{int(amount.denominator) for amount in _amounts(design, ladders, walks)})
    if (work := len(ladders) * sum(len(walk) for some in walks for walk in some)) > _SLOW_WORK:
        warnings.warn(f"Coq must work out {work:,} floors, which will take many minutes or more", stacklevel=3)

    def scaled(amounts: Iterable[Rational]) -> str:
        return " ".join(f"({int(amount * scale)})" for amount in amounts)

    text = f"""(** The numbers that Check.v verifies. Nothing rests on their being right. *)

Require Export Tailcert.Check Tailcert.Statement.

Definition scale : positive := {scale}.
Definition r (units : nat) (a b c d e f : Z) :=
  Build_rung units (a # scale) (b # scale) (c # scale) (d # scale) (e # scale) (f # scale).
Definition s (value t : Z) := (value # scale, t # scale).

{_listed("rungs", "list rung", [_line(f"r {rung.units} {scaled(rung[1:])}" for rung in rungs) for rungs in ladders])}"""
    for at, some in enumerate(walks, 1):
        steps = some[-1][1:]  # only the last range can be more than a point
        text += _listed(f"steps_{at}", "Q * Q", [f"s {scaled(step)}" for step in steps])
        starts = [
            f"({scaled([walk[0][1]])} # scale, {'[]' if walk is not some[-1] else f'steps_{at}'})" for walk in some
        ]
        text += _listed(f"walks_{at}", "Q * list (Q * Q)", starts)
        text += f"Definition certificate_{at} := Build_certificate scale rungs walks_{at}.\n"
    return text


def _theorems(claims: list[_Claim]) -> str:
    text = """(** [competitive] is defined in Model.v, and [at_risk] and [design] in Statement.v. *)

Require Import Tailcert.Statement.
Require Tailcert.Certificate.
"""
    for at, (risk, ratio, remark) in enumerate(claims, 1):
        text += f"\n(** {remark} *)" if remark else ""
        text += f"""
Theorem worst_case_{at} : competitive (at_risk {_number(risk)}) design {_number(ratio)}.
Proof.
  apply (Check.check_is_sound _ _ _ Certificate.certificate_{at}).
  vm_cast_no_check (eq_refl true).  (* the kernel runs the check at Qed *)
Qed.
Print Assumptions worst_case_{at}.
"""
    return text


def write_coq(proof: Proof | PathLike, folder: PathLike) -> None:
    """Write a mixture's worst-case proof as Coq files, which `make -C folder` has Coq check.

    It neither runs Coq nor checks the proof: for a false bound it writes files that Coq refuses.

    Parameters
    ----------
    proof : Proof or path
        A mixture's worst case by the floor theorem, at one risk or at several.
    folder : path
        Where the files go. It is made if need be.

    Raises
    ------
    InputError
        If it is another kind of proof, or a file cannot be written.

    Examples
    --------
    >>> import os, tailcert
    >>> design = tailcert.Mixture(1, 4, 0.5, [tailcert.Ladder(1, [(1, 1), (1, 2)])])
    >>> tailcert.write_coq(tailcert.worst_case(design).proof, "coq")
    >>> os.path.exists("coq/Theorem.v")
    True
    """
    document = as_proof(proof).document
    require_path(folder, "folder")
    with nullcontext() if isinstance(proof, Proof) else located(proof):
        design, claims = _read(document)
        files = {name: (LIBRARY / name).read_text("utf-8") for name in LIBRARY_FILES}
        files["Statement.v"] = _statement(document, design)
        files["Certificate.v"] = _certificate(design, claims)
    files |= {"Theorem.v": _theorems(claims), "Makefile": _MAKEFILE.format(files=" ".join(files), count=len(claims))}
    makefile = Path(folder, "Makefile")
    if makefile.is_file() and not makefile.read_bytes().startswith(_MAKEFILE.partition("\n")[0].encode()):
        raise InputError(f"{makefile}: it is not one of ours, and would be replaced; name another folder")
    make_folder(Path(folder))
    for name, text in files.items():
        write_atomically(Path(folder, name), text)
