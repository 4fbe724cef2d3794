"""Claims as Coq source, for Coq's kernel to check: the statement, the certificate and the theorems."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import groupby

from verify.checker.fields import Rational
from verify.checker.wording import exact
from verify.exporting.claims import Claim, Data, ranges, unit_costs

_CHUNK = 100  # entries in one definition, since Coq's stack overflows on a long list


def _number(value: Rational) -> str:
    """For people to read: as a decimal, if there is one."""
    text = exact(value)
    text = text.replace("/", " # ") if "/" in text else f"{Decimal(text):f}"
    return text if text.replace(".", "").isdigit() else f"({text})"


def _line(entries: Iterable[str]) -> str:
    return f"[{'; '.join(entries)}]"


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


def statement(claim: Claim) -> str:
    """Statement.v: the problem at any risk, and the design if there is one."""
    market = claim.market
    values = [f"({_number(low)}, {_number(high)})" for low, high in ranges(market)]
    costs = " ++ ".join(f"repeat {_number(cost)} {len(list(run))}" for cost, run in groupby(unit_costs(market)))
    text = f"""(** The problem that the theorems speak of. *)

Require Export Tailcert.Online.

{_listed("allowed_values", "Q * Q", values)}
Definition at_risk (delta : Q) : problem :=
  {{| costs := {costs}; salvage := {_number(market.salvage)}; values := allowed_values; risk := delta |}}.
"""
    if claim.design is None:
        return text
    ladders = [
        f"({_number(weight)}, {_line(f'({units}%nat, {_number(price)})' for units, price in rungs)})"
        for weight, rungs in claim.design
    ]
    remark = "(** Each ladder is (its weight, its rungs), and each rung (units, price). *)"
    return f"{text}\n{remark}\n{_listed('design', 'Q * ladder', ladders)}"


def _term(data: Data, definitions: list[str]) -> str:
    """The data as a Coq term. A long list is added to the `definitions`, and stands as its name."""
    if isinstance(data, int):
        return f"Whole ({data})"
    is_flat = all(isinstance(part, int) for part in data)
    entries = [str(part) if is_flat else _term(part, definitions) for part in data]
    maker = "numbers" if is_flat else "Items"
    if len(entries) <= _CHUNK:
        return f"{maker} {_line(entries)}"
    name = f"part_{len(definitions)}"
    definitions.append(_listed(name, "Z" if is_flat else "data", entries))
    return f"{maker} {name}"


def certificates(claims: Sequence[Claim]) -> str:
    """Certificate.v."""
    definitions: list[str] = []
    for at, claim in enumerate(claims, 1):
        term = _term(claim.certificate, definitions)
        definitions.append(f"Definition certificate_{at} : data := {term}.\n")
    head = (
        "(** The numbers that Coq checks. Nothing rests on their being right. *)\n\nRequire Export Tailcert.Decode.\n"
    )
    return f"{head}Local Open Scope Z_scope.\n\n{''.join(definitions)}"


def _theorem(claim: Claim, at: int) -> str:
    problem = f"(at_risk {_number(claim.market.risk)})"
    bound = _number(claim.bound)
    about = f"{problem} {claim.market.changes} {bound}"
    if claim.design is not None:
        name, side = f"worst_case_{at}", "(Upper design)"
        stated = f"upper_bound {about} /\\ competitive {problem} design {bound}"
    elif claim.market.any_units:
        name, side = "no_algorithm_is_below", "Lower_for_any_units"
        stated = f"lower_bound_for_any_units {about}"
    else:
        name, side = "no_algorithm_is_below", "Lower"
        stated = f"lower_bound {about}"
    remark = f"\n(** {claim.remark} *)" if claim.remark else ""
    return f"""{remark}
Theorem {name} : {stated}.
Proof.
  apply (jobs_are_sound (Build_claim {side} {about}) Certificate.certificate_{at}).
  vm_cast_no_check (eq_refl true).  (* the kernel runs the check at Qed *)
Qed.
Print Assumptions {name}.
Redirect "verified_{at}" Check {name}.
"""


def theorems(claims: Sequence[Claim], checker: str) -> str:
    """Theorem.v. The `checker` is the file of the library that has the check."""
    head = f"""(** Model.v and Online.v say what the words mean, and Statement.v has the problem.
    Each bound names its problem, its cap on price changes, and the ratio. *)

Require Import Tailcert.{checker} Tailcert.Statement.
Require Tailcert.Certificate.

Redirect "verified_0" Eval cbv delta [at_risk allowed_values] in at_risk.
"""
    return head + "".join(_theorem(claim, at) for at, claim in enumerate(claims, 1))
