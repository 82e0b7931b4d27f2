"""Charts as inline SVG, whose text stays text."""

import io
import itertools
import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib
import matplotlib.figure
import matplotlib.ticker

from splitway.views.drawing.figure import Figure, Point
from splitway.views.drawing.page import INK, Html, tag

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "splitway",
    "text.parse_math": False,
    "font.size": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ee",
    "legend.frameon": False,
}
_LINE_STYLES = ("-", "--", "-.", ":")
_FEW_POINTS = 15
_BARS_WIDTH = 0.8  # of all the series together, where the categories are 1 apart


class _Series(NamedTuple):
    """A series as it has been drawn. `artist` stands for it in the legend."""

    artist: Any
    xs: Sequence[str | float]
    ys: Sequence[float]
    error_colour: str


def chart(
    figure: Figure,
    scatter: bool = False,
    marks: Sequence[float] = (),
    margins: Mapping[str, Sequence[float]] | None = None,
    lower_bounds: Mapping[str, Collection[int]] | None = None,
) -> Html:
    """Draw a figure as lines, or as bars if its x are text.

    `scatter` sets percentages beside the line x = y. Each x in `marks` gets a vertical line,
    numbered from 1. `margins` are error bars, by series. The points whose positions are in
    `lower_bounds` get a triangle.
    """
    if not any(figure.series.values()):
        return Html()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, with its own fonts
        canvas = matplotlib.figure.Figure((6.2, 3.7), layout="constrained")
        axes = canvas.add_subplot(xlabel=figure.x_label, ylabel=figure.y_label)
        drawn = {}
        for number, (name, points) in enumerate(figure.series.items()):
            if scatter:
                series = _draw_dots(axes, points)
            elif points and isinstance(points[0][0], str):
                series = _draw_bars(axes, points, number, len(figure.series))
            else:
                series = _draw_line(axes, points, number)
            drawn[name] = series.artist
            if margins:
                _draw_error_bars(axes, series, margins[name])
            if lower_bounds:
                _draw_triangles(axes, series, lower_bounds.get(name, ()))
        if scatter:
            axes.axline((0, 0), slope=1, color="#98a2b0", linewidth=1, zorder=1)
            axes.set(xlim=(0, 102), ylim=(0, 102))
        if figure.log_x:
            _use_log_x(axes)
        _draw_marks(axes, marks)
        axes.set_ylim(bottom=0)
        canvas.legend(drawn.values(), drawn, loc="outside upper center", ncols=min(len(drawn), 3))
        svg = _svg_of(canvas)
    has_bounds = lower_bounds and any(lower_bounds.values())
    title = f"{figure.title} (▲ is a lower bound)" if has_bounds else figure.title
    return tag("figure", tag("figcaption", title), svg, class_="chart")


def _use_log_x(axes: Any) -> None:
    """Make the x axis logarithmic, unless it spans so little that it would have no ticks."""
    least, most = axes.dataLim.intervalx
    if least > 0 and most >= 10 * least:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(lambda x, _position: f"{x:,.10g}")
        axes.xaxis.set_minor_formatter(matplotlib.ticker.NullFormatter())


def _svg_of(canvas: matplotlib.figure.Figure) -> Html:
    """The `svg` element alone, without the date or anything else that would differ between runs."""
    file = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    canvas.savefig(file, format="svg", metadata=no_metadata)
    text = file.getvalue()
    return Html(text[text.index("<svg") :])


def _draw_dots(axes: Any, points: Sequence[Point]) -> _Series:
    xs = [x for x, _ in points]
    ys = [y for _, y in points]
    (dots,) = axes.plot(xs, ys, "o", markersize=4, alpha=0.6)
    return _Series(dots, xs, ys, dots.get_color())


def _draw_line(axes: Any, points: Sequence[Point], number: int) -> _Series:
    xs = [x for x, _ in points]
    ys = [y for _, y in points]
    marker = "." if len(points) <= _FEW_POINTS else ""
    (line,) = axes.plot(xs, ys, marker + _LINE_STYLES[number % len(_LINE_STYLES)])
    return _Series(line, xs, ys, line.get_color())


def _draw_bars(axes: Any, points: Sequence[Point], number: int, series_count: int) -> _Series:
    """Draw one series' bars, beside those of the series before it."""
    categories = [str(x) for x, _ in points]
    width = _BARS_WIDTH / series_count
    xs = [index - _BARS_WIDTH / 2 + width * (number + 0.5) for index in range(len(points))]
    ys = [y for _, y in points]
    bars = axes.bar(xs, ys, width)
    if number == 0 or len(categories) >= len(axes.get_xticks()):
        axes.set_xticks(range(len(categories)), categories)
    if len(categories) > _FEW_POINTS:
        axes.tick_params("x", labelrotation=90, labelsize=7)
    return _Series(bars[0], xs, ys, INK)


def _draw_error_bars(axes: Any, series: _Series, margins: Sequence[float]) -> None:
    axes.errorbar(series.xs, series.ys, margins, fmt="none", ecolor=series.error_colour, capsize=3)


def _draw_triangles(axes: Any, series: _Series, positions: Collection[int]) -> None:
    for position in positions:
        axes.plot(series.xs[position], series.ys[position], "^", color=INK, markersize=8)


def _draw_marks(axes: Any, marks: Sequence[float]) -> None:
    for x, together in itertools.groupby(enumerate(marks, 1), key=lambda mark: mark[1]):
        numbers = ", ".join(str(number) for number, _ in together)
        axes.axvline(x, color="#6b7686", linewidth=0.9, linestyle=(0, (3, 3)), zorder=1)
        axes.text(x, 1.01, numbers, ha="center", va="bottom", transform=axes.get_xaxis_transform())
