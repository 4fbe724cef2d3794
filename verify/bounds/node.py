"""One node of the search: column and cut generation on a box of quantiles, at one ratio."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances.errors import SolverError
from instances.instance import Floats, Integers
from instances.numbers import round_down
from lp_models.master import Master
from verify.bounds import best_path as pricing
from verify.bounds import cuts
from verify.bounds.climbing import climb
from verify.bounds.clock import Clock
from verify.bounds.layout import MILLION, Layout

_MARGIN = 1e-5  # a leaf must close by this much in floating point, so that it closes exactly too
_SMOOTHING = 0.7  # the share of the best weights so far in those that are priced
_COLUMNS = 50  # at most, in one round
_POLISH = 3  # rounds of pricing after a node is known to stay open, which make for better branching
_ROUNDS = 2000


@dataclass(frozen=True, eq=False)
class Start:
    """What a solve hands to the next one on the same or a smaller box."""

    paths: NDArray[np.int16]
    cuts: Integers
    used: NDArray[np.bool_]
    tight: NDArray[np.bool_]
    weights: Floats | None = None  # by stage, smoothed over the node's ancestors


@dataclass(frozen=True, eq=False)
class Closed:
    """No algorithm in the box reaches `ratio`, by these cuts: (stage, pivot, weight), as a proof holds them."""

    ratio: Decimal
    cuts: list[list[Any]]
    start: Start


@dataclass(frozen=True, eq=False)
class Open:
    """A mixture of paths that passes the cuts with the surplus `margin`. `welfare` has one line for each stage."""

    box: Floats
    welfare: Floats
    mixture: Floats
    margin: float
    start: Start


def first_start(layout: Layout) -> Start:
    """Selling everything at one stage, and a few cuts."""
    stages = np.flatnonzero(layout.active)
    stages = stages[:: -max(1, len(stages) // 25)][::-1]
    paths = np.full((len(stages) + 1, len(layout.values)), -1, np.int16)
    paths[np.arange(len(paths)), np.append(0, stages)] = layout.lots
    return Start(paths, np.column_stack([stages, 0 * stages]), np.zeros(len(paths), bool), np.zeros(len(stages), bool))


def carried_start(start: Start, before: Layout, layout: Layout) -> Start:
    """The paths and cuts of another game, each moved to the first stage whose value is at least as high."""
    fresh = first_start(layout)
    if before.lot != layout.lot or before.sales != layout.sales:
        return fresh
    moved = np.searchsorted(np.array(layout.values, float), np.array(before.values, float)).clip(
        0, len(layout.values) - 1
    )
    paths = np.full((len(start.paths), len(layout.values)), -1, np.int16)
    for stage, target in enumerate(moved.tolist()):
        selling = start.paths[:, stage] >= 0
        paths[selling, target] = np.maximum(paths[selling, target], 0) + start.paths[selling, stage]
    paths = np.unique(np.vstack([paths, fresh.paths]), axis=0)
    rows = np.unique(np.column_stack([moved[start.cuts[:, 0]], start.cuts[:, 1]]), axis=0)
    return Start(paths, rows, np.zeros(len(paths), bool), np.zeros(len(rows), bool))


def _box(layout: Layout, edges: Integers, ratio: Decimal) -> Floats:
    """The rows that `cuts.py` describes, rounded as the checker rounds them. `edges` are in smallest steps."""
    targets, shifts = layout.optima / float(ratio) * (1 - 1e-12), layout.grid[pricing.SHIFT]
    least = np.maximum(-(-edges[0] >> shifts), np.ceil(targets))
    return np.array([np.maximum(np.floor(targets * layout.tail), 1e-3) / layout.tail, least, edges[1] >> shifts])


class _Node:
    def __init__(self, layout: Layout, box: Floats, start: Start, clock: Clock) -> None:
        self.layout, self.box, self.clock, self.risk = layout, box, clock, layout.tail / MILLION
        self.paths, self.cuts, self.inherited = start.paths.astype(np.int64), start.cuts, start.weights
        self.welfare = pricing.welfare_of(layout.grid, self.paths)
        self.known_paths = {path.tobytes() for path in self.paths}
        self.known_cuts = set(map(tuple, self.cuts.tolist()))
        self.overlooked = 0.0  # by how much the exact recursion last beat the local search
        self.steps = np.arange(layout.grid[pricing.TOP].max() + 1, dtype=float)
        self.master = Master()  # never shared, so that no node depends on which was solved before it
        block = cuts.heights(box, self.risk, self.cuts, self.welfare).T
        with clock.timing("highs"):
            self.master.load(block, start.used, start.tight)

    def padded(self, weights: Floats) -> Floats:
        """Weights from before the latest cuts were added, with 0 for those."""
        return np.concatenate([weights, np.zeros(len(self.cuts) - len(weights))])

    def add_cuts(self, support: Integers, mixture: Floats, margin: float) -> bool:
        """Add the cuts that the mixture breaks most, among neighbouring stages. Slight breaks are not worth a row."""
        surplus, rungs = cuts.separate(self.box, self.risk, self.welfare.take(support, 1), mixture[support])
        stages = np.flatnonzero(self.layout.active)
        surplus, padded = surplus[stages], np.concatenate([[np.inf], surplus[stages], [np.inf]])
        slack = min(0.005, abs(margin) / 2 + 1e-6) if margin >= 0 else 0.005 - margin
        broken = stages[(surplus < min(margin, 0) - slack) & (surplus <= padded[:-2]) & (surplus <= padded[2:])]
        fresh = [cut for cut in zip(broken.tolist(), rungs[broken].tolist(), strict=True) if cut not in self.known_cuts]
        if fresh:
            self.known_cuts.update(fresh)
            block = cuts.heights(self.box, self.risk, np.array(fresh), self.welfare).T
            self.cuts = np.vstack([self.cuts, fresh])
            with self.clock.timing("highs"):
                self.master.add_cuts(block)
        return bool(fresh)

    def price(
        self, box: Floats, weights: Floats, paths: Integers, goal: float, useless: float
    ) -> tuple[float, bool, Integers]:
        """The best reward found, whether it is surely the best, and good paths.

        The exact recursion runs only if it may well end below `goal`, or if local search ends below `useless`.
        """
        layout, grid = self.layout, self.layout.grid
        with self.clock.timing("pricing"):
            reward = np.zeros((grid.shape[1], len(self.steps)))
            cuts.fill_rewards(box, self.risk, self.cuts, weights, self.steps, grid[pricing.TOP], reward)
            stages = np.unique(self.cuts[weights > 0, 0]) if layout.lot == 1 else np.arange(grid.shape[1])
            if not len(stages):
                raise SolverError("game-master: HiGHS returned no dual weights")
            best = float(climb(grid, layout.sales, reward, stages, paths).max(initial=-np.inf))
            self.overlooked *= 0.8
            if best + self.overlooked >= goal and best >= useless:
                return best, False, paths
            exact, path = pricing.best_path(grid, layout.lots, layout.sales, reward, stages)
            self.overlooked = exact - best if len(paths) else 0.0
            return exact, True, np.vstack([paths, path])

    def add_paths(self, paths: Integers, weights: Floats, margin: float) -> bool:
        """Add those of `paths` that would improve the master."""
        welfare = pricing.welfare_of(self.layout.grid, paths)
        block = cuts.heights(self.box, self.risk, self.cuts, welfare).T
        gains = (block * self.padded(weights)).sum(1) - margin
        fresh: list[int] = []
        for at in np.argsort(-gains).tolist():
            if gains[at] > 1e-7 and len(fresh) < _COLUMNS and (key := paths[at].tobytes()) not in self.known_paths:
                self.known_paths.add(key)
                fresh.append(at)
        if fresh:
            self.paths, self.welfare = (
                np.vstack([self.paths, paths[fresh]]),
                np.hstack([self.welfare, welfare.take(fresh, 1)]),
            )
            with self.clock.timing("highs"):
                self.master.add_paths(block[fresh])
        return bool(fresh)

    def start(self, weights: Floats, basis: tuple[NDArray[np.bool_], NDArray[np.bool_]]) -> Start:
        """The last basis, and the paths that came nearest to entering it."""
        used, tight = (
            np.pad(flags, (0, size - len(flags)))
            for flags, size in zip(basis, (len(self.paths), len(self.cuts)), strict=True)
        )
        weights = self.padded(weights)
        gains = np.where(
            used, np.inf, (weights[:, None] * cuts.heights(self.box, self.risk, self.cuts, self.welfare)).sum(0)
        )
        kept, rows = np.sort(np.argsort(-gains)[: 2 * used.sum() + 10]), tight | (weights > 0) | (not tight.any())
        by_stage: Floats = np.bincount(self.cuts[:, 0], weights, len(self.layout.values)).astype(float)
        by_stage = by_stage if self.inherited is None else (by_stage + self.inherited) / 2
        return Start(self.paths[kept].astype(np.int16), self.cuts[rows], used[kept], tight[rows], by_stage)

    def certificate(
        self, edges: Integers, ratio: Decimal, weights: Floats, best: float
    ) -> tuple[Decimal, list[list[Any]]]:
        """The cuts in whole numbers, at a higher ratio if the weights have room to spare."""
        box, weights = self.box, self.padded(weights)
        for share in (0.9, 0.4) if best < -1e-3 else ():
            higher = round_down(float(ratio) * (1 + min(-share * best, 1)), 7)
            trial = _box(self.layout, edges, higher)
            if self.price(trial, weights, self.paths[:0], np.inf, np.inf)[0] < -_MARGIN:
                box, ratio = trial, higher
                break
        live = [(*cut, weight) for cut, weight in zip(self.cuts.tolist(), weights.tolist(), strict=True) if weight > 0]
        shapes = [cuts.shape(box, self.risk, stage, rung) for stage, rung, _ in live]
        total = sum(weight * factor for (_, _, weight), (_, factor) in zip(live, shapes, strict=True))
        return ratio, [
            [stage, None if rung == cuts.STEP else int(pivot), int(weight * factor / total * (2**40 - 2**10))]
            for (stage, rung, weight), (pivot, factor) in zip(live, shapes, strict=True)
        ]


def solve_node(
    layout: Layout, edges: Integers, ratio: Decimal, start: Start, clock: Clock, depth: float
) -> Closed | Open:
    """Close the box at `ratio` or above, or find a mixture that the cuts cannot exclude.

    A node that can be closed is priced on until its certificate has the share `depth` of the master's shortfall.
    """
    box = _box(layout, edges, ratio)
    if (box[cuts.LEAST] > box[cuts.MOST]).any():
        return Closed(ratio, [], start)
    node = _Node(layout, box, start, clock)
    centre, centre_reward, proof, proof_reward, polished = None, np.inf, None, -_MARGIN, 0
    for _ in range(_ROUNDS):
        clock.check()
        with clock.timing("highs"):
            margin, mixture, weights = node.master.solve(clock.left())
            basis = node.master.basis()
        support = np.flatnonzero(mixture > 1e-12)
        if not len(support):
            raise SolverError("game-master: HiGHS returned no mixture")
        grew, short = node.add_cuts(support, mixture, margin), margin < -_MARGIN
        padded = node.padded(weights)
        trials = [padded] if short or (not grew and polished < _POLISH) else []
        polished += bool(trials) and not short
        if short and centre is not None:
            trials.insert(0, (1 - _SMOOTHING) * padded + _SMOOTHING * node.padded(centre))
        goal = min(depth * margin if margin < -0.005 else 0, -_MARGIN)
        for trial in trials:
            best, sure, paths = node.price(
                box, trial, node.paths[support], *((goal, margin + 1e-6) if short else (-np.inf, -np.inf))
            )
            if best < centre_reward:
                centre, centre_reward = trial, best
            if sure and best < proof_reward:
                proof, proof_reward = trial, best
            if proof is not None and proof_reward <= goal:
                break
            if node.add_paths(paths, weights, margin):
                grew = True
                break
        if proof is not None and (proof_reward <= goal or not grew):
            node.master.record()
            return Closed(*node.certificate(edges, ratio, proof, proof_reward), node.start(weights, basis))
        if not grew:
            return Open(box, node.welfare.take(support, 1), mixture[support], margin, node.start(weights, basis))
    raise SolverError("game-master: column generation does not converge")


def warm_up(clock: Clock) -> None:
    """Load or compile the kernels one by one, so that a short time limit is overrun by one compilation at most."""
    grid, box, one = np.ones((4, 1), np.int64), np.ones((3, 1)), np.zeros(1, np.int64)
    grid[pricing.TOP], pair, reward = 3, np.zeros((1, 2), np.int64), np.arange(4.0)[None].copy()
    for load in (
        lambda: cuts.heights(box, 0.5, pair, pricing.welfare_of(grid, pair[:, :1].copy())),
        lambda: cuts.separate(box, 0.5, box[:1].copy(), box[0].copy()),
        lambda: climb(grid, 2, reward, one, pair[:, :1].copy()),
        lambda: pricing.best_path(grid, 1, 2, reward, one),
    ):
        clock.check()
        load()
