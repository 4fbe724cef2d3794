"""The report's plots as Matplotlib figures."""

import io
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import ticker
from matplotlib.figure import Figure

from instances.documents import choice
from instances.errors import InputError
from instances.files import PathLike, write_atomically
from reports import charts
from reports.text import printable
from verify import Bound, Certificate, Design, Distribution

FORMATS = ("svg", "pdf", "png")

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
        _axis(axes.yaxis, chart.get("log_y", False), False)
        axes.set_title(_label(chart["title"], 48, 3), loc="left", fontsize=10.5)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.2)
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
    """Write a figure atomically, as SVG, PDF or PNG according to its name."""
    write_atomically(path, rendered(figure, choice(Path(path).suffix[1:].lower(), FORMATS, f"{path}, its ending")))


def plot_prices(design: Design, name: str = "the design") -> Figure:
    """Price curves by level."""
    return draw(charts.prices_chart(design, name))


def plot_welfare(outcomes: Mapping[str, Distribution], risk: float, name: str = "the instance") -> Figure:
    """Named welfare CDFs, with the tail shaded."""
    return draw(charts.welfare_chart(outcomes, float(risk), name))


def plot_slack(certificate: Certificate, name: str = "the instance") -> Figure:
    """Dual slack per buyer, under the paper's update rule."""
    return draw(charts.slack_chart(certificate, name))


def plot_stopping(designs: Mapping[str, Design]) -> Figure:
    """Named designs' ratios against the value at which staged buyers stop."""
    return draw(charts.stopping_chart(designs))


def plot_changes(bounds: Sequence[Bound]) -> Figure:
    """The proven band against the allowed price changes."""
    if not bounds:
        raise InputError("bounds: got none; allowed: one or more results of `bound`")
    x, lower, upper = zip(
        *sorted((one.problem.changes, float(one.lower), float(one.upper)) for one in bounds), strict=True
    )
    return draw(charts.band_chart("Ratio against allowed changes", "allowed price changes", x, lower, upper, {}))
