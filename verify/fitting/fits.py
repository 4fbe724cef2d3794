"""The result of a fit, and its scores on the fitted and the held-out groups."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from instances.display import Displayed, Rows
from instances.errors import Advice
from instances.history import History
from instances.instance import Floats
from verify.checker.fields import Verdict
from verify.designs.design import Design
from verify.fitting.scores import Score
from verify.one_instance.periods import POSTED
from verify.one_instance.runners import run_periods
from verify.optimum import optima
from verify.proofs import Proof

# A held-out share is clearly lower if it is this many standard errors below the fitted one, kept within these bounds.
_STANDARD_ERRORS = 2
_LEAST_DROP = 0.02
_CERTAIN_DROP = 0.1
_CLEARLY_LESS = 0.9  # of a baseline's revenue


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed):
    """A design fitted to a history, as `fit` returns it. Only its `claim` is proven.

    Attributes
    ----------
    verdict : {"holds", "refuted", "undecided"}
        Whether the cap is met; or no algorithm can meet it; or the search did not reach it.
    reason : str
        The same in words.
    cap : Decimal
        The most that the worst-case ratio was allowed to be.
    claim : Decimal
        The design's proven worst-case ratio. Unless the verdict is "holds", it is the best found, and above the cap.
    fitted : float
        The mean of CVaR / OPT over the groups that the fit saw.
    held_out : float or None
        The same over the later groups that it never saw.
    fitted_mean, held_out_mean : float or None
        The same two for the mean welfare, in place of its CVaR.
    fitted_groups, held_out_groups : int
        How many groups those are.
    design : Design
        The design.
    lower : Decimal or None
        Unless the verdict is "holds": no algorithm has a ratio below this. It is None if the proof is for another risk.
    lower_proof : Proof or None
        The proof of `lower`, or of the bound at another risk that `reason` names.
    held_out_names : tuple of str
        The held-out groups, in order of time.
    deterministic : Decimal
        What the best single ladder guarantees, at every risk.
    every_draw : Decimal
        What the design's worst draw guarantees. It is infinite if that is nothing.
    pay : {"own", "posted"}
        What a served buyer pays.
    fitted_revenue, held_out_revenue : float or None
        The mean revenue of a group, before any costs.
    out_of_sample : list of Score
        The fit, the baselines and any design that it was set against, on the same later groups.
    refits : tuple of Design
        In a walk forward, the design for each step. `design` is then fitted to the latest window, for what comes next.
    embargo : int
        The points in time that were left out between the fitted and the scored groups.

    Examples
    --------
    >>> import tailcert
    >>> problem = tailcert.Problem(units=2, low=1, high=4, risk=0.5, changes=1)
    >>> tailcert.fit({"a": [1, 4, 4], "b": [1, 1, 3, 4]}, problem, cap=1.5, nodes=5).verdict
    'refuted'
    """

    _headline = ("verdict", "cap", "claim", "fitted", "held_out")

    verdict: Verdict
    reason: str
    cap: Decimal
    claim: Decimal
    fitted: float
    held_out: float | None
    fitted_mean: float
    held_out_mean: float | None
    fitted_groups: int
    held_out_groups: int
    design: Design = field(repr=False)
    lower: Decimal | None = None
    lower_proof: Proof | None = field(default=None, repr=False)
    held_out_names: tuple[str, ...] = field(default=(), repr=False)
    deterministic: Decimal = Decimal(math.inf)
    every_draw: Decimal = Decimal(math.inf)
    pay: str = POSTED
    fitted_revenue: float | None = None
    held_out_revenue: float | None = None
    out_of_sample: Rows[Score] = field(default_factory=Rows, repr=False)
    refits: tuple[Design, ...] = field(default=(), repr=False)
    embargo: int = 0


class Shares(NamedTuple):
    """Each group's share of its optimum, and its revenue."""

    cvar: Floats
    mean: Floats
    revenue: Floats


def shares_on(design: Design, history: History, pay: str) -> Shares:
    """A design on every group."""
    periods = run_periods(design, history, pay)
    best = optima(design.problem, history)
    return Shares(periods.cvar / best, periods.welfare / best, periods.revenue)


def warn_if_overfitted(cap: Decimal, fitted: Floats, held_out: Floats) -> None:
    """Warn where the later groups do worse than chance would explain."""
    error = float(fitted.std()) * math.sqrt(1 / len(fitted) + 1 / len(held_out))
    if fitted.mean() - held_out.mean() > min(max(_STANDARD_ERRORS * error, _LEAST_DROP), _CERTAIN_DROP):
        warnings.warn(
            f"at the cap {cap}, the held-out share {held_out.mean():.4f} is clearly below "
            f"the fitted {fitted.mean():.4f}. "
            "The design may overfit, or demand may have changed; a lower cap guards against both",
            Advice,
            stacklevel=4,
        )


def warn_if_poorer(cap: Decimal, revenue: float, baselines: Mapping[str, float]) -> None:
    """At posted prices, the guarantee on welfare can cost much of the revenue that a fit was asked to raise."""
    name = max(baselines, key=baselines.__getitem__)
    if revenue < _CLEARLY_LESS * baselines[name]:
        warnings.warn(
            f"at the cap {cap}, the fit takes {revenue:.6g} a period at its posted prices, clearly less than "
            f"the {baselines[name]:.6g} of {name}, since a guarantee makes it post the lowest price first",
            Advice,
            stacklevel=4,
        )
