"""Two maximally redundant trees (MRTs) toward an egress, as in RFC 7811.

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

# The two trees, which the RFC calls MRT-Red and MRT-Blue.
DOWN = 0
UP = 1

_LEAST_SPARE = 0.05  # of a link's capacity
_HIGHEST_COST = 1000.0


def detour_costs(network: Network, loads: Sequence[float] = ()) -> tuple[float, ...]:
    """Each link's cost for a detour: the less capacity it has to spare, the more."""
    spare = [
        max(link.capacity - load, _LEAST_SPARE * link.capacity)
        for link, load in zip(network.links, loads or [0] * len(network.links), strict=True)
    ]
    most = max(spare, default=0)
    return tuple(min(most / capacity, _HIGHEST_COST) for capacity in spare)


class RedundantTrees:
    """Finds the MRTs of a network without its `dead` links.

    Only cables that work both ways are used. `opposite` has the other direction of each link.
    """

    def __init__(
        self, network: Network, opposite: Mapping[int, int], costs: Sequence[float], dead: Set[int]
    ) -> None:
        self._network = network
        self._costs = costs
        self._opposite = {
            link: back for link, back in opposite.items() if link not in dead and back not in dead
        }
        self._unusable = set(range(len(network.links))) - self._opposite.keys()
        graph: nx.Graph[str] = nx.Graph()
        for link in self._opposite:
            graph.add_edge(network.links[link].src, network.links[link].dst)
        self._blocks: list[Any] = list(nx.biconnected_components(graph))

    def toward(self, egress: str) -> tuple[Lsp, Lsp]:
        """The two trees of an egress. Each has every node that is connected to it."""
        router = Router(self._network, self._costs, dead=self._unusable)
        distance = router.distances_to(egress)
        shortest = one_link_each(router.shares_toward(egress))
        allowed: dict[int, set[int]] = {DOWN: set(), UP: set()}
        for block in self._blocks:
            nodes = [node for node in distance if node in block]
            if not nodes:
                continue
            ordering = _Ordering(self._network, self._opposite, self._costs, nodes, distance)
            for node in nodes[1:]:
                (first_link,) = shortest[node]
                ordering.place(first_link)
            for link, direction in ordering.directions():
                allowed[direction].add(link)
        return self._shortest_over(allowed[DOWN], egress), self._shortest_over(allowed[UP], egress)

    def _shortest_over(self, links: Set[int], egress: str) -> Lsp:
        others = set(range(len(self._network.links))) - links
        router = Router(self._network, self._costs, dead=others)
        return Lsp(egress, one_link_each(router.shares_toward(egress)))


class _Ordering:
    """The order of one block's nodes, which gives the RFC's GADAG.

    The first of `nodes` is the block's way to the egress, its root, and is at both ends.
    """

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
                link
                for link in network.links_from[node]
                if link in opposite and self._links[link].dst in block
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
        if is_ascending:
            self._insert(down=back, up=onward[::-1])
        else:
            self._insert(down=onward[::-1], up=back)

    def directions(self) -> Iterator[tuple[int, int]]:
        """Each link, with each tree that may use it."""
        yield from self._into_root
        rank = {node: number for number, node in enumerate(self._order)}
        taken = {link for link, _ in self._into_root}
        for node, links in self._leaving.items():
            down, up = self._remaining[node]
            for link in links:
                head = self._links[link].dst
                if head != self._root:
                    yield link, UP if rank[head] > rank[node] else DOWN
                elif link not in taken:
                    yield link, UP if up > down else DOWN

    def _insert(self, down: Sequence[int], up: Sequence[int]) -> None:
        """Put an ear's nodes into the order.

        Each way has a link for every new node, starting with the one that leaves the ear.
        """
        lower = self._links[down[0]].dst
        upper = self._links[up[0]].dst
        if lower != self._root:
            position = self._order.index(lower) + 1
        elif upper != self._root:
            position = self._order.index(upper)
        else:
            position = 0
        self._order[position:position] = [self._links[link].src for link in down]
        for direction, links in ((DOWN, down), (UP, up)):
            for index in links:
                link = self._links[index]
                beyond = self._remaining[link.dst][direction]
                remaining = self._remaining.setdefault(link.src, [0, 0])
                remaining[direction] = beyond + self._costs[index]
                if link.dst == self._root:
                    self._into_root.append((index, direction))

    def _cheapest_way_back(self, first: int) -> list[int]:
        """The rest of an ear: over new nodes to another placed one, or to the root by another link.

        This is an A* search, with the distance to the egress as its estimate.
        """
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
            for link in self._leaving[node]:
                if link == first:
                    continue
                head = self._links[link].dst
                further = cost + self._costs[link]
                estimate = further + self._distance[head]
                heapq.heappush(heap, (estimate, further, head, [*way, link]))
        return []
