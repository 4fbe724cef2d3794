"""The report's plots as Matplotlib figures."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from instances.arguments import as_list, by_name, of_type, require_path
from instances.documents import choice, located
from instances.errors import InputError
from instances.files import PathLike, write_atomically
from instances.numbers import Number, decimal
from instances.problem import described, differences
from reports import charts
from reports.drawing import draw, rendered, untitled
from reports.explaining import explanation_charts
from reports.histories import backtest_chart, score_charts, trade_off_chart
from reports.presenters.prophet import charts as prophet_charts
from reports.risks import frontier_chart, profile_chart
from reports.text import PLOT_FORMATS
from verify import (
    Backtest,
    Bound,
    Certificate,
    Design,
    Distribution,
    Explanation,
    Fit,
    FrontierPoint,
    Proof,
    ProphetBound,
)
from verify.bounds.carrying import implied_intervals
from verify.bounds.lower import proof_without_search
from verify.bounds.resuming import at_any_risk, risk_of
from verify.building.claims import claim_of
from verify.building.single_ladders.best import single_ladder_beside
from verify.designs.caps import MEAN, risks_of
from verify.designs.files import as_design
from verify.every_instance.profile import prove_profile
from verify.proof_kinds import EVERY_ALGORITHM
from verify.proofs import as_proof

FORMATS = PLOT_FORMATS

_PROFILE_RISKS = ("0", "0.05", "0.1", "0.2", "0.3", "0.5", "0.75", "1")


def save_plot(figure: Figure, path: PathLike, *, titles: bool = True) -> None:
    """Write a figure atomically.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        Usually from one of the `plot_` functions.
    path : path
        Its name ends in .svg, .pdf or .png.
    titles : bool, optional
        False leaves out the titles, for a paper that gives its own caption.

    Raises
    ------
    InputError
        If the ending is another, or the file cannot be written.

    Examples
    --------
    >>> import tailcert
    >>> design = tailcert.Design(1, 3, 0.5, [tailcert.Level(1, [(0, 1), (1, 3)])])
    >>> tailcert.save_plot(tailcert.plot_prices(design), "prices.pdf")
    """
    of_type(figure, Figure, "figure")
    require_path(path)
    ending = choice(Path(path).suffix[1:].lower(), FORMATS, f"{path}, its ending")
    with nullcontext() if of_type(titles, bool, "titles") else untitled(figure):
        write_atomically(path, rendered(figure, ending))


def plot_prices(design: Design | PathLike, name: str = "the design") -> Figure:
    """Plot a design's prices against the seed: a curve for each level, or a strip for each ladder of a mixture.

    Parameters
    ----------
    design : Design or path
        The design.
    name : str, optional
        What the title calls it.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If an argument is of the wrong type.

    Examples
    --------
    >>> import tailcert
    >>> levels = [tailcert.Level(1, [(0, 1), (1, 1)]), tailcert.Level(1, [(0, 2), (0.5, 2), (0.5, 3), (1, 3)])]
    >>> design = tailcert.Design(1, 4, 0.5, levels)
    >>> len(tailcert.plot_prices(design).axes[0].lines)
    2
    """
    return draw(charts.prices_chart(as_design(design), name))


def plot_welfare(outcomes: Mapping[str, Distribution], risk: Number, name: str = "the instance") -> Figure:
    """Plot distributions of welfare, with the tail shaded.

    Parameters
    ----------
    outcomes : dict
        Each a `Distribution`, by name.
    risk : number
        The share to shade.
    name : str, optional
        What the title calls the instance.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If an argument is of the wrong type.

    Examples
    --------
    >>> import tailcert
    >>> levels = [tailcert.Level(1, [(0, 1), (1, 1)]), tailcert.Level(1, [(0, 2), (0.5, 2), (0.5, 3), (1, 3)])]
    >>> design = tailcert.Design(1, 4, 0.5, levels)
    >>> figure = tailcert.plot_welfare({"ours": tailcert.evaluate(design, [1, 2, 4])}, risk=0.5)
    """
    named = {label: of_type(one, Distribution, label) for label, one in by_name(outcomes, "outcomes").items()}
    return draw(charts.welfare_chart(named, float(decimal(risk, "risk")), name))


def plot_slack(certificate: Certificate, name: str = "the instance") -> Figure:
    """Plot each buyer's slack in the R-OPD certificate. The buyer with the least limits the ratio that it proves.

    Parameters
    ----------
    certificate : Certificate
        What `certify` returned.
    name : str, optional
        What the title calls the instance.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If an argument is of the wrong type.

    Examples
    --------
    >>> import tailcert
    >>> levels = [tailcert.Level(1, [(0, 1), (1, 1)]), tailcert.Level(1, [(0, 2), (0.5, 2), (0.5, 3), (1, 3)])]
    >>> design = tailcert.Design(1, 4, 0.5, levels)
    >>> figure = tailcert.plot_slack(tailcert.certify(design, [1, 2, 4]))
    """
    return draw(charts.slack_chart(of_type(certificate, Certificate, "certificate"), name))


def plot_stopping(designs: Mapping[str, Design | PathLike]) -> Figure:
    """Plot designs' ratios against the value at which staged buyers stop.

    Parameters
    ----------
    designs : dict
        Designs, or their paths, by name.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If an argument is of the wrong type.

    Examples
    --------
    >>> import tailcert
    >>> levels = [tailcert.Level(1, [(0, 1), (1, 1)]), tailcert.Level(1, [(0, 2), (0.5, 2), (0.5, 3), (1, 3)])]
    >>> design = tailcert.Design(1, 4, 0.5, levels)
    >>> figure = tailcert.plot_stopping({"ours": design})
    """
    named = {label: as_design(design, label) for label, design in by_name(designs, "designs").items()}
    return draw(charts.stopping_chart(named))


def plot_changes(bounds: Sequence[Bound]) -> Figure:
    """Plot the proven interval for the best ratio against the allowed price changes.

    Parameters
    ----------
    bounds : sequence of Bound
        Results of `bound`, for problems that differ in `changes`.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If an argument is of the wrong type.

    Examples
    --------
    >>> import tailcert
    >>> bounds = [tailcert.bound(tailcert.Problem(2, 1, 4, 1, changes), values=[1, 2, 4]) for changes in (0, 1)]
    >>> figure = tailcert.plot_changes(bounds)
    """
    bounds = [of_type(one, Bound, "bounds") for one in as_list(bounds, "bounds")]
    if not bounds:
        raise InputError("bounds: got none; allowed: one or more results of `bound`")
    others = {key for one in bounds for key in differences(one.problem, bounds[0].problem)} - {"changes"}
    others |= {"scope"} if len({one.scope for one in bounds}) > 1 else set()
    if others:
        warnings.warn(
            f"the bounds differ in {', '.join(sorted(others))} too, which the plot does not show", stacklevel=2
        )
    bounds.sort(key=lambda one: one.problem.changes)
    lower = np.array([float(one.lower) for one in bounds])
    upper = np.array([float(one.upper) for one in bounds])
    between = charts.Between.NOTHING
    if not others and bounds[0].scope == EVERY_ALGORITHM:
        between = charts.Between.WHOLE_STEPS
        lower, upper = implied_intervals([one.problem for one in bounds], lower, upper)
    intervals = charts.Intervals([one.problem.changes for one in bounds], lower.tolist(), upper.tolist())
    axis = "allowed price changes"
    return draw(charts.intervals_chart("What more price changes bring", axis, between, {"the best ratio": intervals}))


def plot_backtest(result: Backtest) -> Figure:
    """Plot each design's share of the optimum in every group, from its worst group to its best.

    Parameters
    ----------
    result : Backtest
        What `backtest` returned.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If an argument is of the wrong type.

    Examples
    --------
    >>> import tailcert
    >>> history = tailcert.synthetic_history(50, 400, groups=10, buyers=8)
    >>> problem = tailcert.Problem(units=2, low=50, high=400, risk=0.5, changes=1)
    >>> figure = tailcert.plot_backtest(tailcert.backtest(history, problem=problem))
    """
    origin = of_type(result, Backtest, "result").history.buyers.origin
    return draw(backtest_chart(result, f"{origin.name} (synthetic)" if origin.synthetic else origin.name))


def plot_trade_off(fits: Sequence[Fit], name: str = "the history") -> Figure:
    """Plot fitted and held-out shares against the proven worst case.

    Parameters
    ----------
    fits : sequence of Fit
        What `trade_off` returned, or several results of `fit`.
    name : str, optional
        What the title calls the history.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If an argument is of the wrong type.

    Examples
    --------
    >>> import tailcert
    >>> history = tailcert.synthetic_history(50, 400, groups=10, buyers=8)
    >>> problem = tailcert.Problem(units=2, low=50, high=400, risk=0.5, changes=1)
    >>> figure = tailcert.plot_trade_off([tailcert.fit(history, problem, cap, nodes=4) for cap in (5, 8)])
    """
    return draw(trade_off_chart([of_type(one, Fit, "fits") for one in as_list(fits, "fits")], name))


def plot_out_of_sample(fit: Fit, name: str = "the history") -> Figure:
    """Plot the fit and its rivals over the later periods: their revenue, and their worst period so far.

    Parameters
    ----------
    fit : Fit
        What `fit` returned with a `holdout` or a `window`.
    name : str, optional
        What the titles call the history.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the fit has scored no later periods.

    Examples
    --------
    >>> import tailcert
    >>> history = tailcert.synthetic_history(50, 400, groups=10, buyers=8)
    >>> problem = tailcert.Problem(units=2, low=50, high=400, risk=0.5, changes=1)
    >>> figure = tailcert.plot_out_of_sample(tailcert.fit(history, problem, 8, pay="own", window=5, nodes=4))
    """
    if not of_type(fit, Fit, "fit").out_of_sample:
        raise InputError("fit: it has scored no later periods; give it a holdout or a window, and a cap that is met")
    return draw(*score_charts(fit, name))


def plot_explanation(explanation: Explanation) -> Figure:
    """Plot a lower bound's weight on the stopping values, its splits, and where the design is tight.

    Parameters
    ----------
    explanation : Explanation
        What `explain` returned.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If an argument is of the wrong type.

    Examples
    --------
    >>> import tailcert
    >>> found = tailcert.bound(tailcert.Problem(2, 1, 4, risk=1, changes=1), values=[1, 2, 4])
    >>> len(tailcert.plot_explanation(tailcert.explain(found)).axes)
    2
    """
    return draw(*explanation_charts(of_type(explanation, Explanation, "explanation")))


def plot_profile(
    designs: Mapping[str, Design | PathLike],
    risk: Sequence[Number] | None = None,
    bounds: Sequence[Bound | Proof | PathLike] = (),
) -> Figure:
    """Plot designs' proven ratios against the risk, with the best single ladder and the lower bounds.

    Parameters
    ----------
    designs : dict
        Designs, or their paths, by name. They must be for the same units and values.
    risk : sequence of numbers, optional
        Where to prove the ratios, beside each design's own risk. By default, at eight risks from 0 to 1.
    bounds : sequence of Bound, Proof or path, optional
        Lower bounds at any risks, for the most price changes that a design may make. They are checked. The
        risk-neutral bound is always drawn.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If an argument is of the wrong type, or is about another problem.

    Examples
    --------
    >>> import tailcert
    >>> design = tailcert.build_design(tailcert.Problem(4, 1, 10, risk=0.5, changes=1))
    >>> figure = tailcert.plot_profile({"tight": design}, risk=[0, 0.25, 1])
    """
    named = {label: as_design(design, label) for label, design in by_name(designs, "designs").items()}
    if not named:
        raise InputError("designs: got none; allowed: one or more")
    problem = max((design.problem for design in named.values()), key=lambda problem: problem.changes)
    neutral = replace(problem, risk=MEAN)
    risks = risks_of(_PROFILE_RISKS if risk is None else risk)
    ratios = {}
    for label, design in named.items():
        if set(differences(design.problem, problem)) - {"risk", "changes"}:
            raise InputError(f"{label}: it is for another problem ({design.problem}) than the others ({problem})")
        points = prove_profile(design, dict.fromkeys([*risks, design.risk]), is_quick=True).points
        ratios[label] = {point.risk: point.upper for point in points}

    proofs = [one.proof if isinstance(one, Bound) else as_proof(one) for one in as_list(bounds, "bounds")]
    with located("bounds"):
        checked = [proof_without_search(neutral, None), *(at_any_risk(problem, proof) for proof in proofs)]
    lower_bounds = {risk_of(proof): proof.bound for proof in sorted(checked, key=lambda proof: proof.bound or 0)}
    single = min(claim_of(single_ladder_beside(design)) for design in named.values())
    return draw(profile_chart(ratios, single, lower_bounds, described(problem, with_risk=False)))


def plot_frontier(points: Sequence[FrontierPoint]) -> Figure:
    """Plot designs' ratios in the mean against their ratios in the tail, with the best single ladder.

    Parameters
    ----------
    points : sequence of FrontierPoint
        What `frontier` returned.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If an argument is of the wrong type.

    Examples
    --------
    >>> import tailcert
    >>> points = tailcert.frontier(tailcert.Problem(6, None, None, 0.3, 1, classes=[1, 2, 4]), nodes=60)
    >>> figure = tailcert.plot_frontier(points)
    """
    found = [of_type(one, FrontierPoint, "points") for one in as_list(points, "points")]
    if not found:
        raise InputError("points: got none; allowed: what `frontier` returned")
    return draw(frontier_chart(found, claim_of(single_ladder_beside(found[0].design))))


def plot_prophet(found: ProphetBound) -> Figure:
    """Plot the hard distribution of i.i.d. buyers, and a best policy's price over time, by the units left.

    Parameters
    ----------
    found : ProphetBound
        What `prophet` returned.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If an argument is of the wrong type.

    Examples
    --------
    >>> import tailcert
    >>> len(tailcert.plot_prophet(tailcert.prophet(units=2, buyers=10, changes=1)).axes)
    2
    """
    return draw(*prophet_charts(of_type(found, ProphetBound, "found")))
