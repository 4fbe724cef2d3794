"""The check `prophet`: the best ratio on i.i.d. buyers, for one problem or a sweep. It ignores `[problem]`."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import product
from math import prod
from typing import Any

from instances import limits
from instances.documents import parse_json
from instances.errors import InputError
from instances.numbers import whole
from reports.kinds.cells import CHANGES, table_of
from reports.kinds.kind import CheckKind, LowerBounds
from reports.output.table import TextCell, TextTable
from reports.presenters import prophet as presenter
from reports.suite.definitions import Definitions
from reports.suite.results import EVERY, Result
from reports.suite.task import Found, Task
from reports.text import brief_figure
from verify.checker.iid.model import Model
from verify.iid.interval import NO_RISK, prophet_model, prophet_proof, settled
from verify.proofs import Proof, proof_text

_NO_CAP = "any"  # TOML has no null


def _tasks(check: dict[str, Any], definitions: Definitions, notes: list[str]) -> Iterator[Task]:
    """One task for each combination of the listed parameters."""
    if "risk" in check:
        raise InputError(NO_RISK)
    given = [check.get(key, _NO_CAP) for key in Model._fields]
    choices = [value if isinstance(value, list) else [value] for value in given]
    count = whole(prod(map(len, choices)), "the sweep's number of combinations", 1, limits.SUITE_CHECKS)
    seen = set()
    for units, buyers, changes in product(*choices):
        name = check.get("name", "prophet")
        if count > 1 or "name" not in check:
            name += f": units {units}, buyers {buyers}, changes {changes}"
        try:
            model = prophet_model(units, buyers, None if changes == _NO_CAP else changes)
        except InputError as error:
            yield Task(name, "prophet", error=str(error))
            continue
        if model not in seen:
            seen.add(model)
            yield Task(name, "prophet", {"model": model, "plots": count == 1})


def _search(task: Task) -> Found:
    return {"proof": proof_text(prophet_proof(task.options["model"]))}


def _run(task: Task, result: Result) -> None:
    model = task.options["model"]
    result.iid_problem = model._asdict()
    found = settled(model, Proof(parse_json(task.found["proof"])))
    presenter.record(result, found, has_charts=task.options["plots"])


def _row(result: Result) -> dict[str, TextCell]:
    assert result.iid_problem is not None
    model = Model(**result.iid_problem)
    row = {
        "units": TextCell(str(model.units)),
        "buyers": TextCell(str(model.buyers)),
        CHANGES: TextCell(_NO_CAP if model.changes is None else str(model.changes)),
    }
    ends = []
    for subject, side in ((EVERY, "lower"), (presenter.POLICIES, "upper")):
        measure = result.find(subject, side)
        assert measure is not None and isinstance(measure.value, Decimal)
        row[side] = TextCell(brief_figure(measure.value, side), f"proofs/{measure.proof}", measure.exact)
        ends.append(measure.value)
    return row | {"share": TextCell(presenter.share_text(*ends))}


def _tables(results: Sequence[Result], lower_bounds: LowerBounds) -> list[TextTable]:
    note = (
        "The best ratio of the prophet's mean welfare to a seller's lies from lower to upper. The share is 1 / ratio."
    )
    return [table_of("The best ratio on i.i.d. buyers", note, list(map(_row, results)), results)]


KIND = CheckKind(
    "prophet",
    required=("units", "buyers"),
    optional=("changes", "risk"),
    tasks=_tasks,
    run=_run,
    search=_search,
    tables=_tables,
    findings=_tables,
)
