"""One check with all its inputs, so that it can run anywhere."""

import hashlib
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any, TypeAlias

from instances.documents import typed
from instances.history import History
from instances.instance import Instance
from instances.problem import Problem, overridden
from reports.suite.definitions import Definitions, DesignSource, stated_problem
from reports.text import slug
from verify.bounds.resuming import SavedWork
from verify.designs.design import Design

_KEY_DIGITS = 12  # of a task's hash, in its file names

Found: TypeAlias = dict[str, str]
"""What a check's search gave: the texts of a design and of a proof, and so on. Nothing in it is believed."""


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
    saved: tuple[SavedWork, ...] = ()  # to start from. `options` has their files' hashes
    found: Found = field(default_factory=dict)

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


def _marked_synthetic(text: str) -> str:
    return text if "synthetic" in text.lower() else f"{text} (synthetic)"


def designs_of(check: dict[str, Any], definitions: Definitions) -> tuple[DesignSource, ...]:
    """The designs that a check names."""
    names = [check["design"]] if "design" in check else typed(check.get("designs", []), list, "designs")
    return tuple(definitions.design(name, check) for name in names)


def design_task(
    check: dict[str, Any], definitions: Definitions, designs: tuple[DesignSource, ...], problem: Problem
) -> Task:
    """The task for a check of some designs on a problem."""
    buyers = definitions.instance(check["instance"], problem) if "instance" in check else None

    instance = check.get("instance", "every instance")
    name = check.get("name") or f"{check.get('design', 'comparison')} on {instance}"
    if buyers is not None and buyers.origin.synthetic:
        instance = _marked_synthetic(instance)
        name = _marked_synthetic(name)
    return Task(
        name=name,
        kind=check["kind"],
        options=check | {"instance": instance},
        problem=problem,
        designs=designs,
        buyers=buyers,
    )


def history_task(check: dict[str, Any], definitions: Definitions, defaults: dict[str, Any]) -> Task:
    """The task for a check on a history. Its problem's keys are the suite's, or the first design's, or `defaults`."""
    designs = designs_of(check, definitions)
    own = designs[0].problem.document() if designs else defaults
    problem = stated_problem(overridden(overridden(own, definitions.defaults), check))
    history = definitions.history(check["history"], problem)
    label = check["history"]
    name = check.get("name") or f"{check['kind']} on {label}"
    if history.buyers.origin.synthetic:
        label = _marked_synthetic(label)
        name = _marked_synthetic(name)
    return Task(name, check["kind"], check | {"history": label}, problem, designs, history=history)


def one_design_tasks(check: dict[str, Any], definitions: Definitions, notes: list[str]) -> list[Task]:
    """The one task for a check of one design, on that design's problem."""
    # Its `risk` lists those of a profile, and does not restate the design's problem.
    designs = designs_of({key: value for key, value in check.items() if key != "risk"}, definitions)
    return [design_task(check, definitions, designs, designs[0].problem)]


def search_limits(task: Task, default_seconds: int) -> tuple[Any, Any]:
    """The check's `time_limit` and `nodes`. A budget of nodes lifts the default."""
    nodes = task.options.get("nodes")
    return task.options.get("time_limit", default_seconds if nodes is None else None), nodes


def claim_origin(task: Task, source: DesignSource, design: Design) -> str | None:
    """Where the claim and the caps that a check decides are stated."""
    places = []
    if "claim" in task.options:
        places.append("the claim is this check's")
    elif source.claim is not None:
        places.append(f"the claim is from designs.{source.name} in the suite")
    elif design.claim is not None:
        places.append("the claim is from the design's file" if source.read else "the claim is the design's own")
    if "also" in task.options:
        places.append("this check has caps")
    if design.also:
        places.append(f"designs.{source.name} has caps of its own")
    return ", and ".join(places) or None
