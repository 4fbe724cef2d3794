"""The sweep's CVaR against sorting all outcomes anew at every value, in fractions."""

from fractions import Fraction

from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

from verify.checker.sweep import Piece, Sweep

# At each value, a cell may jump by something, and then stays level or rises with the value.
CELL = st.tuples(
    st.integers(1, 4), st.lists(st.none() | st.tuples(st.integers(0, 6), st.booleans()), min_size=8, max_size=8)
)


def by_sorting(outcomes, probabilities, risk):
    total = Fraction(0)
    left = risk
    for outcome, probability in sorted(zip(outcomes, probabilities, strict=True)):
        total += outcome * min(probability, left)
        left -= min(probability, left)
    return total / risk


@settings(max_examples=400)
@given(st.lists(CELL, min_size=1, max_size=9), st.integers(1, 12), st.sets(st.integers(0, 7)))
def test_it_agrees_with_sorting(cells, twelfths, skipped):
    risk = Fraction(twelfths, 12)
    probabilities = [Fraction(weight, sum(weight for weight, _ in cells)) for weight, _ in cells]
    current = [Piece(0, at, mpq(0), False) for at in range(len(cells))]
    steps = []
    for step in range(8):
        value = mpq(3 * step + 1, 2)
        entering = []
        for at, (_, moves) in enumerate(cells):
            if moves[step] is not None:
                jump, is_line = moves[step]
                outcome = current[at].level + value * current[at].is_line + jump
                current[at] = Piece(value, at, outcome - value * is_line, is_line)
                entering.append(current[at])
        steps.append((value, entering, [Fraction(str(piece.level + value * piece.is_line)) for piece in current]))

    sweep = Sweep(list(map(mpq, probabilities)), [piece for _, entering, _ in steps for piece in entering], mpq(risk))
    for step, (value, entering, outcomes) in enumerate(steps):
        for piece in entering:
            sweep.enter(piece)
        if step not in skipped:
            assert sweep.cvar(value) == by_sorting(outcomes, probabilities, risk)
