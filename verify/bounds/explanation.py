"""Why a lower bound holds: the hard instances behind its proof."""

from contextlib import nullcontext
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from instances import limits
from instances.display import Columns, Displayed
from instances.documents import located
from instances.errors import InputError
from instances.families import staged_instance, stages_of
from instances.files import PathLike
from instances.instance import Instance
from instances.numbers import round_down
from instances.problem import Problem, differences, problem_from_keys
from verify.bounds.interval import Bound
from verify.bounds.resuming import require_lower_bound
from verify.checker.fields import number
from verify.designs.design import Design
from verify.designs.files import as_design
from verify.every_instance.staged_ratio import staged_for
from verify.optimum import staged_optimum
from verify.proofs import Proof, as_proof, proof_kind


@dataclass(frozen=True, repr=False)
class Explanation(Displayed):
    """The hard instances behind a lower bound, as `explain` returns them.

    Each has k buyers at every stage, in rising order, and stops after some stage.

    Attributes
    ----------
    problem : Problem
        The problem.
    lower : Decimal
        The proven bound.
    values : tuple of Decimal
        The stages.
    weights : tuple of float
        Each stop's share of the proof's weight, averaged over the leaves. As a chance of stopping there, it is this
        share over the optimum there, in proportion.
    splits : tuple of int
        How often the tree splits on the tail's edge at each stage.
    ratios : tuple of float
        The design's OPT / CVaR on ever finer rising buyers who stop at each stage, in floating point; or none.

    Examples
    --------
    >>> import tailcert
    >>> found = tailcert.bound(tailcert.Problem(2, 1, 4, risk=1, changes=1), values=[1, 2, 4])
    >>> [round(weight, 3) for weight in tailcert.explain(found).weights]
    [0.25, 0.25, 0.5]
    """

    _headline = ("lower", "stages", "leaves")

    problem: Problem
    lower: Decimal
    values: tuple[Decimal, ...] = field(repr=False)
    weights: tuple[float, ...] = field(repr=False)
    splits: tuple[int, ...] = field(repr=False)
    ratios: tuple[float, ...] = field(default=(), repr=False)

    def _figures(self) -> dict[str, Any]:
        sizes = {"lower": self.lower, "stages": len(self.values), "leaves": sum(self.splits) + 1}
        return self.problem.document() | sizes

    def _columns(self) -> Columns:
        columns: Columns = {"value": list(self.values), "weight": list(self.weights), "splits": list(self.splits)}
        return {**columns, "ratio": list(self.ratios)} if self.ratios else columns

    def buyers(self) -> Instance:
        """The longest hard instance. The others are its beginnings, each up to the end of a stage."""
        return staged_instance(self.problem.units, self.values)


def _ratios(design: Design, values: list[Decimal]) -> tuple[float, ...]:
    ratio = staged_for(design).ratio
    return tuple(float(ratio(float(value))) for value in values)


def _require_fitting(design: Design, problem: Problem) -> None:
    own = design.problem
    if set(differences(own, problem)) - {"changes"} or own.changes > problem.changes:
        raise InputError(f"design: it is for another problem ({own}), not for the proof's ({problem})")


def _explained(proof: Proof, design: Design | None) -> Explanation:
    document = proof.document
    kind = proof_kind(proof)
    if kind.explain is None:
        raise InputError(f"its method, {kind.describe(document)}, puts no weights on instances")
    problem = problem_from_keys(document["problem"])
    # A stage that no decimal spells, as after a change of scale by a third, is shown a little lower.
    values = stages_of(problem, [round_down(number(value, "values"), limits.DIGITS) for value in document["values"]])
    stops = kind.explain(document, [staged_optimum(problem, float(value)) for value in values])
    ratios: tuple[float, ...] = ()
    if design is not None:
        _require_fitting(design, problem)
        ratios = _ratios(design, values)
    assert proof.bound is not None
    return Explanation(
        problem=problem,
        lower=proof.bound,
        values=tuple(values),
        weights=tuple(stops.weights),
        splits=tuple(stops.splits),
        ratios=ratios,
    )


def explain(proof: Bound | Proof | PathLike, design: Design | PathLike | None = None) -> Explanation:
    """Show where a lower bound's proof puts its weight and its splits, and where a design is tight.

    Parameters
    ----------
    proof : Bound, Proof or path
        What `bound` returned, or a proof of a lower bound, which is checked first.
    design : Design or path, optional
        A design for the same problem. By default it is that of the `Bound`, or none.

    Returns
    -------
    Explanation

    Raises
    ------
    InputError
        If the proof is not a valid lower bound, is a price ceiling, or is for another problem than the design.

    Examples
    --------
    >>> import tailcert
    >>> found = tailcert.bound(tailcert.Problem(2, 1, 4, risk=1, changes=1), values=[1, 2, 4])
    >>> tailcert.explain(found.proof).buyers().values.tolist()
    [1.0, 1.0, 2.0, 2.0, 4.0, 4.0]
    """
    given = None if design is None else as_design(design)
    if isinstance(proof, Bound):
        return _explained(proof.proof, given or proof.design)
    read = as_proof(proof)
    with nullcontext() if isinstance(proof, Proof) else located(proof):
        require_lower_bound(read)
        return _explained(read, given)
