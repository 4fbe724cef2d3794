"""Finding a worst-case proof: a stopping value that attains the ratio, and a bound that the checker accepts."""

from decimal import Decimal
from fractions import Fraction

from gmpy2 import mpq

from instances.errors import SoundnessError
from instances.instance import Floats
from instances.numbers import round_down, round_up
from verify.checker import Finding
from verify.checker.curves import Curve, constant, crossed, last
from verify.checker.fields import Market, Rational
from verify.checker.table import price_curves, read_design
from verify.checker.worst_case import irregularity, staged_ratio
from verify.designs.design import Design
from verify.every_instance.staged_ratio import staircase
from verify.proofs import Proof, check_proof, new_proof, rational_text

_REGULAR_STOPS = 40  # stopping values to scan; the checker corrects a poor guess for a regular design,
_IRREGULAR_STOPS = 600  # but for any other the scan's best is final
_ROUNDS = 60
_LONGEST_BITS = 800  # a stopping value's denominator grows with each round, and past this is cut to
_KEPT_DIGITS = 120  # this many digits


def _witness(value: Rational, tail: list[tuple[Rational, Rational]]) -> dict[str, object]:
    return {
        "value": rational_text(value),
        "tail": [list(map(rational_text, pair)) for pair in tail if pair[0] < pair[1]],
    }


def _window(market: Market, prices: list[Curve], value: Rational) -> dict[str, object]:
    """The witness whose tail is the cyclic window of seeds that starts where the price reaches `value`."""
    start = 0
    for price in prices:
        if last(price) < value:
            continue
        stretches = crossed(price, constant(value))
        unsold = [one.start for one in stretches if one.sign > 0 or (one.sign == 0 and value > market.low)]
        if unsold:
            start = unsold[0]
            break
    return _witness(value, [(0, start + market.risk - 1), (start, min(start + market.risk, 1))])


def _exact_tail(starts: Floats, ends: Floats, risk: Fraction) -> list[tuple[Fraction, Fraction]]:
    """Stretches of seeds near the given ones, whose lengths sum to exactly `risk`."""
    tail: list[list[Fraction]] = []
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        first = Fraction(f"{start:.15f}")
        last = min(Fraction(f"{end:.15f}"), Fraction(1))
        if tail and first <= tail[-1][1]:
            tail[-1][1] = max(last, tail[-1][1])
        else:
            tail.append([first, last])

    # Rounding has left a little too much or too little. Move the ends to mend that, and then the first start.
    missing = risk - sum(end - start for start, end in tail)
    for at in reversed(range(len(tail))):
        room = (tail[at + 1][0] if at + 1 < len(tail) else 1) - tail[at][1]
        change = max(min(missing, room), tail[at][0] - tail[at][1])
        tail[at][1] += change
        missing -= change
    tail[0][0] -= missing
    return [(start, end) for start, end in tail]


def prove_worst_case(design: Design, claim: Decimal | None) -> tuple[Proof, Finding, str | None]:
    """A worst-case proof, the checker's finding on it, and why the design is not regular, if it is not.

    Floating point proposes the worst stopping value. If the checker finds a worse one, that is proposed next; this is
    Dinkelbach's iteration, and it ends within a few rounds with the bound and the witness equal to 12 digits.
    """
    proof = new_proof("worst-case", None, claim=claim, witness=None, design=design.table())
    market, levels = read_design(proof.document)
    reserve = list(design.reserve)
    prices = price_curves(levels, market.low)
    flaw = irregularity(reserve, prices, market.low)
    if levels[0].share(market.low) <= 1 - market.risk:  # the whole tail refuses buyers of the lowest value
        proof = proof.restated(witness=_witness(market.low, [(1 - market.risk, 1)]))
        return proof, check_proof(proof), flaw

    stairs = staircase(design)
    values, ratios = stairs.scan(_IRREGULAR_STOPS if flaw else _REGULAR_STOPS)
    worst = float(values[ratios.argmax()])
    value = min(max(mpq(repr(worst)), market.low), market.high)
    if flaw:
        tail = _exact_tail(*stairs.tail(worst)[1:], Fraction(design.risk))
        proof = proof.restated(witness=_witness(value, tail))
        return proof, check_proof(proof), flaw

    for _ in range(_ROUNDS):
        witness = _window(market, prices, value)
        lower = staged_ratio(market, reserve, prices, witness)
        assert lower is not None
        bound = round_up(lower)
        if claim is not None and lower <= Fraction(claim) < bound:
            bound = claim
        proof = proof.restated(bound=bound, witness=witness)
        finding = check_proof(proof)
        if "value" not in finding.figures:
            return proof, finding, None
        value = finding.figures["value"]
        if value.denominator.bit_length() > _LONGEST_BITS:
            value = max(mpq(Fraction(round_down(value, _KEPT_DIGITS))), market.low)
    raise SoundnessError(f"the worst case of a regular design did not settle: {finding.reason}")
