"""Lower bounds for every online algorithm: a tree over the stages' welfare quantiles, with weighted cuts at each leaf.

An algorithm with a ratio below the bound has its quantiles in some leaf's box. There every cut has a mean of at least
0, so some path earns a weighted sum of at least 0. The leaf is closed if every path earns less.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from instances import limits
from verify.checker.fields import (
    Finding,
    Market,
    Rational,
    below,
    field,
    integer,
    number,
    problem,
    require,
    row,
    stages,
    within_limit,
)
from verify.checker.paths import Game, Rewards, greatest_reward

MILLION = 10**6  # the tail is counted in millionths
WELFARE = 2**20  # the limit on welfare and on pivots
WEIGHT = 2**40  # the limit on a leaf's total weight

Box = tuple[list[int], list[int]]


def _ceiling(value: Rational) -> int:
    return int(-(-value.numerator // value.denominator))


def read_game(proof: Any, market: Market) -> tuple[Game, list[Rational]]:
    """The game, with all welfare rounded up; and each stage's offline optimum, in steps."""
    values, step, lot = stages(proof, market), number(field(proof, "step"), "step"), integer(field(proof, "lot"), "lot")
    shifts = [integer(shift, "shifts") for shift in row(field(proof, "shifts"), len(values), "shifts")]
    counted = field(proof, "counted", bool)
    require(step > 0, "the step must be positive")
    require(all(a <= b for a, b in pairwise([0, *shifts, 60])), "the shifts must rise, within [0, 60]")
    require(lot == 1 or (counted and 1 < lot <= market.units), "a lot is 1 unit, or with counted sales up to all units")
    worth = [value / (step * 2**shift) for value, shift in zip(values, shifts, strict=True)]
    gains, bonuses = ([_ceiling(units * value) for value in worth] for units in (lot, lot - 1))
    game = Game(market.units // lot, market.changes + 1 if counted else None, gains, bonuses, shifts)
    within_limit(max(map(game.top, range(len(values)))), WELFARE, "welfare, in steps")
    return game, [market.units * value for value in worth]


def leaves(tree: list[Any], game: Game) -> Iterator[tuple[Any, Box]]:
    """Each leaf with its box of quantiles, in smallest steps. Quantiles never fall from one stage to the next."""
    count = len(game.gains)
    boxes = [([0] * count, [game.top(stage) << game.shifts[stage] for stage in range(count)])]
    for node in tree:
        require(boxes, "the tree has a node too many")
        least, most = boxes.pop()
        if not isinstance(node, dict) or "split" not in node:
            yield node, (least, most)
            continue
        stage, mark = (integer(entry, "split") for entry in row(node["split"], 2, "split"))
        require(0 <= stage < count, "a split names no stage")
        under, over = mark << game.shifts[stage], (mark + 1) << game.shifts[stage]
        boxes.append((least[:stage] + [max(edge, over) for edge in least[stage:]], most))
        boxes.append((least, [min(edge, under) for edge in most[: stage + 1]] + most[stage + 1 :]))
        within_limit(len(boxes) * count, limits.GAME_CELLS // 10, "the tree's depth times stages")
    require(not boxes, "a branch of the tree is missing")


def _ramp(weight: int, pivot: int, need: int, delay: int, least: int, most: int) -> Any:
    """weight * (max over t in [least, most] of (min(w, t) − pivot) / D(t) − 1), rounded up, for each w up to `most`.

    D(t) = (need + delay * t) / MILLION − pivot. The maximum is at t = most below the pivot; above it, at the t
    nearest to w or at t = least.
    """
    require(pivot >= -WELFARE and need + delay * least >= (pivot + 1) * MILLION, "a pivot is out of range")
    welfare = np.arange(most + 1)
    quantile = np.maximum(welfare, least)
    quantile[: max(pivot, 0)] = most
    divisor = delay * quantile + (need - pivot * MILLION)
    whole, rest = np.divmod(weight * (welfare - pivot), divisor)
    reward = whole * MILLION - (rest * -MILLION) // divisor - weight
    np.maximum(reward[least:], reward[least], out=reward[least:])
    return reward


def leaf_closes(leaf: Any, box: Box, game: Game, optima: list[Rational], tail: int) -> bool:
    """Whether no algorithm with its quantiles in the box reaches the leaf's ratio."""
    ratio = number(field(leaf, "ratio"), "ratio")
    targets = [optimum / ratio for optimum in optima]
    least = [max(-(-edge >> shift), _ceiling(a)) for edge, shift, a in zip(box[0], game.shifts, targets, strict=True)]
    most = [edge >> shift for edge, shift in zip(box[1], game.shifts, strict=True)]
    cuts = [row(cut, 3, "cuts") for cut in field(leaf, "cuts", list)]
    weights = [integer(cut[2], "weight") for cut in cuts]
    require(all(weight >= 0 for weight in weights), "a weight is negative")
    require(sum(weights) <= WEIGHT, "a leaf's weights sum to more than 2^40")
    if any(a > b for a, b in zip(least, most, strict=True)):
        return True
    rewards: Rewards = {}
    for (stage, pivot, _), weight in zip(cuts, weights, strict=True):
        stage = integer(stage, "stage")
        require(0 <= stage < len(targets), "a cut names no stage")
        if stage not in rewards:
            rewards[stage] = np.zeros(game.top(stage) + 1, np.int64)
        if pivot is None:  # at least 1 − tail of the welfare is at or above the quantile
            rewards[stage] -= weight * (MILLION - tail) // MILLION
            rewards[stage][least[stage] :] += weight
        else:
            need = -_ceiling(-tail * targets[stage])
            ramp = _ramp(weight, integer(pivot, "pivot"), need, MILLION - tail, least[stage], most[stage])
            rewards[stage][: len(ramp)] += ramp
            rewards[stage][len(ramp) :] += ramp[-1]
    return greatest_reward(game, rewards) < 0


def check(proof: Any) -> Finding:
    """Decide a proof of kind "game"."""
    market, bound = problem(proof), number(field(proof, "bound"), "bound")
    tail, tree = integer(field(proof, "tail"), "tail"), field(proof, "tree", list)
    require(bound > 0, "the bound must be positive")
    require(market.risk * MILLION <= tail <= MILLION, "the tail must lie between risk and 1")
    game, optima = read_game(proof, market)
    widths = [game.top(stage) + 1 for stage in range(len(optima))]
    within_limit(game.layers * (game.lots + 1) * max(widths) + sum(widths), limits.GAME_CELLS, "states of the game")
    within_limit(game.layers * (game.lots + 1) * sum(widths) * len(tree), limits.GAME_WORK, "states times nodes")
    for leaf, _ in leaves(tree, game):
        require(number(field(leaf, "ratio"), "ratio") >= bound, "a leaf proves less than the bound")
    for at, (leaf, box) in enumerate(leaves(tree, game), 1):
        require(leaf_closes(leaf, box, game, optima, tail), f"some path escapes the cuts of leaf {at}")
    return Finding("holds", f"no online algorithm has a ratio below {below(bound)} ({market})")
