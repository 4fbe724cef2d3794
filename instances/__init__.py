"""The problem and its buyers."""

from typing import TYPE_CHECKING

from instances.lazy import exports

if TYPE_CHECKING:
    from instances.errors import InputError, SolverError, SoundnessError, TailcertError
    from instances.families import random_instance, stage_values, staged_instance, synthetic_fares
    from instances.instance import Instance, as_instance
    from instances.problem import Problem
    from instances.reading.buyers import read_buyers, write_buyers
    from instances.reading.db1b import read_db1b
    from instances.reading.options import Reading

__all__ = [
    "InputError",
    "Instance",
    "Problem",
    "Reading",
    "SolverError",
    "SoundnessError",
    "TailcertError",
    "as_instance",
    "random_instance",
    "read_buyers",
    "read_db1b",
    "stage_values",
    "staged_instance",
    "synthetic_fares",
    "write_buyers",
]

__getattr__ = exports(
    __name__,
    {
        "errors": "InputError SolverError SoundnessError TailcertError",
        "families": "random_instance stage_values staged_instance synthetic_fares",
        "instance": "Instance as_instance",
        "problem": "Problem",
        "reading.buyers": "read_buyers write_buyers",
        "reading.db1b": "read_db1b",
        "reading.options": "Reading",
    },
)
