"""Certifying a design on one instance."""

import math
import warnings
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from instances.arguments import of_type
from instances.display import Displayed
from instances.files import PathLike
from instances.instance import Buyers, Floats
from instances.numbers import Number
from verify.checker.fields import Verdict
from verify.cvar import Distribution, tail_set
from verify.designs.design import Design
from verify.designs.files import as_design
from verify.one_instance.proving import prove_ratio
from verify.one_instance.ropd import AGREEMENT, no_figures, offline_dual, ropd_figures, unless_it_fails
from verify.one_instance.runners import runner_for
from verify.one_instance.welfare import buyers_for
from verify.proofs import Proof, float_figures

_NOT_ASKED = "the R-OPD figures were not asked for"


@dataclass(frozen=True, eq=False, repr=False)
class Certificate(Displayed):
    """What is true of a design on one instance, as `certify` returns it.

    An infinite figure is `math.inf`. One that a solver failed to deliver is None.

    Attributes
    ----------
    verdict : {"holds", "refuted", "undecided"}
        The exact checker's decision.
    reason : str
        The statement that was proven, or why it is false.
    claim : Decimal or None
        The ratio that was decided.
    buyers : int
        Their number.
    optimum, mean, cvar, ratio : float
        The checker's exact figures, each rounded to the nearest float. All that follow are only floating point.
    offline_dual : float or None
        The value of the offline dual LP, which should equal `optimum`.
    ropd_lp : float or None
        The ratio that the best R-OPD certificate proves.
    ropd_rule : float or None
        The ratio that the paper's update rule proves.
    tightest_buyer : int or None
        The buyer who limits that rule, counted from 1.
    lemma_1, lemma_2 : bool or None
        Whether the paper's lemmas hold here. Lemma 1 is simulated at up to 64 seeds.
    tail_seeds : tuple of (start, end)
        The worst seeds. It is empty where seeds are independent.
    coverage : numpy.ndarray
        E[u + Λ] / v for each buyer, under the paper's rule. Where that does not apply, it is under the best
        certificate.
    distribution : Distribution
        The welfare on every seed.
    proof : Proof
        What `check_proof` verifies. Its `bound` is the ratio rounded up.
    not_applicable : str or None
        For a mixture, with costs, or with `ropd=False`, why `ropd_rule`, `tightest_buyer` and the lemmas are None.
    least_ratio : float
        The same as `ratio`, unless independent seeds have too many outcomes to list. Then the true ratio lies between
        the two, and `mean`, `cvar` and `distribution` are bounds from below.

    Examples
    --------
    >>> import tailcert
    >>> design = tailcert.Design(1, 3, 0.5, [tailcert.Level(1, [(0, 1), (1, 3)])])
    >>> tailcert.certify(design, [1.5, 3], claim=2)
    Certificate(verdict='holds', claim=2, ratio=1.333333, buyers=2)
    """

    _headline = ("verdict", "claim", "ratio", "buyers")

    verdict: Verdict
    reason: str
    claim: Decimal | None
    buyers: int
    optimum: float
    mean: float
    cvar: float
    ratio: float
    offline_dual: float | None
    ropd_lp: float | None
    ropd_rule: float | None
    tightest_buyer: int | None
    lemma_1: bool | None
    lemma_2: bool | None
    tail_seeds: tuple[tuple[float, float], ...] = field(repr=False)
    coverage: Floats = field(repr=False)
    distribution: Distribution = field(repr=False)
    proof: Proof = field(repr=False)
    not_applicable: str | None = None
    least_ratio: float | None = None


def certify(
    design: Design | PathLike, buyers: Buyers, claim: Number | None = None, *, ropd: bool = True
) -> Certificate:
    """Decide exactly whether OPT / CVaR <= claim on these buyers.

    Parameters
    ----------
    design : Design or path
        The design.
    buyers : Instance, or sequence of numbers
        Their values, in order of arrival.
    claim : number, optional
        By default the design's own. With neither, the ratio itself is proven.
    ropd : bool, optional
        False leaves out the R-OPD figures, the offline dual and the lemmas. No solver is then imported.

    Returns
    -------
    Certificate
        A false claim is its verdict "refuted", and no error.

    Raises
    ------
    InputError
        If a buyer is outside the design's range or classes, or the claim is not positive.

    Examples
    --------
    >>> import tailcert
    >>> design = tailcert.Design(1, 3, 0.5, [tailcert.Level(1, [(0, 1), (1, 3)])])
    >>> result = tailcert.certify(design, [1.5, 3], claim=1.3)
    >>> result.verdict, round(result.ratio, 4), result.tail_seeds
    ('refuted', 1.3333, ((0.0, 0.5),))
    """
    design = as_design(design)
    instance = buyers_for(design, buyers)
    stated = design.claimed(claim)
    of_type(ropd, bool, "ropd")

    # The checker decides.
    proof, finding, outcomes = prove_ratio(design, instance, stated)
    exact = float_figures(finding)
    ratio = exact.get("ratio", math.inf)

    # All the rest is floating point, and only explains.
    runner = runner_for(design)
    values = np.ascontiguousarray(instance.values)
    sales = unless_it_fails(lambda: runner.sales(values)) if ropd else None
    distribution = runner.from_outcomes(outcomes) if sales is None else sales.distribution
    if not math.isclose(distribution.cvar(design.risk), exact["cvar"], rel_tol=AGREEMENT):
        warnings.warn(
            "some prices and values differ only beyond floating point; the R-OPD figures miss that", stacklevel=2
        )
    tail = tail_set(distribution, float(design.risk))
    explained = no_figures(values, _NOT_ASKED)
    dual = None
    if ropd:
        explained = ropd_figures(design, values, sales, tail, ratio)
        dual = unless_it_fails(lambda: offline_dual(design, values, exact["optimum"]))

    return Certificate(
        verdict=finding.verdict,
        reason=finding.reason,
        claim=stated,
        buyers=len(instance),
        optimum=exact["optimum"],
        mean=exact["mean"],
        cvar=exact["cvar"],
        ratio=ratio,
        least_ratio=exact.get("least_ratio", ratio),
        offline_dual=dual,
        tail_seeds=runner.tail_seeds(tail),
        distribution=distribution,
        proof=proof,
        **explained._asdict(),
    )
