"""Running one task."""

import hashlib
import warnings
from typing import Any

from instances.errors import InputError, SolverError
from instances.instance import Instance
from reports.kinds import KINDS
from reports.suite.results import Result
from reports.suite.task import Task


def _buyers_record(buyers: Instance, summary: str) -> dict[str, Any]:
    """`values_sha256` lets a later report tell whether it has the same buyers, however they were read."""
    digest = hashlib.sha256(buyers.values.astype("<f8").tobytes()).hexdigest()
    return buyers.origin.document() | {"name": summary, "values_sha256": digest}


def blank_result(task: Task) -> Result:
    """A task's result before any work: its name, problem and inputs."""
    result = Result(task.name, task.kind, task.key, problem=None if task.problem is None else task.problem.document())
    result.has_cap = task.kind not in KINDS or KINDS[task.kind].has_cap
    result.inputs = [
        {"name": f"design {source.name}", "sha256": source.sha256} for source in task.designs if source.sha256
    ]
    if task.buyers is not None:
        result.inputs.append(_buyers_record(task.buyers, task.buyers.summary()))
    if task.history is not None:
        result.inputs.append(_buyers_record(task.history.buyers, task.history.summary()))
    return result


def run_task(task: Task) -> Result:
    """Run a task. Whatever goes wrong becomes its verdict, so that the other checks still run."""
    result = blank_result(task)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            if task.error is not None:
                raise InputError(task.error)
            KINDS[task.kind].run(task, result)
        except InputError as error:
            result.fail("bad input", str(error))
        except SolverError as error:
            result.fail("undecided", str(error))
        except Exception as error:
            result = blank_result(task)
            result.fail("undecided", f"INTERNAL ERROR, please report it: {type(error).__name__}: {error}")
    result.warnings = [str(warning.message) for warning in caught]
    return result
