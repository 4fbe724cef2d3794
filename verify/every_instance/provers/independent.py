"""The worst case of a table with independent seeds.

Where every ladder can be listed, that is exact. Otherwise a convolution is far finer than cells, where it applies.
"""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from functools import cached_property

from instances.instance import Instance
from instances.numbers import round_down
from verify.checker import floor
from verify.checker.fields import ONE, Rational
from verify.every_instance import independent
from verify.every_instance.provers.prover import Point, Prover
from verify.every_instance.refusing import refuses_on_a_whole_tail
from verify.every_instance.results import WorstCase
from verify.every_instance.worst_case_proof import Checked, FloorKeys
from verify.proofs import bound_for, rational_text

_INDEPENDENT_SEEDS = "its levels have independent seeds"
_OVERLAP = (
    "its seeds are independent and its levels overlap in price, or it has costs; "
    "so the floor is taken on a coarse cell of each seed, and may be loose"
)
_WORST_DRAW_CELLS = 200
_SAMPLED_RISK = Decimal("0.001")  # a sample of ladders shows no smaller tail
_WITNESS_STAGES = 1500  # many more would be too slow to certify


class IndependentProver(Prover):
    """Its witness lists its buyers, unless a convolution bounds their ratio."""

    @cached_property
    def _every_step(self) -> FloorKeys | None:
        return independent.every_step(self.design)

    @cached_property
    def _is_coarse(self) -> bool:
        return self._every_step is None and not independent.can_convolve(self.exact)

    def irregularity(self) -> str:
        return _OVERLAP if self._is_coarse else _INDEPENDENT_SEEDS

    def _floors(self, fine: FloorKeys | None) -> Iterator[FloorKeys]:
        yield fine or independent.product_floor(self.design)

    def prove(self, claim: Decimal | None) -> Checked:
        fine = self._every_step
        if fine is not None or self._is_coarse or refuses_on_a_whole_tail(self.exact):
            witness = independent.buyers_witness(self.design)
        else:
            fine = independent.convolution_floor(self.design)
            witness = independent.convolution_witness(self.design, self.exact, fine)
            if not independent.is_finite_at_low(self.exact, fine):  # at a tiny risk, rounding can lose the whole tail
                fine = None

        proof, finding = self._by_floor(claim, witness, self._floors(fine))
        if finding.verdict == "undecided" and self._is_coarse:
            finding = replace(finding, reason=f"{finding.reason}; {_OVERLAP}")
        return Checked(proof, finding)

    def worst_draw(self, claim: Decimal | None, is_quick: bool) -> Point:
        """Only cells can bound every draw. Few are enough, since the worst draw takes the worst end of each."""
        design = self.design
        keys = self._every_step or independent.product_floor(design, _WORST_DRAW_CELLS)
        cells = floor.cells_of(self.exact, keys)
        share = round_down(min(cell.probability for cell in cells), 1)
        upper = floor.floor_ratio(self._exact_at(Rational(share)).market, cells, ONE)
        point = {"claim": claim, "share": rational_text(Rational(share)), "witness": {"buyers": [design.low]}}
        if upper is None:
            return point | {"bound": None}
        witness = None
        if not is_quick:
            witness = independent.buyers_witness(design.restated(risk=max(share, _SAMPLED_RISK)))
        return point | {"bound": bound_for(upper, claim), "floor": keys, "witness": witness}

    def staged_buyers(self, result: WorstCase) -> Instance:
        return independent.staged_buyers(self.design, result.stop, _WITNESS_STAGES)
