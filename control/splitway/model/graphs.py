"""Reads a graph of networkx into plain values, which `Network.from_networkx` builds on."""

import numbers
import statistics
import warnings
from typing import Any, NamedTuple

import networkx as nx

from splitway.errors import InputError
from splitway.notes import Notes
from splitway.units.link_attributes import ASSUMED_CAPACITY, LinkValues, link_values
from splitway.units.quantities import above_zero, parse_rate


class GraphValues(NamedTuple):
    """What a graph says of a network. A link is (src, dst, capacity, weight, delay)."""

    name: str
    nodes: tuple[str, ...]
    links: list[tuple[str, str, float, float, float]]
    positions: dict[str, tuple[float, float]]


class _Edge(NamedTuple):
    src: str
    dst: str
    values: LinkValues


def read_graph(graph: "nx.Graph[Any]", capacity: float | str | None) -> GraphValues:
    """Read a graph, and warn of what is assumed or ignored. `capacity` is the default."""
    if not isinstance(graph, nx.Graph):
        cause = f"expected a graph of networkx, not the type {type(graph).__name__}"
        raise InputError("graph", f"{cause}; load_scenario() takes a file, a dict or a Network")
    name = str(graph.name or "network")
    nodes = tuple(map(str, graph))
    if len(set(nodes)) < len(nodes):
        raise InputError(name, "two nodes have the same name once they are written as text")
    try:
        default = None if capacity is None else above_zero(parse_rate(str(capacity)))
    except ValueError as error:
        raise InputError("capacity", str(error)) from None

    notes = Notes()
    edges = _read_edges(graph, name, notes)
    if default is None:
        default = _assumed_capacity(edges, notes)
    down = [edge for edge in edges if not edge.values.is_up]
    notes.count("left out {n} edge{s} marked as out of service", len(down))
    notes.count("dropped {n} self-loop{s}", nx.number_of_selfloops(graph))
    for note in notes:
        warnings.warn(f"{name}: {note}", stacklevel=3)

    links = []
    for src, dst, values in edges:
        if src != dst and values.is_up:
            figures = values.capacity or default, values.weight or 1, values.delay or 0.0
            links.append((src, dst, *figures))
            if not graph.is_directed():
                links.append((dst, src, *figures))
    return GraphValues(name, nodes, links, _positions(graph))


def _read_edges(graph: "nx.Graph[Any]", name: str, notes: Notes) -> list[_Edge]:
    edges = []
    for src, dst, attributes in _ordered_edges(graph):
        try:
            texts = {str(key): str(value) for key, value in attributes.items()}
            edges.append(_Edge(str(src), str(dst), link_values(texts, notes, delay_unit="s")))
        except ValueError as error:
            raise InputError(name, str(error), place=f"edge from {src} to {dst}") from None
    return edges


def _ordered_edges(graph: "nx.Graph[Any]") -> list[tuple[Any, Any, dict[str, Any]]]:
    """The edges in the graph's order, unless their keys number them, as `to_networkx` does."""
    if not isinstance(graph, nx.MultiGraph):
        return list(graph.edges(data=True))
    edges = list(graph.edges(keys=True, data=True))
    if {key for _, _, key, _ in edges} == set(range(len(edges))):
        edges.sort(key=lambda edge: edge[2])
    return [(src, dst, attributes) for src, dst, _, attributes in edges]


def _assumed_capacity(edges: list[_Edge], notes: Notes) -> float:
    known = [edge.values.capacity for edge in edges if edge.values.capacity]
    assumed = statistics.median_high(known) if known else ASSUMED_CAPACITY
    note = f"assumed {assumed:,.10g} Mbit/s for {{n}} edge{{s}} with no capacity"
    notes.count(note, len(edges) - len(known))
    return assumed


def _positions(graph: "nx.Graph[Any]") -> dict[str, tuple[float, float]]:
    positions = {}
    for node, position in nx.get_node_attributes(graph, "pos").items():
        is_pair = hasattr(position, "__len__") and len(position) == 2
        if is_pair and all(isinstance(axis, numbers.Real) for axis in position):
            positions[str(node)] = float(position[0]), float(position[1])
    return positions
