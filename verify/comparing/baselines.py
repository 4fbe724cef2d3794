"""The three baselines of the paper's first figure, and their comparison with designs on one instance.

The forms are derived here for zero production cost; the baselines' own papers were not consulted.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from instances.documents import choice
from instances.errors import InputError
from instances.instance import Floats, Instance, as_instance
from instances.numbers import random_seed, whole
from instances.problem import Problem
from verify.building.families import build_design
from verify.designs.design import Design
from verify.one_instance.certificate import exact_ratio
from verify.one_instance.welfare import Distribution, evaluate, optimum
from verify.proofs import Proof, float_figures

BASELINES = ("r-static", "d-dynamic", "r-dynamic")
_RESAMPLES = 400


@dataclass(frozen=True, eq=False)
class Outcome:
    """How one algorithm does on an instance.

    A one-seed design's figures are exact, and come with a `proof`. An estimate has instead 95% confidence intervals.
    """

    name: str
    optimum: float
    mean: float
    cvar: float
    ratio: float
    distribution: Distribution = field(repr=False)
    proof: Proof | None = field(default=None, repr=False)
    mean_interval: tuple[float, float] | None = None
    cvar_interval: tuple[float, float] | None = None

    @property
    def estimate(self) -> bool:
        """Whether the figures come from simulation."""
        return self.proof is None


def _exact(name: str, design: Design, problem: Problem, instance: Instance) -> Outcome:
    judged = Design(design.low, design.high, problem.risk, design.levels)
    distribution = evaluate(judged, instance)
    proof, finding = exact_ratio(judged, instance, None, distribution)
    figures = float_figures(finding)
    best, mean, cvar, ratio = (figures.get(key, math.inf) for key in ("optimum", "mean", "cvar", "ratio"))
    return Outcome(name, best, mean, cvar, ratio, distribution, proof)


def _independent_seeds(problem: Problem, values: Floats, runs: int, seed: int) -> Outcome:
    """r-dynamic: Theorem 1's k price functions, each with a seed of its own. The intervals are bootstrapped."""
    from verify.one_instance.sales import simulate

    generator, units, risk = np.random.default_rng(seed), problem.units, float(problem.risk)
    alpha, parts, batch = 1 + math.log(problem.theta), [], max(1, 10**6 // units)
    for done in range(0, runs, batch):
        positions = (np.arange(units) + generator.random((min(batch, runs - done), units))) / units
        prices = float(problem.low) * np.exp(np.maximum(alpha * positions - 1, 0))
        parts.append(simulate(np.ones(units, np.int64), prices, values)[0])
    welfare, edges = np.concatenate(parts), np.linspace(0, 1, runs + 1)
    sample, best = Distribution(edges, welfare), optimum(values, units)
    resamples = (Distribution(edges, generator.choice(welfare, runs)) for _ in range(_RESAMPLES))
    spread = np.quantile([(again.mean, again.cvar(risk)) for again in resamples], [0.025, 0.975], axis=0).T.tolist()
    cvar = sample.cvar(risk)
    ratio = best / cvar if cvar > 0 else math.inf
    return Outcome("r-dynamic", best, sample.mean, cvar, ratio, sample, None, tuple(spread[0]), tuple(spread[1]))


def compare(
    problem: Problem,
    buyers: Instance | Any,
    designs: Mapping[str, Design] | None = None,
    *,
    baselines: Sequence[str] = BASELINES,
    runs: int = 10_000,
    seed: int = 0,
) -> list[Outcome]:
    """Named designs and the baselines on one instance, all judged at the problem's risk."""
    instance, runs, seed = as_instance(buyers), whole(runs, "runs", 100, 10**7), random_seed(seed)
    instance.require_within(problem.low, problem.high)
    if not designs and not baselines:
        raise InputError("designs and baselines: got neither; allowed: at least one to compare")
    if clash := [name for name in designs or () if name in baselines]:
        raise InputError(f"{clash[0]}: is the name of both a design and a baseline")
    outcomes = []
    for name, design in (designs or {}).items():
        if design.problem.units != problem.units:
            raise InputError(f"{name}: sells {design.problem.units} units; allowed: the comparison's {problem.units}")
        outcomes.append(_exact(name, design, problem, instance))
    for name in baselines:
        if choice(name, BASELINES, "baselines") == "r-dynamic":
            outcomes.append(_independent_seeds(problem, np.ascontiguousarray(instance.values), runs, seed))
        else:
            family, changes = ("neutral", 0) if name == "r-static" else ("deterministic", problem.units - 1)
            design = build_design(Problem(problem.units, problem.low, problem.high, 1, changes), family)
            outcomes.append(_exact(name, design, problem, instance))
    return outcomes
