"""A network with its links coloured by utilisation. Each direction is the half at its sender."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from splitway.algorithms.planning.linear import Floats
from splitway.model.network import Link, Network
from splitway.model.plan import max_utilisation
from splitway.views.drawing.layout import WIDTH, layout
from splitway.views.drawing.page import INK, Html, panels, tag

# From idle to full. They grow darker as well, so that the order shows without colour.
_COLOURS = np.array(
    [(205, 212, 222), (120, 178, 214), (238, 178, 60), (224, 92, 36), (140, 10, 40)]
)
TRACED_COLOUR = "#8fe0a8"
DETOURED_COLOUR = "#d5b3f5"
_FONT = 11
_MOST_NAMES = 40  # a larger network has names only at its busiest links
_NAMES_IN_A_LARGE_NETWORK = 8
_MOST_SIDE_BY_SIDE = 100
_LONGEST_NAME = 16


class _HalfLink(NamedTuple):
    """One direction of a link, as it is drawn. `outline` is an SVG path."""

    link: Link
    utilisation: float
    outline: str


class _Label(NamedTuple):
    """The room for a node's name. `y` is its middle."""

    left: float
    y: float
    width: float


def network_maps(
    network: Network,
    loads: Mapping[str, Sequence[float]],
    dead: Mapping[str, Collection[int]] | None = None,
) -> Html:
    """One map for each named set of loads, all on one scale. `dead` has links by the same names."""
    points, height = layout(network)
    dead = dead or {}
    mlus = {name: max_utilisation(network, link_loads) for name, link_loads in loads.items()}
    top = max(mlus.values()) or 1
    figures = []
    for name, link_loads in loads.items():
        caption = tag("figcaption", f"{name}: the busiest link is at {mlus[name]:.1%}")
        svg = network_svg(network, link_loads, top, points, height, dead.get(name, ()))
        figures.append(tag("figure", caption, svg))
    maps = panels(figures) if len(network.nodes) <= _MOST_SIDE_BY_SIDE else tag("div", *figures)
    legend = "Each half of a link shows what its end sends. Point at it for the figures."
    if any(dead.values()):
        legend += " Dead links are dashed."
    return tag("div", maps, colour_scale(top), tag("p", legend))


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
    radius = min(4.5, 30 / math.sqrt(len(points)))
    halves = [
        _HalfLink(link, load / link.capacity, outline)
        for link, load, outline in zip(
            network.links, loads, _outlines(network, points), strict=True
        )
    ]
    busiest_last = sorted(halves, key=lambda half: half.utilisation)

    def whole_link(half: _HalfLink) -> str:
        x, y = points[network.numbers[half.link.dst]]
        return f"{half.outline}L{x:.1f} {y:.1f}"

    obstacles = _obstacles(network, points, halves, top)
    return tag(
        "svg",
        _band("traced", TRACED_COLOUR, [whole_link(halves[index]) for index in traced], radius),
        _band("detoured", DETOURED_COLOUR, [halves[index].outline for index in detoured], radius),
        tag("g", *(_line(half, top, radius) for half in busiest_last), fill="none"),
        _dashes([halves[index].outline for index in sorted(dead)], radius),
        _dots(network, points, radius),
        _names(network, _nodes_to_name(network, busiest_last), points, radius, obstacles),
        viewBox=f"0 0 {WIDTH:.0f} {height:.0f}",
        role="img",
    )


def _line(half: _HalfLink, top: float, radius: float) -> Html:
    link = half.link
    title = f"{link.src} > {link.dst}: {half.utilisation:.1%} of {link.capacity:,.6g} Mbit/s"
    return tag(
        "path",
        tag("title", title),
        d=half.outline,
        stroke=_colour(half.utilisation / top),
        stroke_width=f"{radius * (0.4 + 0.9 * half.utilisation / top):.1f}",
    )


def _band(name: str, colour: str, outlines: Sequence[str], radius: float) -> Html:
    if not outlines:
        return Html()
    return tag(
        "g",
        *(tag("path", tag("title", name), d=outline) for outline in outlines),
        fill="none",
        class_=name,
        stroke=colour,
        stroke_width=f"{radius * 3:.1f}",
        stroke_linecap="round",
    )


def _dashes(outlines: Sequence[str], radius: float) -> Html:
    if not outlines:
        return Html()
    width = f"{radius * 0.6:.1f}"
    paths = (tag("path", tag("title", "dead"), d=line, stroke_width=width) for line in outlines)
    return tag("g", *paths, fill="none", stroke=INK, stroke_dasharray="3 3")


def _dots(network: Network, points: Floats, radius: float) -> Html:
    circles = (
        tag("circle", tag("title", node), cx=f"{x:.1f}", cy=f"{y:.1f}", r=f"{radius:.1f}")
        for node, (x, y) in zip(network.nodes, points, strict=True)
    )
    return tag("g", *circles, fill="#fff", stroke=INK, stroke_width=f"{radius / 3.5:.1f}")


def _font_size(network: Network) -> float:
    """Smaller for a large network, which is drawn twice as wide."""
    return _FONT if len(network.nodes) <= _MOST_SIDE_BY_SIDE else 0.55 * _FONT


def _colour(fraction: float) -> str:
    steps = np.linspace(0, 1, len(_COLOURS))
    return "#" + bytes(round(np.interp(fraction, steps, part)) for part in _COLOURS.T).hex()


def _outlines(network: Network, points: Floats) -> Iterator[str]:
    """A path from each link's sender to its middle, which parallel links have side by side."""
    totals = Counter((link.src, link.dst) for link in network.links)
    done: Counter[tuple[str, str]] = Counter()
    for link in network.links:
        pair = link.src, link.dst
        near, far = (points[network.numbers[end]] for end in pair)
        across = (far - near)[::-1] * (1, -1) / (math.dist(near, far) or 1)
        offset = (done[pair] - (totals[pair] - 1) / 2) * min(7, 24 / totals[pair])
        done[pair] += 1
        middle = (near + far) / 2 + across * offset * (1 if link.src < link.dst else -1)
        yield "M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*near, *middle)


def _obstacles(network: Network, points: Floats, halves: Sequence[_HalfLink], top: float) -> Floats:
    """The x, y and importance of what a name should not cover: nodes, and busy links most."""
    obstacles = [(*point, 20.0) for point in points]
    for link, utilisation, _ in halves:
        near, far = (points[network.numbers[end]] for end in (link.src, link.dst))
        steps = np.linspace(near, (near + far) / 2, 2 + int(math.dist(near, far) / 12))[1:]
        obstacles += [(*point, 0.2 + (utilisation / top) ** 2) for point in steps]
    return np.array(obstacles)


def _nodes_to_name(network: Network, busiest_last: Sequence[_HalfLink]) -> list[str]:
    """The nodes that get a name, with those at the busiest links first."""
    ends = [end for half in reversed(busiest_last) for end in (half.link.src, half.link.dst)]
    nodes = list(dict.fromkeys([*ends, *network.nodes]))
    return nodes if len(nodes) <= _MOST_NAMES else nodes[:_NAMES_IN_A_LARGE_NETWORK]


def _names(
    network: Network, nodes: Sequence[str], points: Floats, radius: float, obstacles: Floats
) -> Html:
    """Each name on the side of its node where it covers least, and none on top of another."""
    font = _font_size(network)
    placed: list[_Label] = []

    def cost(label: _Label) -> float:
        is_inside = 0 <= label.left <= WIDTH - label.width
        if not is_inside or any(_overlap(label, other, font) for other in placed):
            return math.inf
        centre = (label.left + label.width / 2, label.y)
        reach = (label.width / 2 + radius - 1, font / 2 + radius - 1)
        is_covered = (np.abs(obstacles[:, :2] - centre) < reach).all(axis=1)
        return float(is_covered @ obstacles[:, 2])

    texts = []
    for node in nodes:
        name = node if len(node) <= _LONGEST_NAME else f"{node[:11]}…{node[-4:]}"
        label = min(_labels_around(points[network.numbers[node]], name, font, radius), key=cost)
        if cost(label) < math.inf:
            placed.append(label)
            middle = label.left + label.width / 2
            baseline = label.y + 0.36 * font
            texts.append(
                tag("text", name, x=f"{middle:.1f}", y=f"{baseline:.1f}", text_anchor="middle")
            )
    return tag(
        "g",
        *texts,
        font_size=font,
        font_family="sans-serif",
        fill=INK,
        stroke="#fff",  # a halo, which keeps a name legible on top of a link
        stroke_width=round(font / 4, 1),
        paint_order="stroke",
        stroke_linejoin="round",
    )


def _labels_around(point: Floats, name: str, font: float, radius: float) -> list[_Label]:
    """The places for a name: above its node, below, to the right and to the left."""
    x, y = point
    width = 0.6 * font * len(name)
    gap = radius + 2
    return [
        _Label(x - width / 2, y - (gap + font / 2), width),
        _Label(x - width / 2, y + (gap + font / 2), width),
        _Label(x + gap, y, width),
        _Label(x - gap - width, y, width),
    ]


def _overlap(one: _Label, other: _Label, height: float) -> bool:
    is_level = abs(one.y - other.y) < height
    return is_level and one.left < other.left + other.width and other.left < one.left + one.width
