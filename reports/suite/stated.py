"""A design file under a suite's `[problem]`. The stated problem is the one that the user means, so it wins."""

from typing import NamedTuple

from instances.errors import InputError
from instances.problem import Problem
from verify.comparing.entrants import other_terms
from verify.designs.design import Design, on_terms_of
from verify.designs.steps import as_mixture


class Judged(NamedTuple):
    """The design for the stated problem, and the warning that says how its file differs."""

    design: Design
    warning: str | None


def on_stated_problem(name: str, design: Design, stated: Problem) -> Judged:
    """Its prices can be judged at another risk, or on other values. They cannot sell other units, or change less."""
    own = design.problem
    if stated.units != own.units:
        raise InputError(f"the suite states units = {stated.units}, but the design's file sells {own.units}")
    if stated.changes < design.changes:
        raise InputError(f"the suite states changes = {stated.changes}, but the design's file makes {design.changes}")

    warning = other_terms(name, own, stated)
    if stated.classes is not None:
        try:
            design = as_mixture(design)
        except InputError:
            raise InputError("the suite states classes, on which the design's sloped prices cannot be judged") from None
    judged = on_terms_of(stated, design, extra={**design.extra, "changes": stated.changes})
    return Judged(design=judged, warning=warning)
