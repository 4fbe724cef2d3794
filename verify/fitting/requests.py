"""Fitting a design to a history: for one cap, or for several."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

from instances import limits
from instances.arguments import as_list, by_name, is_path, of_type
from instances.display import Rows
from instances.documents import choice
from instances.errors import InputError
from instances.files import PathLike
from instances.history import History
from instances.instance import Buyers
from instances.numbers import Number, positive, round_up, whole
from instances.problem import Problem
from instances.reading.histories import as_history
from verify.building.claims import claim_of
from verify.clock import Progress, effort_for, warn_out_of_time
from verify.comparing.backtesting import PRACTICES
from verify.comparing.entrants import judged_on
from verify.designs.caps import Also, Criterion, caps_of
from verify.designs.design import Design
from verify.designs.files import as_design
from verify.fitting.fits import Fit
from verify.fitting.refuting import caps_missed
from verify.fitting.scores import FITTED
from verify.one_instance.periods import pay_rule

if TYPE_CHECKING:
    from verify.fitting.fitter import Fitter

FIT_SECONDS = 30  # the default limit; with a first run's compiling, it still ends within a minute
TRADE_OFF_SECONDS = 120
OBJECTIVES = ("cvar", "mean", "revenue")

Against: TypeAlias = Design | PathLike | Mapping[str, Design | PathLike]

_WALK_SECONDS = 60
_PRESENT = "present"

_LOOSER = (1.02, 1.05, 1.1, 1.2, 1.4, 2.0)  # the default caps, as multiples of the best guarantee found
_CAP_DIGITS = 3
_SAFE_SHARE = 0.15  # of the budget, for that guarantee


def _rivals(against: Against | None, problem: Problem) -> dict[str, Design]:
    """The designs to set the fit against, by name, on its problem."""
    if against is None:
        return {}
    if isinstance(against, Mapping):
        named = by_name(against, "against")
    else:
        named = {str(against) if is_path(against) else _PRESENT: against}
    for name in named:
        if name in (FITTED, *PRACTICES):
            raise InputError(f"against: {name} is the name of the fit or of a baseline")
    judged = {name: judged_on(problem, as_design(one, "against"), name) for name, one in named.items()}
    return {name: of_type(one, Design, "against") for name, one in judged.items()}


def fitter_for(
    history: History | Mapping[str, Buyers],
    problem: Problem,
    *,
    holdout: Number | None = None,
    window: int | None = None,
    step: int | None = None,
    embargo: int = 0,
    objective: str = "cvar",
    pay: str | None = None,
    against: Against | None = None,
    tick: Number | None = None,
    menu: Sequence[Number] | None = None,
    max_ladders: int | None = None,
    also: Also | None = None,
) -> "Fitter":
    """Validate a request."""
    from verify.fitting.fitter import Fitter, Request

    history = as_history(history)
    history.require_allowed(of_type(problem, Problem, "problem"))
    if window is not None and holdout is not None:
        raise InputError("holdout and window: got both; allowed: one of them")
    if window is None and step is not None:
        raise InputError("step: it needs a window, which says how many periods each fit sees")
    gap = whole(embargo, "embargo", 0, limits.BUYERS)
    fitted = history
    folds: list[tuple[History, History]] = []
    if window is not None:
        folds, fitted = history.walk(window, window if step is None else step, gap)
    elif holdout is not None:
        folds = [history.split(holdout, gap)]
        fitted = folds[0][0]
    elif against is not None or gap:
        option = "embargo" if gap else "against"
        raise InputError(f"{option}: it is about later periods, so it needs a holdout or a window")

    request = Request(
        problem=problem,
        fitted=fitted,
        folds=folds,
        is_walk=window is not None,
        embargo=gap,
        objective=choice(objective, OBJECTIVES, "objective"),
        pay=pay_rule(pay, problem),
        tick=tick,
        menu=None if menu is None else as_list(menu, "menu"),
        max_ladders=None if max_ladders is None else whole(max_ladders, "max_ladders", 1, limits.LADDERS),
        criterion=Criterion(problem.risk, also=caps_of(also)),
        against=_rivals(against, problem),
    )
    return Fitter(request)


def default_seconds(window: int | None) -> int:
    """The time for one cap. A walk forward shares it among all its fits."""
    return FIT_SECONDS if window is None else _WALK_SECONDS


def fit(
    history: History | Mapping[str, Buyers],
    problem: Problem,
    cap: Number,
    *,
    holdout: Number | None = None,
    objective: str = "cvar",
    tick: Number | None = None,
    menu: Sequence[Number] | None = None,
    max_ladders: int | None = None,
    also: Also | None = None,
    time_limit: float | None = None,
    nodes: int | None = None,
    progress: Progress | None = None,
    pay: str | None = None,
    window: int | None = None,
    step: int | None = None,
    against: Against | None = None,
    embargo: int = 0,
) -> Fit:
    """Find the mixture that would have done best on a history, among those whose worst case is at most `cap`.

    The checker proves the worst case. The share is that of a local optimum, on bookings that are past.

    Parameters
    ----------
    history : History, or dict
        From `read_history` or `as_history`; or each group's buyers by name.
    problem : Problem
        What the design is for.
    cap : number
        The most that OPT / CVaR may be, on any instance.
    holdout : number, optional
        This share of the groups, the latest ones, is kept from the fit and scored afterwards. A score that is clearly
        below the fitted one gives a warning.
    objective : {"cvar", "mean", "revenue"}, optional
        What to raise: the share of the optimum by CVaR or by the mean, or the mean revenue before any costs. The cap is
        on the CVaR of welfare in each case.
    tick : number, optional
        Post only multiples of this.
    menu : sequence of numbers, optional
        Post only these prices.
    max_ladders : int, optional
        The most ladders.
    also : dict or list, optional
        Caps at other risks, as {risk: cap} or ["RISK:CAP"]. Risk 0 stands for every single draw, and 1 for the mean.
    time_limit : float, optional
        Seconds, for all the fits together. By default 30, or 60 with `window`, or no limit with `nodes`. Ctrl-C also
        ends the search.
    nodes : int, optional
        Stop after about this many nodes, which makes the result repeatable.
    progress : function, optional
        Called now and then with the best share so far, and a status.
    pay : {"own", "posted"}, optional
        What a served buyer pays, as for `backtest`. If the objective is revenue at posted prices, one that is clearly
        below a baseline's gives a warning.
    window, step : int, optional
        Walk forward: fit to `window` points in time, score on the next `step`, and move on by that many. The baselines
        are fitted anew too. By default `step` is `window`.
    against : Design, path or dict, optional
        The design in use today, or several by name, to score on the same later groups.
    embargo : int, optional
        Leave out this many points in time between the fitted and the scored groups. Without it, a booking that was
        made long ahead is scored under a design that did not exist yet.

    Returns
    -------
    Fit
        A cap that is missed shows in its verdict, and is no error.

    Raises
    ------
    InputError
        If the problem does not allow a buyer, or an option cannot be used.

    Examples
    --------
    >>> import tailcert
    >>> history = tailcert.synthetic_history(50, 400, groups=40, buyers=25)
    >>> problem = tailcert.Problem(units=10, low=50, high=400, risk=0.3, changes=2)
    >>> result = tailcert.fit(history, problem, cap=5, holdout=0.25, nodes=20)
    >>> result.verdict, result.claim <= 5, result.fitted > 0.7
    ('holds', True, True)
    """
    effort = effort_for(time_limit, nodes, progress, default_seconds(window))
    most = positive(cap, "cap")
    return fitter_for(
        history,
        problem,
        holdout=holdout,
        embargo=embargo,
        window=window,
        step=step,
        objective=objective,
        pay=pay,
        against=against,
        tick=tick,
        menu=menu,
        max_ladders=max_ladders,
        also=also,
    ).fit(most, effort)


def trade_off(
    history: History | Mapping[str, Buyers],
    problem: Problem,
    *,
    holdout: Number | None = None,
    objective: str = "cvar",
    tick: Number | None = None,
    menu: Sequence[Number] | None = None,
    max_ladders: int | None = None,
    also: Also | None = None,
    time_limit: float | None = None,
    nodes: int | None = None,
    progress: Progress | None = None,
    pay: str | None = None,
    against: Against | None = None,
    embargo: int = 0,
) -> Rows[Fit]:
    """Trace how much share a looser guarantee buys: from the best guarantee found, to twice that.

    Parameters
    ----------
    history : History, or dict
        From `read_history` or `as_history`; or each group's buyers by name.
    problem : Problem
        What the designs are for.
    holdout, objective, tick, menu, max_ladders, also, pay, against, embargo : optional
        As for `fit`.
    time_limit : float, optional
        Seconds for all the caps together. By default 120, or no limit with `nodes`.
    nodes : int, optional
        Stop after about this many nodes in all, which makes the result repeatable.
    progress : function, optional
        Called now and then with the best share so far, and a status.

    Returns
    -------
    list of Fit
        By rising cap, with `to_dict()` and `to_frame()`. The objective never falls along it, on the fitted groups.

    Raises
    ------
    InputError
        If the problem does not allow a buyer, or an option cannot be used.
    SolverError
        If no design within the caps of `also` is found. As for `build_design`, it has a `verdict` and a `proof`.

    Examples
    --------
    >>> import tailcert
    >>> history = tailcert.synthetic_history(50, 400, groups=20, buyers=12)
    >>> fits = tailcert.trade_off(history, tailcert.Problem(4, 50, 400, risk=0.3, changes=1), nodes=20)
    >>> fits[0].claim < fits[-1].claim and fits[0].fitted < fits[-1].fitted
    True
    """
    effort = effort_for(time_limit, nodes, progress, TRADE_OFF_SECONDS)
    fitter = fitter_for(
        history,
        problem,
        holdout=holdout,
        embargo=embargo,
        objective=objective,
        pay=pay,
        against=against,
        tick=tick,
        menu=menu,
        max_ladders=max_ladders,
        also=also,
    )
    design = fitter.safest(effort.part(_SAFE_SHARE))
    if design.also != fitter.also:
        raise caps_missed(problem, fitter.also, design, effort)
    design = fitter.best_of([design, *fitter.baselines_under(claim_of(design))])
    fits = Rows([fitter.result(claim_of(design), design)])
    caps = sorted({round_up(float(claim_of(design)) * factor, _CAP_DIGITS) for factor in _LOOSER})
    for done, cap in enumerate(caps):
        if effort.clock.left() <= 0:
            warn_out_of_time(f"only {done + 1} of {len(caps) + 1} caps were fitted")
            break
        share = 1 / (len(caps) - done) if effort.nodes is None else (1 - _SAFE_SHARE) / len(caps)
        if fits[-1].fitted < 1 or objective == "revenue":  # or else it reaches the optimum already
            design = fitter.best_under(cap, [design], effort.part(share))
        fits.append(fitter.result(cap, design))
    return fits
