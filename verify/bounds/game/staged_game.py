"""Laying out a staged game: its stages, and a grid of welfare that is fine enough yet affordable."""

import math
import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from instances import limits
from instances.instance import Floats, Integers
from instances.numbers import round_down
from instances.problem import Problem
from verify.bounds.any_units import is_for_any_units, most_units
from verify.bounds.game.arrays import QuantileBox, Ranges, WelfareGrid
from verify.bounds.game.stages import margins_of, surpluses, values_at
from verify.checker.cuts import MILLION
from verify.checker.fields import Rational
from verify.checker.game import bonus_units, earned_by_lots
from verify.checker.rationals import ceiling
from verify.optimum import exact_payoff
from verify.proofs import nearest_float, rational_text

RATIO_DIGITS = 7  # of the ratio at which a leaf is closed
FEW_UNITS = 16  # with more, the recursion and the check take most of the time, and a coarser game pays

_LEAST_TAIL = 100  # millionths. A bound for a larger tail holds for a smaller one, and its numbers are tamer.
_JUST_BELOW = 1 - 1e-12  # keeps a target that is a whole number from rounding up to the next one
_LEAST_SLACK = 1e-9
_LEAST_NEED = 1e-3  # in millionths of a step; coefficients are divided by it

# What the recursion can afford. It visits about `_FILLED * stages * layers * lots² * gain` states.
_STATES = 60_000_000
_FILLED = 0.75  # half of the table is reachable, and a lot gains 1.5 times as much on average as at an octave's foot
_WIDTH = 2**18  # of the table at an octave's foot; the checker allows four times that
_LEAST_GAIN = 16  # steps of welfare in a lot
_MOST_COUNTED = 12  # beyond this many changes the cap hardly binds, and dropping it is a valid relaxation

# What is worth affording.
_LOTS_PER_STAGE = 6  # lots finer than the stages gain little,
_FEW_LOTS = 64  # but this many are always cheap
_LOTS_PER_CHANGE = 4  # with fewer, the bonus for each sale outweighs the cap on sales
_TARGET_STEPS = 256  # steps of welfare up to each given stage's target
_STEPS_PER_GAP = 16  # chosen stages get this many for the rise of the target from one stage to the next,
_CHOSEN_STEPS = 200  # but no more than this in all (half of it beyond `FEW_UNITS`),
_STEPS_PER_STAGE = 0.5  # or this many for each stage, if that is more
_GAIN_PER_STAGE = 1.6  # of an octave; an octave has only as many values on the grid as a lot gains steps
_PLACES_PER_STAGE = 4  # of an octave; with so many values to choose from, the stages are spaced nearly as wished
_SPARE_STEPS = 1.5  # the gain is rounded down to a power of two, so ask for more
_COARSE_STAGES = 32  # a game of up to this many given stages wishes for a gain of at least
_COARSE_GAIN = 32  # this, and a finer one for
_FINE_GAIN = 64  # this
_FEW_GIVEN_STAGES = 64  # fewer given stages get a finer grid in proportion,
_FEWEST_SIZED_FOR = 16  # but the budget is shared as if there were at least this many

# Aggregation. With a third as many knots, a bound on 160 stages is about 0.5% lower.
_KNOTS_PER_ROOT = 4.5  # times the square root of the number of stages

_BLUR = (1 / 9, 2 / 9, 3 / 9, 2 / 9, 1 / 9)  # spreads a stage's dual weight over its neighbours
_EVEN_WEIGHT = 0.1  # spread over all values, beside the dual weights, whose sum is 1
_LEAST_GAP = 1e-12
REMEMBERED_GAMES = 4


class TooLarge(Exception):
    """Any affordable game would lose more to its lots than the cap on changes could gain."""


@dataclass(frozen=True, eq=False)
class StagedGame:
    """A staged game, with the fields that docs/formats.md describes. The master's rows peak at the `knots`.

    If it `is_aggregated`, they average over the stages in between. Otherwise cuts are made only at the knots.
    """

    problem: Problem
    values: Sequence[Decimal]
    step: Fraction
    shifts: Sequence[int]
    lot: int | Fraction  # in units; a fraction only for any number of them
    counted: bool
    knots: Integers
    is_aggregated: bool

    def __reduce__(self) -> tuple[Callable[[bytes], "StagedGame"], tuple[bytes]]:
        """It goes with every job, so another process builds it and its derived tables only once."""
        return _unpickled, (self._pickled,)

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps([getattr(self, field.name) for field in fields(self)])

    @property
    def lots(self) -> int:
        """The whole lots for sale."""
        return self.problem.units // self.lot

    @cached_property
    def bonus_units(self) -> Rational:
        """Each sale is paid for this many units beyond its lots."""
        return bonus_units(Rational(self.lot), is_for_any_units(self.problem))

    @property
    def sales(self) -> int:
        """The most stages with a sale, or 0 for any number."""
        return self.problem.changes + 1 if self.counted else 0

    @cached_property
    def tail(self) -> int:
        """The risk in millionths, rounded up."""
        return max(math.ceil(Fraction(self.problem.risk) * MILLION), _LEAST_TAIL)

    @property
    def risk(self) -> float:
        """The risk that the game is played at."""
        return self.tail / MILLION

    @cached_property
    def _sizes(self) -> list[Rational]:
        """Each stage's step."""
        return [Rational(self.step) * 2**shift for shift in self.shifts]

    @cached_property
    def _surpluses(self) -> list[Rational]:
        return [exact_payoff(self.problem).surplus(Rational(value)) for value in self.values]

    @cached_property
    def optima(self) -> Floats:
        """Each stage's offline optimum, in its steps."""
        base = exact_payoff(self.problem).base
        sized = zip(self._surpluses, self._sizes, strict=True)
        return np.array([nearest_float((base + surplus) / size) for surplus, size in sized])

    @cached_property
    def bases(self) -> Floats:
        """The welfare B that needs no sale, in each stage's steps."""
        return np.array([nearest_float(exact_payoff(self.problem).base / size) for size in self._sizes])

    @cached_property
    def grid(self) -> WelfareGrid:
        """The welfare of sales, rounded up as the checker rounds it."""
        payoff = exact_payoff(self.problem)
        values = list(map(Rational, self.values))
        earned = earned_by_lots(payoff, Rational(self.lot), values, self._sizes)
        sized = zip(values, self._sizes, strict=True)
        bonus = np.array([ceiling(payoff.gain(value, 0, self.bonus_units) / size) for value, size in sized], np.int64)
        top = earned[:, -1] + max(self.sales, 2) * bonus
        return WelfareGrid(earned, bonus, np.array(self.shifts, np.int64), top)

    @cached_property
    def spacing(self) -> Floats:
        """The relative rise from each stage to the next, to which the risk-neutral weights are proportional."""
        rises = [nearest_float(1 - one / following) if following else 0 for one, following in pairwise(self._surpluses)]
        return np.maximum([*rises, *(rises[-1:] or [1.0])], _LEAST_GAP)

    @cached_property
    def root_ranges(self) -> Ranges:
        """The root's box, which holds every algorithm."""
        tops = self.grid.top << self.grid.shift
        return Ranges(least=np.zeros_like(tops), most=tops)

    def box(self, ranges: Ranges, ratio: Decimal) -> QuantileBox:
        """What holds of an algorithm that reaches `ratio` within `ranges`, rounded as the checker rounds it."""
        shift = self.grid.shift
        wholes = self.optima / float(ratio) * _JUST_BELOW
        targets = wholes - self.bases
        needs = np.maximum(np.floor(targets * self.tail), _LEAST_NEED)
        least = -(-ranges.least >> shift)  # shifting the negative rounds up
        return QuantileBox(
            target=needs / self.tail,
            least=np.maximum(least, np.ceil(targets)),
            most=(ranges.most >> shift).astype(float),
            whole=needs / self.tail + self.bases,
            slack=np.maximum(-targets / wholes, _LEAST_SLACK) * (targets <= 0),
        )

    def emptying_ratio(self, ranges: Ranges) -> Decimal:
        """A ratio at which some target is above its quantile's range, so that the box is closed with no cut."""
        most = np.maximum(ranges.most >> self.grid.shift, 1)
        return round_down(float(np.max(self.optima / (most + self.bases))) * _JUST_BELOW**2, RATIO_DIGITS)

    def document(self) -> dict[str, object]:
        """The game as a proof holds it."""
        return {
            "problem": self.problem.document(),
            "values": list(self.values),
            "tail": self.tail,
            "step": rational_text(self.step),
            "shifts": list(self.shifts),
            "lot": int(self.lot) if self.lot == int(self.lot) else rational_text(self.lot),
            "counted": self.counted,
        }


@lru_cache(REMEMBERED_GAMES)
def _unpickled(pickled: bytes) -> StagedGame:
    return StagedGame(*pickle.loads(pickled))


class _Sizes(NamedTuple):
    lot: int | Fraction
    counted: bool
    gain: int  # the steps of welfare in a lot, at the foot of an octave of values: a power of two


def _sizes(problem: Problem, stages: int, steps: float, least_gain: float) -> _Sizes:
    """The finest affordable game, where the wish is for `steps` steps in the offline optimum."""
    counted = problem.changes < min(most_units(problem) - 1, _MOST_COUNTED)
    layers = problem.changes if counted else 1
    # With the least gain the states just reach twice their budget at this many lots.
    most_lots = math.isqrt(2 * _STATES // (int(_FILLED * _LEAST_GAIN) * stages * layers))
    if counted:
        most_lots = min(most_lots, max(_FEW_LOTS, _LOTS_PER_STAGE * stages))
    lot: int | Fraction = math.ceil(most_units(problem) / most_lots)
    if lot > 1:
        if _LOTS_PER_CHANGE * problem.changes > most_lots:
            raise TooLarge
        if is_for_any_units(problem):
            lot = Fraction(problem.units, most_lots)
        counted = True  # each sale earns a bonus, so there must be a cap on them
        layers = problem.changes

    lots = problem.units // lot
    affordable = min(_STATES / (_FILLED * stages * layers * lots**2), _WIDTH / (lots + layers + 1))
    wished = max(_SPARE_STEPS * steps / lots, least_gain)
    power_of_two = 2 ** int(math.log2(min(wished, affordable)))
    return _Sizes(lot, counted, max(power_of_two, _LEAST_GAIN))


def _margins(problem: Problem, values: Sequence[Decimal]) -> list[Fraction]:
    """h(v) / k at each value. With no costs it is the value."""
    payoff = exact_payoff(problem)
    margins = (payoff.surplus(Rational(value)) / problem.units for value in values)
    return [Fraction(int(margin.numerator), int(margin.denominator)) for margin in margins]


def _octaves(margins: Sequence[Fraction], first: Fraction) -> list[int]:
    """⌊log2(margin / first)⌋, from 0 on. The step doubles with each octave, so all stages have about as many."""
    return [max(int(margin / first).bit_length() - 1, 0) for margin in margins]


def _on_grid(low: Fraction, position: float, gain: int) -> Fraction:
    """The margin nearest to low * 2^position at which a lot of the mean cost gains a whole number of steps."""
    octave = int(position)
    return low * round(gain * 2 ** (position % 1)) * 2**octave / gain


def aggregated_game(
    problem: Problem,
    values: Sequence[Decimal],
    step: Fraction,
    shifts: Sequence[int],
    lot: int | Fraction,
    counted: bool,
) -> StagedGame:
    """A game with cuts at every stage, and with as many knots as suit their number."""
    knots = evenly(round(_KNOTS_PER_ROOT * math.sqrt(len(values))), len(values))
    return StagedGame(problem, values, step, shifts, lot, counted, knots, is_aggregated=len(knots) < len(values))


def chosen_game(problem: Problem, octaves: Floats, ratio: float) -> StagedGame:
    """A game with stages near these octaves of the margin, moved onto the grid to spare their welfare rounding."""
    margins = margins_of(problem)
    usual_steps = _CHOSEN_STEPS if most_units(problem) <= FEW_UNITS else _CHOSEN_STEPS / 2
    most_steps = max(usual_steps, _STEPS_PER_STAGE * len(octaves))
    target_steps = min(_STEPS_PER_GAP * len(octaves) / math.log(2 * margins.spread), most_steps)
    per_octave = len(octaves) / math.log2(2 * margins.spread)
    lot, counted, gain = _sizes(problem, len(octaves), ratio * target_steps, _GAIN_PER_STAGE * per_octave)
    # Where the grid has values to spare, take round ones. Their welfare then needs no rounding in later octaves either.
    # With few units the grid is fine anyway, so rounding costs little there.
    places = gain
    if most_units(problem) > FEW_UNITS:
        places = min(gain, 2 ** math.ceil(math.log2(max(_PLACES_PER_STAGE * per_octave, _LEAST_GAIN))))
    moved = values_at(problem, [_on_grid(margins.low, position, places) for position in octaves.tolist()])
    usable = {value for value in moved if problem.low < value < problem.high}
    values = sorted(usable | {problem.high} | ({problem.low} if moved[0] <= problem.low else set()))
    shifts = _octaves(_margins(problem, values), margins.low)
    return aggregated_game(problem, values, lot * margins.low / gain, shifts, lot, counted)


def evenly(count: int, stages: int) -> Integers:
    """`count` of the stages, with the first and the last."""
    return np.linspace(0, stages - 1, min(count, stages)).round().astype(np.int64)


def given_game(problem: Problem, values: Sequence[Decimal], stages: int, ratio: float) -> StagedGame:
    """A game on exactly these values, with cuts at about `stages` of them. Welfare is exact if affordable."""
    knots = evenly(stages, len(values))
    steps = ratio * _TARGET_STEPS * max(1, _FEW_GIVEN_STAGES // len(values))
    lot, counted, gain = _sizes(
        problem, max(len(knots), _FEWEST_SIZED_FOR), steps, _COARSE_GAIN if len(knots) <= _COARSE_STAGES else _FINE_GAIN
    )

    margins = _margins(problem, values)
    first = next(margin for margin in margins if margin > margins[-1] / limits.THETA / 2)
    amounts = [*map(Fraction, values), *map(Fraction, set(problem.sale_costs))]
    numerators = math.gcd(*(amount.numerator for amount in amounts))
    common = Fraction(numerators, math.lcm(*(amount.denominator for amount in amounts)))  # it divides every gain
    if lot > 1 or is_for_any_units(problem) or margins[-1] / common > 2 * gain:
        shifts = _octaves(margins, first)
        return StagedGame(
            problem=problem,
            values=values,
            step=lot * first / gain,
            shifts=shifts,
            lot=lot,
            counted=counted,
            knots=knots,
            is_aggregated=False,
        )

    # One step serves all stages with no rounding. It is cut finer, so that the targets are not rounded much either.
    affordable_parts = int(2 * gain * common / margins[-1])
    wished_parts = math.ceil(_TARGET_STEPS * ratio * common / first / problem.units)
    step = common / max(1, min(affordable_parts, wished_parts))
    return StagedGame(
        problem=problem,
        values=values,
        step=step,
        shifts=[0] * len(values),
        lot=lot,
        counted=counted,
        knots=knots,
        is_aggregated=False,
    )


def stage_octaves(problem: Problem, stages: int, before: StagedGame | None, weights: Floats | None) -> Floats:
    """log2(margin / the lowest) for each stage: even, or denser where the game `before` put its dual weight.

    A gap between stages costs its width times its weight, so the best density is the root of the weight's.
    """
    margins = margins_of(problem)
    span = math.log2(margins.spread)
    if before is None or weights is None or not weights[1:].any():
        return np.linspace(0, span, stages)
    octaves = np.log2(np.maximum(surpluses(problem, list(before.values)) / float(margins.low), 1))
    gaps = np.maximum(np.diff(octaves), _LEAST_GAP)
    gap_weights = weights[1:] / weights[1:].sum()  # a gap has the weight of the stage above it
    blurred = np.convolve(np.pad(gap_weights, len(_BLUR) // 2), _BLUR, "valid")
    density = np.sqrt(blurred / gaps + _EVEN_WEIGHT / span)
    stages_up_to = np.append(0, np.cumsum(gaps * density))
    return np.interp(np.linspace(0, stages_up_to[-1], stages), stages_up_to, octaves)
