"""Charts as inline SVG, whose text stays text."""

import io
import itertools
import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import matplotlib
import matplotlib.figure

from splitway.views.drawing.figure import Figure
from splitway.views.drawing.page import Html, tag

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


def chart(
    figure: Figure,
    scatter: bool = False,
    marks: Sequence[float] = (),
    margins: Mapping[str, Sequence[float]] | None = None,
    lower_bounds: Mapping[str, Collection[int]] | None = None,
) -> Html:
    """Lines, or bars if the x are text. `scatter` sets percentages beside the line x = y.

    Each x in `marks` gets a vertical line, numbered from 1. `margins` are error bars, by series.
    The points whose positions are in `lower_bounds` get a triangle.
    """
    if not any(figure.series.values()):
        return Html()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, with its own fonts
        canvas = matplotlib.figure.Figure((6.2, 3.7), layout="constrained")
        axes = canvas.add_subplot(xlabel=figure.x_label, ylabel=figure.y_label)
        drawn = {}
        for number, (name, points) in enumerate(figure.series.items()):
            xs = [x for x, _ in points]
            ys = [y for _, y in points]
            places: Sequence[str | float] = xs
            if scatter:
                drawn[name] = axes.plot(xs, ys, "o", markersize=4, alpha=0.6)[0]
            elif xs and isinstance(xs[0], str):
                width = 0.8 / len(figure.series)
                places = [n - 0.4 + width * (number + 0.5) for n in range(len(xs))]
                drawn[name] = axes.bar(places, ys, width)[0]
                if len(xs) >= len(axes.get_xticks()) or not number:
                    axes.set_xticks(range(len(xs)), list(map(str, xs)))
                if len(xs) > _FEW_POINTS:
                    axes.tick_params("x", labelrotation=90, labelsize=7)
            else:
                marker = "." if len(xs) <= _FEW_POINTS else ""
                drawn[name] = axes.plot(xs, ys, marker + _LINE_STYLES[number % len(_LINE_STYLES)])[
                    0
                ]
            if margins:
                colour = "#1c2430" if places is not xs else drawn[name].get_color()
                axes.errorbar(places, ys, margins[name], fmt="none", ecolor=colour, capsize=3)
            for position in (lower_bounds or {}).get(name, ()):
                axes.plot(places[position], ys[position], "^", color="#1c2430", markersize=8)
        if scatter:
            axes.axline((0, 0), slope=1, color="#98a2b0", linewidth=1, zorder=1)
            axes.set(xlim=(0, 102), ylim=(0, 102))
        _mark(axes, marks)
        axes.set_ylim(bottom=0)
        canvas.legend(drawn.values(), drawn, loc="outside upper center", ncols=min(len(drawn), 3))
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        canvas.savefig(text := io.StringIO(), format="svg", metadata=metadata)
    svg = Html(text.getvalue()[text.getvalue().index("<svg") :])
    return tag("figure", tag("figcaption", figure.title), svg, class_="chart")


def _mark(axes: Any, marks: Sequence[float]) -> None:
    for x, together in itertools.groupby(enumerate(marks, 1), key=lambda mark: mark[1]):
        numbers = ", ".join(str(number) for number, _ in together)
        axes.axvline(x, color="#6b7686", linewidth=0.9, linestyle=(0, (3, 3)), zorder=1)
        axes.text(x, 1.01, numbers, ha="center", va="bottom", transform=axes.get_xaxis_transform())
