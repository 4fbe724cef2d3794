"""Running one task. Its verdict and figures are always derived here; only a search can be taken from elsewhere."""

import hashlib
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from instances.errors import Advice, InputError, SolverError
from instances.history import History
from instances.instance import Instance
from reports.kinds import KINDS
from reports.suite.results import Result
from reports.suite.task import Found, Task
from reports.text import budget_text

_SCORING = ("holdout", "window", "step", "embargo")


class Finished(NamedTuple):
    """A task's result, and the search that it was derived from."""

    result: Result
    found: Found
    took_offer: bool = False
    had_trouble: bool = False  # a warning other than advice, so that another run might do better


def _messages(caught: list[warnings.WarningMessage]) -> list[str]:
    return list(dict.fromkeys(str(warning.message) for warning in caught))


def _troubles(caught: list[warnings.WarningMessage]) -> list[str]:
    return _messages([warning for warning in caught if warning.category is not Advice])


def _buyers_record(buyers: Instance, summary: str) -> dict[str, Any]:
    """The hash lets a later report tell whether it has the same buyers, however they were read."""
    return buyers.origin.document() | {"name": summary, "values_sha256": _digest(buyers.values.astype("<f8").tobytes())}


def _history_record(history: History, options: Mapping[str, Any]) -> dict[str, Any]:
    """Its other hashes say how the buyers fall into periods, and which of those a fit is scored on."""
    periods = history.starts if history.times is None else np.append(history.starts, history.times)
    scoring = " ".join(str(options.get(key) or "") for key in _SCORING)
    hashes = {"periods_sha256": periods.astype("<i8").tobytes(), "scoring_sha256": scoring.encode()}
    return _buyers_record(history.buyers, history.summary()) | {key: _digest(data) for key, data in hashes.items()}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def blank_result(task: Task) -> Result:
    """A task's result before any work: its name, problem and inputs."""
    result = Result(task.name, task.kind, task.key, problem=None if task.problem is None else task.problem.document())
    result.has_cap = task.kind not in KINDS or KINDS[task.kind].has_cap
    result.inputs = [
        {"name": f"design {source.name}", "sha256": source.sha256} for source in task.designs if source.sha256
    ]
    result.inputs += [
        {"name": f"design {source.name}, the best that a search of {budget_text(None, source.recipe['nodes'])} found"}
        for source in task.designs
        if source.recipe.get("family") == "mixed"
    ]
    result.inputs += task.options.get("resume", [])
    if task.buyers is not None:
        result.inputs.append(_buyers_record(task.buyers, task.buyers.summary()))
    if task.history is not None:
        result.inputs.append(_history_record(task.history, task.options))
    return result


def search_task(task: Task) -> Found:
    """Run only a task's search. Its warnings travel with what it found, but advice is derived anew from that."""
    search = KINDS[task.kind].search
    if search is None:
        return {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        found = search(task)
    return found | {"warnings": "\n".join(_troubles(caught))}


def _derive(task: Task, found: Found, result: Result) -> None:
    for message in found.get("warnings", "").splitlines():
        warnings.warn(message, stacklevel=2)
    KINDS[task.kind].run(replace(task, found=found), result)


def _from_offer(task: Task, offered: Found) -> Result | None:
    """The result that an earlier run's or a worker's search amounts to, if it passes the checks here."""
    result = blank_result(task)
    try:
        _derive(task, offered, result)
    except Exception:  # whatever is wrong with it, a new search either mends that or shows the true cause
        return None
    return result


def run_task(task: Task, offered: Found | None = None) -> Finished:
    """Run a task, with no search if what is `offered` will do. What goes wrong becomes its verdict."""
    found: Found = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        if offered is not None and task.error is None and (derived := _from_offer(task, offered)) is not None:
            derived.warnings = _messages(caught)
            return Finished(derived, offered, took_offer=True, had_trouble=bool(_troubles(caught)))
        caught.clear()
        result = blank_result(task)
        try:
            if task.error is not None:
                raise InputError(task.error)
            found = search_task(task)
            _derive(task, found, result)
        except InputError as error:
            result.fail("bad input", str(error))
        except SolverError as error:
            if error.proof is not None:
                result.attach(error.proof)
            result.fail(error.verdict, str(error))
        except Exception as error:
            result = blank_result(task)
            result.fail("undecided", f"INTERNAL ERROR, please report it: {type(error).__name__}: {error}")
    result.warnings = _messages(caught)
    return Finished(result, found, had_trouble=bool(_troubles(caught)))
