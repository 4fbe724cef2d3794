"""From a suite file to tasks that carry all their inputs."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

from instances import limits
from instances.documents import choice, keyed, located, read_toml, typed
from instances.errors import InputError
from instances.files import PathLike, read_bytes
from instances.history import History
from instances.instance import Instance
from instances.numbers import EXACT, positive, tidy, whole
from instances.problem import Problem
from reports.audit.catalogue import STATEMENTS
from reports.suite.definitions import (
    PROBLEM_AND_CLASSES,
    Definitions,
    DesignSource,
    overridden,
    problem_of,
)
from reports.text import slug

FORMAT = "tailcert.suite/1"


class _Keys(NamedTuple):
    """The keys of one kind of check, beside `kind` and `name`."""

    required: tuple[str, ...] = ()
    options: tuple[str, ...] = ()  # handed on to the check as they are
    problem: tuple[str, ...] = ()  # these say which problem it is about


_KEYS = {
    "certify": _Keys(required=("design", "instance"), options=("claim",)),
    "worst-case": _Keys(required=("design",), options=("claim", "adversary", "seed")),
    "bound": _Keys(
        options=("values", "time_limit", "nodes", "families", "at_least", "max_gap"),
        problem=(*PROBLEM_AND_CLASSES, "theta"),
    ),
    "compare": _Keys(
        required=("instance",),
        options=("designs", "baselines", "runs", "seed"),
        problem=("units", "low", "high", "risk", "classes"),
    ),
    "audit": _Keys(required=("instance",)),
    "backtest": _Keys(
        required=("history",), options=("designs", "baselines", "least_share", "claim"), problem=PROBLEM_AND_CLASSES
    ),
    "fit": _Keys(
        required=("history", "cap"),
        options=("cap", "holdout", "objective", "tick", "menu", "max_ladders", "time_limit", "nodes", "least_share"),
        problem=PROBLEM_AND_CLASSES,
    ),
}
_DEFAULT_TOLERANCE = 1e-6  # of the regression check
_KEY_DIGITS = 12  # of a task's hash, in its file names
_SWEPT = ("units", "changes", "risk", "theta")


@dataclass(frozen=True, eq=False)
class Task:
    """One check, ready to run anywhere. With an `error`, it has already failed on bad input."""

    name: str
    kind: str
    options: dict[str, Any] = field(default_factory=dict)
    problem: Problem | None = None
    designs: tuple[DesignSource, ...] = ()
    buyers: Instance | None = None
    error: str | None = None
    history: History | None = None

    @property
    def key(self) -> str:
        """A file name that changes whenever an input or tailcert's version does."""
        sources = [(source.name, source.problem, source.claim, source.recipe, source.sha256) for source in self.designs]
        digest = hashlib.sha256(
            ascii((version("tailcert"), self.name, self.kind, self.options, self.problem, sources)).encode()
        )
        buyers = self.buyers
        if self.history is not None:
            buyers = self.history.buyers
            digest.update(self.history.starts.tobytes())
        if buyers is not None:
            digest.update(buyers.values.tobytes() + ascii(buyers.origin).encode())
            digest.update(b"" if buyers.spelled is None else " ".join(buyers.spelled).encode())
        return f"{slug(self.name)}-{digest.hexdigest()[:_KEY_DIGITS]}"


@dataclass(frozen=True)
class Suite:
    """A suite, read. `files` are its inputs, which no output may replace."""

    title: str
    sha256: str
    tasks: list[Task]
    notes: list[str]
    earlier: Path | None
    tolerance: float
    files: list[Path]


def _options(check: dict[str, Any]) -> dict[str, Any]:
    return {key: check[key] for key in _KEYS[check["kind"]].options if key in check}


def _swept_problem(table: dict[str, Any], units_are_swept: bool) -> Problem | None:
    """One combination's problem, or None where a sweep over units leaves too few for the changes."""
    if "theta" in table:
        high = EXACT.multiply(positive(table["low"], "low"), positive(table["theta"], "theta"))
        table = table | {"high": tidy(high)}
    changes = table.get("changes")
    if units_are_swept and type(changes) is int and changes >= problem_of(table | {"changes": 0}).units:
        return None
    return problem_of(table)


def _bound_tasks(check: dict[str, Any], definitions: Definitions, notes: list[str]) -> Iterator[Task]:
    """One task for each combination of the listed parameters."""
    if "theta" in check and "high" in check:
        raise InputError("theta and high: got both; allowed: one of them")
    keys = ({"low": 1} if "theta" in check else {}) | overridden(definitions.defaults, check)
    swept = {key: check[key] for key in _SWEPT if isinstance(check.get(key), list)}
    whole(prod(map(len, swept.values())), "the sweep's number of combinations", 1, limits.SUITE_CHECKS)
    seen = set()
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
            yield Task(name or f"bound for {problem}", "bound", _options(check) | {"plots": not swept}, problem)


def _audit_tasks(check: dict[str, Any], definitions: Definitions) -> Iterator[Task]:
    """One task for each of the paper's statements."""
    buyers = definitions.instance(check["instance"], None)
    for row, statement in STATEMENTS.items():
        name = f"{check['name']}: {row}" if check.get("name") else row
        yield Task(name, "audit", {"row": row}, buyers=buyers if statement.on_instance else None)


def _marked_synthetic(text: str) -> str:
    return text if "synthetic" in text.lower() else f"{text} (synthetic)"


def _design_task(check: dict[str, Any], definitions: Definitions) -> Task:
    """A check of one or more designs."""
    names = [check["design"]] if "design" in check else typed(check.get("designs", []), list, "designs")
    designs = tuple(definitions.design(name, check) for name in names)
    if check["kind"] == "compare":
        given = designs[0].problem.document() if designs else definitions.defaults
        problem = problem_of(overridden(given, check) | {"changes": 0})
    else:
        problem = designs[0].problem
    buyers = definitions.instance(check["instance"], problem) if "instance" in check else None

    instance = check.get("instance", "every instance")
    name = check.get("name") or f"{check.get('design', 'comparison')} on {instance}"
    if buyers is not None and buyers.origin.synthetic:
        instance = _marked_synthetic(instance)
        name = _marked_synthetic(name)
    return Task(name, check["kind"], _options(check) | {"instance": instance}, problem, designs, buyers)


def _history_task(check: dict[str, Any], definitions: Definitions) -> Task:
    """A backtest or a fit. Its problem is the suite's, where that says something, and otherwise the first design's."""
    designs = tuple(definitions.design(name, check) for name in typed(check.get("designs", []), list, "designs"))
    own = designs[0].problem.document() if designs else {"changes": 0} if check["kind"] == "backtest" else {}
    problem = problem_of(overridden(overridden(own, definitions.defaults), check))
    history = definitions.history(check["history"], problem)
    label = check["history"]
    name = check.get("name") or f"{check['kind']} on {label}"
    if history.buyers.origin.synthetic:
        label = _marked_synthetic(label)
        name = _marked_synthetic(name)
    return Task(name, check["kind"], _options(check) | {"history": label}, problem, designs, history=history)


def _tasks(check: Any, definitions: Definitions, notes: list[str]) -> list[Task]:
    if "kind" not in typed(check, dict, "it"):  # a misspelt key is the likelier fault, so look for one first
        every_key = {key for keys in _KEYS.values() for group in keys for key in group}
        keyed(check, ("kind",), {"name", *every_key})
    keys = _KEYS[choice(check["kind"], _KEYS, "kind")]
    keyed(check, ("kind", *keys.required), ("name", *keys.problem, *keys.options))
    typed(check.get("name", ""), str, "name")
    if check["kind"] == "bound":
        return list(_bound_tasks(check, definitions, notes))
    if check["kind"] == "audit":
        return list(_audit_tasks(check, definitions))
    if "history" in keys.required:
        return [_history_task(check, definitions)]
    return [_design_task(check, definitions)]


def _tasks_or_failure(check: Any, at: int, file: str, definitions: Definitions, notes: list[str]) -> list[Task]:
    """The tasks of the check at this position. Bad input makes a failed task, whose error names the place."""
    place = f"{file}: check {at}"
    try:
        made = _tasks(check, definitions, notes)
    except InputError as error:
        name = check.get("name") if isinstance(check, dict) else None
        return [Task(name if isinstance(name, str) and name else f"check {at}", "input", error=f"{place}: {error}")]
    return [replace(task, error=f"{place}: {task.error}") if task.error else task for task in made]


def _unused_definitions(file: str, definitions: Definitions, notes: list[str]) -> Iterator[Task]:
    """Note each definition that no check used. One with a bad key makes a failed task."""
    for group, name in definitions.unused():
        try:
            definitions.table(group, name)
            notes.append(f"{group}.{name}: no check that could run uses it")
        except InputError as error:
            yield Task(f"{group}.{name}", "input", error=f"{file}: {error}")


def _regression(suite: dict[str, Any], definitions: Definitions) -> tuple[Path | None, float]:
    """The earlier report, and the tolerance."""
    if "regression" not in suite:
        return None, _DEFAULT_TOLERANCE
    with located("regression"):
        table = keyed(suite["regression"], ("report",), ("tolerance",))
        tolerance = table.get("tolerance", _DEFAULT_TOLERANCE)
        earlier = definitions.path(table["report"], "report")
        return earlier, 0.0 if tolerance == 0 else float(positive(tolerance, "tolerance"))


def _distinct(tasks: list[Task]) -> list[Task]:
    """Number repeated names: CI systems keep only the first of two equal ones."""
    counts: Counter[str] = Counter()
    taken = {task.name for task in tasks}
    named = []
    for task in tasks:
        counts[task.name] += 1
        if counts[task.name] > 1:
            while f"{task.name} ({counts[task.name]})" in taken:
                counts[task.name] += 1
            task = replace(task, name=f"{task.name} ({counts[task.name]})")
            taken.add(task.name)
        named.append(task)
    return named


def read_suite(path: PathLike, instances: Mapping[str, dict[str, Any]] | None = None) -> Suite:
    """Read a suite and its input files. `instances` replaces definitions. A bad check becomes a failed task."""
    suite = read_toml(path, limits.SUITE_BYTES)
    with located(path):
        keyed(suite, ("checks",), ("format", "title", "problem", "designs", "instances", "histories", "regression"))
        choice(suite.get("format", FORMAT), [FORMAT], "format")
        for name, table in (instances or {}).items():
            suite["instances"][choice(name, typed(suite.get("instances", {}), dict, "instances"), "instance")] = table
        definitions = Definitions(suite, Path(path).parent)
        title = typed(suite.get("title", Path(path).stem), str, "title")
        whole(len(typed(suite["checks"], list, "checks")), "checks (their number)", 1, limits.SUITE_CHECKS)
        earlier, tolerance = _regression(suite, definitions)

    tasks: list[Task] = []
    notes: list[str] = []
    for at, check in enumerate(suite["checks"], 1):
        tasks += _tasks_or_failure(check, at, Path(path).name, definitions, notes)
        whole(len(tasks), f"{path}: checks (their number)", 0, limits.SUITE_CHECKS)
    tasks += _unused_definitions(Path(path).name, definitions, notes)
    if not tasks:
        raise InputError(f"{path}: no check is left to run; {notes[0]}")
    digest = hashlib.sha256(read_bytes(path, limits.SUITE_BYTES)).hexdigest()
    return Suite(title, digest, _distinct(tasks), notes, earlier, tolerance, [Path(path), *definitions.files])
