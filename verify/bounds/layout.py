"""Laying out a staged game: its stages, and a grid of welfare that is fine enough yet affordable."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances.instance import Floats, Integers
from instances.numbers import EXACT, tidy
from instances.problem import Problem
from verify.proofs import rational_text

MILLION = 10**6
_LEAST_TAIL = 100  # millionths. A bound for a larger tail holds for a smaller one, and its numbers are tamer.
_MOST_COUNTED = 12  # beyond this many changes the cap hardly binds, and dropping it is a valid relaxation
_STATES = 60_000_000  # over all stages
_WIDTH = 2**18
_TARGET_STEPS = 256  # the wish: this many steps of welfare up to each stage's target


class TooLarge(Exception):
    """Any affordable game would lose more to its lots than the cap on changes could gain."""


@dataclass(frozen=True, eq=False)
class Layout:
    """A staged game. Cuts are made only at the `active` stages."""

    problem: Problem
    values: Sequence[Decimal]
    step: Fraction
    shifts: Sequence[int]
    lot: int
    counted: bool
    active: NDArray[np.bool_]

    @property
    def lots(self) -> int:
        return self.problem.units // self.lot

    @property
    def sales(self) -> int:
        """The most stages with a sale, or 0 for any number."""
        return self.problem.changes + 1 if self.counted else 0

    @cached_property
    def tail(self) -> int:
        """The risk in millionths, rounded up."""
        return max(math.ceil(Fraction(self.problem.risk) * MILLION), _LEAST_TAIL)

    @cached_property
    def _worth(self) -> list[Fraction]:
        return [Fraction(value) / self.step / 2**shift for value, shift in zip(self.values, self.shifts, strict=True)]

    @cached_property
    def optima(self) -> Floats:
        """Each stage's offline optimum, in its steps."""
        return self.problem.units * np.array(self._worth, float)

    @cached_property
    def grid(self) -> Integers:
        """The rows that `pricing.py` describes."""
        gain, bonus = (
            np.array([math.ceil(units * worth) for worth in self._worth]) for units in (self.lot, self.lot - 1)
        )
        return np.array([gain, bonus, self.shifts, self.lots * gain + max(self.sales, 2) * bonus], np.int64)

    def document(self) -> dict[str, Any]:
        """The game as a proof holds it."""
        return {
            "problem": self.problem.document(),
            "values": list(self.values),
            "tail": self.tail,
            "step": rational_text(self.step),
            "shifts": list(self.shifts),
            "lot": self.lot,
            "counted": self.counted,
        }


def _sizes(problem: Problem, stages: int, steps: float) -> tuple[int, bool, int]:
    """The lot, whether sales are counted, and the steps of welfare in a lot at the foot of an octave of values.

    The wish is for `steps` steps in the offline optimum. The recursion's size grows with the square of the lots.
    """
    counted = problem.changes < min(problem.units - 1, _MOST_COUNTED)
    most_lots = math.isqrt(2 * _STATES // (12 * stages * (problem.changes if counted else 1)))
    most_lots = min(most_lots, max(64, 6 * stages)) if counted else most_lots
    lot = -(-problem.units // most_lots)
    if lot > 1 and 4 * problem.changes > most_lots:
        raise TooLarge
    counted = counted or lot > 1
    lots, layers = problem.units // lot, problem.changes if counted else 1
    affordable = min(_STATES / (0.75 * stages * layers * lots**2), _WIDTH / (lots + layers + 1))
    wished = max(1.5 * steps / lots, 32 if stages <= 32 else 64)
    return lot, counted, 2 ** max(int(math.log2(min(wished, affordable))), 4)


def chosen_layout(problem: Problem, heights: Floats, ratio: float) -> Layout:
    """A game with stages near low * 2^heights, moved onto the grid so that their welfare needs no rounding."""
    lot, counted, gain = _sizes(
        problem, len(heights), ratio * min(16 * len(heights) / math.log(2 * problem.theta), _TARGET_STEPS)
    )
    marks = {(int(height), round(gain * 2 ** (height % 1))) for height in heights.tolist()}
    exact = {tidy(EXACT.divide(EXACT.multiply(problem.low, steps * 2**octave), gain)) for octave, steps in marks}
    values = sorted(
        {value for value in exact if value < problem.high and len(str(value)) < 100} | {problem.low, problem.high}
    )
    step = lot * Fraction(problem.low) / gain
    return Layout(problem, values, step, _octaves(values), lot, counted, np.ones(len(values), bool))


def given_layout(problem: Problem, values: Sequence[Decimal], stages: int, ratio: float) -> Layout:
    """A game on exactly these values, with cuts at about `stages` of them. Welfare is exact if affordable."""
    lot, counted, gain = _sizes(
        problem, max(min(stages, len(values)), 16), ratio * _TARGET_STEPS * max(1, 64 // len(values))
    )
    active = np.zeros(len(values), bool)
    active[np.linspace(0, len(values) - 1, min(stages, len(values))).round().astype(int)] = True
    exact = list(map(Fraction, values))
    common = Fraction(math.gcd(*(v.numerator for v in exact)), math.lcm(*(v.denominator for v in exact)))
    if lot == 1 and exact[-1] / common <= 2 * gain:
        step = common / max(
            1,
            min(
                int(2 * gain * common / exact[-1]), math.ceil(_TARGET_STEPS * ratio * common / exact[0] / problem.units)
            ),
        )
        return Layout(problem, values, step, [0] * len(values), lot, counted, active)
    return Layout(problem, values, lot * exact[0] / gain, _octaves(values), lot, counted, active)


def _octaves(values: Sequence[Decimal]) -> list[int]:
    return [int(Fraction(value) / Fraction(values[0])).bit_length() - 1 for value in values]


def stage_heights(problem: Problem, stages: int, before: Layout | None, weights: Floats | None) -> Floats:
    """log2(value / low) for each stage: even, or denser where the game `before` put its dual weight.

    A gap between stages costs its width times its weight, so the best density is the root of the weight's.
    """
    span = math.log2(problem.theta)
    if before is None or weights is None or not weights[1:].any():
        return np.linspace(0, span, stages)
    edges = np.log2(np.array(before.values, float) / float(problem.low))
    widths = np.maximum(np.diff(edges), 1e-12)
    spread = np.convolve(np.pad(weights[1:] / weights[1:].sum(), 2), [1 / 9, 2 / 9, 3 / 9, 2 / 9, 1 / 9], "valid")
    share = np.append(0, np.cumsum(widths * np.sqrt(spread / widths + 0.1 / span)))
    return np.interp(np.linspace(0, share[-1], stages), share, edges)
