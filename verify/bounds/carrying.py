"""What a result on one problem implies about another.

A lower bound stays true at a smaller risk, with fewer changes and with more allowed values. A design's guarantee stays
true the other way, and at any multiple of its units. Both survive a change in the unit of money. Nothing here is
trusted: it only writes a result anew for the other problem, and the checker then decides that like any other.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from instances.errors import InputError
from instances.instance import Floats
from instances.numbers import round_down
from instances.problem import Problem
from verify.checker import fields
from verify.checker.fields import ONE, Market, Rational, field, number
from verify.checker.payoff import Payoff
from verify.checker.table import read_levels
from verify.designs.design import Design, Level, table_for
from verify.designs.kinds import kind_of, ladder_count
from verify.designs.mixture import Ladder, mixture_for
from verify.optimum import market_of
from verify.proof_kinds import CEILING, GAME
from verify.proofs import Proof, new_proof, proof_kind, spelled

_PRICE_DIGITS = 40  # a scaled price is exact if it has no more


class DoesNotCarry(InputError):
    """A result implies nothing about the problem, by the rules above."""


def _require(condition: bool, source: Market, reason: str) -> None:
    if not condition:
        raise DoesNotCarry(f"it is about another problem ({source}), and {reason}")


def _factor_of_costs(source: Market, target: Market) -> list[Rational]:
    """The one factor that turns the source's costs and salvage into the target's, if there is one."""
    own, other = Payoff(source), Payoff(target)
    if [count * target.units for count in own.counts] != [count * source.units for count in other.counts]:
        return []
    if not source.has_costs or not target.has_costs:
        return []
    factor = other.costs[-1] / own.costs[-1]
    scaled = [factor * amount for amount in (source.salvage, *own.costs)]
    return [factor] if scaled == [target.salvage, *other.costs] else []


def _factors(values: Sequence[Rational], source: Market, target: Market) -> list[Rational]:
    """Factors that make these rising values allowed ones of the target, and the source's costs the target's."""
    if source.has_costs or target.has_costs:
        factors = _factor_of_costs(source, target)
    else:
        factors = list(dict.fromkeys([ONE, *(value / values[0] for value in target.classes or [target.low])]))
    if target.classes is None:
        return [factor for factor in factors if target.allows([factor * values[0], factor * values[-1]])]
    classes = set(target.classes)
    return [factor for factor in factors if all(factor * value in classes for value in values)]


def _scaled_keys(proof: Proof, money: Rational, stock: Rational) -> dict[str, Any]:
    """The keys that change when all money is multiplied by one factor, and the number of units by another."""
    document = proof.document
    keys: dict[str, Any] = {}
    if document["values"] is not None:
        keys["values"] = [spelled(money * number(value, "values")) for value in document["values"]]
    if proof_kind(proof) is GAME:
        keys["step"] = spelled(money * stock * number(field(document, "step"), "step"))
        keys["lot"] = spelled(stock * number(field(document, "lot"), "lot"))
    if proof_kind(proof) is CEILING:
        keys["levels"] = []
        for level in read_levels(document):
            knots = [
                [spelled(seed), spelled(money * price)] for seed, price in zip(level.seeds, level.prices, strict=True)
            ]
            keys["levels"].append({"units": int(stock * level.units), "prices": knots})
    return keys


def carried_lower_bound(proof: Proof, problem: Problem, stages: Sequence[Decimal] | None) -> Proof:
    """A lower bound as one about `problem`, on these `stages` if they are given. Neither has been checked."""
    document = proof.document
    kind = proof_kind(proof)
    source = fields.problem(document)
    target = market_of(problem)
    if not kind.is_about_every_algorithm(document):
        raise DoesNotCarry("it is not a lower bound for every algorithm, but for the designs with one reserve")
    has_units = source.any_units or (source.units == target.units and not target.any_units)
    _require(has_units, source, "holds only for its own number of units")
    _require(target.risk <= source.risk or kind.holds_at_every_risk, source, "need not hold at a larger risk")
    has_changes = target.changes <= source.changes or kind.holds_with_any_changes(document)
    _require(has_changes, source, "need not hold with more price changes")

    has_stages = field(document, "values") is not None
    values = fields.stages(document, source) if has_stages else [source.low, source.high]
    factors = _factors(values, source, target) if has_stages or target.classes is None else []
    _require(bool(factors), source, "its values and costs fit this one at no scale")
    if stages is not None:
        wanted = list(map(Rational, stages))
        factors = [factor for factor in factors if has_stages and [factor * value for value in values] == wanted]
        if not factors:
            raise DoesNotCarry("its stages are not the given ones")
    if source == target:
        return proof

    keys = {key: value for key, value in document.items() if key not in ("format", "kind", "bound", "carried_from")}
    keys |= _scaled_keys(proof, factors[0], Rational(target.units, source.units))
    keys["problem"] = problem.document() | ({"any_units": True} if source.any_units else {})
    return new_proof(kind, proof.bound, carried_from=str(source), **keys)


def _scaled_design(design: Design, problem: Problem, money: Rational) -> Design:
    """The design on the problem's terms, with its prices scaled and each of its units repeated. It has no claim."""
    repeats = problem.units // design.problem.units

    def scaled(price: Decimal) -> Decimal:
        return round_down(money * Rational(price), _PRICE_DIGITS)

    extra = {"changes": problem.changes}
    kind = kind_of(design)
    if kind.takes_classes or problem.classes is not None:
        mixture = kind.sample() if kind.ladder_count() is None else kind.written_out()
        ladders = [
            Ladder(ladder.weight, [(repeats * units, scaled(price)) for units, price in ladder.rungs])
            for ladder in mixture.ladders
        ]
        return mixture_for(problem, ladders, extra)
    levels = [
        Level(repeats * level.units, [(seed, scaled(price)) for seed, price in level.prices]) for level in design.levels
    ]
    return table_for(problem, levels, extra).restated(seeds=design.seeds)


def carried_designs(design: Design, problem: Problem) -> list[Design]:
    """A design as one for `problem`, at each scale that is worth trying. None has a claim yet."""
    source = market_of(design.problem)
    target = market_of(problem)
    least_risk = 0 if ladder_count(design) == 1 else min([design.risk, *(cap.risk for cap in design.also)])
    _require(target.units % source.units == 0, source, "serves only multiples of its units")
    _require(problem.risk >= least_risk, source, "guarantees nothing at a smaller risk")
    _require(design.changes <= problem.changes, source, "makes too many price changes")

    # This problem's values must be among the design's, so the factors run the other way.
    is_continuum = target.classes is None and target.low < target.high
    values = target.classes or sorted({target.low, target.high})
    factors = [] if is_continuum and source.classes is not None else _factors(values, target, source)
    _require(bool(factors), source, "its values and costs cover this one's at no scale")
    return [_scaled_design(design, problem, 1 / factor) for factor in factors[:2]]


def implied_intervals(problems: Sequence[Problem], lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Each problem's interval for the best ratio, narrowed by what the others' imply."""
    kinds: dict[object, int] = {}
    alike = []
    hardness = []
    for problem in problems:
        scale = problem.low if problem.has_costs else None  # with no costs, only θ matters
        terms = (problem.units, problem.classes, problem.costs, problem.salvage, scale)
        alike.append(kinds.setdefault(terms, len(kinds)))
        hardness.append((-problem.risk, -problem.changes, Rational(problem.highest) / Rational(problem.lowest)))

    # Ranks compare as the exact numbers do.
    ranks = np.column_stack(
        [np.unique(np.array(axis, object), return_inverse=True)[1] for axis in zip(*hardness, strict=True)]
    )
    highest_lower = lower.copy()
    lowest_upper = upper.copy()
    for at, own in enumerate(ranks):
        is_alike = np.equal(alike, alike[at])
        highest_lower[at] = lower[is_alike & (ranks <= own).all(axis=1)].max()
        lowest_upper[at] = upper[is_alike & (ranks >= own).all(axis=1)].min()
    return highest_lower, lowest_upper
