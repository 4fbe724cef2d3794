"""Comparing results with an earlier report.json."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from instances import limits
from instances.documents import choice, keyed, located, read_json, typed
from instances.numbers import decimal
from instances.problem import KEYS, shown
from reports.suite.results import Result

FORMAT = "tailcert.report/1"

_BETTER = {"lower": 1, "cvar": 1, "upper": -1, "ratio": -1}
"""The proven numbers that are compared, and whether more or less is better."""

_ON_A_HISTORY = ("share", "revenue", "worst_share", "fitted", "held_out", "held_out_revenue")
"""These are compared too, though they are floating point. More is better."""

_ON_ANY_BUYERS = ("lower", "upper")
_HASHES = {
    "values_sha256": "its buyers have changed",
    "periods_sha256": "its selling periods have changed",
    "scoring_sha256": "it is fitted or scored on other periods",
}
_SOURCE_KEYS = ("sha256", "column", "seed", "dropped", "clipped", "skipped")


class Setting(NamedTuple):
    """What a check's numbers are about."""

    kind: Any
    problem: Mapping[str, Any]
    buyers: Mapping[str, Any]
    pay: Any


class Earlier(dict[tuple[str, str, str], float]):
    """An earlier report's numbers, by check, subject and name; and each check's setting."""

    settings: Mapping[str, Setting] = {}


def _setting(check: Mapping[str, Any]) -> Setting:
    inputs = [typed(entry, dict, "inputs") for entry in typed(check.get("inputs", []), list, "inputs")]
    buyers: Mapping[str, Any] = next((entry for entry in inputs if "dropped" in entry), {})
    problem = typed(check.get("problem") or {}, dict, "problem")
    return Setting(kind=check.get("kind"), problem=problem, buyers=buyers, pay=check.get("pay"))


def read_earlier(path: Path) -> Earlier:
    """An earlier report's numbers, by check, subject and name."""
    report = read_json(path, limits.PROOF_BYTES)
    numbers = Earlier()
    numbers.settings = settings = {}
    with located(path):
        choice(keyed(report, ("format", "checks"), report)["format"], [FORMAT], "format")
        for check in typed(report["checks"], list, "checks"):
            keyed(check, ("name", "measures"), check)
            settings[typed(check["name"], str, "name")] = _setting(check)
            for measure in typed(check["measures"], list, "measures"):
                keyed(measure, ("subject", "name", "value", "basis"), measure)
                name = typed(measure["name"], str, "name")
                key = (check["name"], typed(measure["subject"], str, "subject"), name)
                is_compared = name in _ON_A_HISTORY or (measure["basis"] == "proven" and name in _BETTER)
                if is_compared and measure["value"] is not None:
                    numbers[key] = float(decimal(measure["value"], "value"))
    return numbers


def _difference(before: Setting, now: Setting, name: str) -> str | None:
    """Why two numbers of this name cannot be compared."""
    if before.kind != now.kind:
        return f"its kind was {shown(before.kind)} and is {shown(now.kind)}"
    changed = [
        f"{key} was {shown(before.problem.get(key))} and is {shown(now.problem.get(key))}"
        for key in (*KEYS, "buyers")
        if before.problem.get(key) != now.problem.get(key)
    ]
    if changed:
        return f"its problem has changed: {', '.join(changed)}"
    if name in _ON_ANY_BUYERS and now.pay is None:  # on a history, even the baselines are fitted to the buyers
        return None
    if before.pay not in (None, now.pay):
        return f"its pay was {shown(before.pay)} and is {shown(now.pay)}"
    # A report with no hash of the values themselves says only where they came from.
    signs = _HASHES if "values_sha256" in before.buyers else dict.fromkeys(_SOURCE_KEYS, _HASHES["values_sha256"])
    for key, change in signs.items():
        if key in before.buyers and before.buyers[key] != now.buyers.get(key):
            return change
    return None


def regression_check(
    results: Sequence[Result], earlier: Mapping[tuple[str, str, str], float], tolerance: float
) -> Result:
    """One more check: no compared number is worse than before, by more than the relative `tolerance`, or gone.

    Numbers about different problems or buyers are not compared, which leaves the check undecided.
    """
    now = {(result.name, measure.subject, measure.name): measure for result in results for measure in result.measures}
    settings = {result.name: _setting(result.document()) for result in results}
    earlier_settings = earlier.settings if isinstance(earlier, Earlier) else {}
    outcome = Result("no regression", "regression", message=f"none of {len(earlier)} earlier numbers is worse")
    not_compared = {}
    for (check, subject, name), before in earlier.items():
        measure = now.get((check, subject, name))
        place = f"{check}: {name} of {subject}"
        if measure is None or (measure.value is None and not measure.infinite):
            outcome.fail("undecided", f"{place} was {before!r} and is gone")
        elif difference := _difference(earlier_settings.get(check, settings[check]), settings[check], name):
            not_compared[check] = difference
        elif measure.value is None or _BETTER.get(name, 1) * (float(measure.value) - before) < -tolerance * abs(before):
            outcome.fail("refuted", f"{place} went from {before!r} to {measure.exact}")
    for check, difference in not_compared.items():
        outcome.fail("undecided", f"{check}: not compared, since {difference}; accept a new report")
    if not earlier:
        outcome.fail("undecided", "the earlier report holds no proven number to compare with")
    return outcome
