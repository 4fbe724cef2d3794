"""The report's plots as Matplotlib figures."""

import io
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from instances.arguments import as_list, by_name, of_type, require_path
from instances.documents import choice
from instances.errors import InputError
from instances.files import PathLike, write_atomically
from instances.numbers import Number, decimal
from reports import charts
from reports.histories import backtest_chart, trade_off_chart
from reports.text import PLOT_FORMATS, printable
from verify import Backtest, Bound, Certificate, Design, Distribution, Fit
from verify.designs.files import as_design

FORMATS = PLOT_FORMATS

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#8c6d31")
_STYLES: dict[str, dict[str, Any]] = {
    "line": {},
    "steps": {"drawstyle": "steps-post"},
    "points": {"linestyle": "", "marker": ".", "markersize": 3.5},
    "marker": {"linestyle": "", "marker": "o", "markerfacecolor": "none", "markersize": 9},
    "dotted": {"marker": "o", "markersize": 3.5},
}
_SETTINGS: Any = {"text.parse_math": False, "font.size": 9.5, "svg.hashsalt": "tailcert", "pdf.fonttype": 42}


def _label(text: str, width: int, lines: int) -> str:
    return "\n".join(textwrap.wrap(printable(text), width, max_lines=lines, placeholder="…"))


def _axis(axis: Any, logarithmic: bool, whole: bool) -> None:
    if logarithmic:
        low, high = axis.get_view_interval()
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 2000 * low else (1,)))
        axis.set_minor_formatter(ticker.NullFormatter())
    elif whole:
        axis.set_major_locator(ticker.MaxNLocator("auto", integer=True))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:.6g}"))


def draw_tiles(axes: Axes, chart: charts.Chart) -> PolyCollection:
    """Draw a chart's `tiles`, each a rectangle with a price, on a logarithmic scale of colours."""
    corners = [
        [(left, bottom), (right, bottom), (right, top), (left, top)] for left, right, bottom, top, _ in chart["tiles"]
    ]
    low, high = chart["scale"]
    prices = [min(max(price, low), high) for *_, price in chart["tiles"]]
    scale = LogNorm(low, high if high > low else 2 * low)
    tiles = PolyCollection(corners, array=prices, cmap="viridis", norm=scale, edgecolors="face", linewidths=0.3)
    axes.add_collection(tiles)
    axes.set(xlim=(0, 1), ylim=(0, max(top for _, _, _, top, _ in chart["tiles"])))
    return tiles


def draw(chart: charts.Chart) -> Figure:
    """A chart as a figure. Labels are plain text, never mathematics or markup."""
    with mpl.rc_context(_SETTINGS):
        entries = len(chart["series"]) + ("tail" in chart) + ("band" in chart) + ("rule_label" in chart)
        columns = 3 if chart.get("shades") else 2
        figure = Figure(figsize=(4.6, 3.0 + 0.19 * -(-entries // columns)), layout="constrained")
        axes = figure.subplots()
        legend: list[tuple[Any, str]] = []
        for at, series in enumerate(chart["series"]):
            shade = mpl.colormaps["viridis"](0.88 * at / max(len(chart["series"]) - 1, 1))
            colour = shade if chart.get("shades") else _COLOURS[at % len(_COLOURS)]
            dashes: dict[str, Any] = (
                {"linestyle": "--"}
                if not chart.get("shades") and (at >= len(_COLOURS) or (chart.get("overlapping") and at % 2))
                else {}
            )
            (line,) = axes.plot(
                series["x"], series["y"], color=colour, linewidth=1.5, **(dashes | _STYLES[series["style"]])
            )
            legend.append((line, series["label"]))
        if "tiles" in chart:
            bar = figure.colorbar(draw_tiles(axes, chart), label="price")
            _axis(bar.ax.yaxis, logarithmic=True, whole=False)
        if "tail" in chart:
            legend.append(
                (
                    axes.axhspan(0, chart["tail"], color="#d55e00", alpha=0.12, linewidth=0),
                    f"tail: the worst {chart['tail']:g}",
                )
            )
        if "band" in chart:
            band = axes.fill_between(*chart["band"].values(), color="#0072b2", alpha=0.16, linewidth=0)
            legend.append((band, "proven band"))
        if "rule" in chart:
            rule = axes.axhline(chart["rule"], color="#555555", linewidth=1, linestyle=":")
            legend += [(rule, chart["rule_label"])] if "rule_label" in chart else []
        axes.set(xscale="log" if chart.get("log_x") else "linear", yscale="log" if chart.get("log_y") else "linear")
        axes.set(xlabel=chart["x"], ylabel=chart["y"])
        if chart.get("from_zero"):
            axes.set_ylim(0, axes.get_ylim()[1] * 1.05)
        _axis(axes.xaxis, chart.get("log_x", False), chart.get("whole_x", False))
        _axis(axes.yaxis, chart.get("log_y", False), "tiles" in chart)
        axes.set_title(_label(chart["title"], 48, 3), loc="left", fontsize=10.5)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.2)
        if not legend:
            return figure
        labels = [" " + _label(label, 30, 2) for _, label in legend]  # Matplotlib hides a label that starts with _
        figure.legend(
            [handle for handle, _ in legend],
            labels,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=8.5,
            handletextpad=0.3,
            columnspacing=1,
        )
    return figure


def rendered(figure: Figure, file_format: str) -> bytes:
    """A figure's file content, the same in every run."""
    buffer = io.BytesIO()
    undated: Any = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}, "png": {}}[file_format]
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=file_format, dpi=200, metadata=undated)
    return buffer.getvalue()


def save_plot(figure: Figure, path: PathLike) -> None:
    """Write a figure atomically.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        Usually from one of the `plot_` functions.
    path : path
        Its name ends in .svg, .pdf or .png.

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
    x, lower, upper = zip(
        *sorted((one.problem.changes, float(one.lower), float(one.upper)) for one in bounds), strict=True
    )
    return draw(charts.band_chart("Ratio against allowed changes", "allowed price changes", x, lower, upper, {}))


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
