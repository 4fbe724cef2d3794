"""Certify randomised posted-price designs, and prove how well any algorithm could do.

Every public name of the packages `instances`, `lp_models`, `verify` and `reports` is offered here, and loads on first
use. docs/python.md gives the overview, and `help` on a name gives its parameters and an example.

>>> import tailcert
>>> design = tailcert.build_design(tailcert.Problem(units=40, low=1, high=100, risk=0.2, changes=2))
>>> tailcert.worst_case(design, claim=12).verdict
'holds'
"""

from importlib import import_module as _import_module
from typing import Any as _Any

from tailcert import _packages

_HOMES = _packages.public_names()

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> _Any:
    if name == "__version__":
        return _import_module("importlib.metadata").version("tailcert")
    if name not in _HOMES:
        raise AttributeError(f"module 'tailcert' has no attribute {name!r}")
    _packages.require_ours(up_to=_HOMES[name])
    globals()[name] = getattr(_import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
