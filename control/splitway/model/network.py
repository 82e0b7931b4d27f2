"""A network of switches, and the traffic between them."""

import itertools
from collections import defaultdict, deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import networkx as nx

Demands = Mapping[tuple[str, str], float]
"""The rate from one node to another, by (source, destination)."""

NamedPorts = tuple[int | None, int | None]
"""The ports that a file gives a link at its source and its destination, as far as it does."""


@dataclass(frozen=True)
class Link:
    """One direction of a cable. Links go by their index, so parallel ones stay apart."""

    src: str
    dst: str
    capacity: float
    weight: float = 1
    delay: float = 0.0


@dataclass(frozen=True)
class Network:
    """Named nodes and directed links, both in the order of their source file.

    `given_numbers` has every node's switch number, where those do not follow that order.
    """

    name: str
    nodes: tuple[str, ...]
    links: tuple[Link, ...]
    positions: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    given_numbers: Mapping[str, int] = field(default_factory=dict)

    @staticmethod
    def from_networkx(graph: "nx.Graph[Any]", *, capacity: float | str | None = None) -> "Network":
        """A network from any kind of graph. An undirected edge is a link in each direction.

        `capacity` is for the edges that have none. Whatever is assumed or ignored gives a warning.
        """
        from splitway.model.graphs import read_graph  # not at the top: networkx is slow to import

        values = read_graph(graph, capacity)
        links = tuple(Link(*link) for link in values.links)
        return Network(values.name, values.nodes, links, values.positions)

    def to_networkx(self) -> "nx.MultiDiGraph[str]":
        """An edge for each link, with its index as the key, and `capacity`, `weight`, `delay`."""
        import networkx as nx

        graph: nx.MultiDiGraph[str] = nx.MultiDiGraph(name=self.name, delay_unit="s")
        graph.add_nodes_from(self.nodes)
        nx.set_node_attributes(graph, dict(self.positions), "pos")
        for index, link in enumerate(self.links):
            values = {"capacity": link.capacity, "weight": link.weight, "delay": link.delay}
            graph.add_edge(link.src, link.dst, key=index, **values)
        return graph

    @cached_property
    def numbers(self) -> Mapping[str, int]:
        """Each node's position in `nodes`."""
        return {node: number for number, node in enumerate(self.nodes)}

    @cached_property
    def switch_numbers(self) -> Mapping[str, int]:
        """The number, from 1, that gives each switch its default addresses and its lab name."""
        return self.given_numbers or {node: index + 1 for node, index in self.numbers.items()}

    @cached_property
    def links_from(self) -> Mapping[str, tuple[int, ...]]:
        """The indices of the links that leave each node."""
        leaving: dict[str, list[int]] = {node: [] for node in self.nodes}
        for index, link in enumerate(self.links):
            leaving[link.src].append(index)
        return {node: tuple(indices) for node, indices in leaving.items()}

    @property
    def weights(self) -> tuple[float, ...]:
        """The routing weight of each link."""
        return tuple(link.weight for link in self.links)

    def without(self, dead: Collection[int]) -> tuple["Network", list[int]]:
        """The network without some links, and the index that each of its links has in this one."""
        indices = [index for index in range(len(self.links)) if index not in dead]
        return replace(self, links=tuple(self.links[index] for index in indices)), indices


def by_destination(demands: Demands) -> dict[str, dict[str, float]]:
    """Regroup the positive demands as destination, then source."""
    grouped: dict[str, dict[str, float]] = {}
    for (source, destination), rate in demands.items():
        if rate > 0 and source != destination:
            grouped.setdefault(destination, {})[source] = rate
    return grouped


def links_between(network: Network, src: str, dst: str) -> list[int]:
    """The links that lead from one node straight to another."""
    return [index for index in network.links_from[src] if network.links[index].dst == dst]


def links_along(network: Network, nodes: Sequence[str]) -> list[int]:
    """The links of a path that is given by its nodes. Of parallel links, it takes the first."""
    return [links_between(network, src, dst)[0] for src, dst in itertools.pairwise(nodes)]


def cables_of(network: Network, named: Sequence[NamedPorts] = ()) -> list[tuple[int, ...]]:
    """The links of each cable: one, or that and the first opposite link that has no cable yet.

    Where the links have `named` ports, an opposite link is one that names the same.
    """
    found: list[list[int]] = []
    waiting: dict[tuple[str, str, NamedPorts], deque[list[int]]] = defaultdict(deque)
    for index, link in enumerate(network.links):
        out, into = named[index] if named else (None, None)
        halves = waiting[link.src, link.dst, (out, into)]
        if halves:
            halves.popleft().append(index)
        else:
            found.append([index])
            waiting[link.dst, link.src, (into, out)].append(found[-1])
    return [tuple(cable) for cable in found]
