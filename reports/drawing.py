"""Drawing charts with Matplotlib."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch

from reports import charts
from reports.text import printable

Legend: TypeAlias = list[tuple[Any, str]]

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#8c6d31")
_STYLES: dict[str, dict[str, Any]] = {
    "line": {},
    "steps": {"drawstyle": "steps-post"},
    "bound": {"drawstyle": "steps-pre", "color": "#333333", "linestyle": "-", "linewidth": 1.2},
    "points": {"linestyle": "", "marker": ".", "markersize": 3.5},
    "marker": {"linestyle": "", "marker": "o", "markerfacecolor": "none", "markersize": 9},
    "marks": {"linestyle": "", "marker": "o", "markersize": 5},
    "dotted steps": {"drawstyle": "steps-post", "marker": "o", "markersize": 5},
    "slope": {"linestyle": "--", "linewidth": 1},
    "dotted": {"marker": "o", "markersize": 5},
}
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)))
_THINNEST = 1.5
_THICKEST = 3.6  # of lines that run together, the earlier is thicker, so that it shows beside the later
_LIGHTEST = 0.88  # of the colour map; beyond it, a line is too pale
_SAME = 0.002  # series that differ by less than this share are drawn as one
_LEGEND_LINE = 0.2  # inches
_BAR = 0.55
_SHADE = 0.25
_UPRIGHT_CHARACTERS = 32
_NAMED_PLACES = 3
_NAME_CHARACTERS = 12
_LOGARITHMIC_MARKS = ((8, (1, 1.5, 2, 3, 4, 6, 8)), (400, (1, 2, 5)), (math.inf, (1,)))  # by the axis's span
_TITLE_POINTS = 11
_TITLE_PLACES: Any = ("left", "center", "right")
_SETTINGS: Any = {"text.parse_math": False, "font.size": 10.5, "svg.hashsalt": "tailcert", "pdf.fonttype": 42}


class _Size(NamedTuple):
    """Of one chart, in inches and in characters."""

    width: float
    height: float
    legend_columns: int
    characters: int


_WIDE = _Size(7.6, 3.9, 3, 70)
_IN_A_ROW = _Size(4.6, 3.3, 1, 42)
_NARROW = _Size(3.9, 3.3, 1, 36)


def _label(text: str, width: int, lines: int) -> str:
    return "\n".join(textwrap.wrap(printable(text), width, max_lines=lines, placeholder="…"))


def _axis(axis: Any, logarithmic: bool, whole: bool) -> None:
    if logarithmic:
        low, high = axis.get_view_interval()
        marks = next(marks for span, marks in _LOGARITHMIC_MARKS if high / low < span)
        axis.set_major_locator(ticker.LogLocator(subs=marks))
        axis.set_minor_formatter(ticker.NullFormatter())
    elif whole:
        axis.set_major_locator(ticker.MaxNLocator("auto", integer=True))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:.6g}"))


def draw_tiles(axes: Axes, chart: charts.Chart) -> PolyCollection:
    """Draw a chart's `tiles`, each a rectangle with a price, on a logarithmic scale of colours."""
    corners = [_rectangle(*sides) for *sides, _ in chart["tiles"]]
    low, high = chart["scale"]
    prices = [min(max(price, low), high) for *_, price in chart["tiles"]]
    scale = LogNorm(low, high if high > low else 2 * low)
    tiles = PolyCollection(corners, array=prices, cmap="viridis", norm=scale, edgecolors="face", linewidths=0.6)
    axes.add_collection(tiles)
    axes.set(xlim=(0, 1), ylim=(0, max(top for _, _, _, top, _ in chart["tiles"])))
    return tiles


def _rectangle(left: float, right: float, bottom: float, top: float) -> list[tuple[float, float]]:
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def _draw_band(axes: Axes, band: dict[str, Any], colour: str) -> tuple[Any, ...]:
    """A bar for each computed interval, and the steps between them. Returns its entry for the legend."""
    axes.vlines(band["x"], band["low"], band["high"], color=colour, linewidth=2)
    ends: dict[str, Any] = {"color": colour, "linestyle": "", "marker": "_", "markersize": 8, "markeredgewidth": 1.5}
    (tops,) = axes.plot(band["x"], band["high"], **ends)
    axes.plot(band["x"], band["low"], **ends)
    if not band["steps"]:
        return (tops,)
    shade: dict[str, Any] = {"facecolor": colour, "alpha": _SHADE, "linewidth": 0}
    axes.add_collection(PolyCollection([_rectangle(*step) for step in band["steps"]], **shade))
    return Patch(**shade), tops


def _distinct(series: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A series that would hide an earlier one whole only adds its name to that one."""
    kept: list[dict[str, Any]] = []
    for one in series:
        for at, earlier in enumerate(kept):
            is_alike = one["style"] == earlier["style"] and len(one["x"]) == len(earlier["x"])
            if is_alike and all(np.allclose(one[axis], earlier[axis], rtol=_SAME, atol=0) for axis in "xy"):
                kept[at] = earlier | {"label": f"{earlier['label']} ≈ {one['label']}"}
                break
        else:
            kept.append(one)
    return kept


def _line_style(chart: charts.Chart, at: int, count: int) -> dict[str, Any]:
    later = (count - 1 - at) / max(count - 1, 1)
    if chart.get("shades"):
        return {"color": mpl.colormaps["viridis"](_LIGHTEST * (1 - later)), "linewidth": _THINNEST + _THICKEST * later}
    return {
        "color": _COLOURS[at % len(_COLOURS)],
        "linestyle": _DASHES[at % len(_DASHES)],
        "linewidth": _THINNEST + (_THICKEST - _THINNEST) * later * (count > 1) * min(count / 4, 1),
    }


def _draw_bars(axes: Axes, chart: charts.Chart, size: _Size) -> Legend:
    """Each bar has its name above it, which leaves it the whole width on a phone."""
    bars = chart["bars"]
    limit = chart.get("limit")
    end = 1.15 * max(*(bar["length"] for bar in bars), limit["at"] if limit else 0) or 1
    drawn = axes.barh(range(len(bars)), [bar["length"] for bar in bars], height=0.42, color=_COLOURS[0])
    for at, bar in enumerate(bars):
        name = _label(bar["label"], size.characters, 1)
        axes.text(0.005 * end, at - 0.26, name, va="bottom", fontsize=10)
        is_long = bar["length"] > end / 4  # then its figure fits inside it
        place = {"ha": "right", "color": "white", "weight": "bold"} if is_long else {"ha": "left"}
        axes.text(bar["length"], at, f" {bar['text']} ", place, va="center_baseline", fontsize=10)
    axes.set(xlim=(0, end), ylim=(len(drawn) - 0.6, -0.85), yticks=[])
    axes.spines["left"].set_visible(False)
    if limit is None:
        return []
    area = axes.axvspan(limit["at"], end, facecolor="none", edgecolor=_COLOURS[1], hatch="///")
    return [(area, limit["label"])]


def _draw_marks(figure: Figure | SubFigure, axes: Axes, chart: charts.Chart) -> Legend:
    """The series, and all else that the chart has. Returns what the legend should name."""
    legend: Legend = []
    for at, series in enumerate(chart["series"]):
        style = _line_style(chart, at, len(chart["series"])) | _STYLES[series["style"]]
        if "colour" in series:
            style["color"] = _COLOURS[series["colour"] % len(_COLOURS)]
        (line,) = axes.plot(series["x"], series["y"], **style)
        legend.append((line, series["label"]))
    if "tiles" in chart:
        bar = figure.colorbar(draw_tiles(axes, chart), label="posted price")
        _axis(bar.ax.yaxis, logarithmic=True, whole=False)
    if "tail" in chart:
        tail = axes.axhspan(0, chart["tail"], color=_COLOURS[1], alpha=0.12, linewidth=0)
        legend.append((tail, f"the worst {100 * chart['tail']:g}% of draws"))
    for at, band in enumerate(chart.get("bands", ())):
        legend.append((_draw_band(axes, band, _COLOURS[at % len(_COLOURS)]), band["label"]))
    if "rule" in chart:
        rule = axes.axhline(chart["rule"], color="#555555", linewidth=1, linestyle=":")
        legend += [(rule, chart["rule_label"])] if "rule_label" in chart else []
    return legend


def _set_axes(axes: Axes, chart: charts.Chart) -> None:
    axes.set(xscale="log" if chart.get("log_x") else "linear", yscale="log" if chart.get("log_y") else "linear")
    if "x_limits" in chart:
        axes.update_datalim([(x, 0) for x in chart["x_limits"]], updatey=False)
        axes.autoscale_view()
    if chart.get("from_zero"):
        axes.set_ylim(0, axes.get_ylim()[1] * 1.05)
    _axis(axes.xaxis, chart.get("log_x", False), chart.get("whole_x", False))
    _axis(axes.yaxis, chart.get("log_y", False), "tiles" in chart or "whole_y" in chart)
    if "x_names" in chart:  # of the places 0, 1, 2 and so on
        places = np.unique(np.linspace(0, len(chart["x_names"]) - 1, _NAMED_PLACES).round().astype(int)).tolist()
        axes.set_xticks(places, [_label(chart["x_names"][at], _NAME_CHARACTERS, 2) for at in places])
    axes.grid(alpha=0 if "tiles" in chart else 0.2)


def _height(chart: charts.Chart, size: _Size) -> float:
    extras = sum(key in chart for key in ("tail", "rule_label", "limit"))
    entries = len(chart["series"]) + len(chart.get("bands", ())) + extras
    body = 0.8 + _BAR * len(chart["bars"]) if "bars" in chart else size.height
    return body + _LEGEND_LINE * math.ceil(entries / size.legend_columns)


def _draw_on(figure: Figure | SubFigure, chart: charts.Chart, size: _Size, has_title: bool) -> None:
    axes = figure.subplots()
    if "bars" in chart:
        legend = _draw_bars(axes, chart, size)
    else:
        legend = _draw_marks(figure, axes, chart)
        _set_axes(axes, chart)
    axes.set(xlabel=_label(chart["x"], size.characters + 6, 2), ylabel=_label(chart["y"], _UPRIGHT_CHARACTERS, 3))
    if has_title:
        axes.set_title(_label(chart["title"], size.characters, 3), loc="left", fontsize=_TITLE_POINTS)
    axes.spines[["top", "right"]].set_visible(False)
    if not legend:
        return
    room = size.characters + 8
    longest = max(len(label) for _, label in legend)
    columns = min(size.legend_columns, max(room // longest, 2))
    # Matplotlib hides a label that starts with _, so each starts with a space.
    labels = [textwrap.indent(_label(label, room // columns, 3), " ") for _, label in legend]
    handles = [handle for handle, _ in legend]
    options: Any = {"frameon": False, "fontsize": 10, "handletextpad": 0.3, "handlelength": 2.6, "columnspacing": 1}
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, **options)


def draw(chart: charts.Chart, *beside: charts.Chart, titles: bool = True, narrow: bool = False) -> Figure:
    """Charts side by side, as one figure; `narrow` is for a phone. Labels are plain text, never markup."""
    row = [chart, *beside]
    size = _WIDE if len(row) == 1 else _IN_A_ROW
    if narrow:
        size = _NARROW
    shown = [one | {"series": _distinct(one["series"])} for one in row]
    height = max(_height(one, size) for one in shown)
    with mpl.rc_context(_SETTINGS):
        figure = Figure(figsize=(size.width * len(row), height), layout="constrained")
        parts: Any = [figure] if len(row) == 1 else figure.subfigures(1, len(row))
        for part, one in zip(parts, shown, strict=True):
            _draw_on(part, one, size, titles)
    return figure


@contextmanager
def untitled(figure: Figure) -> Iterator[None]:
    """Hide a figure's titles inside the block."""
    titles = [(axes, place, axes.get_title(place)) for axes in figure.axes for place in _TITLE_PLACES]
    for axes, place, _ in titles:
        axes.set_title("", loc=place)
    try:
        yield
    finally:
        for axes, place, title in titles:
            axes.set_title(title, loc=place, fontsize=_TITLE_POINTS, parse_math=False)


def rendered(figure: Figure, file_format: str) -> bytes:
    """A figure's file content, the same in every run."""
    buffer = io.BytesIO()
    undated: Any = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}, "png": {}}[file_format]
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=file_format, dpi=200, metadata=undated)
    return buffer.getvalue()
