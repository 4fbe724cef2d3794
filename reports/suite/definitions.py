"""The designs, instances and histories that a suite defines. Files are read here, so workers need none."""

import hashlib
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from instances import limits
from instances.documents import choice, keyed, located, typed
from instances.errors import InputError
from instances.families import GENERATORS, generated
from instances.files import read_bytes
from instances.history import History, synthetic_history
from instances.instance import Instance, as_instance
from instances.numbers import Number, whole
from instances.problem import GIVEN_KEYS, Problem, overridden, problem_from_keys, required_keys
from instances.reading.buyers import read_buyers
from instances.reading.db1b import read_db1b
from instances.reading.histories import read_history
from instances.reading.options import Reading
from reports.suite.stated import on_stated_problem
from verify.building.families import FAMILIES, paper_family
from verify.clock import node_budget
from verify.designs.design import Design
from verify.designs.files import read_design
from verify.designs.kinds import kind_of
from verify.fitting.designing import build_design
from verify.fitting.refuting import CapsMissed

_GROUPS = {"designs": "design", "instances": "instance", "histories": "history"}  # and the key that names one
_READING = tuple(field.name for field in fields(Reading))
_DB1B = ("ticket", "ticket_member", "origin", "dest", "carrier")
_BUILDING = ("family", "reserve", "tick", "menu", "range_from", "max_ladders", "also", "nodes")
_MIXED_NODES = 400  # every check builds the design anew, so only a repeatable budget gives them all the same one
_SOURCES = {
    "file": (*_READING, "low", "high"),
    "db1b": (*_READING, *_DB1B, "low", "high"),
    "generate": (),
    "values": (),
}
"""The keys that say where an instance comes from, each with the keys that may go with it."""


def stated_problem(table: dict[str, Any]) -> Problem:
    """A problem from a table of its keys. `changes = "max"` is units − 1."""
    keyed(table, required_keys(table), table)
    units = whole(table["units"], "units", 1, limits.UNITS)
    changes = units - 1 if table["changes"] == "max" else table["changes"]
    return problem_from_keys(table | {"changes": changes})


def _design_keys(table: dict[str, Any]) -> dict[str, Any]:
    if "file" in table:
        return keyed(table, (), ("file", "claim", *GIVEN_KEYS))
    return keyed(table, (), (*GIVEN_KEYS, *_BUILDING, "claim", "file"))


def _history_keys(table: dict[str, Any]) -> dict[str, Any]:
    typed(table.get("synthetic", False), bool, "synthetic")
    if "generate" in table:
        choice(table["generate"], ["bookings"], "generate")
        return keyed(table, ("generate", "groups", "buyers"), ("seed", "low", "high", "synthetic"))
    return keyed(table, ("file", "group_by"), (*_SOURCES["file"], "time_by", "synthetic", "generate"))


def _instance_keys(table: dict[str, Any]) -> dict[str, Any]:
    source = next((source for source in _SOURCES if source in table), None)
    if source is None:  # a misspelt key is the likelier fault, so look for one first
        keyed(table, (), {*_SOURCES, *_READING, *_DB1B, *(key for keys in GENERATORS.values() for key in keys)})
        raise InputError(f"it needs one of the keys {', '.join(_SOURCES)}")
    allowed = GENERATORS[choice(table[source], GENERATORS, source)] if source == "generate" else _SOURCES[source]
    typed(table.get("synthetic", False), bool, "synthetic")
    return keyed(table, (source,), (*allowed, "synthetic"))


@dataclass(frozen=True)
class DesignSource:
    """A design that was read, or the recipe for one."""

    name: str
    problem: Problem
    claim: Number | None
    recipe: dict[str, Any]
    read: Design | None = None
    sha256: str | None = None
    warning: str | None = None  # how its file differs from the stated problem

    def design(self) -> Design:
        """The design itself, built if need be."""
        if self.warning is not None:
            warnings.warn(self.warning, stacklevel=2)
        if self.read is not None:
            return self.read
        place = f"designs.{self.name}"
        try:
            with located(place):
                return build_design(self.problem, **self.recipe)
        except CapsMissed as missed:
            raise CapsMissed(missed.ruling._replace(reason=f"{place}: {missed}")) from None


class Definitions:
    """Looks up a suite's definitions by name. `files` are all the paths that it names."""

    def __init__(self, suite: dict[str, Any], folder: Path) -> None:
        with located("problem"):
            self.defaults = keyed(suite.get("problem", {}), (), GIVEN_KEYS)
        self.tables = {group: typed(suite.get(group, {}), dict, group) for group in _GROUPS}
        self.folder = folder
        self.used: set[tuple[str, str]] = set()
        self._read: dict[str, Instance] = {}
        self._histories: dict[str, History] = {}
        entries = [table for group in self.tables.values() for table in group.values() if isinstance(table, dict)]
        self.files = [
            self.path(table[key], key)
            for table in entries
            for key in ("file", "db1b", "ticket")
            if isinstance(table.get(key), str)
        ]

    def path(self, name: Any, key: str) -> Path:
        """A path relative to the suite, with either kind of slash."""
        path = self.folder / typed(name, str, key)
        if "\\" in name and "\0" not in name and not path.exists():
            return self.folder / name.replace("\\", "/")
        return path

    def unused(self) -> list[tuple[str, str]]:
        """(group, name) of each definition that has not been looked up."""
        defined = [(group, name) for group, tables in self.tables.items() for name in tables]
        return [definition for definition in defined if definition not in self.used]

    def table(self, group: str, name: Any) -> dict[str, Any]:
        """A definition whose keys are all known."""
        table = self.tables[group][choice(name, self.tables[group], _GROUPS[group])]
        self.used.add((group, name))
        with located(f"{group}.{name}"):
            typed(table, dict, "it")
            return {"designs": _design_keys, "instances": _instance_keys, "histories": _history_keys}[group](table)

    def _stated(self, design: Design, table: dict[str, Any], check: Mapping[str, Any]) -> Problem:
        """The file's own problem, with whatever the suite says instead. A stated range allows any value in it."""
        stated = overridden(overridden(self.defaults, table), dict(check))
        if "history" in check and not kind_of(design).takes_classes:  # a backtest takes it on all of its range
            stated.pop("classes", None)
        own = design.problem.document()
        if "classes" not in stated and stated.keys() & {"low", "high", "theta"}:
            own.pop("classes", None)
        keys = overridden(own, stated)
        if keys["changes"] != "max":  # no design can use more, so a larger cap says the same
            most = whole(keys["units"], "units", 1, limits.UNITS) - 1
            keys["changes"] = min(whole(keys["changes"], "changes", 0, limits.UNITS), most)
        return stated_problem(keys)

    def design(self, name: Any, check: Mapping[str, Any] | None = None) -> DesignSource:
        """A design by its name. One that must be built is only described, so that a worker can build it.

        One from a file is judged on the problem that the suite and the `check` state.
        """
        table = self.table("designs", name)
        with located(f"designs.{name}"):
            if "file" in table:
                path = self.path(table["file"], "file")
                design = read_design(path)
                digest = hashlib.sha256(read_bytes(path, limits.DESIGN_BYTES)).hexdigest()
                design, warning = on_stated_problem(name, design, self._stated(design, table, check or {}))
                return DesignSource(
                    name,
                    design.problem,
                    claim=table.get("claim"),
                    recipe={},
                    read=design,
                    sha256=digest,
                    warning=warning,
                )
            keys = overridden(self.defaults, table)
            if "range_from" in table:
                least, most = self.instance(table["range_from"], None).extremes()
                keys = overridden(self.defaults | {"low": least, "high": most}, table)
            problem = stated_problem(keys)
            family = choice(table.get("family", "tight"), (*FAMILIES, "paper"), "family")
            recipe: dict[str, Any] = {key: typed(table[key], list, key) for key in ("reserve", "menu") if key in table}
            recipe |= {"family": paper_family(problem) if family == "paper" else family, "tick": table.get("tick")}
            recipe |= {key: table[key] for key in ("max_ladders", "also", "nodes") if key in table}
            if family == "mixed":
                recipe["nodes"] = node_budget(recipe.get("nodes", _MIXED_NODES))
            return DesignSource(name, problem, table.get("claim"), recipe)

    def instance(self, name: Any, problem: Problem | None) -> Instance:
        """The buyers for a problem, which gives the range to hold them to, and defaults for a generated family."""
        table = self.table("instances", name)
        given = {} if problem is None else {"units": problem.units, "low": problem.low, "high": problem.high}
        classes = None if problem is None else problem.classes
        within = given | table
        units = given.get("units") if "generate" in table else None
        key = repr((name, within.get("low"), within.get("high"), units, classes))  # all that the buyers can depend on
        if key not in self._read:
            with located(f"instances.{name}"):
                buyers = self._buyers(table, given, classes)
            if table.get("synthetic"):
                buyers = replace(buyers, origin=replace(buyers.origin, synthetic=True))
            self._read[key] = buyers
        if problem is not None:
            with located(f"instances.{name}"):
                self._read[key].require_allowed(problem)
        return self._read[key]

    def history(self, name: Any, problem: Problem) -> History:
        """The groups for a problem, which gives the range to hold them to."""
        table = {"low": problem.low, "high": problem.high} | self.table("histories", name)
        key = repr((name, table["low"], table["high"], problem.classes))
        with located(f"histories.{name}"):
            if key not in self._histories:
                self._histories[key] = self._groups(table, problem)
            self._histories[key].require_allowed(problem)
        return self._histories[key]

    def _groups(self, table: dict[str, Any], problem: Problem) -> History:
        within = {"low": table["low"], "high": table["high"]}
        if "generate" in table:
            return synthetic_history(
                groups=table["groups"], buyers=table["buyers"], seed=table.get("seed", 0), **within
            )
        options = Reading(**{key: table[key] for key in _READING if key in table})
        path = self.path(table["file"], "file").absolute()
        history = read_history(
            path, table["group_by"], options, classes=problem.classes, time_by=table.get("time_by"), **within
        )
        origin = replace(history.buyers.origin, synthetic=table.get("synthetic", False))
        return replace(history, buyers=replace(history.buyers, origin=origin))

    def _buyers(self, table: dict[str, Any], given: dict[str, Any], classes: Sequence[Number] | None) -> Instance:
        if "generate" in table:
            defaults = self.defaults
            if "theta" in defaults:
                widest = stated_problem(defaults | {"units": defaults.get("units", 1), "risk": 1, "changes": 0})
                defaults = defaults | {"low": widest.low, "high": widest.high}
            return generated(table["generate"], defaults | given | table)
        if "values" in table:
            return as_instance(typed(table["values"], list, "values"), "values listed in the suite")
        options = Reading(**{key: table[key] for key in _READING if key in table})
        within = {key: table.get(key, given.get(key)) for key in ("low", "high")}
        if "file" in table:
            return read_buyers(self.path(table["file"], "file").absolute(), options, classes=classes, **within)
        route = {key: typed(table[key], str, key) for key in _DB1B[1:] if key in table}
        ticket = self.path(table["ticket"], "ticket") if "ticket" in table else None
        return read_db1b(self.path(table["db1b"], "db1b"), ticket, options=options, **route, **within)
