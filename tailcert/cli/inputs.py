"""From parsed arguments to problems and buyers."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from instances import limits
from instances.documents import choice
from instances.errors import InputError
from instances.history import History
from instances.instance import Instance
from instances.numbers import Number, positive, whole
from instances.problem import GIVEN_KEYS, Problem, overridden, problem_from_keys, required_keys
from instances.reading.buyers import read_buyers
from instances.reading.histories import read_history
from instances.reading.options import Reading
from reports.progress import progress
from reports.text import PLOT_FORMATS
from verify.designs.design import Design


def _given_keys(arguments: Namespace) -> dict[str, Any]:
    return {key: value for key, value in vars(arguments).items() if key in GIVEN_KEYS and value is not None}


def problem_from(arguments: Namespace, **defaults: Any) -> Problem:
    """The problem that the flags give, with `defaults` for those left out."""
    given = _given_keys(arguments)
    if "theta" in given:  # it sets the whole range, whatever a file or a design has
        defaults = {key: value for key, value in defaults.items() if key not in ("low", "high")}
    keys = defaults | given
    if missing := [f"--{key}" for key in required_keys(keys) if keys.get(key) is None]:
        raise InputError(f"the following arguments are required: {', '.join(missing)}")
    return problem_from_keys(keys)


def time_limit_from(arguments: Namespace, default: float) -> float | None:
    """The seconds that the flags give. A budget of nodes lifts the default."""
    if arguments.time_limit is not None:
        return float(positive(arguments.time_limit, "--time-limit"))
    return None if arguments.nodes else default


def reading_from(arguments: Namespace) -> Reading:
    """The reading options that the flags give."""
    names = {field.name for field in fields(Reading)}
    return Reading(**{name: value for name, value in vars(arguments).items() if name in names})


def buyers_from(
    path: str, arguments: Namespace, low: Number | None, high: Number | None, classes: Sequence[Number] | None = None
) -> Instance:
    """Read buyers, with a progress bar if that takes a while."""
    with progress(f"reading {path}") as show:
        return read_buyers(
            path,
            reading_from(arguments),
            low=low,
            high=high,
            classes=classes,
            progress=lambda done, total: show(done, total, ""),
        )


def problem_like(arguments: Namespace, design: Design | None) -> Problem:
    """The design's problem, with whatever the flags say instead. With no design, the flags must say it all."""
    defaults: dict[str, Any] = {"changes": 0} if design is None else design.problem.document()
    if arguments.units is not None and getattr(arguments, "changes", None) is None:
        defaults["changes"] = min(defaults["changes"], whole(arguments.units, "units", 1, limits.UNITS) - 1)
    return problem_from(arguments, **overridden(defaults, _given_keys(arguments)))


def require_plot_format(path: str | None) -> None:
    """Refuse a plot's name before the work that it would show."""
    if path is not None:
        choice(Path(path).suffix[1:].lower(), PLOT_FORMATS, f"{path}, its ending")


def history_from(arguments: Namespace, problem: Problem) -> History:
    """Read the history that the flags name, with a progress bar if that takes a while."""
    with progress(f"reading {arguments.history}") as show:
        return read_history(
            arguments.history,
            arguments.group_by,
            reading_from(arguments),
            low=problem.low,
            high=problem.high,
            classes=problem.classes,
            time_by=arguments.time_by,
            progress=lambda done, total: show(done, total, ""),
        )


def baselines_from(arguments: Namespace, default: Sequence[str]) -> Sequence[str]:
    """The baselines that `--baselines` names."""
    if arguments.baselines is None:
        return default
    return [name for name in arguments.baselines if name != "none"]
