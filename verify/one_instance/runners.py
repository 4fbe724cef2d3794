"""What each kind of seller earns on given buyers: on one instance, and on every group of a history.

The buyers are known to be allowed.
"""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import compress, pairwise
from typing import ClassVar, NamedTuple, overload

import numpy as np

from instances.documents import located
from instances.errors import SolverError
from instances.history import History
from instances.instance import Floats, Instance
from instances.problem import Problem
from verify.checker.fields import Rational
from verify.checker.instance import figures_on
from verify.checker.outcomes import Outcomes
from verify.cvar import Distribution, TailSet, equally_likely, ratio_to
from verify.designs.closing import until_closed
from verify.designs.design import Design, on_terms_of
from verify.designs.files import exact_design
from verify.designs.kinds import IndependentTable, Kind, LadderMixture, OneSeedTable, kind_of
from verify.designs.mixture import Mixture
from verify.designs.policy import Policy, Seller, overruled_share
from verify.designs.tables import never_falls
from verify.one_instance.events import Sales, ladder_sales, ladder_welfare, table_sales
from verify.one_instance.periods import OWN, POSTED, Periods, mixture_periods, table_periods
from verify.one_instance.policies import Tried, tried_on
from verify.one_instance.proving import prove_ratio
from verify.proofs import Proof, float_figures, nearest_float

_MOST_SALES = 20_000_000  # ladders times units, for a mixture's R-OPD LP


class Measured(NamedTuple):
    """A seller on one instance. The figures are exact ones, each rounded to the nearest float."""

    optimum: float
    mean: float
    cvar: float
    ratio: float
    distribution: Distribution
    changes: int
    proof: Proof | None


class Backtested(NamedTuple):
    """A seller on every group of a history, and the most price changes that it makes."""

    periods: Periods
    changes: int
    overruled: float | None = None


class Runner(ABC):
    """One seller, ready to be run."""

    @abstractmethod
    def on_terms_of(self, problem: Problem) -> Seller:
        """The same prices, judged by the problem's values, risk and costs. No claim carries over."""

    @abstractmethod
    def evaluate(self, buyers: Instance) -> Distribution:
        """Its welfare on every seed."""

    @abstractmethod
    def measure(self, buyers: Instance, name: str) -> Measured:
        """Its exact figures. Messages call it by this `name`."""

    @abstractmethod
    def backtest(self, history: History, pay: str, name: str) -> Backtested:
        """Its figures in each group."""


class PolicyRunner(Runner):
    """A policy is run as it is written, seed by seed and buyer by buyer."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy

    def on_terms_of(self, problem: Problem) -> Policy:
        policy = self.policy
        return Policy(replace(problem, changes=policy.problem.changes), policy.price, policy.seeds, policy.cap)

    def _distribution(self, tried: Tried) -> Distribution:
        return replace(equally_likely(tried.welfare), overruled=overruled_share(self.policy, tried.runs))

    def evaluate(self, buyers: Instance) -> Distribution:
        tried = tried_on(self.policy, buyers.decimals())
        tried.warn_of_excess()
        return self._distribution(tried)

    def measure(self, buyers: Instance, name: str) -> Measured:
        with located(name):
            tried = tried_on(self.policy, buyers.decimals())
        tried.warn_of_excess(f"{name}: ")
        optimum = nearest_float(tried.optimum)
        cvar = nearest_float(tried.cvar)
        distribution = self._distribution(tried)
        return Measured(
            optimum=optimum,
            mean=distribution.mean,
            cvar=cvar,
            ratio=ratio_to(optimum, cvar),
            distribution=distribution,
            changes=tried.changes,
            proof=None,
        )

    def backtest(self, history: History, pay: str, name: str) -> Backtested:
        policy = self.policy
        periods = Periods(*np.empty((len(Periods._fields), len(history))))
        changes = 0
        runs = []
        for at, group in enumerate(history.names):
            place = f"{name}, group {group!r}"
            values = history.group(at).decimals()
            with located(place):
                tried = tried_on(policy, values)
            if changes <= policy.problem.changes:  # only the first excess gets a warning
                tried.warn_of_excess(f"{place}: ")
            changes = max(changes, tried.changes)
            runs += tried.runs

            paid: list[float] = []
            for run in tried.runs:
                rates: Sequence[Decimal | Fraction] = values if pay == OWN else run.prices
                paid += [float(rate) for rate in compress(rates, run.answers)]
            periods.cvar[at] = nearest_float(tried.cvar)
            periods.welfare[at] = tried.welfare.mean()
            periods.revenue[at] = sum(paid) / policy.seeds
            periods.sold[at] = len(paid) / policy.seeds
        return Backtested(periods, changes, overruled_share(policy, runs))


class DesignRunner(Runner):
    """A design is run on all of its seeds at once, and the checker can redo that."""

    is_sampled_on_histories: ClassVar[bool] = False

    def __init__(self, design: Design) -> None:
        self.design = design

    @abstractmethod
    def distribution(self, values: Floats) -> Distribution:
        """Its welfare on every seed, quickly enough for a search."""

    @abstractmethod
    def sales(self, values: Floats) -> Sales | None:
        """Who is served on which seeds, if one seed decides that."""

    @abstractmethod
    def why_no_rule(self) -> str | None:
        """Why the paper's update rule and its lemmas do not apply, unless they do."""

    @abstractmethod
    def periods(self, history: History, pay: str) -> Periods:
        """Its figures in each group."""

    def from_outcomes(self, outcomes: Outcomes) -> Distribution:
        """The checker's outcomes in floating point, in their order."""
        welfare = np.array([float(amount) for amount, _ in outcomes])
        chances = np.array([float(chance) for _, chance in outcomes])
        inner_edges = np.minimum(np.cumsum(chances[:-1]), 1)
        return Distribution(np.concatenate([[0], inner_edges, [1]]), welfare)

    def tail_seeds(self, tail: TailSet) -> tuple[tuple[float, float], ...]:
        """The stretches of its worst seeds."""
        starts, ends = tail.stretches()
        return tuple(zip(starts.tolist(), ends.tolist(), strict=True))

    def on_terms_of(self, problem: Problem) -> Design:
        return on_terms_of(problem, self.design, claim=None)

    def evaluate(self, buyers: Instance) -> Distribution:
        return self.distribution(np.ascontiguousarray(buyers.values))

    def measure(self, buyers: Instance, name: str) -> Measured:
        proof, finding, outcomes = prove_ratio(self.design, buyers, None)
        figures = float_figures(finding)
        return Measured(
            optimum=figures["optimum"],
            mean=figures["mean"],
            cvar=figures["cvar"],
            ratio=figures.get("ratio", math.inf),
            distribution=self.from_outcomes(outcomes),
            changes=self.design.changes,
            proof=proof,
        )

    def backtest(self, history: History, pay: str, name: str) -> Backtested:
        return Backtested(self.periods(history, pay), self.design.changes)

    def exact_figures(self, history: History) -> Iterator[dict[str, Rational]]:
        """The checker's figures for each group. The design is read once for all."""
        exact = exact_design(self.design)
        buyers = history.buyers.decimals()
        for start, end in pairwise(history.starts.tolist()):
            yield figures_on(exact, buyers[start:end])

    def exact_revenue(self, history: History, pay: str) -> Fraction | None:
        """The mean revenue of all the groups together, if it can be had in rationals."""
        return None


class OneSeedRunner(DesignRunner):
    """One sweep over the buyers follows all seeds."""

    def distribution(self, values: Floats) -> Distribution:
        return self.sales(values).distribution

    def sales(self, values: Floats) -> Sales:
        return table_sales(self.design, values)

    def why_no_rule(self) -> str | None:
        if never_falls(self.design) and not self.design.problem.has_costs:
            return None
        return "the paper's rule and lemmas are for prices that never fall, with no costs and no salvage"

    def periods(self, history: History, pay: str) -> Periods:
        return table_periods(self.design, history, pay)

    def from_outcomes(self, outcomes: Outcomes) -> Distribution:
        return super().from_outcomes(outcomes[::-1])  # the checker lists them from seed 1 down


class IndependentRunner(DesignRunner):
    """Only the checker follows all seeds. Searches and histories go by a sample of its ladders."""

    is_sampled_on_histories = True

    def _sample(self) -> "MixtureRunner":
        return MixtureRunner(kind_of(self.design).sample())

    def distribution(self, values: Floats) -> Distribution:
        return self._sample().distribution(values)

    def evaluate(self, buyers: Instance) -> Distribution:
        return self.from_outcomes(prove_ratio(self.design, buyers, None).outcomes)

    def sales(self, values: Floats) -> None:
        return None

    def why_no_rule(self) -> str:
        return "the R-OPD figures need one seed, and here each level has its own"

    def tail_seeds(self, tail: TailSet) -> tuple[()]:
        return ()

    def periods(self, history: History, pay: str) -> Periods:
        warnings.warn("on a history, the figures for independent seeds are estimates from a sample", stacklevel=2)
        return self._sample().periods(history, pay)

    def exact_figures(self, history: History) -> Iterator[dict[str, Rational]]:
        """Each group may need a grid of its own."""
        for at in range(len(history)):
            yield prove_ratio(self.design, history.group(at), None).finding.figures


class MixtureRunner(DesignRunner):
    """Each ladder is run once."""

    design: Mixture

    def distribution(self, values: Floats) -> Distribution:
        return ladder_welfare(self.design, values)

    def sales(self, values: Floats) -> Sales:
        most_sold = min(self.design.problem.units, len(values))
        if len(self.design.ladders) * most_sold > _MOST_SALES:
            raise SolverError(f"ropd: the ladders' sales are past the {_MOST_SALES} that its LP takes")
        return ladder_sales(self.design, values)

    def why_no_rule(self) -> str:
        return "the paper's rule and lemmas need levels that one seed prices, and a mixture has none"

    def periods(self, history: History, pay: str) -> Periods:
        return mixture_periods(self.design, history, pay)

    def exact_revenue(self, history: History, pay: str) -> Fraction:
        groups = [history.group(at).decimals() for at in range(len(history))]
        total = Fraction(0)
        for start, end, ladder in kind_of(self.design).listed_ladders():
            rungs = until_closed(self.design.problem, ladder.rungs)
            prices = [price for units, price in rungs for _ in range(units)]
            for values in groups:
                sold = 0
                for value in values:
                    if sold < len(prices) and value >= prices[sold]:
                        total += (end - start) * Fraction(value if pay == OWN else prices[sold])
                        sold += 1
        return total


_RUNNERS: dict[type[Kind], type[DesignRunner]] = {
    OneSeedTable: OneSeedRunner,
    IndependentTable: IndependentRunner,
    LadderMixture: MixtureRunner,
}


@overload
def runner_for(seller: Design) -> DesignRunner: ...


@overload
def runner_for(seller: Seller) -> Runner: ...


def runner_for(seller: Seller) -> Runner:
    """What runs this seller."""
    if isinstance(seller, Policy):
        return PolicyRunner(seller)
    return _RUNNERS[type(kind_of(seller))](seller)


def run_periods(design: Design, history: History, pay: str = POSTED) -> Periods:
    """The design on each group."""
    return runner_for(design).periods(history, pay)
