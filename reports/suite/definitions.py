"""The designs and instances that a suite defines. Files are read here, so that a worker needs none of them."""

import hashlib
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from instances import limits
from instances.documents import choice, keyed, located, typed
from instances.errors import InputError
from instances.families import GENERATORS, generated
from instances.files import read_bytes
from instances.instance import Instance, as_instance
from instances.problem import Problem
from instances.reading.buyers import read_buyers
from instances.reading.db1b import read_db1b
from instances.reading.options import Reading
from verify.building.families import FAMILIES, build_design, paper_family
from verify.designs.design import Design
from verify.designs.files import read_design

PROBLEM_KEYS = ("units", "low", "high", "risk", "changes")

_READING = tuple(field.name for field in fields(Reading))
_DB1B = ("ticket", "origin", "dest", "carrier")
_BUILDING = ("family", "reserve", "tick", "menu", "range_from")


def problem_of(table: dict[str, Any]) -> Problem:
    """A problem from a table of its keys. `changes = "max"` is units − 1."""
    keyed(table, PROBLEM_KEYS, table)
    units, low, high, risk, changes = (table[key] for key in PROBLEM_KEYS)
    return Problem(
        units, low, high, risk, Problem(units, low, high, risk, 0).units - 1 if changes == "max" else changes
    )


@dataclass(frozen=True)
class DesignSource:
    """A design that was read, or the recipe for one."""

    name: str
    problem: Problem
    claim: Any
    recipe: dict[str, Any]
    read: Design | None = None
    sha256: str | None = None

    def design(self) -> Design:
        with located(f"designs.{self.name}"):
            return self.read or build_design(self.problem, **self.recipe)


class Definitions:
    """Looks up a suite's designs and instances by name. `files` are all the paths that it names."""

    def __init__(self, suite: dict[str, Any], folder: Path) -> None:
        with located("problem"):
            self.defaults = keyed(suite.get("problem", {}), (), PROBLEM_KEYS)
        self.tables = {group: typed(suite.get(group, {}), dict, group) for group in ("designs", "instances")}
        self.folder = folder
        self.used: set[tuple[str, str]] = set()
        self._read: dict[Any, Instance] = {}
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
        return path if "\\" not in name or "\0" in name or path.exists() else self.folder / name.replace("\\", "/")

    def table(self, group: str, name: Any) -> dict[str, Any]:
        """A definition whose keys are all known."""
        table = self.tables[group][choice(name, self.tables[group], group[:-1])]
        self.used.add((group, name))
        with located(f"{group}.{name}"):
            if group == "designs":
                built = (*PROBLEM_KEYS, *_BUILDING, "claim", "file")
                return keyed(table, (), ("file", "claim") if "file" in typed(table, dict, "it") else built)
            kinds = {
                "file": (*_READING, "low", "high"),
                "db1b": (*_READING, *_DB1B, "low", "high"),
                "generate": (),
                "values": (),
            }
            kind = next((kind for kind in kinds if kind in typed(table, dict, "it")), None)
            if kind is None:
                keyed(table, (), {*kinds, *_READING, *_DB1B, *(key for keys in GENERATORS.values() for key in keys)})
                raise InputError(f"it needs one of the keys {', '.join(kinds)}")
            allowed = GENERATORS[choice(table[kind], GENERATORS, kind)] if kind == "generate" else kinds[kind]
            typed(table.get("synthetic", False), bool, "synthetic")
            return keyed(table, (kind,), (*allowed, "synthetic"))

    def design(self, name: Any) -> DesignSource:
        table = self.table("designs", name)
        with located(f"designs.{name}"):
            if "file" in table:
                path = self.path(table["file"], "file")
                design, digest = read_design(path), hashlib.sha256(read_bytes(path, limits.DESIGN_BYTES)).hexdigest()
                return DesignSource(name, design.problem, table.get("claim"), {}, design, digest)
            keys = self.defaults | table
            if "range_from" in table:
                keys |= {
                    key: end
                    for key, end in zip(
                        ("low", "high"), self.instance(table["range_from"], None).extremes(), strict=True
                    )
                    if key not in table
                }
            problem, family = problem_of(keys), choice(table.get("family", "tight"), (*FAMILIES, "paper"), "family")
            recipe: dict[str, Any] = {key: typed(table[key], list, key) for key in ("reserve", "menu") if key in table}
            recipe |= {"family": paper_family(problem) if family == "paper" else family, "tick": table.get("tick")}
            return DesignSource(name, problem, table.get("claim"), recipe)

    def instance(self, name: Any, problem: Problem | None) -> Instance:
        """The buyers for a problem, which gives the range to hold them to, and defaults for a generated family."""
        table = self.table("instances", name)
        given = {} if problem is None else {"units": problem.units, "low": problem.low, "high": problem.high}
        key = repr(
            (name, *((given | table).get(key) for key in ("low", "high")), "generate" in table and given.get("units"))
        )
        if key not in self._read:
            with located(f"instances.{name}"):
                buyers = self._buyers(table, given)
            self._read[key] = replace(
                buyers,
                origin=replace(buyers.origin, synthetic=buyers.origin.synthetic or table.get("synthetic", False)),
            )
        if problem is not None:
            with located(f"instances.{name}"):
                self._read[key].require_within(problem.low, problem.high)
        return self._read[key]

    def _buyers(self, table: dict[str, Any], given: dict[str, Any]) -> Instance:
        if "generate" in table:
            return generated(table["generate"], self.defaults | given | table)
        if "values" in table:
            return as_instance(typed(table["values"], list, "values"), "values listed in the suite")
        options = Reading(**{key: table[key] for key in _READING if key in table})
        within = {key: table.get(key, given.get(key)) for key in ("low", "high")}
        if "file" in table:
            return read_buyers(self.path(table["file"], "file").absolute(), options, **within)
        route = {key: typed(table[key], str, key) for key in _DB1B[1:] if key in table}
        ticket = self.path(table["ticket"], "ticket") if "ticket" in table else None
        return read_db1b(self.path(table["db1b"], "db1b"), ticket, options=options, **route, **within)
