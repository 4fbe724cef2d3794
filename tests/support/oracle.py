"""Brute force in rationals, written from the definitions alone, and strategies for small designs."""

from decimal import Decimal
from fractions import Fraction
from itertools import pairwise, product
from pathlib import Path

from hypothesis import strategies as st

from verify import Design, Ladder, Level, Mixture

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests" / "samples"
STEPS = Design(1, 4, 0.5, [Level(1, [(0, 1), (1, 1)]), Level(1, [(0, 2), (0.5, 2), (0.5, 3), (1, 3)])])
"""Its worst case is 6, approached by buyers just under 3."""


def segments(level):
    return [tuple(map(Fraction, (*a, *b))) for a, b in pairwise(level.prices) if a[0] < b[0]]


def cells(design, values):
    """(welfare, probability, who is served) for each stretch of seeds, by running the mechanism at its middle."""
    if isinstance(design, Mixture):
        return ladder_cells(design, values)
    values, marks = [Fraction(str(value)) for value in values], {Fraction(0), Fraction(1)}
    tables = [segments(level) for level in design.levels]
    for x0, p0, x1, p1 in (segment for table in tables for segment in table):
        marks |= {x0, x1} | {x0 + (x1 - x0) * (value - p0) / (p1 - p0) for value in values if p0 < value < p1}
    found = []
    for start, end in pairwise(sorted(marks)):
        seed, prices, served = (start + end) / 2, [], []
        for level, table in zip(design.levels, tables, strict=True):
            prices += [
                p0 + (p1 - p0) * (seed - x0) / (x1 - x0) for x0, p0, x1, p1 in table if x0 < seed < x1
            ] * level.units
        for at, value in enumerate(values):
            if len(served) < len(prices) and value >= prices[len(served)]:
                served.append(at)
        found.append((sum(values[at] for at in served), end - start, served))
    return found


def cvar(outcomes, risk):
    """By its definition as a supremum, which is attained at an outcome."""
    return max(t - sum(mass * max(t - w, 0) for w, mass, *_ in outcomes) / Fraction(risk) for t, *_ in outcomes)


def ratio(design, values):
    """OPT / CVaR, or None if that is infinite."""
    tail = cvar(cells(design, values), design.risk)
    return sum(sorted(Fraction(str(value)) for value in values)[-design.problem.units :]) / tail if tail else None


def plans(stages, units, changes):
    """Every way to sell at most `units` in at most `changes + 1` stages."""
    return [
        plan
        for plan in product(range(units + 1), repeat=stages)
        if sum(plan) <= units and sum(map(bool, plan)) <= changes + 1
    ]


RISKS = st.sampled_from(["0.1", "0.25", "0.5", "0.8", "1"]).map(Decimal)


@st.composite
def _level(draw, units, prices):
    inner = sorted(draw(st.lists(st.integers(0, 10), min_size=len(prices) - 2, max_size=len(prices) - 2)))
    return Level(units, [(Decimal(seed) / 10, price) for seed, price in zip([0, *inner, 10], prices, strict=True)])


@st.composite
def designs(draw):
    """Any design on [2, 8]: slopes, flats, jumps, overlaps, and prices beyond the range."""
    prices = st.lists(st.sampled_from([1, 2, 2, 2, 3, 4, 5, 6, 8, 9]), min_size=2, max_size=5).map(sorted)
    return Design(
        2, 8, draw(RISKS), [draw(_level(draw(st.integers(1, 3)), draw(prices))) for _ in range(draw(st.integers(1, 3)))]
    )


@st.composite
def regular_designs(draw, most_units=3):
    """A regular design on [2, 8] that always earns something."""
    reserve = sorted(draw(st.lists(st.integers(1, most_units), min_size=1, max_size=2)))
    prices = sorted(
        draw(st.lists(st.sampled_from([1, 2, 3, 4, 5, 6, 8, 9]), min_size=3 * len(reserve), max_size=3 * len(reserve)))
    )
    levels = [draw(_level(units, prices[3 * at : 3 * at + 3])) for at, units in enumerate(reserve)]
    risk = draw(RISKS)
    if draw(st.booleans()):
        return Design(2, 8, risk, [Level(draw(st.integers(1, most_units)), [(0, 2), (1, 2)]), *levels])
    leaves = 1 - risk * draw(st.sampled_from([Decimal("0.2"), Decimal("0.6")]))
    return Design(2, 8, risk, [Level(reserve[0], [(0, 2), (leaves, 2), (1, max(2, prices[2]))]), *levels[1:]])


BUYERS = st.lists(st.sampled_from([2, 2.5, 3, 3.7, 4, 5, 6, 7.25, 8]), min_size=1, max_size=10)


MIXED = Mixture(1, 4, 0.5, [Ladder(3, [(1, 1), (1, 2)]), Ladder(1, [(1, 1), (1, 3)])])
"""Its worst case is 4, approached by buyers just under 2."""


def run_ladder(rungs, values):
    """Who is served."""
    prices = [price for units, price in rungs for _ in range(units)]
    served = []
    for at, value in enumerate(values):
        if len(served) < len(prices) and value >= prices[len(served)]:
            served.append(at)
    return served


def ladder_cells(design, values):
    """As `cells`, for a mixture."""
    values = [Fraction(str(value)) for value in values]
    total = sum(Fraction(ladder.weight) for ladder in design.ladders)
    runs = [(run_ladder(ladder.rungs, values), Fraction(ladder.weight) / total) for ladder in design.ladders]
    return [(sum(values[at] for at in served), mass, served) for served, mass in runs]


def floor(rungs, value):
    """H(v), term by term as docs/mathematics.md defines it."""
    units = sum(count for count, _ in rungs)
    revenue = [Fraction(sum(count * price for count, price in rungs[:i])) for i in range(len(rungs) + 1)]
    highest = [Fraction(max((price for _, price in rungs[:i]), default=0)) for i in range(len(rungs) + 1)]
    terms = [revenue[i] / units + (value >= highest[i + 1]) * (value - highest[i]) for i in range(len(rungs))]
    return min(revenue[-1] / units, *terms)


@st.composite
def rungs(draw, units, prices=(1, 2, 2, 2, 3, 4, 5, 6, 8, 9)):
    """Rising or falling, and with prices beyond [2, 8]."""
    cuts = sorted(draw(st.sets(st.integers(1, units - 1), max_size=2))) if units > 1 else []
    return [(end - start, draw(st.sampled_from(prices))) for start, end in pairwise([0, *cuts, units])]


@st.composite
def mixtures(draw, classes=None):
    """Any mixture on [2, 8]. Most earn something from the lowest value."""
    units = draw(st.integers(1, 4))
    ladders = [Ladder(draw(st.integers(1, 5)), draw(rungs(units))) for _ in range(draw(st.integers(1, 4)))]
    if draw(st.integers(0, 5)):
        ladders = [Ladder(one.weight, [(one.rungs[0][0], 2), *one.rungs[1:]]) for one in ladders[:3]] + ladders[3:]
    return Mixture(2, 8, draw(RISKS), ladders, classes=classes)


OPEN_CLAIM = 3.428
"""It lies between the two sides for samples/design-2-open.json."""
