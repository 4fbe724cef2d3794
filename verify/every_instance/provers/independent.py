"""The worst case of a table with independent seeds.

Where every ladder can be listed, that is exact. Otherwise a convolution is far finer than cells, where it applies.
"""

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
from verify.every_instance.worst_case_proof import Checked, FloorKeys, is_open
from verify.proofs import bound_for, rational_text

_INDEPENDENT_SEEDS = "its levels have independent seeds"
_OVERLAP = (
    "its seeds are independent and its levels overlap in price; "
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

    @cached_property
    def _few_cells(self) -> FloorKeys:
        return self._every_step or independent.product_floor(self.design, _WORST_DRAW_CELLS)

    def irregularity(self) -> str:
        return _OVERLAP if self._is_coarse else _INDEPENDENT_SEEDS

    def prove(self, claim: Decimal | None) -> Checked:
        fine = self._every_step
        if fine is not None or self._is_coarse or refuses_on_a_whole_tail(self.exact):
            witness = independent.buyers_witness(self.design)
        else:
            fine = independent.convolution_floor(self.design)
            witness = independent.convolution_witness(self.design, self.exact, fine)
            if not independent.is_finite_at_low(self.exact, fine):  # at a tiny risk, rounding can lose the whole tail
                fine = None

        checked = self._by_floor(claim, witness, [fine or independent.product_floor(self.design)])
        proof, finding = self._by_few_cells_if_lower(claim, checked)
        if finding.verdict == "undecided" and self._is_coarse:
            finding = replace(finding, reason=f"{finding.reason}; {_OVERLAP}")
        return Checked(proof, finding)

    def _by_few_cells_if_lower(self, claim: Decimal | None, checked: Checked) -> Checked:
        """The cells that bound every draw bound every risk too. Over very many levels they lose less to rounding."""
        if not is_open(checked):
            return checked
        upper = floor.floor_ratio(self.exact.market, floor.cells_of(self.exact, self._few_cells), ONE)
        if upper is None or upper >= Rational(checked.proof.bound):
            return checked
        return self._by_floor(claim, checked.proof.document["witness"], [self._few_cells])

    def worst_draw(self, claim: Decimal | None, is_quick: bool) -> Point:
        """Only cells can bound every draw. Few are enough, since the worst draw takes the worst end of each."""
        design = self.design
        keys = self._few_cells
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
