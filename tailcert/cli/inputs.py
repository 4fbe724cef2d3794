"""From parsed arguments to problems and buyers."""

from argparse import Namespace
from dataclasses import fields
from typing import Any

from instances.errors import InputError
from instances.instance import Instance
from instances.numbers import Number
from instances.problem import Problem
from instances.reading.buyers import read_buyers
from instances.reading.options import Reading
from reports.progress import progress


def problem_from(arguments: Namespace, **defaults: Any) -> Problem:
    """The problem that the flags give, with `defaults` for those left out."""
    given = {key: getattr(arguments, key, None) for key in ("units", "low", "high", "risk", "changes")}
    keys: dict[str, Any] = {key: defaults.get(key) if value is None else value for key, value in given.items()}
    if missing := [f"--{key}" for key, value in keys.items() if value is None]:
        raise InputError(f"the following arguments are required: {', '.join(missing)}")
    return Problem(**keys)


def reading_from(arguments: Namespace) -> Reading:
    """The reading options that the flags give."""
    return Reading(**{field.name: getattr(arguments, field.name) for field in fields(Reading)})


def buyers_from(path: str, arguments: Namespace, low: Number | None, high: Number | None) -> Instance:
    """Read buyers, with a progress bar if that takes a while."""
    with progress(f"reading {path}") as show:
        return read_buyers(
            path, reading_from(arguments), low=low, high=high, progress=lambda done, total: show(done, total, "")
        )
