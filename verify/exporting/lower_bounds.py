"""A lower bound as a claim for formal/Lower.v. Coq checks every number, so nothing here is trusted."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from instances.errors import InputError
from verify.checker.bends import POWER_UNIT, bend, require_bend
from verify.checker.cuts import MILLION
from verify.checker.fields import (
    ZERO,
    Invalid,
    Json,
    Market,
    Rational,
    field,
    integer,
    number,
    problem,
    require,
    row,
    stages,
)
from verify.checker.game import Frame, frames, is_bend, leaves, read_game
from verify.checker.payoff import Payoff
from verify.checker.table import price_curves, read_levels
from verify.exporting.claims import Claim, Data, fractions, require_countable, unit_costs

_LEAF, _SPLIT = range(2)  # as `read_node` has them

# What Coq's kernel takes, roughly, in seconds. These only choose between the kernel and extraction.
_SECONDS_A_FRACTION = 200e-6
_SECONDS_A_STATE = 5e-6
_SECONDS_A_REWARD = 500e-6


class _Encoded(NamedTuple):
    """The stages' values, the part of a certificate that is its kind's own, and the kernel's seconds for it."""

    values: list[Rational]
    own_part: Data
    work: float


def _growth(proof: Json, market: Market) -> _Encoded:
    values = stages(proof, market)
    return _Encoded(values, [], work=_SECONDS_A_FRACTION * len(values) * len(unit_costs(market)))


def _neutral(proof: Json, market: Market) -> _Encoded:
    values = stages(proof, market)
    weights = [number(weight, "weights") for weight in field(proof, "weights", list)]
    sales = market.changes + 1
    is_capped = sales < len(Payoff(market).costs)
    cells = len(values) * len(unit_costs(market)) * (1 + sales * is_capped)
    return _Encoded(values, [int(is_capped), fractions(*weights)], work=_SECONDS_A_FRACTION * cells)


def _ceiling(proof: Json, market: Market) -> _Encoded:
    """Only the stages that the ceiling steps through are kept, each with its share of the seeds."""
    if field(proof, "scope", str) != "algorithms":
        raise InputError("it bounds only the designs with one reserve; Coq takes bounds on every algorithm")
    if field(proof, "values") is None:
        raise InputError("its ceiling has no stages, and Coq takes one only on given stages; use `bound --values`")
    curves = price_curves(read_levels(proof), market.low)
    require(len(curves) == 1, "the ceiling must be one level")
    masses: dict[Rational, Rational] = {}
    start = ZERO
    for end, price, slope in curves[0]:
        require(slope == 0, "the ceiling must step through the stages")
        masses[price] = masses.get(price, ZERO) + end - start
        start = end
    denominator, tail, *shares = fractions(market.risk, *masses.values())
    cells = len(masses) * (len(masses) // 2 + len(unit_costs(market)))
    return _Encoded(list(masses), [[denominator, tail], [denominator, *shares]], work=_SECONDS_A_FRACTION * cells)


def _cut(cut: Json, frame: Frame, scale: int) -> Data:
    """As `read_cut` takes it, with `scale` times the reward that the Python checker gives it."""
    pivot = cut[1]
    weight = integer(cut[2], "weight")
    if weight <= 0:  # Coq refuses a negative one
        return [weight]
    if is_bend(cut):
        origin = integer(pivot, "origin")
        power = integer(cut[3], "power")
        require_bend(origin, power, frame.delay, frame.least)
        terms = bend(weight, origin, power, *frame)
        first = int(terms.multipliers[frame.least]) * scale // (terms.divisor << terms.shift)
        return [first, -POWER_UNIT * origin, POWER_UNIT, power]
    if pivot is None:
        return [weight * scale // MILLION]
    base = frame.need - MILLION * integer(pivot, "pivot")
    return [weight * scale // max(base + frame.delay * frame.least, 1), base, frame.delay, frame.delay]


def _cuts_by_stage(leaf: Json, framed: list[Frame], scale: int) -> list[list[Data]]:
    by_stage: list[list[Data]] = [[] for _ in framed]
    for cut in field(leaf, "cuts", list):
        stage = integer((cut if is_bend(cut) else row(cut, 3, "cuts"))[0], "stage")
        require(0 <= stage < len(framed), "a cut names no stage")
        by_stage[stage].append(_cut(cut, framed[stage], scale))
    return by_stage


def _game(proof: Json, market: Market) -> _Encoded:
    """A tree with a branch missing, or with wrong weights, is written as it is, for Coq to refuse."""
    values = stages(proof, market)
    game, optima = read_game(proof, market)
    tail = integer(field(proof, "tail"), "tail")
    tree = field(proof, "tree", list)
    sizes = [number(proof["step"], "step") * 2**shift for shift in game.shifts]
    lot = number(proof["lot"], "lot")
    if market.any_units:  # Coq counts money per unit, and takes the number of lots
        sizes = [size / market.units for size in sizes]
        lot = market.units / lot

    # The Python checker closes a leaf with a margin of at least 1. Coq's multipliers lose less than 1 in each stage at
    # this precision, and its division less than 1 more. So with rewards that are magnified this much, it closes too.
    widths = [game.top(stage) + 1 for stage in range(len(values))]
    cut_counts = [len(field(node, "cuts", list)) for node in tree if not _is_split(node)]
    precision = 2 * MILLION * max(widths) ** 2 * max([1, *cut_counts])
    scale = precision * (2 * len(values) + 1)

    boxes = leaves(tree, game)
    nodes: list[Data] = []
    for node in tree:
        if _is_split(node):
            stage, mark = (integer(entry, "split") for entry in row(node["split"], 2, "split"))
            require(0 <= stage < len(values), "a split names no stage")
            nodes.append([_SPLIT, fractions(values[stage]), fractions(mark * sizes[stage])])
            continue
        ratio = number(field(node, "ratio"), "ratio")
        require(ratio > 0, "a leaf's ratio must be positive")
        cuts: Data = []
        with suppress(Invalid, StopIteration):  # a leaf that makes no sense here gets no cuts, and so does not close
            _, box = next(boxes)
            framed = frames(ratio, box, game, optima, tail)
            cuts = [] if framed is None else _cuts_by_stage(node, framed, scale)
        nodes.append([_LEAF, fractions(ratio), cuts])

    states = len(cut_counts) * sum(widths) * (game.layers + 1) * (game.lots + 1)
    rewards = sum(cut_counts) * max(widths)
    own_part: Data = [MILLION, tail, precision, int(game.sales is not None), int(lot), fractions(*sizes), nodes]
    return _Encoded(values, own_part, work=_SECONDS_A_STATE * states + _SECONDS_A_REWARD * rewards)


def _is_split(node: Json) -> bool:
    return isinstance(node, dict) and "split" in node


# In the order in which `jobs_of_kind` numbers them.
_ENCODERS: dict[str, Callable[[Json, Market], _Encoded]] = {
    "growth": _growth,
    "neutral": _neutral,
    "ceiling": _ceiling,
    "game": _game,
}


def lower_claim(proof: Json) -> Claim:
    """The bound that the proof states."""
    market = problem(proof)
    require_countable(market)
    kind = proof["kind"]
    values, own_part, work = _ENCODERS[kind](proof, market)
    certificate: Data = [list(_ENCODERS).index(kind), fractions(*values), own_part]
    return Claim(market=market, bound=number(field(proof, "bound"), "bound"), certificate=certificate, work=work)
