"""A small chart over time that needs no plotting library, so a controller can draw it often."""

from collections.abc import Sequence

from splitway.views.drawing.page import Html, tag

_WIDTH = 600
_HEIGHT = 130
_LEFT = 56
_RIGHT = 4
_TOP = 8
_BOTTOM = 20


def sparkline(title: str, points: Sequence[tuple[float, float]], span: float, top: float) -> Html:
    """A line over the last `span` seconds. `points` are (seconds ago, a value from 0 to `top`)."""

    def x(ago: float) -> float:
        return round(_WIDTH - _RIGHT - (_WIDTH - _RIGHT - _LEFT) * ago / span, 1)

    def y(value: float) -> float:
        return round(_HEIGHT - _BOTTOM - (_HEIGHT - _BOTTOM - _TOP) * value / top, 1)

    levels = (0, top / 2, top)
    minutes = range(int(span // 60) + 1)
    grid = "".join(f"M{_LEFT} {y(level)}H{_WIDTH}" for level in levels)
    labels = [
        *(tag("text", f"{level:,.6g}", x=_LEFT - 6, y=y(level) + 4) for level in levels),
        *(tag("text", f"{n} min ago" if n else "now", x=x(60 * n), y=_HEIGHT - 4) for n in minutes),
    ]
    line = " ".join(f"{x(ago)},{y(value)}" for ago, value in points if ago <= span)
    svg = tag(
        "svg",
        tag("path", d=grid, stroke="#e6e9ee"),
        tag("g", *labels, font_size=11, text_anchor="end", fill="#4a5565"),
        tag("polyline", points=line, fill="none", stroke="#1f6fb2", stroke_width=2),
        viewBox=f"0 0 {_WIDTH} {_HEIGHT}",
        role="img",
    )
    return tag("figure", tag("figcaption", title), svg, class_="chart")
