"""The steps that all provers share. Floating point proposes a witness and a bound, and the checker decides."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from gmpy2 import mpq

from instances.errors import SoundnessError
from instances.numbers import round_down
from verify.checker import FORMAT_2, Finding
from verify.checker.design import ExactDesign
from verify.checker.fields import Rational
from verify.checker.worst_case import witness_ratio
from verify.designs.design import Design
from verify.every_instance.hill_climbing import exactly, worst_following
from verify.proof_kinds import WORST_CASE
from verify.proofs import Proof, bound_for, check_proof, new_proof

_ROUNDS = 60
CLOSED = 1 + 1e-9  # an interval with its ends within this factor is a point
_LONGEST_BITS = 800  # a stopping value's denominator grows with each round, and past this is cut to
_KEPT_DIGITS = 120  # this many digits


Witness: TypeAlias = dict[str, object]
"""The buyers that reach the lower side, as docs/formats.md specifies them."""

FloorKeys: TypeAlias = dict[str, Any]
"""The cells on which the floor theorem is applied."""


class Checked(NamedTuple):
    """A proof, and the checker's finding on it."""

    proof: Proof
    finding: Finding


def without_bound(design: Design, claim: Decimal | None, witness: Witness | None) -> Proof:
    """A proof with no upper bound."""
    return new_proof(WORST_CASE, None, claim=claim, witness=witness, design=design.table())


def prove_regular(
    design: Design,
    exact: ExactDesign,
    claim: Decimal | None,
    value: Rational,
    witness_at: Callable[[Rational], Witness],
) -> Checked:
    """Propose the ratio at the stopping value `value`. If the checker finds a worse one, propose that next.

    This is Dinkelbach's iteration. It ends within a few rounds, with the bound and the witness equal to 12 digits.
    """
    proof = without_bound(design, claim, None)
    for _ in range(_ROUNDS):
        proof = proof.restated(witness=witness_at(value))
        reached = witness_ratio(proof.document, exact)
        proof = proof.restated(bound=bound_for(reached, claim))
        finding = check_proof(proof)
        if "value" not in finding.figures:
            return Checked(proof, finding)
        value = finding.figures["value"]
        if value.denominator.bit_length() > _LONGEST_BITS:
            value = max(mpq(Fraction(round_down(value, _KEPT_DIGITS))), exact.market.low)
    raise SoundnessError(f"the worst case of a regular design did not settle: {finding.reason}")


def with_floor(design: Design, claim: Decimal | None, witness: Witness, lower: Rational, floor: FloorKeys) -> Checked:
    """The floor often proves the witness's own ratio. Where it does not, the checker says what it does prove."""
    proof = new_proof(
        WORST_CASE, bound_for(lower, claim), claim=claim, witness=witness, floor=floor, design=design.table()
    )
    finding = check_proof(proof)
    if "ratio" in finding.figures:
        proof = proof.restated(bound=bound_for(finding.figures["ratio"], claim))
        finding = check_proof(proof)
    if "ratio" in finding.figures or "lower" not in finding.figures:
        raise SoundnessError(f"the floor gives no bound for a design with a finite worst case: {finding.reason}")
    return Checked(proof, finding)


def is_open(checked: Checked) -> bool:
    """Whether the worst case is only known to lie in an interval."""
    bound = checked.proof.bound
    return bound is not None and float(bound) > float(checked.finding.figures["lower"]) * CLOSED


def with_witness(checked: Checked, witness: Witness) -> Checked:
    """The same proof with this witness of buyers, if they are worse than the one that it has."""
    proof = checked.proof.restated(format=max(checked.proof.document["format"], FORMAT_2), witness=witness)
    finding = check_proof(proof)
    if "lower" not in finding.figures:
        raise SoundnessError(f"some buyers beat a proven upper bound: {finding.reason}")
    if finding.figures["lower"] > checked.finding.figures["lower"]:
        return Checked(proof, finding)
    return checked


def narrowed(design: Design, checked: Checked) -> Checked:
    """Staged buyers need not be the worst, so where an interval is left, try some that follow one ladder."""
    if not is_open(checked):
        return checked
    ratio, values = worst_following(design)
    if ratio <= float(checked.finding.figures["lower"]) * CLOSED:
        return checked
    return with_witness(checked, {"buyers": exactly(design, values).decimals()})
