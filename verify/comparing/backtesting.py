"""Running designs, and what sellers do today, on every group of a history."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from instances.arguments import of_type
from instances.display import Columns, Displayed, Rows, html_table
from instances.errors import InputError
from instances.files import PathLike
from instances.history import History
from instances.instance import Buyers, Floats
from instances.problem import Problem
from instances.reading.histories import as_history
from verify.comparing.entrants import baseline_names, judged_on, named_sellers
from verify.designs.design import Design
from verify.designs.policy import Policy, Seller
from verify.every_instance.guarantee import guarantee_of, proven_ratio
from verify.every_instance.results import WorstCase
from verify.one_instance.periods import POSTED, Periods, pay_rule
from verify.one_instance.runners import runner_for
from verify.optimum import optima

PRACTICES = ("first-come", "fixed-price", "emsr-b")

_WORST_GROUPS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Performance(Displayed):
    """How one design does on a history: one row of a `Backtest`.

    Attributes
    ----------
    name : str
        The design's or the baseline's name.
    share : float
        The mean over the groups of CVaR / OPT.
    mean_share : float
        The same for the mean welfare, in place of its CVaR.
    welfare, revenue, sold : float
        Means over the groups and the design's luck. Revenue is what the served buyers pay, before any costs.
    changes : int
        The most price changes that it makes.
    guarantee : Decimal
        Its proven worst-case ratio on every instance. It is infinite where nothing is proven, as for a policy with
        no cap.
    worst_groups : tuple of (str, float)
        The groups with the lowest shares, and those shares.
    baseline : bool
        Whether it is a baseline.
    design : Design or Policy
        The design, as it was judged.
    worst_case : WorstCase or None
        What `guarantee` comes from, with its proof. A policy with no cap has none.
    shares : numpy.ndarray
        CVaR / OPT for each group.
    periods : tuple of numpy.ndarray
        The `cvar`, `welfare`, `revenue` and `sold` of each group.
    overruled : float or None
        For a policy under a guard, the share of its prices that the guard has moved.

    Examples
    --------
    >>> import tailcert
    >>> problem = tailcert.Problem(units=1, low=1, high=4, risk=0.5, changes=0)
    >>> tailcert.backtest({"a": [1, 4], "b": [2]}, problem=problem).designs[0]
    Performance(name='first-come', share=0.625, changes=0, guarantee=4)
    """

    _headline = ("name", "share", "changes", "guarantee")

    name: str
    share: float
    mean_share: float
    welfare: float
    revenue: float
    sold: float
    changes: int
    guarantee: Decimal
    worst_groups: tuple[tuple[str, float], ...]
    baseline: bool
    design: Design | Policy = field(repr=False)
    worst_case: WorstCase | None = field(repr=False)
    shares: Floats = field(repr=False)
    periods: Periods = field(repr=False)
    overruled: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Displayed):
    """What `backtest` returns. `to_frame()` is one tidy table, with a row for each design and group.

    Attributes
    ----------
    problem : Problem
        What every design was judged on.
    history : History
        The groups.
    optima : numpy.ndarray
        Each group's offline optimum.
    designs : list of Performance
        The user's designs and then the baselines, with `to_dict()` and `to_frame()`.
    pay : {"own", "posted"}
        What a served buyer pays, under every design and baseline.

    Examples
    --------
    >>> import tailcert
    >>> problem = tailcert.Problem(units=1, low=1, high=4, risk=0.5, changes=0)
    >>> tailcert.backtest({"a": [1, 4], "b": [2]}, problem=problem, baselines=["first-come"]).to_dict()["share"]
    [0.25, 1.0]
    """

    problem: Problem
    history: History
    optima: Floats
    designs: Rows[Performance]
    pay: str = POSTED

    def _figures(self) -> dict[str, object]:
        return {"groups": len(self.history), "designs": tuple(one.name for one in self.designs)}

    def _columns(self) -> Columns:
        count = len(self.designs)
        columns: Columns = {
            "design": [one.name for one in self.designs for _ in self.history.names],
            "group": list(self.history.names) * count,
            "buyers": np.diff(self.history.starts).tolist() * count,
            "optimum": self.optima.tolist() * count,
            "share": np.concatenate([one.shares for one in self.designs]).tolist(),
        }
        for name in Periods._fields:
            columns[name] = np.concatenate([getattr(one.periods, name) for one in self.designs]).tolist()
        return columns

    def _repr_html_(self) -> str:
        return html_table(self.designs.to_dict())


def require_changes(most: int, designs: Mapping[str, Design]) -> None:
    """Refuse a design that changes its price more often than a user has said that it may."""
    for name, design in designs.items():
        if design.changes > most:
            raise InputError(f"{name}: its price changes are {design.changes}; allowed: at most the {most} stated")


def practice_design(name: str, problem: Problem, history: History, best: Floats, pay: str | None = None) -> Design:
    """One of the `PRACTICES`, fitted to a history whose groups have the optima `best`. With `pay`, it seeks revenue."""
    from verify.comparing import practice

    if name == "first-come":
        return practice.first_come(problem)
    if name == "fixed-price":
        return practice.best_fixed_price(problem, history, best, pay)
    return practice.emsr_b(problem, history)


def _performance(name: str, seller: Seller, is_baseline: bool, pay: str, history: History, best: Floats) -> Performance:
    periods, changes, overruled = runner_for(seller).backtest(history, pay, name)
    proven = guarantee_of(seller)
    shares = periods.cvar / best
    worst = np.argsort(shares, kind="stable")[:_WORST_GROUPS].tolist()
    return Performance(
        name=name,
        share=float(shares.mean()),
        mean_share=float((periods.welfare / best).mean()),
        welfare=float(periods.welfare.mean()),
        revenue=float(periods.revenue.mean()),
        sold=float(periods.sold.mean()),
        changes=changes,
        overruled=overruled,
        guarantee=proven_ratio(proven),
        worst_groups=tuple((history.names[at], float(shares[at])) for at in worst),
        baseline=is_baseline,
        design=seller,
        worst_case=proven,
        shares=shares,
        periods=periods,
    )


def _common_problem(problem: Problem | None, sellers: Mapping[str, Seller]) -> Problem:
    """The stated problem, or else the first seller's."""
    if problem is not None:
        return of_type(problem, Problem, "problem")
    if not sellers:
        raise InputError("designs and problem: got neither; allowed: at least one, to say what is for sale")
    return next(iter(sellers.values())).problem


def backtest(
    history: History | Mapping[str, Buyers],
    designs: Mapping[str, Design | Policy | PathLike] | None = None,
    *,
    problem: Problem | None = None,
    baselines: Sequence[str] = PRACTICES,
    pay: str | None = None,
) -> Backtest:
    """Run designs on every group of a history, with no sampling, and prove each one's worst case.

    The figures on the history are floating point. They say what would have happened, and promise nothing.

    Parameters
    ----------
    history : History, or dict
        From `read_history` or `as_history`; or each group's buyers by name.
    designs : dict, optional
        Designs, their paths, or policies, by name.
    problem : Problem, optional
        What all are judged on. By default it is the first design's. A design for another gets a warning.
    baselines : sequence of str, optional
        Any of "first-come", "fixed-price" and "emsr-b". The last two are fitted on the same groups.
    pay : {"own", "posted"}, optional
        What a served buyer pays: their own value, so that the price is a hurdle rate; or the posted price. By default
        it is "own" with classes, and else "posted".

    Returns
    -------
    Backtest

    Raises
    ------
    InputError
        If the problem does not allow a buyer, the designs' units differ, or there is nothing to run.

    Examples
    --------
    >>> import tailcert
    >>> design = tailcert.build_design(tailcert.Problem(units=10, low=50, high=400, risk=0.3, changes=2))
    >>> result = tailcert.backtest(tailcert.synthetic_history(50, 400, groups=30, buyers=25), {"tight": design})
    >>> result
    Backtest(groups=30, designs=(tight, first-come, fixed-price, emsr-b))
    >>> result.designs[0].share > 1 / result.designs[0].guarantee
    True
    """
    history = as_history(history)
    practices = baseline_names(baselines, PRACTICES)
    sellers = named_sellers(designs, practices)
    problem = _common_problem(problem, sellers)
    rule = pay_rule(pay, problem)
    history.require_allowed(problem)

    best = optima(problem, history)
    entrants = {name: judged_on(problem, seller, name) for name, seller in sellers.items()}
    entrants |= {name: practice_design(name, problem, history, best) for name in practices}
    rows = Rows(_performance(name, seller, name in practices, rule, history, best) for name, seller in entrants.items())
    for row in rows:
        is_capped = not row.baseline and row.overruled is None  # a guard counts changes, and does not cap them
        if is_capped and row.changes > problem.changes:
            warnings.warn(f"{row.name} makes more price changes, {row.changes}, than the problem allows", stacklevel=2)
    return Backtest(problem=problem, history=history, optima=best, designs=rows, pay=rule)
