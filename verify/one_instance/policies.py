"""A policy on given buyers: every seed is run, in exact arithmetic."""

import math
import warnings
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from instances.instance import Floats
from verify.checker.fields import Rational
from verify.checker.instance import optimum_on
from verify.checker.outcomes import cvar
from verify.designs.policy import Policy, Run, exact_runs, too_many_changes, welfare_of
from verify.optimum import exact_payoff
from verify.proofs import nearest_float


class Tried(NamedTuple):
    """A policy's runs on some buyers, and what they come to."""

    runs: list[Run]
    welfare: Floats  # by seed
    optimum: Rational
    cvar: Rational
    excess: str | None  # how it makes too many price changes, if it does

    @property
    def changes(self) -> int:
        """The most price changes in any run."""
        return max(len(run.changed_at) for run in self.runs)

    @property
    def ratio(self) -> Rational | float:
        """OPT / CVaR, which can be infinite."""
        return self.optimum / self.cvar if self.cvar > 0 else math.inf

    def warn_of_excess(self, place: str = "") -> None:
        """Report too many price changes."""
        if self.excess is not None:
            warnings.warn(place + self.excess, stacklevel=3)


def tried_on(policy: Policy, values: Sequence[Decimal]) -> Tried:
    """The policy on buyers that are known to be allowed."""
    runs = exact_runs(policy, values)
    welfare = [Rational(welfare_of(policy, run, values)) for run in runs]
    tail = cvar([(one, Rational(1, len(runs))) for one in welfare], Rational(policy.problem.risk))
    optimum = optimum_on(exact_payoff(policy.problem), [*values])
    return Tried(
        runs=runs,
        welfare=np.array(list(map(nearest_float, welfare))),
        optimum=optimum,
        cvar=tail,
        excess=too_many_changes(policy, runs, values),
    )
