"""A mixture's worst case. Each ladder is a cell of the floor theorem, so nothing is lost to a grid."""

from decimal import Decimal
from functools import cached_property
from itertools import accumulate
from typing import ClassVar

from instances.instance import Instance
from instances.numbers import round_down
from verify.checker import FORMAT_3, floor
from verify.checker.design import ExactDesign
from verify.checker.fields import ZERO, Rational
from verify.checker.profile import draw_probabilities
from verify.checker.regular import irregularity
from verify.checker.sweep import Piece
from verify.checker.worst_case import witness_ratio
from verify.designs.caps import LEAST_RISK
from verify.every_instance.hill_climbing import exactly
from verify.every_instance.provers.prover import Point, Prover
from verify.every_instance.results import WorstCase
from verify.every_instance.staged_buyers import staged_for_ladders
from verify.every_instance.worst_case_proof import CLOSED, Checked, Witness, is_open, narrowed, prove_regular
from verify.optimum import value_with_surplus
from verify.proofs import bound_for, rational_text


def worst_staged_stop(mixture: ExactDesign) -> Rational:
    """The value at which staged buyers should stop. They pay each rung the highest price of its ladder so far."""
    payoff = mixture.payoff
    pieces = []
    for at, ladder in enumerate(mixture.ladders):
        welfare = ZERO
        sold = 0
        for units, paid in zip(ladder.units, accumulate(ladder.prices, max), strict=True):
            welfare += units * paid
            sold += units
            pieces.append(Piece(payoff.surplus(paid), at, welfare - payoff.spent(sold), is_line=False))
    _, surplus = floor.worst_point(mixture.market, [ladder.probability for ladder in mixture.ladders], pieces, ZERO)
    lowest = mixture.market.low if mixture.market.classes is None else mixture.market.classes[0]
    return value_with_surplus(payoff, surplus) if surplus else lowest


def _stopping_at(value: Rational) -> Witness:
    return {"value": rational_text(value)}


class MixtureProver(Prover):
    """Staged buyers and the floor take one sweep each. Slower means are tried only where they can matter."""

    why_no_regularity = "regularity is a property of a table of levels, and a mixture has none"
    plain_theorem: ClassVar[dict[str, object]] = {"floor": {}}

    def irregularity(self) -> None:
        return None

    def _is_a_regular_table(self) -> bool:
        table = self.exact.as_table()
        return table is not None and irregularity(table.reserve, table.prices, table.market.low) is None

    def prove(self, claim: Decimal | None) -> Checked:
        stop = worst_staged_stop(self.exact)
        checked = self._by_floor(claim, _stopping_at(stop), floors=[{}])
        if is_open(checked) and self._is_a_regular_table():  # the theorem for those is always exact
            return prove_regular(self.design, self.exact, claim, stop, _stopping_at)
        return narrowed(self.design, checked)

    @cached_property
    def _cells(self) -> list[floor.Cell]:
        return floor.ladder_cells(self.exact.ladders)

    def point(self, risk: Decimal, claim: Decimal | None) -> Point:
        exact = self._exact_at(Rational(risk))
        point: Point = {"bound": None, "claim": claim, "witness": _stopping_at(worst_staged_stop(exact))}
        lower = witness_ratio(point | {"format": FORMAT_3}, exact)
        if lower is None:
            return point
        upper = floor.floor_ratio(exact.market, self._cells, lower)
        if upper is None:
            return point

        is_undecided = claim is not None and lower <= Rational(claim) < upper
        may_be_regular = upper > lower * Rational(CLOSED) and exact.as_table() is not None
        if (is_undecided or may_be_regular) and risk >= LEAST_RISK:
            return super().point(risk, claim)
        return point | {"bound": bound_for(upper, claim), "floor": {}}

    def worst_draw(self, claim: Decimal | None, is_quick: bool) -> Point:
        """A tail that fits within every ladder holds only the worst one."""
        share = round_down(min(draw_probabilities(self.exact, None)), 1)
        return self.point(share, claim) | {"share": rational_text(Rational(share))}

    def staged_buyers(self, result: WorstCase) -> Instance:
        return exactly(self.design, staged_for_ladders(self.design, result.stop))
