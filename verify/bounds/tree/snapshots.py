"""A tree at one moment, and the way from it to a proof and back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from instances.problem import Problem
from verify.bounds.game.arrays import ProofCuts
from verify.bounds.game.staged_game import StagedGame, aggregated_game, evenly
from verify.proof_kinds import GAME
from verify.proofs import Proof, new_proof, proof_kind

_MOST_BITS = 62  # of a box's ends, which the search holds in 64-bit integers


class Leaf(NamedTuple):
    """A box that `cuts` close up to `ratio`."""

    ratio: Decimal
    cuts: ProofCuts

    def document(self) -> dict[str, object]:
        """The leaf as a proof holds it."""
        return {"ratio": self.ratio, "cuts": self.cuts.document()}


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A tree at one moment. Its `nodes` are the splits (stage, mark) and the leaves, in preorder."""

    game: StagedGame
    nodes: Sequence[tuple[int, int] | Leaf]

    @cached_property
    def leaves(self) -> list[Leaf]:
        """The leaves, in preorder."""
        return [node for node in self.nodes if isinstance(node, Leaf)]

    @cached_property
    def ratio(self) -> Decimal:
        """The ratio up to which every leaf is closed."""
        return min(leaf.ratio for leaf in self.leaves)

    def proof(self) -> Proof:
        """The tree as the checker reads it, which costs far more than the snapshot."""
        tree = [node.document() if isinstance(node, Leaf) else {"split": list(node)} for node in self.nodes]
        return new_proof(GAME, self.ratio, **self.game.document(), tree=tree)


def _read(proof: Proof, problem: Problem, stages_are_given: bool) -> Snapshot:
    document = proof.document
    nodes = [
        (int(node["split"][0]), int(node["split"][1]))
        if "split" in node
        else Leaf(Decimal(node["ratio"]), ProofCuts.of(node["cuts"]))
        for node in document["tree"]
    ]
    values = list(map(Decimal, document["values"]))
    shifts = list(map(int, document["shifts"]))
    step = Fraction(document["step"])
    game = aggregated_game(problem, values, step, shifts, Fraction(document["lot"]), document["counted"])
    if stages_are_given:
        with_cuts = {stage for node in nodes if isinstance(node, Leaf) for stage in node.cuts.stages.tolist()}
        game = replace(game, knots=evenly(max(len(with_cuts), len(game.knots)), len(values)), is_aggregated=False)
    return Snapshot(game, nodes)


def snapshot_of(proof: Proof, problem: Problem, stages_are_given: bool) -> Snapshot | None:
    """The tree of a checked proof about `problem`. None if it has none, or one that this search could not have made."""
    if proof_kind(proof) is not GAME or "carried_from" in proof.document:  # that game was laid out for another problem
        return None
    try:
        snapshot = _read(proof, problem, stages_are_given)
    except (ArithmeticError, ValueError, TypeError):  # the format allows other spellings of numbers
        return None
    game = snapshot.game
    largest = max([int(game.grid.top.max()), *(abs(node[1]) for node in snapshot.nodes if not isinstance(node, Leaf))])
    fits = (largest + 1).bit_length() + game.shifts[-1] <= _MOST_BITS
    return snapshot if fits and game.tail == proof.document["tail"] else None
