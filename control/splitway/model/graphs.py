"""Between a `Network` and a graph of networkx."""

import numbers
import warnings
from typing import Any

import networkx as nx

from splitway.errors import InputError
from splitway.model.network import ASSUMED_CAPACITY, Link, Network
from splitway.notes import Notes
from splitway.units.link_attributes import link_values
from splitway.units.quantities import above_zero, parse_rate


def network_of(graph: "nx.Graph[Any]", capacity: float | str | None) -> Network:
    """See `Network.from_networkx`."""
    name = str(graph.name or "network")
    notes = Notes()
    names = {node: str(node) for node in graph}
    if len(set(names.values())) < len(names):
        raise InputError(name, "two nodes have the same name once they are written as text")
    try:
        default = None if capacity is None else above_zero(parse_rate(capacity))
    except ValueError as error:
        raise InputError("capacity", str(error)) from None
    given = []
    for near, far, attributes in _edges(graph):
        try:
            texts = {str(key): str(value) for key, value in attributes.items()}
            given.append((names[near], names[far], link_values(texts, notes, delay_unit="s")))
        except ValueError as error:
            raise InputError(name, str(error), place=f"edge from {near} to {far}") from None
    known = sorted(values.capacity for *_, values in given if values.capacity)
    assumed = default or (known[len(known) // 2] if known else ASSUMED_CAPACITY)
    if default is None:
        note = f"assumed {assumed:,.10g} Mbit/s for {{n}} edge{{s}} with no capacity"
        notes.count(note, len(given) - len(known))
    down = sum(not values.is_up for *_, values in given)
    notes.count("left out {n} edge{s} marked as out of service", down)
    notes.count("dropped {n} self-loop{s}", nx.number_of_selfloops(graph))
    links = tuple(
        Link(*ends, values.capacity or assumed, values.weight or 1, values.delay or 0.0)
        for src, dst, values in given
        if src != dst and values.is_up
        for ends in ([(src, dst)] if graph.is_directed() else [(src, dst), (dst, src)])
    )
    for note in notes:
        warnings.warn(f"{name}: {note}", stacklevel=3)
    positions = {
        names[node]: (float(pos[0]), float(pos[1]))
        for node, pos in nx.get_node_attributes(graph, "pos").items()
        if hasattr(pos, "__len__")
        and len(pos) == 2
        and all(isinstance(each, numbers.Real) for each in pos)
    }
    return Network(name, tuple(names.values()), links, positions)


def graph_of(network: Network) -> "nx.MultiDiGraph[str]":
    """See `Network.to_networkx`."""
    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph(name=network.name, delay_unit="s")
    graph.add_nodes_from(network.nodes)
    nx.set_node_attributes(graph, dict(network.positions), "pos")
    for index, link in enumerate(network.links):
        values = {"capacity": link.capacity, "weight": link.weight, "delay": link.delay}
        graph.add_edge(link.src, link.dst, key=index, **values)
    return graph


def _edges(graph: "nx.Graph[Any]") -> list[tuple[Any, Any, dict[str, Any]]]:
    """In the graph's order, unless their keys number them, as those of `graph_of` do."""
    if not isinstance(graph, nx.MultiGraph):
        return list(graph.edges(data=True))
    edges = list(graph.edges(keys=True, data=True))
    if {key for _, _, key, _ in edges} == set(range(len(edges))):
        edges.sort(key=lambda edge: edge[2])
    return [(near, far, attributes) for near, far, _, attributes in edges]
