"""Lower bounds for every online algorithm: a tree over the stages' welfare quantiles, with weighted cuts at each leaf.

An algorithm with a ratio below the bound has its quantiles in some leaf's box. There every cut has a mean of at least
0, so some path earns a weighted sum of at least 0. The leaf is closed if every path earns less.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from instances import limits
from verify.checker.bends import bend_reward
from verify.checker.cuts import MILLION, WEIGHT, WELFARE, ramp_reward, step_reward
from verify.checker.fields import (
    FORMAT,
    ZERO,
    Finding,
    Json,
    Market,
    Rational,
    Spread,
    field,
    integer,
    number,
    problem,
    require,
    row,
    stages,
    within_limit,
)
from verify.checker.layers import ByWelfare, Wholes
from verify.checker.paths import Game, greatest_reward
from verify.checker.payoff import Payoff
from verify.checker.rationals import ceiling, floor
from verify.checker.wording import below

_MOST_SHIFT = 60
_CUT_ENTRIES = 3  # stage, pivot and weight
_BEND_ENTRIES = 4  # stage, origin, weight and power


class Box(NamedTuple):
    """For each stage, the least and the most that its quantile of welfare can be, in smallest steps."""

    least: list[int]
    most: list[int]


class Optimum(NamedTuple):
    """One stage's offline optimum B + h(v), and the part B that needs no sale, in that stage's steps."""

    whole: Rational
    base: Rational


class Frame(NamedTuple):
    """What a leaf knows of one stage, in that stage's steps. Its quantile lies from `least` to `most`."""

    need: int  # δa, in millionths
    delay: int  # τ, in millionths
    least: int
    most: int


def earned_by_lots(payoff: Payoff, lot: Rational, values: list[Rational], sizes: list[Rational]) -> Wholes:
    """What the first n lots gain, by [stage, n], in steps of the stages' `sizes`. Each lot's gain is rounded up.

    At least `lot` units have sold for each earlier lot, so a lot is taken at the cheapest units that it could be.
    """
    lots = floor(payoff.counts[-1] / lot)
    within_limit(len(values) * lots, limits.GAME_CELLS, "stages times lots")
    # Lots within one run of equal costs gain the same, so only the first of each kind is worked out.
    edges = sorted({min(edge, lots) for count in payoff.counts for edge in (floor(count / lot), ceiling(count / lot))})
    gains = [
        [ceiling(payoff.gain(value, first * lot, (first + 1) * lot) / size) for first in edges[:-1]]
        for value, size in zip(values, sizes, strict=True)
    ]
    within_limit(max(map(max, gains)), WELFARE, "welfare, in steps")
    return np.pad(np.repeat(np.array(gains, np.int64), np.diff(edges), axis=1).cumsum(axis=1), ((0, 0), (1, 0)))


def bonus_units(lot: Rational, any_units: bool) -> Rational:
    """The most that a sale can have beyond its whole lots. With enough units, that is as good as a lot."""
    return lot if any_units else lot - 1


def _read_lot(proof: Json, market: Market, counted: bool) -> Rational:
    """The units in a lot."""
    if market.any_units:
        lot = number(field(proof, "lot"), "lot")
        is_even = lot > 0 and (market.units / lot).denominator == 1
        require(counted and is_even, "for any number of units, sales are counted and the stock is cut into equal lots")
        return lot
    units = integer(field(proof, "lot"), "lot")
    is_allowed = units == 1 or (counted and 1 < units <= market.units)
    require(is_allowed, "a lot is 1 unit, or with counted sales up to all units")
    return Rational(units)


def read_game(proof: Json, market: Market) -> tuple[Game, list[Optimum]]:
    """The game, with all welfare rounded up; and each stage's offline optimum."""
    values = stages(proof, market)
    step = number(field(proof, "step"), "step")
    shifts = [integer(shift, "shifts") for shift in row(field(proof, "shifts"), len(values), "shifts")]
    counted = field(proof, "counted", bool)
    require(step > 0, "the step must be positive")
    rising = all(earlier <= later for earlier, later in pairwise([0, *shifts, _MOST_SHIFT]))
    require(rising, f"the shifts must rise, within [0, {_MOST_SHIFT}]")
    lot = _read_lot(proof, market, counted)

    payoff = Payoff(market)
    sizes = [step * 2**shift for shift in shifts]
    sized = list(zip(values, sizes, strict=True))
    game = Game(
        sales=market.changes + 1 if counted else None,
        earned=earned_by_lots(payoff, lot, values, sizes),
        bonuses=[ceiling(payoff.gain(value, 0, bonus_units(lot, market.any_units)) / size) for value, size in sized],
        shifts=shifts,
    )
    within_limit(max(map(game.top, range(len(values)))), WELFARE, "welfare, in steps")
    return game, [Optimum((payoff.base + payoff.surplus(value)) / size, payoff.base / size) for value, size in sized]


def _halves(box: Box, stage: int, mark: int, shift: int) -> tuple[Box, Box]:
    """The boxes in which the stage's quantile is at most `mark`, and above it, in that stage's steps.

    Quantiles never fall from one stage to the next. So the first box also caps the earlier stages, and the second
    also raises the later ones.
    """
    cap = mark << shift
    floor = (mark + 1) << shift
    capped = [min(edge, cap) for edge in box.most[: stage + 1]] + box.most[stage + 1 :]
    raised = box.least[:stage] + [max(edge, floor) for edge in box.least[stage:]]
    return Box(box.least, capped), Box(raised, box.most)


def leaves(tree: list[Json], game: Game) -> Iterator[tuple[Json, Box]]:
    """Each leaf of a tree in preorder, with its box."""
    count = len(game.earned)
    waiting = [Box([0] * count, [game.top(stage) << game.shifts[stage] for stage in range(count)])]
    for node in tree:
        require(waiting, "the tree has a node too many")
        box = waiting.pop()
        if not isinstance(node, dict) or "split" not in node:
            yield node, box
            continue
        stage, mark = (integer(entry, "split") for entry in row(node["split"], 2, "split"))
        require(0 <= stage < count, "a split names no stage")
        under, over = _halves(box, stage, mark, game.shifts[stage])
        waiting += [over, under]  # the last one is taken first
        within_limit(len(waiting) * count, limits.TREE_EDGES, "the tree's depth times stages")
    require(not waiting, "a branch of the tree is missing")


class _SummedRewards(Mapping[int, ByWelfare]):
    """What each stage's cuts pay together. It is worked out on request, since holding all of them is slower."""

    def __init__(self, game: Game, cuts: dict[int, list[Callable[[], ByWelfare]]]) -> None:
        self._game = game
        self._cuts = cuts  # by stage; each gives its reward for every welfare up to the highest quantile

    def __iter__(self) -> Iterator[int]:
        return iter(self._cuts)

    def __len__(self) -> int:
        return len(self._cuts)

    def __getitem__(self, stage: int) -> ByWelfare:
        summed: ByWelfare = reduce(np.add, (reward() for reward in self._cuts[stage]))
        line = np.full(self._game.top(stage) + 1, summed[-1])  # welfare above every quantile counts as the highest one
        line[: len(summed)] = summed
        return line


def is_bend(cut: Json) -> bool:
    """Whether a leaf's cut is of the kind that came with version 2."""
    return isinstance(cut, list | tuple) and len(cut) == _BEND_ENTRIES


def frames(ratio: Rational, box: Box, game: Game, optima: list[Optimum], tail: int) -> list[Frame] | None:
    """Each stage's frame for this ratio, or None if the box has no room for it. `tail` is δ in millionths."""
    found = []
    for (whole, base), floor_edge, cap_edge, shift in zip(optima, box.least, box.most, game.shifts, strict=True):
        # A quantile is a whole number of its stage's steps, and is at least the CVaR, which is at least the target.
        # Welfare is counted beyond B here, and is never negative.
        target = max(whole / ratio - base, ZERO)
        least = max(-(-floor_edge >> shift), ceiling(target))  # shifting the negative rounds up
        most = cap_edge >> shift
        if least > most:
            return None
        found.append(Frame(need=floor(tail * target), delay=MILLION - tail, least=least, most=most))
    return found


def leaf_closes(leaf: Json, box: Box, game: Game, optima: list[Optimum], tail: int) -> bool:
    """Whether no algorithm with its quantiles in the box reaches the leaf's ratio. `tail` is δ in millionths."""
    ratio = number(field(leaf, "ratio"), "ratio")
    cuts = [cut if is_bend(cut) else row(cut, _CUT_ENTRIES, "cuts") for cut in field(leaf, "cuts", list)]
    weights = [integer(cut[2], "weight") for cut in cuts]
    require(all(weight >= 0 for weight in weights), "a weight is negative")
    require(sum(weights) <= WEIGHT, "a leaf's weights sum to more than 2^40")
    framed = frames(ratio, box, game, optima, tail)
    if framed is None:
        return True

    by_stage: dict[int, list[Callable[[], ByWelfare]]] = {}
    for (stage, pivot, _, *power), weight in zip(cuts, weights, strict=True):
        stage = integer(stage, "stage")
        require(0 <= stage < len(framed), "a cut names no stage")
        frame = framed[stage]
        if power:
            reward = partial(bend_reward, weight, integer(pivot, "origin"), integer(power[0], "power"), *frame)
        elif pivot is None:
            reward = partial(step_reward, weight, frame.delay, frame.least, frame.most)
        else:
            reward = partial(ramp_reward, weight, integer(pivot, "pivot"), *frame)
        by_stage.setdefault(stage, []).append(reward)
    return greatest_reward(game, _SummedRewards(game, by_stage)) < 0


def closes(game: Game, optima: list[Optimum], tail: int, placed: tuple[Json, Box]) -> bool:
    """`leaf_closes`, for one item of `leaves`."""
    return leaf_closes(*placed, game, optima, tail)


def check(proof: Json, spread: Spread = map) -> Finding:
    """Decide a proof of kind "game". The leaves are independent, so `spread` may check them side by side."""
    market = problem(proof)
    bound = number(field(proof, "bound"), "bound")
    tail = integer(field(proof, "tail"), "tail")
    tree = field(proof, "tree", list)
    require(bound > 0, "the bound must be positive")
    require(market.risk * MILLION <= tail <= MILLION, "the tail must lie between risk and 1")
    game, optima = read_game(proof, market)

    widths = [game.top(stage) + 1 for stage in range(len(optima))]
    tables = game.layers * (game.lots + 1)
    within_limit(tables * max(widths) + sum(widths), limits.GAME_CELLS, "states of the game")
    within_limit(tables * sum(widths) * len(tree), limits.GAME_WORK, "states times nodes")

    for leaf, _ in leaves(tree, game):  # the cheap conditions first, on the whole tree
        require(number(field(leaf, "ratio"), "ratio") >= bound, "a leaf proves less than the bound")
        if proof["format"] == FORMAT:
            for cut in field(leaf, "cuts", list):
                row(cut, _CUT_ENTRIES, "cuts")
    answers = spread(partial(closes, game, optima, tail), leaves(tree, game))
    for at, (_, closed) in enumerate(zip(leaves(tree, game), answers, strict=True), 1):
        require(closed, f"some path escapes the cuts of leaf {at}")
    return Finding("holds", f"no online algorithm has a ratio below {below(bound)} ({market})")
