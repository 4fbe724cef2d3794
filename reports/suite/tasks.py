"""From a suite file to tasks that carry all their inputs."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from instances import limits
from instances.documents import choice, keyed, located, read_toml, typed
from instances.errors import InputError
from instances.files import PathLike, read_bytes
from instances.instance import Instance
from instances.numbers import EXACT, positive, tidy, whole
from instances.problem import Problem
from reports.audit.catalogue import STATEMENTS
from reports.suite.definitions import PROBLEM_KEYS, Definitions, DesignSource, problem_of
from reports.text import slug

FORMAT = "tailcert.suite/1"

_KEYS = {
    "certify": (("design", "instance"), ("claim",)),
    "worst-case": (("design",), ("claim", "adversary", "seed")),
    "bound": ((), (*PROBLEM_KEYS, "theta", "values", "time_limit", "nodes", "families", "at_least", "max_gap")),
    "compare": (("instance",), (*PROBLEM_KEYS[:4], "designs", "baselines", "runs", "seed")),
    "audit": (("instance",), ()),
}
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

    @property
    def key(self) -> str:
        """A file name that changes whenever an input or tailcert's version does."""
        sources = [(source.name, source.problem, source.claim, source.recipe, source.sha256) for source in self.designs]
        digest = hashlib.sha256(
            ascii((version("tailcert"), self.name, self.kind, self.options, self.problem, sources)).encode()
        )
        if self.buyers is not None:
            digest.update(self.buyers.values.tobytes() + ascii(self.buyers.origin).encode())
            digest.update(b"" if self.buyers.spelled is None else " ".join(self.buyers.spelled).encode())
        return f"{slug(self.name)}-{digest.hexdigest()[:12]}"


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


def _bound_tasks(check: dict[str, Any], definitions: Definitions, notes: list[str]) -> Iterator[Task]:
    """One task for each combination of the listed parameters."""
    if "theta" in check and "high" in check:
        raise InputError("theta and high: got both; allowed: one of them")
    keys = ({"low": 1} if "theta" in check else {}) | definitions.defaults | check
    swept = {key: check[key] for key in _SWEPT if isinstance(check.get(key), list)}
    whole(prod(map(len, swept.values())), "the sweep's number of combinations", 1, limits.SUITE_CHECKS)
    seen = set()
    for combination in product(*swept.values()):
        chosen = dict(zip(swept, combination, strict=True))
        table, label = keys | chosen, ", ".join(f"{key} {value}" for key, value in chosen.items())
        name = f"{check['name']}: {label}" if "name" in check and swept else check.get("name")
        try:
            if "theta" in table:
                table["high"] = tidy(EXACT.multiply(positive(table["low"], "low"), positive(table["theta"], "theta")))
            if (
                "units" in swept
                and type(table.get("changes")) is int
                and table["changes"] >= problem_of(table | {"changes": 0}).units
            ):
                notes.append(f"{name or label}: left out of the sweep, since changes must be below units")
                continue
            problem = problem_of(table)
        except InputError as error:
            yield Task(name or f"bound {label}".strip(), "bound", error=str(error))
            continue
        if problem not in seen:
            seen.add(problem)
            options = {key: check[key] for key in _KEYS["bound"][1][len(PROBLEM_KEYS) + 1 :] if key in check}
            yield Task(name or f"bound for {problem}", "bound", options | {"plots": not swept}, problem)


def _tasks(check: Any, definitions: Definitions, notes: list[str]) -> Iterator[Task]:
    if "kind" not in typed(check, dict, "it"):
        keyed(check, ("kind",), {"name", *(key for groups in _KEYS.values() for keys in groups for key in keys)})
    kind = choice(check["kind"], _KEYS, "kind")
    required, optional = _KEYS[kind]
    keyed(check, ("kind", *required), ("name", *optional))
    name = typed(check.get("name", ""), str, "name")
    if kind == "bound":
        yield from _bound_tasks(check, definitions, notes)
        return
    if kind == "audit":
        buyers = definitions.instance(check["instance"], None)
        for row, statement in STATEMENTS.items():
            yield Task(
                f"{name}: {row}" if name else row, kind, {"row": row}, buyers=buyers if statement.on_instance else None
            )
        return
    names = [check["design"]] if "design" in check else typed(check.get("designs", []), list, "designs")
    designs = tuple(map(definitions.design, names))
    given = designs[0].problem.document() if designs else definitions.defaults
    problem = designs[0].problem if kind != "compare" else problem_of(given | check | {"changes": 0})
    buyers_or_none = definitions.instance(check["instance"], problem) if "instance" in check else None
    on = check.get("instance", "every instance")
    title = name or f"{check.get('design', 'comparison')} on {on}"
    if buyers_or_none is not None and buyers_or_none.origin.synthetic:
        on, title = (text if "synthetic" in text.lower() else f"{text} (synthetic)" for text in (on, title))
    options = {key: check[key] for key in optional if key in check} | {"instance": on}
    yield Task(title, kind, options, problem, designs, buyers_or_none)


def _distinct(tasks: list[Task]) -> list[Task]:
    """Number repeated names: CI systems keep only the first of two equal ones."""
    counts: Counter[str] = Counter()
    taken, named = {task.name for task in tasks}, []
    for task in tasks:
        counts[name := task.name] += 1
        while counts[task.name] > 1 and (name := f"{task.name} ({counts[task.name]})") in taken:
            counts[task.name] += 1
        taken.add(name)
        named.append(replace(task, name=name))
    return named


def read_suite(path: PathLike, instances: Mapping[str, dict[str, Any]] | None = None) -> Suite:
    """Read a suite and its input files. `instances` replaces definitions. A bad check becomes a failed task."""
    suite = read_toml(path, limits.SUITE_BYTES)
    with located(path):
        keyed(suite, ("checks",), ("format", "title", "problem", "designs", "instances", "regression"))
        choice(suite.get("format", FORMAT), [FORMAT], "format")
        for name, table in (instances or {}).items():
            suite["instances"][choice(name, typed(suite.get("instances", {}), dict, "instances"), "instance")] = table
        definitions = Definitions(suite, Path(path).parent)
        title = typed(suite.get("title", Path(path).stem), str, "title")
        whole(len(typed(suite["checks"], list, "checks")), "checks (their number)", 1, limits.SUITE_CHECKS)
        with located("regression"):
            regression = keyed(suite["regression"], ("report",), ("tolerance",)) if "regression" in suite else {}
            earlier = definitions.path(regression["report"], "report") if regression else None
            tolerance = regression.get("tolerance", 1e-6)
            tolerance = 0.0 if tolerance == 0 else float(positive(tolerance, "tolerance"))
    tasks: list[Task] = []
    notes: list[str] = []
    for at, check in enumerate(suite["checks"], 1):
        place = f"{Path(path).name}: check {at}"
        try:
            made = list(_tasks(check, definitions, notes))
            tasks += [replace(task, error=task.error and f"{place}: {task.error}") for task in made]
        except InputError as error:
            label = check.get("name") if isinstance(check, dict) else None
            tasks.append(
                Task(label if isinstance(label, str) and label else f"check {at}", "input", error=f"{place}: {error}")
            )
        whole(len(tasks), f"{path}: checks (their number)", 0, limits.SUITE_CHECKS)
    for group, name in [
        (group, name)
        for group, tables in definitions.tables.items()
        for name in tables
        if (group, name) not in definitions.used
    ]:
        try:
            definitions.table(group, name)
            notes.append(f"{group}.{name}: no check that could run uses it")
        except InputError as error:
            tasks.append(Task(f"{group}.{name}", "input", error=f"{Path(path).name}: {error}"))
    if not tasks:
        raise InputError(f"{path}: no check is left to run; {notes[0]}")
    digest = hashlib.sha256(read_bytes(path, limits.SUITE_BYTES)).hexdigest()
    return Suite(title, digest, _distinct(tasks), notes, earlier, tolerance, [Path(path), *definitions.files])
