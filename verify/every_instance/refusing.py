"""The seeds on which a table has no welfare from a buyer of the lowest value."""

from itertools import pairwise

from verify.checker.design import ExactDesign
from verify.checker.fields import ONE, ZERO, Rational


def refusing_seeds(table: ExactDesign) -> list[tuple[Rational, Rational]]:
    """Stretches of seeds, in order, whose first price is above L or below the first unit's cost.

    With a salvage there are none, since even those have some welfare.
    """
    if table.market.salvage:
        return []
    level = table.levels[0]
    low = table.market.low
    cost = table.payoff.costs[0]
    stretches: list[tuple[Rational, Rational]] = []
    for start, end in pairwise(sorted({ZERO, ONE, *level.crossings(sorted({low, cost}))})):
        if not cost <= level.after((start + end) / 2) <= low:
            first = stretches.pop()[0] if stretches and stretches[-1][1] == start else start
            stretches.append((first, end))
    return stretches


def refuses_on_a_whole_tail(table: ExactDesign) -> bool:
    """Whether those seeds fill the tail, so that one buyer of the lowest value makes the ratio infinite."""
    return bool(sum(end - start for start, end in refusing_seeds(table)) >= table.market.risk)
