"""The check `bound`: how well any algorithm could do, on one problem or on a sweep of them."""

import hashlib
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import product
from math import prod
from typing import Any, NamedTuple

from instances import limits
from instances.documents import choice, parse_json, typed
from instances.errors import InputError
from instances.files import read_bytes
from instances.numbers import positive, whole
from instances.problem import GIVEN_KEYS, Problem, overridden
from reports.kinds.cells import BASELINE_NOTE, NO_SEARCH, baseline_cells, cell, findings_table, parameters, table_of
from reports.kinds.kind import CheckKind, LowerBounds
from reports.kinds.sweeps import sweep_charts
from reports.output.table import NOTHING, TextCell, TextTable
from reports.presenters import bound as presenter
from reports.suite.definitions import Definitions, stated_problem
from reports.suite.results import EVERY, Result, best_design, subjects
from reports.suite.task import Found, Task, search_limits
from reports.text import budget_text, design_name
from verify.bounds.interval import Bound, bound
from verify.bounds.lower import needs_search
from verify.bounds.resuming import SavedWork, about, as_saved, design_for, may_serve
from verify.building.families import FAMILIES
from verify.designs.design import Design
from verify.designs.files import design_text, parse_design
from verify.proofs import Proof, proof_text

_DEFAULT_SECONDS = 60
_SWEPT = ("units", "changes", "risk", "theta")
_THEOREMS = {"neutral": "1", "static": "2", "capped": "3", "dynamic": "4"}
_OWN_COLUMNS = ("mixed", "tight", "lp")


def _swept_problem(table: dict[str, Any], units_are_swept: bool) -> Problem | None:
    """One combination's problem, or None where a sweep over units leaves too few for the changes."""
    changes = table.get("changes")
    if units_are_swept and type(changes) is int and changes >= stated_problem(table | {"changes": 0}).units:
        return None
    return stated_problem(table)


def _saved_work(check: dict[str, Any], definitions: Definitions) -> tuple[list[dict[str, str]], list[SavedWork]]:
    """The files that the check starts from: as the report's inputs list them, and read."""
    inputs = []
    saved = []
    for name in typed(check.get("resume", []), list, "resume"):
        path = definitions.path(name, "resume")
        definitions.files.append(path)
        saved.append(as_saved(path)._replace(name=name))
        digest = hashlib.sha256(read_bytes(path, limits.PROOF_BYTES)).hexdigest()
        inputs.append({"name": f"saved work {name}", "sha256": digest})
    return inputs, saved


def _tasks(check: dict[str, Any], definitions: Definitions, notes: list[str]) -> Iterator[Task]:
    """One task for each combination of the listed parameters."""
    if "theta" in check and "high" in check:
        raise InputError("theta and high: got both; allowed: one of them")
    keys = overridden(definitions.defaults, check)
    swept = {key: check[key] for key in _SWEPT if isinstance(check.get(key), list)}
    whole(prod(map(len, swept.values())), "the sweep's number of combinations", 1, limits.SUITE_CHECKS)
    inputs, saved = _saved_work(check, definitions)
    options = check | {"plots": not swept, "resume": inputs}
    seen = set()
    unused = {work.name for work in saved}
    for combination in product(*swept.values()):
        chosen = dict(zip(swept, combination, strict=True))
        label = ", ".join(f"{key} {value}" for key, value in chosen.items())
        name = f"{check['name']}: {label}" if "name" in check and swept else check.get("name")
        try:
            problem = _swept_problem(keys | chosen, "units" in swept)
        except InputError as error:
            yield Task(name or f"bound {label}".strip(), "bound", error=str(error))
            continue
        if problem is None:
            notes.append(f"{name or label}: left out of the sweep, since changes must be below units")
        elif problem not in seen:
            seen.add(problem)
            # In a sweep, a file need only serve some of the points.
            own = tuple(work for work in saved if not swept or may_serve(work, problem))
            unused -= {work.name for work in own}
            yield Task(name or f"bound for {problem}", "bound", options, problem, saved=own)
    if unused and seen:
        message = f"resume: these imply nothing about any problem of the sweep: {', '.join(sorted(map(str, unused)))}"
        if len(unused) < len({work.name for work in saved}):
            notes.append(message)
        else:
            yield Task(check.get("name", "bound"), "bound", error=message)


class _Asked(NamedTuple):
    """A check's keys, validated."""

    values: list[Any] | None
    any_units: bool
    families: list[str]
    at_least: Decimal | None
    max_gap: Decimal | None


def _asked(task: Task) -> _Asked:
    assert task.problem is not None
    options = task.options
    listed = typed(options.get("families", [] if task.problem.has_costs else ["lp", "paper"]), list, "families")
    return _Asked(
        values=typed(options["values"], list, "values") if "values" in options else None,
        any_units=typed(options.get("any_units", False), bool, "any_units"),
        families=[choice(family, (*FAMILIES, "paper"), "families") for family in listed],
        at_least=positive(options["at_least"], "at_least") if "at_least" in options else None,
        max_gap=positive(options["max_gap"], "max_gap") if "max_gap" in options else None,
    )


def _only_checks(task: Task) -> bool:
    return bool(task.options["resume"]) and task.options.get("nodes") == 0


def _search(task: Task) -> Found:
    assert task.problem is not None
    values, any_units, *_ = _asked(task)
    if _only_checks(task):
        return {}
    time_limit, nodes = search_limits(task, _DEFAULT_SECONDS)
    found = bound(
        task.problem, values=values, time_limit=time_limit, any_units=any_units, nodes=nodes, resume=task.saved or None
    )
    design = {} if found.design is found.tight else {"design": design_text(found.design)}
    return {"lower": proof_text(found.proof), **design}


def _budget(task: Task, found: Bound) -> str:
    """What the figures rest on. With one price, or at risk 1, the lower bound needs no search."""
    if _only_checks(task):
        return "saved proofs"
    if not needs_search(found.problem) and found.design is found.tight:
        return NO_SEARCH
    spent = budget_text(*search_limits(task, _DEFAULT_SECONDS))
    return f"saved proofs and {spent}" if task.saved else spent


def _run(task: Task, result: Result) -> None:
    assert task.problem is not None
    values, any_units, families, at_least, max_gap = _asked(task)
    saved: list[SavedWork | Proof | Design] = list(task.saved)
    # The search has started from the saved work. What it offers must be about this problem: nothing is carried over.
    if not _only_checks(task):
        saved = [about(task.problem, Proof(parse_json(task.found["lower"])))]
    if "design" in task.found:
        saved.append(design_for(task.problem, parse_design(parse_json(task.found["design"]))))
    found = bound(task.problem, values=values, any_units=any_units, nodes=0, resume=saved)
    result.budget = _budget(task, found)
    presenter.record(result, found, families, has_charts=task.options["plots"])

    if at_least is not None and found.lower < at_least:
        a_design_does_better = found.upper < at_least
        result.fail(
            "refuted" if a_design_does_better else "undecided", f"at_least = {at_least} is not proven: {result.message}"
        )
    if max_gap is not None and found.gap > max_gap:
        result.fail("refuted", f"the gap, rounded up, is {found.gap}, above max_gap = {max_gap}")


def _best_ratio_row(result: Result) -> dict[str, TextCell]:
    paper = next((subject for subject in subjects(result) if subject.startswith("paper")), "")
    others = [subject for subject in subjects(result) if subject not in (paper, *_OWN_COLUMNS)]
    return {
        **parameters(result),
        "lower bound": cell(result.find(EVERY, "lower")),
        "gap": cell(result.find(EVERY, "gap")),
        "search": TextCell(str(result.budget)),
        **{design_name(name): cell(result.find(name, "upper")) for name in (*_OWN_COLUMNS, *others)},
        **baseline_cells(result, getattr(best_design(result), "subject", "")),
        "paper's design": cell(result.find(paper, "upper")),
        "paper's claim": cell(result.find(paper, "claim")),
        "its theorem": TextCell(_THEOREMS.get(paper.removeprefix("paper (").removesuffix(")"), NOTHING)),
        "verdict": TextCell(result.verdict),
    }


def _scope_cell(result: Result) -> dict[str, TextCell]:
    return {"lower bound holds for": TextCell(result.remarks[EVERY])} if EVERY in result.remarks else {}


def _interval_row(result: Result) -> dict[str, TextCell]:
    interval = {"lower": cell(result.find(EVERY, "lower")), "upper": cell(best_design(result))}
    return parameters(result) | interval | _scope_cell(result)


def _tables(results: Sequence[Result], lower_bounds: LowerBounds) -> list[TextTable]:
    """The first is fit for a paper."""
    caption = "No online algorithm has a ratio below lower, and a design meets upper."
    note = (
        "Each design is proven to meet its ratio, with the row's price changes or fewer. The gap is the best design's "
        "ratio over the lower bound, and a longer search may narrow it. A dash under the best mixture means that none "
        "was found to beat the balanced design. " + BASELINE_NOTE
    )
    return [
        table_of("The best competitive ratio", caption, list(map(_interval_row, results)), results),
        table_of("Designs beside the lower bound", note, list(map(_best_ratio_row, results)), results),
    ]


def _findings(results: Sequence[Result], lower_bounds: LowerBounds) -> list[TextTable]:
    rows = []
    for result in results:
        cells = {
            "no algorithm is below": cell(result.find(EVERY, "lower")),
            **_scope_cell(result),
            "the best design found": cell(best_design(result)),
            "gap": cell(result.find(EVERY, "gap")),
            "search": TextCell(str(result.budget)),
        }
        rows.append((result, cells))
    return [findings_table("How well any algorithm could do", rows)]


def _bar_name(subject: str) -> str | None:
    if subject == "lp":  # it is the balanced design once more
        return None
    return "the paper's design" if subject.startswith("paper") else design_name(subject)


KIND = CheckKind(
    "bound",
    required=(),
    optional=(*GIVEN_KEYS, "values", "any_units", "time_limit", "nodes", "resume", "families", "at_least", "max_gap"),
    tasks=_tasks,
    run=_run,
    search=_search,
    tables=_tables,
    findings=_findings,
    charts=sweep_charts,
    bar_name=_bar_name,
)
