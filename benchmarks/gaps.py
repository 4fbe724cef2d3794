"""The gap that `bound` reaches in a given time, and where that time goes."""

from collections.abc import Iterator, Sequence

from instances import Problem
from verify import bound

ROWS = (
    (2, 1, "100", "0.2"),
    (2, 1, "100", "0.5"),
    (4, 3, "100", "0.2"),
    (4, 3, "100", "0.5"),
    (10, 2, "14.3", "0.3"),
    (10, 9, "14.3", "0.3"),
    (40, 1, "100", "0.2"),
    (40, 2, "100", "0.2"),
    (40, 4, "100", "0.2"),
    (40, 4, "14.257", "0.3"),
)
"""(units, changes, theta, risk)"""


def gaps(limits: Sequence[float], rows: Sequence[int]) -> Iterator[str]:
    """One line for each row and time limit. Shares are of the time in all threads."""
    bound(Problem(2, 1, 100, 0.5, 1), nodes=30)  # load the compiled kernels
    for row in rows:
        units, changes, theta, risk = ROWS[row - 1]
        for limit in limits:
            found = bound(Problem(units, 1, theta, risk, changes), time_limit=limit)
            parts = {part: found.seconds.get(part, 0.0) for part in ("highs", "pricing", "branching", "checking")}
            shares = ", ".join(f"{part} {seconds / sum(parts.values()):.0%}" for part, seconds in parts.items())
            yield (
                f"row {row} ({found.problem}), {limit:g} s: lower {found.lower}, upper {found.upper}, "
                f"gap {found.gap:.4f}; "
                f"{found.method}; {shares}; {sum(parts.values()) / found.seconds['total']:.1f} threads busy"
            )
