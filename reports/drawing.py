"""Drawing charts with Matplotlib."""

import io
import math
import textwrap
import warnings
from typing import Any

import matplotlib as mpl
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure, SubFigure

from reports import charts
from reports.text import printable

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#8c6d31")
_STYLES: dict[str, dict[str, Any]] = {
    "line": {},
    "steps": {"drawstyle": "steps-post"},
    "points": {"linestyle": "", "marker": ".", "markersize": 3.5},
    "marker": {"linestyle": "", "marker": "o", "markerfacecolor": "none", "markersize": 9},
    "dotted": {"marker": "o", "markersize": 3.5},
}
_SIZE = (4.6, 3.0)
_LARGE_SIZE = (6.8, 4.6)
_LEGEND_LINE = 0.19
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


def _draw_band(axes: Axes, band: dict[str, Any], colour: str) -> PolyCollection:
    axes.plot(band["x"], band["high"], color=colour, linewidth=1, marker="v", markersize=4)
    axes.plot(band["x"], band["low"], color=colour, linewidth=1, marker="^", markersize=4)
    return axes.fill_between(band["x"], band["low"], band["high"], color=colour, alpha=0.35, linewidth=0)


def _legend_columns(chart: charts.Chart) -> int:
    return 3 if chart.get("shades") or "bands" in chart else 2


def _size(chart: charts.Chart) -> tuple[float, float]:
    """In inches."""
    extras = sum(key in chart for key in ("tail", "band", "rule_label"))
    entries = len(chart["series"]) + len(chart.get("bands", ())) + extras
    width, height = _LARGE_SIZE if "bands" in chart else _SIZE
    return width, height + _LEGEND_LINE * math.ceil(entries / _legend_columns(chart))


def _draw_on(figure: Figure | SubFigure, chart: charts.Chart) -> None:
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
    for at, band in enumerate(chart.get("bands", ())):
        legend.append((_draw_band(axes, band, _COLOURS[at % len(_COLOURS)]), band["label"]))
    if "rule" in chart:
        rule = axes.axhline(chart["rule"], color="#555555", linewidth=1, linestyle=":")
        legend += [(rule, chart["rule_label"])] if "rule_label" in chart else []
    axes.set(xscale="log" if chart.get("log_x") else "linear", yscale="log" if chart.get("log_y") else "linear")
    axes.set(xlabel=chart["x"], ylabel=chart["y"])
    if "x_limits" in chart:
        axes.update_datalim([(x, 0) for x in chart["x_limits"]], updatey=False)
        axes.autoscale_view()
    if chart.get("from_zero"):
        axes.set_ylim(0, axes.get_ylim()[1] * 1.05)
    _axis(axes.xaxis, chart.get("log_x", False), chart.get("whole_x", False))
    _axis(axes.yaxis, chart.get("log_y", False), "tiles" in chart or "whole_y" in chart)
    axes.set_title(_label(chart["title"], 48, 3), loc="left", fontsize=10.5)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.2)
    if not legend:
        return
    labels = [" " + _label(label, 30, 2) for _, label in legend]  # Matplotlib hides a label that starts with _
    figure.legend(
        [handle for handle, _ in legend],
        labels,
        loc="outside lower center",
        ncols=_legend_columns(chart),
        frameon=False,
        fontsize=8.5,
        handletextpad=0.3,
        columnspacing=1,
    )


def draw(*row: charts.Chart) -> Figure:
    """Charts side by side, as one figure. Labels are plain text, never mathematics or markup."""
    widths, heights = zip(*map(_size, row), strict=True)
    with mpl.rc_context(_SETTINGS):
        figure = Figure(figsize=(sum(widths), max(heights)), layout="constrained")
        parts: Any = [figure] if len(row) == 1 else figure.subfigures(1, len(row))
        for part, chart in zip(parts, row, strict=True):
            _draw_on(part, chart)
    return figure


def rendered(figure: Figure, file_format: str) -> bytes:
    """A figure's file content, the same in every run."""
    buffer = io.BytesIO()
    undated: Any = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}, "png": {}}[file_format]
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=file_format, dpi=200, metadata=undated)
    return buffer.getvalue()
