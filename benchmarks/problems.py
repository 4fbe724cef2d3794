"""The problems of the published tables, by their row numbers."""

from tailcert import Problem

_ROWS = (  # (units, changes, theta, risk)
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
    (40, 2, "14.257", "0.3"),
    (40, 1, "100", "0.4"),
    (6, 1, "100", "0.6"),
    (40, 1, "100", "0.8"),
    (180, 4, "14", "0.2"),
    (1000, 3, "20", "0.1"),
)
ROWS = {at: Problem(units, 1, theta, risk, changes) for at, (units, changes, theta, risk) in enumerate(_ROWS, 1)}


def flags(problem: Problem) -> list[str]:
    """A problem as the command line takes it."""
    return [word for key, value in problem.document().items() for word in (f"--{key}", str(value))]
