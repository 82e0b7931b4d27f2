"""Two maximally redundant trees toward an egress, as in RFC 7811.

From any node, the two paths share only the links and nodes that every path has. In each block of
the network, which is a part that no one node divides, the nodes are put in an order. One tree only
descends in it, and the other only ascends. The order grows by ears: paths of new nodes between two
that are placed. Taking the cheapest ear for the nearest node first keeps both trees short.
"""

import heapq
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Any

import networkx as nx

from splitway.algorithms.labels.paths import Lsp, one_link_each
from splitway.algorithms.planning.routing import Router
from splitway.model.network import Network

DOWN, UP = range(2)

_LEAST_SPARE = 0.05  # of a link's capacity
_HIGHEST_COST = 1000.0


def detour_costs(network: Network, loads: Sequence[float] = ()) -> tuple[float, ...]:
    """The less capacity a link has to spare, the more a detour over it costs."""
    spare = [
        max(link.capacity - load, _LEAST_SPARE * link.capacity)
        for link, load in zip(network.links, loads or [0] * len(network.links), strict=True)
    ]
    return tuple(min(max(spare) / each, _HIGHEST_COST) for each in spare)


class RedundantTrees:
    """Only cables that work both ways are used. `opposite` has the other direction of each link."""

    def __init__(
        self, network: Network, opposite: Mapping[int, int], costs: Sequence[float], dead: Set[int]
    ) -> None:
        self._network = network
        self._costs = costs
        self._opposite = {a: b for a, b in opposite.items() if a not in dead and b not in dead}
        self._unusable = set(range(len(network.links))) - self._opposite.keys()
        graph: nx.Graph[str] = nx.Graph()
        graph.add_edges_from((network.links[n].src, network.links[n].dst) for n in self._opposite)
        self._blocks: list[Any] = list(nx.biconnected_components(graph))

    def toward(self, egress: str) -> tuple[Lsp, Lsp]:
        """Each has every node that is connected to the egress."""
        router = Router(self._network, self._costs, dead=self._unusable)
        distance = router.distances_to(egress)
        shortest = one_link_each(router.shares_toward(egress))
        allowed = set[int](), set[int]()
        for block in self._blocks:
            if nodes := [node for node in distance if node in block]:
                ordering = _Ordering(self._network, self._opposite, self._costs, nodes, distance)
                for node in nodes[1:]:
                    ordering.place(*shortest[node])
                for link, direction in ordering.directions():
                    allowed[direction].add(link)
        down, up = (self._shortest_over(links, egress) for links in allowed)
        return down, up

    def _shortest_over(self, links: Set[int], egress: str) -> Lsp:
        others = set(range(len(self._network.links))) - links
        router = Router(self._network, self._costs, dead=others)
        return Lsp(egress, one_link_each(router.shares_toward(egress)))


class _Ordering:
    """The nodes of one block. The first is its way to the egress, and is at both ends."""

    def __init__(
        self,
        network: Network,
        opposite: Mapping[int, int],
        costs: Sequence[float],
        nodes: Sequence[str],
        distance: Mapping[str, float],
    ) -> None:
        self._links = network.links
        self._opposite = opposite
        self._costs = costs
        self._root = nodes[0]
        self._distance = distance
        block = set(nodes)
        self._leaving = {
            node: [
                n for n in network.links_from[node] if n in opposite and self._links[n].dst in block
            ]
            for node in nodes[1:]
        }
        self._order: list[str] = []
        self._remaining = {self._root: [0.0, 0.0]}  # the cost of the way down, and of the way up
        self._into_root: list[tuple[int, int]] = []

    def place(self, first: int) -> None:
        """Add an ear that starts with a link to a placed node, unless its source is placed too."""
        node = self._links[first].src
        near = self._links[first].dst
        if node in self._remaining:
            return
        onward = self._cheapest_way_back(first) or [first]  # a bridge serves both trees
        far = self._links[onward[-1]].dst
        if self._root in (near, far):
            down, up = self._remaining[far if near == self._root else near]
            is_ascending = (up <= down) == (near == self._root)
        else:
            is_ascending = self._order.index(near) < self._order.index(far)
        back = [first, *(self._opposite[link] for link in onward[:-1])]
        ways = (back, onward[::-1]) if is_ascending else (onward[::-1], back)
        self._insert(*ways)

    def directions(self) -> Iterator[tuple[int, int]]:
        """Each link, with each tree that may use it."""
        yield from self._into_root
        rank = {node: number for number, node in enumerate(self._order)}
        taken = {link for link, _ in self._into_root}
        for node, links in self._leaving.items():
            down, up = self._remaining[node]
            for link in links:
                if (head := self._links[link].dst) != self._root:
                    yield link, UP if rank[head] > rank[node] else DOWN
                elif link not in taken:
                    yield link, UP if up > down else DOWN

    def _insert(self, down: Sequence[int], up: Sequence[int]) -> None:
        """Each has a link for every new node, starting with the one that leaves the ear."""
        lower = self._links[down[0]].dst
        upper = self._links[up[0]].dst
        if lower != self._root:
            position = self._order.index(lower) + 1
        else:
            position = 0 if upper == self._root else self._order.index(upper)
        self._order[position:position] = [self._links[link].src for link in down]
        for direction, links in enumerate((down, up)):
            for index in links:
                link = self._links[index]
                beyond = self._remaining[link.dst][direction]
                self._remaining.setdefault(link.src, [0, 0])[direction] = (
                    beyond + self._costs[index]
                )
                if link.dst == self._root:
                    self._into_root.append((index, direction))

    def _cheapest_way_back(self, first: int) -> list[int]:
        """Over new nodes to another placed one, or to the root by another link."""
        start = self._links[first].src
        near = self._links[first].dst
        seen = set() if near == self._root else {near}
        heap: list[tuple[float, float, str, list[int]]] = [(0, 0, start, [])]
        while heap:
            _, cost, node, way = heapq.heappop(heap)
            if node in seen:
                continue
            if node in self._remaining:
                return way
            seen.add(node)
            for link in (each for each in self._leaving[node] if each != first):
                head = self._links[link].dst
                further = cost + self._costs[link]
                heapq.heappush(heap, (further + self._distance[head], further, head, [*way, link]))
        return []
