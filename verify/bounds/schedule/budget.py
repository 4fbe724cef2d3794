"""Sharing one budget between the search for a design and the search for a lower bound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from instances.problem import Problem
from verify.bounds.lower import Lower, SearchPlan, prove_lower
from verify.bounds.schedule import termination
from verify.building.claims import claim_of
from verify.building.price_lists import price_list
from verify.clock import DESIGN, Effort
from verify.designs.caps import Criterion
from verify.designs.design import Design
from verify.proof_kinds import GAME
from verify.proofs import Proof, proof_kind

_DESIGN_SHARE = 0.15  # of the time that is left, or as many nodes beside the tree's
_LONGEST_DESIGN_SECONDS = 150  # it gains little after that
_DESIGN_NODES_PER_ROOT = 2  # a small budget gives it this many times the square root of the tree's nodes

# Where a gap is asked for, a first look at the lower side tells the search for a design when to stop.
_FIRST_LOOK_SHARE = 0.1
_LONGEST_FIRST_LOOK_SECONDS = 6
_SAFELY = 1 + 1e-9  # a goal in floating point still meets the gap exactly
_SAFELY_AFTER_ROUNDING = 1 + 1e-5  # and so does a design, once its claim is rounded up


@dataclass(frozen=True)
class Budget:
    """Both searches for one problem. They stop early once upper / lower is at most `gap`."""

    problem: Problem
    stages: Sequence[Decimal] | None
    effort: Effort
    gap: Decimal | None
    plan: SearchPlan

    def _lower(self, known: Proof, design: Design, effort: Effort) -> Lower:
        upper = claim_of(design)
        goal = math.inf if self.gap is None else float(upper / self.gap) * _SAFELY
        return prove_lower(self.problem, self.stages, known, upper, effort, self.plan._replace(goal=goal))

    def _design(self, tight: Design, lower: Lower) -> Design:
        """The `mixed` family's design, on a part of the budget."""
        from verify.building.mixtures.family import mixed_design

        nodes = self.effort.nodes
        share = _DESIGN_SHARE
        if nodes is not None:
            share = min(max(share, _DESIGN_NODES_PER_ROOT / math.sqrt(nodes)), 1)
        part = self.effort.part(share, _LONGEST_DESIGN_SECONDS)
        # Progress is told by the clock, so under a budget of nodes it must not end the search.
        enough = 0 if self.gap is None or nodes is not None else float(lower.bound * self.gap) / _SAFELY_AFTER_ROUNDING

        def tell(ratio: float, status: str) -> None:
            if ratio <= enough:
                part.clock.expire()
            self.effort.progress(float(lower.bound), f"a design near {ratio:.5g}; {status}")

        with self.effort.clock.timing(DESIGN):
            prices = price_list(self.problem, None, None)
            return mixed_design(prices, Criterion(self.problem.risk), tight, None, part._replace(progress=tell))

    def close_in(self, tight: Design, best: Design, known: Proof) -> tuple[Design, Lower]:
        """The best design and lower bound, starting from the `best` design so far and the checked proof `known`."""
        first = Lower(known)
        if self.gap is not None:
            if proof_kind(known) is not GAME:  # nothing has been searched yet
                first = self._lower(known, best, self.effort.part(_FIRST_LOOK_SHARE, _LONGEST_FIRST_LOOK_SECONDS))
            if claim_of(best) <= first.bound * self.gap:
                return best, first._replace(stopped=termination.GAP_REACHED)
        design = min(self._design(tight, first), best, key=claim_of)
        lower = self._lower(first.proof, design, self.effort)
        return design, lower._replace(nodes=first.nodes + lower.nodes)
