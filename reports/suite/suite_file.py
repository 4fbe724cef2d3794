"""From a suite file to tasks that carry all their inputs."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from instances import limits
from instances.documents import choice, keyed, located, read_toml, typed
from instances.errors import InputError
from instances.files import PathLike, read_bytes
from instances.numbers import positive, whole
from reports.kinds import KINDS
from reports.suite.definitions import Definitions
from reports.suite.task import Task

FORMAT = "tailcert.suite/1"


_DEFAULT_TOLERANCE = 1e-6  # of the regression check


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


def _tasks(check: Any, definitions: Definitions, notes: list[str]) -> list[Task]:
    if "kind" not in typed(check, dict, "it"):  # a misspelt key is the likelier fault, so look for one first
        every_key = {key for kind in KINDS.values() for key in (*kind.required, *kind.optional)}
        keyed(check, ("kind",), {"name", *every_key})
    kind = KINDS[choice(check["kind"], KINDS, "kind")]
    keyed(check, ("kind", *kind.required), ("name", *kind.optional))
    typed(check.get("name", ""), str, "name")
    return list(kind.tasks(check, definitions, notes))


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
    return Suite(
        title=title,
        sha256=digest,
        tasks=_distinct(tasks),
        notes=notes,
        earlier=earlier,
        tolerance=tolerance,
        files=[Path(path), *definitions.files],
    )
