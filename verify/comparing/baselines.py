"""The three baselines of the paper's first figure, and their comparison with designs on one instance.

The forms are derived here; the baselines' own papers were not consulted. With costs or salvage, r-dynamic has none.
"""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property, partial
from typing import Any

import numpy as np

from instances.arguments import of_type
from instances.display import Displayed, Rows
from instances.errors import InputError
from instances.files import PathLike
from instances.instance import Buyers, Floats, Instance, as_instance
from instances.numbers import random_seed, whole
from instances.problem import Problem, require_no_costs
from verify.building.families import family_design, r_dynamic
from verify.comparing.entrants import baseline_names, judged_on, named_sellers
from verify.cvar import Distribution, ratio_to
from verify.designs.caps import MEAN
from verify.designs.design import Design
from verify.designs.policy import Policy, Seller
from verify.one_instance.proving import prove_ratio
from verify.one_instance.runners import runner_for
from verify.one_instance.sales import simulate
from verify.optimum import optimum
from verify.proofs import Proof

BASELINES = ("r-static", "d-dynamic", "r-dynamic")
_RESAMPLES = 400
_INTERVAL = (0.025, 0.975)  # 95%
_PRICES_AT_ONCE = 10**6
_FEWEST_RUNS = 100
_MOST_RUNS = 10**7


@dataclass(frozen=True, eq=False, repr=False)
class Outcome(Displayed):
    """How one algorithm does on an instance: one row of what `compare` returns.

    Attributes
    ----------
    name : str
        The design's or the baseline's name.
    optimum, mean, cvar, ratio : float
        The offline optimum; the mean and the CVaR of welfare; and OPT / CVaR.
    distribution : Distribution
        The welfare on every seed, or in every simulated run.
    proof : Proof or None
        The proof of the ratio. An estimate has none, but has a `bound`. A policy has neither.
    mean_interval, cvar_interval : (float, float) or None
        An estimate's 95% confidence intervals.
    changes : int
        The most price changes that it can make; for a policy, that it did make. More make a better result easier.
    overruled : float or None
        For a policy under a guard, the share of its prices that the guard has moved.
    prover : function or None
        What works out an estimate's `bound_proof`.

    Examples
    --------
    >>> import tailcert
    >>> tailcert.compare(tailcert.Problem(2, 1, 10, 0.5, 1), [1, 2.5, 3, 10], baselines=["d-dynamic"])[0]
    Outcome(name='d-dynamic', mean=4, cvar=4, ratio=3.25, estimate=False)
    """

    _headline = ("name", "mean", "cvar", "ratio", "estimate")

    name: str
    optimum: float
    mean: float
    cvar: float
    ratio: float
    distribution: Distribution = field(repr=False)
    proof: Proof | None = field(default=None, repr=False)
    mean_interval: tuple[float, float] | None = None
    cvar_interval: tuple[float, float] | None = None
    changes: int | None = None
    prover: Callable[[], Proof | None] | None = field(default=None, repr=False)

    def _figures(self) -> dict[str, Any]:
        return super()._figures() | {"estimate": self.estimate, "overruled": self.overruled}

    @property
    def overruled(self) -> float | None:
        """How often a guard has overruled it."""
        return self.distribution.overruled

    @property
    def estimate(self) -> bool:
        """Whether the figures come from simulation."""
        return self.cvar_interval is not None

    @cached_property
    def bound_proof(self) -> Proof | None:
        """The proof of `bound`. Beside an estimate, it is worked out when it is first asked for."""
        return self.proof if self.prover is None else self.prover()

    @property
    def bound(self) -> Decimal | None:
        """The ratio is proven to be at most this. It is None for a policy, an infinite ratio, or too many buyers."""
        return None if self.bound_proof is None else self.bound_proof.bound

    @property
    def label(self) -> str:
        """The name, marked if the figures are an estimate."""
        return f"{self.name} (estimate)" if self.estimate else self.name


def _exact(name: str, seller: Seller, instance: Instance) -> Outcome:
    return Outcome(name=name, **runner_for(seller).measure(instance, name)._asdict())


def _paper_baseline(name: str, problem: Problem) -> Seller:
    """r-static or d-dynamic. Each is made for the mean, and then judged at the problem's risk."""
    neutral = replace(problem, risk=MEAN, classes=None)
    if name == "r-static":
        design = family_design(replace(neutral, changes=0), "static")
    else:
        design = family_design(replace(neutral, changes=problem.units - 1), "deterministic")
    return design.restated(risk=problem.risk, claim=None)


def _r_dynamic_proof(problem: Problem, instance: Instance) -> Proof | None:
    with suppress(InputError):  # past the checker's limits
        return prove_ratio(r_dynamic(replace(problem, changes=problem.units - 1)), instance, None).proof
    return None


def _simulated_welfare(problem: Problem, values: Floats, runs: int, generator: np.random.Generator) -> Floats:
    """r-dynamic: Theorem 1's k price functions, each with a seed of its own."""
    units = problem.units
    alpha = 1 + math.log(problem.theta)
    batch = max(1, _PRICES_AT_ONCE // units)
    parts = []
    for done in range(0, runs, batch):
        seeds = generator.random((min(batch, runs - done), units))
        positions = (np.arange(units) + seeds) / units
        prices = float(problem.low) * np.exp(np.maximum(alpha * positions - 1, 0))
        welfare, _ = simulate(np.ones(units, np.int64), prices, values)
        parts.append(welfare)
    return np.concatenate(parts)


def _independent_seeds(problem: Problem, instance: Instance, runs: int, seed: int) -> Outcome:
    """r-dynamic's estimated outcome. The intervals are bootstrapped."""
    generator = np.random.default_rng(seed)
    risk = float(problem.risk)
    values = np.ascontiguousarray(instance.values)
    welfare = _simulated_welfare(problem, values, runs, generator)
    edges = np.linspace(0, 1, runs + 1)
    sample = Distribution(edges, welfare)

    resamples = (Distribution(edges, generator.choice(welfare, runs)) for _ in range(_RESAMPLES))
    figures = [(again.mean, again.cvar(risk)) for again in resamples]
    mean_interval, cvar_interval = map(tuple, np.quantile(figures, _INTERVAL, axis=0).T.tolist())

    best = optimum(problem, values)
    cvar = sample.cvar(risk)
    return Outcome(
        name="r-dynamic",
        optimum=best,
        mean=sample.mean,
        cvar=cvar,
        ratio=ratio_to(best, cvar),
        distribution=sample,
        mean_interval=mean_interval,
        cvar_interval=cvar_interval,
        changes=problem.units - 1,
        prover=partial(_r_dynamic_proof, problem, instance),
    )


def compare(
    problem: Problem,
    buyers: Buyers,
    designs: Mapping[str, Design | Policy | PathLike] | None = None,
    *,
    baselines: Sequence[str] = BASELINES,
    runs: int = 10_000,
    seed: int = 0,
) -> Rows[Outcome]:
    """Run designs and the paper's baselines on one instance, all judged at the problem's risk.

    Parameters
    ----------
    problem : Problem
        Its `changes` is not used.
    buyers : Instance, or sequence of numbers
        Their values, in order of arrival.
    designs : dict, optional
        Designs, their paths, or policies, by name. One that was made for another problem gets a warning.
    baselines : sequence of str, optional
        Any of "r-static", "d-dynamic" and "r-dynamic". The last is simulated, and has a proven `bound` beside that.
    runs : int, optional
        The simulated runs of r-dynamic.
    seed : int, optional
        The seed of that simulation.

    Returns
    -------
    list of Outcome
        The designs and then the baselines, with `to_dict()` and `to_frame()`.

    Raises
    ------
    InputError
        If a buyer is out of range, a design sells another number of units, or there is nothing to compare.

    Examples
    --------
    >>> import tailcert
    >>> problem = tailcert.Problem(units=2, low=1, high=10, risk=0.5, changes=1)
    >>> table = tailcert.compare(problem, [1, 2.5, 3, 10], {"ours": tailcert.build_design(problem)}).to_dict()
    >>> table["name"], table["estimate"]
    (['ours', 'r-static', 'd-dynamic', 'r-dynamic'], [False, False, False, True])
    """
    of_type(problem, Problem, "problem")
    instance = as_instance(buyers)
    if baselines is BASELINES and problem.has_costs:
        warnings.warn("r-dynamic is left out: it has no form with costs or salvage", stacklevel=2)
        baselines = [name for name in BASELINES if name != "r-dynamic"]
    baselines = baseline_names(baselines, BASELINES)
    if "r-dynamic" in baselines:
        require_no_costs(problem, "baselines: r-dynamic", "the others take those")
    runs = whole(runs, "runs", _FEWEST_RUNS, _MOST_RUNS)
    seed = random_seed(seed)
    instance.require_allowed(problem)

    outcomes: Rows[Outcome] = Rows()
    for name, seller in named_sellers(designs, baselines).items():
        outcomes.append(_exact(name, judged_on(problem, seller, name), instance))
    for name in baselines:
        if name == "r-dynamic":
            outcomes.append(_independent_seeds(problem, instance, runs, seed))
        else:
            outcomes.append(_exact(name, _paper_baseline(name, problem), instance))
    return outcomes
