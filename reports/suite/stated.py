"""A design file under a suite's `[problem]`. The stated problem is the one that the user means, so it wins."""

from typing import Any, NamedTuple

from instances.errors import InputError
from instances.problem import Problem, listed
from verify.designs.design import Design
from verify.designs.mixture import Mixture
from verify.designs.steps import as_mixture


class Judged(NamedTuple):
    """The design for the stated problem, and the warning that says how its file differs."""

    design: Design
    warning: str | None


def _shown(value: Any) -> str:
    if value is None:
        return "none"
    return f"{{{listed(value)}}}" if isinstance(value, tuple) else str(value)


def on_stated_problem(design: Design, stated: Problem) -> Judged:
    """Its prices can be judged at another risk, or on other values. They cannot sell other units, or change less."""
    own = design.problem
    if stated.units != own.units:
        raise InputError(f"the suite states units = {stated.units}, but the design's file sells {own.units}")
    if stated.changes < design.changes:
        raise InputError(f"the suite states changes = {stated.changes}, but the design's file makes {design.changes}")

    parts = {key: getattr(stated, key) for key in ("low", "high", "risk", "classes")}
    differing = [key for key, value in parts.items() if value != getattr(own, key)]
    differences = "; ".join(
        f"{key} is {_shown(parts[key])} in the suite and {_shown(getattr(own, key))} in the design's file"
        for key in differing
    )
    if stated.classes is None and not isinstance(design, Mixture):
        del parts["classes"]
    elif not isinstance(design, Mixture):
        try:
            design = as_mixture(design)
        except InputError:
            raise InputError(f"{differences}, whose sloped prices cannot be judged on classes") from None
    judged = design.restated(extra={**design.extra, "changes": stated.changes}, **parts)
    return Judged(judged, f"{differences}; it is judged on the suite's problem" if differing else None)
