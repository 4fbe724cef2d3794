"""The master's rows. Each is an average of one kind's cuts over neighbouring stages.

A game needs hundreds of stages to lose little, but a dense LP with a row for each is slow. The best weights on the
cuts change little over two or three stages, so hat-shaped averages can express them. A row's weight then spreads
over ordinary cuts, and the proof knows nothing of pools.

A *hat* is (left, peak, right): it rises from 0 at the stage `left` to 1 at `peak`, and falls to 0 at `right`. A *row*
is (left, peak, right, kind). One stage alone is the hat (s − 1, s, s + 1).
"""

import numpy as np

from instances.instance import Floats, Integers
from verify.bounds.game.arrays import Ranges
from verify.bounds.game.staged_game import StagedGame
from verify.compiled import kernel

LEFT, PEAK, RIGHT, KIND = range(4)


def alone(stages: Integers) -> Integers:
    return np.column_stack([stages - 1, stages, stages + 1])


def _hats(knots: Integers) -> Integers:
    fenced = np.concatenate([[knots[0] - 1], knots, [knots[-1] + 1]])
    return np.column_stack([fenced[:-2], knots, fenced[2:]])


def root_hats(game: StagedGame) -> Integers:
    """One hat for each knot."""
    return _hats(game.knots) if game.is_aggregated else alone(game.knots)


def _with_lumps(knots: Integers, lumps: Integers) -> Integers:
    return _hats(np.union1d(knots, lumps))


def hats_for(game: StagedGame, ranges: Ranges) -> tuple[Integers, Integers]:
    """The hats that a box uses first, and the narrower ones that it adds where they are violated by much.

    The best weights have a lump at both ends of the game, and at each stage where a split has moved the box's edge.
    Those stages are knots, and also stand alone.
    """
    if not game.is_aggregated:
        return root_hats(game), alone(game.knots[:0])
    raised = np.flatnonzero(np.diff(ranges.least)) + 1
    capped = np.flatnonzero((np.diff(ranges.most) > 0) & (ranges.most < game.root_ranges.most)[:-1])
    lumps = np.unique(np.concatenate([game.knots[[0, -1]], raised, capped]))
    hats = _with_lumps(game.knots, lumps)
    is_wide = hats[:, RIGHT] - hats[:, LEFT] > 2
    return np.vstack([hats[is_wide], alone(np.union1d(lumps, hats[~is_wide, PEAK]))]), alone(
        np.arange(len(game.values))
    )


@kernel
def shares_of(rows: Integers, spacing: Floats) -> Floats:
    """Each row's or hat's share of each stage. A line sums to 1; a stage counts in proportion to its `spacing`."""
    shares = np.zeros((len(rows), len(spacing)))
    for at in range(len(rows)):
        left = rows[at, LEFT]
        peak = rows[at, PEAK]
        right = rows[at, RIGHT]
        total = 0.0
        for stage in range(left + 1, right):
            coefficient = (stage - left) / (peak - left) if stage <= peak else (right - stage) / (right - peak)
            shares[at, stage] = coefficient * spacing[stage]
            total += shares[at, stage]
        for stage in range(left + 1, right):
            shares[at, stage] /= total
    return shares


@kernel
def spread(rows: Integers, shares: Floats, weights: Floats, kinds: int) -> Floats:
    """The rows' weights as weights on the cuts, by [stage, kind]."""
    table = np.zeros((shares.shape[1], kinds))
    for at in range(len(weights)):
        for stage in range(rows[at, LEFT] + 1, rows[at, RIGHT]):
            table[stage, rows[at, KIND]] += weights[at] * shares[at, stage]
    return table


@kernel
def aggregated(hats: Integers, shares: Floats, table: Floats) -> Floats:
    """The hats' averages of a table by [stage, kind], by [hat, kind]."""
    averages = np.zeros((len(hats), table.shape[1]))
    for at in range(len(hats)):
        for stage in range(hats[at, LEFT] + 1, hats[at, RIGHT]):
            for kind in range(table.shape[1]):
                averages[at, kind] += shares[at, stage] * table[stage, kind]
    return averages


@kernel
def violated_rows(hats: Integers, averages: Floats, limit: float, is_thinned: bool) -> Integers:
    """For each hat its worst row, if the surplus on that is below `limit`. `averages` are by [hat, kind].

    Neighbouring stages say much the same. So where the rows are to be `thinned`, the worst of them will do.
    """
    kinds = np.zeros(len(hats), np.int64)
    worst = np.full(len(hats) + 2, np.inf)  # with a fence at both ends
    for at in range(len(hats)):
        for kind in range(averages.shape[1]):
            if averages[at, kind] < worst[at + 1]:
                worst[at + 1] = averages[at, kind]
                kinds[at] = kind

    rows = np.empty((len(hats), 4), np.int64)
    count = 0
    for at in range(len(hats)):
        is_worst_nearby = worst[at + 1] <= min(worst[at], worst[at + 2])
        if worst[at + 1] < limit and (is_worst_nearby or not is_thinned):
            for column in (LEFT, PEAK, RIGHT):
                rows[count, column] = hats[at, column]
            rows[count, KIND] = kinds[at]
            count += 1
    return rows[:count]
