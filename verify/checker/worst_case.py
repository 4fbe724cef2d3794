"""Proofs about every instance: a witness for the lower side, and one of two theorems for the upper side."""

from verify.checker import convolution, floor
from verify.checker.design import ExactDesign, read_design
from verify.checker.fields import (
    ONE,
    Finding,
    Invalid,
    Json,
    Rational,
    field,
    has_new_key,
    invalid,
    number,
    optional_number,
    require,
)
from verify.checker.instance import bins_of, figures_on
from verify.checker.ladders import staged_outcomes
from verify.checker.outcomes import cvar
from verify.checker.regular import irregularity, worst_stop
from verify.checker.staged import staged_ratio
from verify.checker.wording import above, below, exact, toward


def witness_ratio(proof: Json, design: ExactDesign) -> Rational | None:
    """A ratio that the proof's witness reaches or approaches. None is infinite."""
    market = design.market
    witness = proof["witness"]
    if has_new_key(proof, witness, "buyers"):
        figures = figures_on(design, field(witness, "buyers", list), bins_of(design, witness))
        return figures.get("least_ratio", figures.get("ratio"))
    if design.is_independent:
        return convolution.staged_ratio(design, witness)
    if design.levels:
        return staged_ratio(design, witness)

    value = number(field(witness, "value"), "value")
    require(market.allows([value]), "the witness's value is outside [low, high], or is not a class")
    reached = market.classes is not None or value == market.low  # there is no value just below these
    tail = cvar(staged_outcomes(design.ladders, value, reached, design.payoff), market.risk)
    return (design.payoff.base + design.payoff.surplus(value)) / tail if tail else None


def _by_regularity(design: ExactDesign, stated: Rational) -> Rational | None:
    """None if the design meets `stated`, and otherwise a value just below which buyers break it."""
    table = design.as_table()
    if table is None:
        raise Invalid("a bound needs a floor, since the design makes no monotone table, or has classes or costs")
    flaw = irregularity(table.reserve, table.prices, table.market.low)
    require(flaw is None, f"a bound needs a regular design, but {flaw}")
    return worst_stop(table.market, table.reserve, table.prices, stated)


def _by_floor(proof: Json, design: ExactDesign, stated: Rational) -> Rational:
    """The greater of `stated` and the ratio that the floor proves."""
    settings = field(proof, "floor", dict)
    if design.is_independent and "values" in settings:
        ratio = convolution.floor_ratio(design, settings, stated)
    else:
        ratio = floor.floor_ratio(design.market, floor.cells_of(design, settings), stated)
    require(ratio is not None, "its floor is 0 on the whole tail, and proves no ratio")
    return ratio


def check(proof: Json) -> Finding:
    """Decide a proof of kind "worst-case"."""
    return decide(proof, read_design(proof))


def decide(proof: Json, design: ExactDesign) -> Finding:
    """Decide the proof's bound and claim for a design that has been read."""
    bound = optional_number(proof, "bound")
    claim = optional_number(proof, "claim")
    figures = {}
    reached = ONE  # no algorithm beats the offline optimum
    if field(proof, "witness") is not None:
        lower = witness_ratio(proof, design)
        if lower is None:
            reason = "the ratio is infinite: on buyers of the lowest value the CVaR of welfare is zero"
            return Finding("refuted", f"{reason} ({design.market})")
        if bound is not None and bound < lower:
            raise Invalid(f"its own witness shows at least {toward(lower, bound)}, above its bound {exact(bound)}")
        figures["lower"] = lower
        reached = max(reached, lower)

    proven = bound
    if bound is not None:
        # A claim below the bound is the stronger statement, so the theorem is asked about that one.
        name, stated = ("claim", claim) if claim is not None and reached <= claim < bound else ("bound", bound)
        if has_new_key(proof, proof, "floor"):
            proven = _by_floor(proof, design, stated)
            if proven > bound:
                return invalid(f"its floor proves no ratio below {toward(proven, bound)}", figures | {"ratio": proven})
        else:
            value = _by_regularity(design, stated)
            if value is not None:
                reason = f"the {name} {exact(stated)} is false for buyers that stop just below {exact(value)}"
                reason += f" ({design.market})"
                figures["value"] = value
                refutes_the_claim = claim is not None and claim <= stated
                return Finding("refuted", reason, figures) if refutes_the_claim else invalid(reason, figures)
            proven = stated

    if claim is not None and claim < reached:
        reason = f"the claim {exact(claim)} is false: the worst case is at least {toward(reached, claim)}"
        return Finding("refuted", f"{reason} ({design.market})", figures)
    if bound is None or proven is None:
        return Finding("undecided", f"no upper bound is stated ({design.market})", figures)
    if claim is not None and claim < proven:
        interval = f"[{below(reached)}, {above(bound)}]"
        reason = f"the claim {exact(claim)} lies within {interval}, which is all that is proven"
        return Finding("undecided", f"{reason} ({design.market})", figures)
    shown = exact(claim) if claim is not None and claim < bound else above(bound)
    return Finding("holds", f"OPT / CVaR <= {shown} on every instance ({design.market})", figures)
