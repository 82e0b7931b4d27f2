"""A network with its links coloured by utilisation. Each direction is the half at its sender."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from splitway.algorithms.planning.linear import Floats
from splitway.model.network import Network
from splitway.model.plan import max_utilisation
from splitway.views.drawing.layout import WIDTH, layout
from splitway.views.drawing.page import Html, panels, tag

# From idle to full. They grow darker as well, so that the order shows without colour.
_COLOURS = np.array(
    [(205, 212, 222), (120, 178, 214), (238, 178, 60), (224, 92, 36), (140, 10, 40)]
)
TRACED_COLOUR, DETOURED_COLOUR = "#8fe0a8", "#d5b3f5"
_FONT = 11
_MOST_NAMES = 40  # a larger network has names only at its busiest links
_MOST_SIDE_BY_SIDE = 100
_LONGEST_NAME = 16


def network_maps(
    network: Network,
    loads: Mapping[str, Sequence[float]],
    dead: Mapping[str, Collection[int]] | None = None,
) -> Html:
    """One map for each named set of loads, all on one scale. `dead` has links by the same names."""
    placed = layout(network)
    top = max(max_utilisation(network, each) for each in loads.values()) or 1
    figures = (
        tag(
            "figure",
            tag(
                "figcaption", f"{name}: the busiest link is at {max_utilisation(network, each):.1%}"
            ),
            network_svg(network, each, top, *placed, dead.get(name, ()) if dead else ()),
        )
        for name, each in loads.items()
    )
    return tag(
        "div",
        panels(figures) if len(network.nodes) <= _MOST_SIDE_BY_SIDE else tag("div", *figures),
        colour_scale(top),
        tag(
            "p",
            "Each half of a link shows what its end sends. Point at it for the figures.",
            " Dead links are dashed." * bool(dead and any(dead.values())),
        ),
    )


def colour_scale(top: float) -> Html:
    """The key to a map's colours."""
    stops = ", ".join(_colour(n / (len(_COLOURS) - 1)) for n in range(len(_COLOURS)))
    return tag(
        "div",
        tag("div", class_="scale", style=f"background: linear-gradient(to right, {stops})"),
        tag("div", *(tag("span", f"{top * n / 4:.0%}") for n in range(5)), class_="ticks"),
    )


def network_svg(
    network: Network,
    loads: Sequence[float],
    top: float,
    points: Floats,
    height: float,
    dead: Collection[int] = (),
    detoured: Collection[int] = (),
    traced: Collection[int] = (),
) -> Html:
    """One map, on which `top` is the utilisation with the darkest colour.

    `dead` links are dashed, and `detoured` and `traced` ones have a band of colour behind them.
    """
    used = [load / link.capacity for link, load in zip(network.links, loads, strict=True)]
    radius = min(4.5, 30 / math.sqrt(len(points)))
    halves = sorted(
        zip(used, _halves(network, points), network.links, strict=True), key=lambda x: x[0]
    )
    lines = (
        tag(
            "path",
            tag("title", f"{link.src} > {link.dst}: {share:.1%} of {link.capacity:,.6g} Mbit/s"),
            d=outline,
            stroke=_colour(share / top),
            stroke_width=f"{radius * (0.4 + 0.9 * share / top):.1f}",
        )
        for share, outline, link in halves
    )
    outlines = list(_halves(network, points))
    cuts = (
        tag("path", tag("title", "dead"), d=outlines[link], stroke_width=f"{radius * 0.6:.1f}")
        for link in sorted(dead)
    )

    def band(name: str, colour: str, paths: Sequence[str]) -> Html:
        lines = (tag("path", tag("title", name), d=each) for each in paths)
        style = {"stroke": colour, "stroke_width": f"{radius * 3:.1f}", "stroke_linecap": "round"}
        return tag("g", *lines, fill="none", class_=name, **style) if paths else Html()

    def whole(index: int) -> str:
        far = points[network.numbers[network.links[index].dst]]
        return outlines[index] + "L{:.1f} {:.1f}".format(*far)

    dots = (
        tag("circle", tag("title", node), cx=f"{x:.1f}", cy=f"{y:.1f}", r=f"{radius:.1f}")
        for node, (x, y) in zip(network.nodes, points, strict=True)
    )
    busiest_first = [end for _, _, link in reversed(halves) for end in (link.src, link.dst)]
    named = [*dict.fromkeys([*busiest_first, *network.nodes])]
    names = _names(
        network,
        named if len(named) <= _MOST_NAMES else named[:8],
        points,
        radius,
        _in_the_way(network, points, used, top),
    )
    halo = {
        "stroke": "#fff",
        "stroke_width": round(_font_size(network) / 4, 1),
        "paint_order": "stroke",
        "stroke_linejoin": "round",
    }
    return tag(
        "svg",
        band("traced", TRACED_COLOUR, [whole(index) for index in traced]),
        band("detoured", DETOURED_COLOUR, [outlines[index] for index in detoured]),
        tag("g", *lines, fill="none"),
        tag("g", *cuts, fill="none", stroke="#1c2430", stroke_dasharray="3 3") if dead else Html(),
        tag("g", *dots, fill="#fff", stroke="#1c2430", stroke_width=f"{radius / 3.5:.1f}"),
        tag(
            "g",
            *names,
            font_size=_font_size(network),
            font_family="sans-serif",
            fill="#1c2430",
            **halo,
        ),
        viewBox=f"0 0 {WIDTH:.0f} {height:.0f}",
        role="img",
    )


def _font_size(network: Network) -> float:
    """A large network is drawn twice as wide."""
    return _FONT if len(network.nodes) <= _MOST_SIDE_BY_SIDE else 0.55 * _FONT


def _colour(fraction: float) -> str:
    steps = np.linspace(0, 1, len(_COLOURS))
    return "#" + bytes(round(np.interp(fraction, steps, part)) for part in _COLOURS.T).hex()


def _halves(network: Network, points: Floats) -> Iterator[str]:
    """From each link's sender to its middle, which parallel links have side by side."""
    totals = Counter((x.src, x.dst) for x in network.links)
    done = Counter[tuple[str, str]]()
    for link in network.links:
        pair = link.src, link.dst
        near, far = (points[network.numbers[end]] for end in pair)
        across = (far - near)[::-1] * (1, -1) / (math.dist(near, far) or 1)
        offset = (done[pair] - (totals[pair] - 1) / 2) * min(7, 24 / totals[pair])
        done[pair] += 1
        middle = (near + far) / 2 + across * offset * (1 if link.src < link.dst else -1)
        yield "M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*near, *middle)


def _in_the_way(network: Network, points: Floats, used: Sequence[float], top: float) -> Floats:
    """The x, y and importance of what a name should not cover: nodes, and busy links most."""
    marks = [(*point, 20.0) for point in points]
    for link, share in zip(network.links, used, strict=True):
        near, far = (points[network.numbers[end]] for end in (link.src, link.dst))
        steps = np.linspace(near, (near + far) / 2, 2 + int(math.dist(near, far) / 12))[1:]
        marks += [(*point, 0.2 + (share / top) ** 2) for point in steps]
    return np.array(marks)


def _names(
    network: Network, nodes: Sequence[str], points: Floats, radius: float, marks: Floats
) -> Iterator[Html]:
    """Each name on the side of its node where it covers least, and none on top of another."""
    font = _font_size(network)
    taken: list[tuple[float, float, float]] = []

    def cost(left: float, y: float, width: float) -> float:
        is_clear = all(
            abs(y - v) >= font or left >= u + w or u >= left + width for u, v, w in taken
        )
        if not (is_clear and 0 <= left <= WIDTH - width):
            return math.inf
        covered = np.abs(marks[:, :2] - (left + width / 2, y)) < (
            width / 2 + radius - 1,
            font / 2 + radius - 1,
        )
        return float(covered.all(axis=1) @ marks[:, 2])

    for node in nodes:
        text = node if len(node) <= _LONGEST_NAME else f"{node[:11]}…{node[-4:]}"
        (x, y) = points[network.numbers[node]]
        width = 0.6 * font * len(text)
        step = radius + 2
        above, below = ((x - width / 2, y + sign * (step + font / 2)) for sign in (-1, 1))
        left, y = min(
            (above, below, (x + step, y), (x - step - width, y)),
            key=lambda p: cost(p[0], p[1], width),
        )
        if cost(left, y, width) < math.inf:
            taken.append((left, y, width))
            yield tag(
                "text",
                text,
                x=f"{left + width / 2:.1f}",
                y=f"{y + 0.36 * font:.1f}",
                text_anchor="middle",
            )
