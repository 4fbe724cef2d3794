"""The record that describes one kind of check."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from instances.problem import Problem
from reports.charts import Chart
from reports.output.table import TextTable
from reports.suite.definitions import Definitions
from reports.suite.results import Measure, Result
from reports.suite.task import Found, Task

LowerBounds: TypeAlias = dict[Problem, Measure]
"""The best lower bound that a report has for each problem."""


@dataclass(frozen=True)
class CheckKind:
    """All that a suite and its report know about a kind of check."""

    name: str
    required: tuple[str, ...]  # its keys in a suite, beside `kind` and `name`
    optional: tuple[str, ...]
    tasks: Callable[[dict[str, Any], Definitions, list[str]], Iterable[Task]]  # it may add to the suite's notes
    run: Callable[[Task, Result], None]  # it derives every figure and the verdict, always on this machine
    tables: Callable[[Sequence[Result], LowerBounds], list[TextTable]]
    search: Callable[[Task], Found] | None = None  # the long part, whose result `run` gets as the task's `found`
    findings: Callable[[Sequence[Result], LowerBounds], list[TextTable]] | None = None  # its answer, in small tables
    charts: Callable[[Sequence[Result]], list[Chart]] | None = None  # from all the report's results
    bar_name: Callable[[str], str | None] | None = None  # what the chart of guarantees calls a subject, if it shows it
    has_cap: bool = True  # its problem's `changes` binds. A comparison sets algorithms with any number side by side
    is_resumable: bool = True
