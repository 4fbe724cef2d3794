"""Comparing results with an earlier report.json."""

from collections.abc import Sequence
from pathlib import Path

from instances import limits
from instances.documents import choice, keyed, located, read_json, typed
from instances.numbers import decimal
from reports.suite.results import Result

FORMAT = "tailcert.report/1"

_BETTER = {"lower": 1, "cvar": 1, "upper": -1, "ratio": -1}
"""The proven numbers that are compared, and whether more or less is better."""

Earlier = dict[tuple[str, str, str], float]


def read_earlier(path: Path) -> Earlier:
    """An earlier report's proven numbers, by check, subject and name."""
    report = read_json(path, limits.PROOF_BYTES)
    numbers = {}
    with located(path):
        choice(keyed(report, ("format", "checks"), report)["format"], [FORMAT], "format")
        for check in typed(report["checks"], list, "checks"):
            for measure in typed(keyed(check, ("name", "measures"), check)["measures"], list, "measures"):
                keyed(measure, ("subject", "name", "value", "basis"), measure)
                name = typed(measure["name"], str, "name")
                key = (typed(check["name"], str, "name"), typed(measure["subject"], str, "subject"), name)
                if measure["basis"] == "proven" and name in _BETTER and measure["value"] is not None:
                    numbers[key] = float(decimal(measure["value"], "value"))
    return numbers


def regression_check(results: Sequence[Result], earlier: Earlier, tolerance: float) -> Result:
    """One more check: no proven number is worse than before, by more than the relative `tolerance`, or gone."""
    now = {(result.name, measure.subject, measure.name): measure for result in results for measure in result.measures}
    outcome = Result("no regression", "regression", message=f"none of {len(earlier)} earlier numbers is worse")
    for (check, subject, name), before in earlier.items():
        measure = now.get((check, subject, name))
        place = f"{check}: {name} of {subject}"
        if measure is None or (measure.value is None and not measure.infinite):
            outcome.fail("undecided", f"{place} was {before:.9g} and is gone")
        elif measure.value is None or _BETTER[name] * (float(measure.value) - before) < -tolerance * before:
            outcome.fail("refuted", f"{place} went from {before:.9g} to {measure.text}")
    if not earlier:
        outcome.fail("undecided", "the earlier report holds no proven number to compare with")
    return outcome
