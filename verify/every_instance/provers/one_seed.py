"""The worst case of a table with one seed: exactly if it is regular, and else by the floor theorem on cells."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from instances.instance import Instance
from verify.checker import floor
from verify.checker.curves import Curve, constant, crossed, last
from verify.checker.fields import ONE, Market, Rational
from verify.checker.profile import draw_probabilities
from verify.checker.regular import irregularity
from verify.checker.staged import staged_ratio
from verify.cvar import exact_tail, tail_set
from verify.designs.caps import LEAST_RISK
from verify.designs.kinds import ladder_count
from verify.designs.tables import never_falls
from verify.every_instance.cells import affordable_cells, cell_edges
from verify.every_instance.hill_climbing import exactly, ratio_on
from verify.every_instance.provers.prover import Point, Prover
from verify.every_instance.refusing import refuses_on_a_whole_tail, refusing_seeds
from verify.every_instance.results import WorstCase
from verify.every_instance.staged_buyers import staged_for_ladders, staged_for_stairs, warn_if_short
from verify.every_instance.staged_ladders import staged_ladders
from verify.every_instance.staged_ratio import has_staircase, staircase
from verify.every_instance.worst_case_proof import Checked, FloorKeys, Witness, narrowed, prove_regular
from verify.proofs import bound_for, rational_text

_REGULAR_STOPS = 40  # stopping values to scan; the checker corrects a poor guess for a regular design,
_IRREGULAR_STOPS = 600  # but for any other the scan's best is final
_WORK = 2_000_000  # cells² times levels, at most,
_WORK_FOR_A_CLAIM = 30_000_000  # and where a claim is left undecided by that


def _witness(value: Rational, tail: list[tuple[Rational, Rational]]) -> Witness:
    return {
        "value": rational_text(value),
        "tail": [list(map(rational_text, pair)) for pair in tail if pair[0] < pair[1]],
    }


def _window(market: Market, prices: list[Curve], value: Rational) -> Witness:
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


def _allowed(market: Market, value: float) -> Rational:
    return min(max(Rational(repr(value)), market.low), market.high)


class OneSeedProver(Prover):
    """Its witness is a stopping value for staged buyers, with a tail of seeds."""

    @cached_property
    def _irregularity(self) -> str | None:
        if self.design.problem.has_costs:
            return "the theorem for regular tables is for a problem with no costs and no salvage"
        if not never_falls(self.design):
            return "a price falls as the seed rises"
        return irregularity(self.exact.reserve, self.exact.prices, self.exact.market.low)

    def irregularity(self) -> str | None:
        return self._irregularity

    def _floors(self) -> Iterator[FloorKeys]:
        edges: list[Rational] = []
        for work in (_WORK, _WORK_FOR_A_CLAIM):
            finer = cell_edges(self.design, self.exact, affordable_cells(self.design, work))
            if finer != edges:
                edges = finer
                yield {"cells": list(map(rational_text, edges))}

    def _sampled_witness(self) -> Witness:
        """Staged buyers and a tail that are the worst for a sample of the ladders, or else for the refusing seeds."""
        market = self.exact.market
        risk = Fraction(self.design.risk)
        staged = staged_ladders(self.design)
        stops = staged.stops()
        stride = len(stops) // _IRREGULAR_STOPS + 1
        worst = max(np.append(stops[::stride], stops[-1]).tolist(), key=staged.ratio)
        starts, ends = tail_set(staged.welfare(worst), float(risk)).stretches()
        witnesses = [_witness(_allowed(market, worst), exact_tail(starts, ends, risk))]

        refusing = refusing_seeds(self.exact)
        if refusing:  # a sample may miss where these end
            starts, ends = np.array(refusing, float).T
            witnesses.append(_witness(market.low, exact_tail(starts, ends, risk)))
        return max(witnesses, key=lambda witness: staged_ratio(self.exact, witness) or 0)

    def prove(self, claim: Decimal | None) -> Checked:
        design = self.design
        market = self.exact.market
        if refuses_on_a_whole_tail(self.exact):
            return self._by_floor(claim, _witness(market.low, refusing_seeds(self.exact)), self._floors())
        if not has_staircase(design):
            return narrowed(design, self._by_floor(claim, self._sampled_witness(), self._floors()))

        is_regular = self._irregularity is None
        stairs = staircase(design)
        stops, ratios = stairs.scan(_REGULAR_STOPS if is_regular else _IRREGULAR_STOPS)
        worst = float(stops[ratios.argmax()])
        value = _allowed(market, worst)
        if is_regular:
            return prove_regular(design, self.exact, claim, value, partial(_window, market, self.exact.prices))
        _, starts, ends = stairs.tail(worst)
        witness = _witness(value, exact_tail(starts, ends, Fraction(design.risk)))
        return narrowed(design, self._by_floor(claim, witness, self._floors()))

    def worst_draw(self, claim: Decimal | None, is_quick: bool) -> Point:
        """The least risk gives the witness. Where prices have slopes, only the floor can bound every draw."""
        exact = self.exact
        refusing = refusing_seeds(exact)
        if refusing:
            start, end = refusing[0]
            witness = {"value": self.design.low, "tail": [[rational_text(start), rational_text(end)]]}
            return {"share": rational_text(end - start), "bound": None, "claim": claim, "witness": witness}

        least_risk = Rational(LEAST_RISK)
        if ladder_count(self.design) is not None and least_risk <= min(draw_probabilities(exact, None)):
            point = self.point(LEAST_RISK, claim)
            if "floor" not in point:
                return point | {"share": LEAST_RISK}

        keys = next(self._floors())
        narrowest = min(draw_probabilities(exact, keys["cells"]))
        witness_at_least_risk = None
        if not is_quick and least_risk <= narrowest:
            witness_at_least_risk = self.point(LEAST_RISK, None)["witness"]
        share = min(least_risk, narrowest)
        upper = floor.floor_ratio(self._exact_at(share).market, floor.cells_of(exact, keys), ONE)
        assert upper is not None  # every cell has some welfare at L
        return {
            "bound": bound_for(upper, claim),
            "claim": claim,
            "floor": keys,
            "share": rational_text(share),
            "witness": witness_at_least_risk,
        }

    def staged_buyers(self, result: WorstCase) -> Instance:
        if has_staircase(self.design):
            return staged_for_stairs(self.design, result)
        # Only a sample of its ladders are paid exactly their prices.
        buyers = exactly(self.design, staged_for_ladders(self.design, result.stop))
        warn_if_short(ratio_on(self.design, buyers.values), float(result.lower))
        return buyers
