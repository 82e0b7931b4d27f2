"""Two maximally redundant trees (MRTs) toward an egress, as in RFC 7811.

From any node, the two paths share only the links and nodes that every path has. In each block of
the network, which is a part that no one node divides, the nodes are put in an order. One tree only
descends in it, and the other only ascends. The order grows by ears: paths of new nodes between two
that are placed. Taking the cheapest ear for the nearest node first keeps both trees short.
"""

import math
from collections.abc import Mapping, Sequence, Set
from heapq import heappop, heappush
from typing import Any

import networkx as nx

from splitway.algorithms.labels.paths import Lsp
from splitway.model.network import Network

# The two trees, which the RFC calls MRT-Red and MRT-Blue.
DOWN = 0
UP = 1

_LEAST_SPARE = 0.05  # of a link's capacity
_HIGHEST_COST = 1000.0
_DRAINED_COST = 1e6
_CHEAPER = 1 - 1e-9  # by less than this, two costs differ only in their rounding

_Arc = tuple[int, int, float]
"""A link as one of its ends sees it: its index, the number of the other end, and its cost."""


def detour_costs(
    network: Network, loads: Sequence[float] = (), drained: Set[int] = frozenset()
) -> tuple[float, ...]:
    """Each link's cost for a detour: the less capacity it has to spare, the more.

    A `drained` one costs more than any path, so it is only where a node has no other second way.
    """
    spare = [
        max(link.capacity - load, _LEAST_SPARE * link.capacity)
        for link, load in zip(network.links, loads or [0] * len(network.links), strict=True)
    ]
    most = max(spare, default=0)
    return tuple(
        _DRAINED_COST if link in drained else min(most / capacity, _HIGHEST_COST)
        for link, capacity in enumerate(spare)
    )


class _Graph:
    """The cables that work both ways. Nodes go by number, in the order of their names."""

    def __init__(
        self, network: Network, opposite: Mapping[int, int], costs: Sequence[float], dead: Set[int]
    ) -> None:
        self.names = sorted(network.nodes)
        self.numbers = {name: number for number, name in enumerate(self.names)}
        self.tails = [self.numbers[link.src] for link in network.links]
        self.heads = [self.numbers[link.dst] for link in network.links]
        self.costs = costs
        self.opposite = opposite
        self.leaving: list[list[_Arc]] = [[] for _ in self.names]
        self.entering: list[list[_Arc]] = [[] for _ in self.names]
        for link, back in sorted(opposite.items()):
            if link not in dead and back not in dead:
                self.leaving[self.tails[link]].append((link, self.heads[link], costs[link]))
                self.entering[self.heads[link]].append((link, self.tails[link], costs[link]))

    def blocks(self) -> list[dict[int, list[_Arc]]]:
        """The nodes of each block, with the links that leave them inside it."""
        graph: nx.Graph[int] = nx.Graph()
        for node, arcs in enumerate(self.leaving):
            graph.add_edges_from((node, head) for _, head, _ in arcs)
        blocks: list[Any] = list(nx.biconnected_components(graph))
        return [
            {node: [arc for arc in self.leaving[node] if arc[1] in block] for node in block}
            for block in blocks
        ]

    def distances_to(self, egress: int) -> list[float]:
        """The cost of the cheapest path from each node, which is infinite if it has none."""
        distance = [math.inf] * len(self.names)
        distance[egress] = 0.0
        heap = [(0.0, egress)]
        while heap:
            length, node = heappop(heap)
            if length == distance[node]:
                for _, tail, cost in self.entering[node]:
                    if length + cost < distance[tail]:
                        distance[tail] = length + cost
                        heappush(heap, (length + cost, tail))
        return distance


class RedundantTrees:
    """Finds the MRTs of a network without its `dead` links.

    Only cables that work both ways are used. `opposite` has the other direction of each link.
    """

    def __init__(
        self, network: Network, opposite: Mapping[int, int], costs: Sequence[float], dead: Set[int]
    ) -> None:
        self._graph = _Graph(network, opposite, costs, dead)
        self._blocks = self._graph.blocks()
        # All trees have the same object for a link, or a large network's would fill the memory.
        self._all_on = [{link: 1.0} for link in range(len(network.links))]

    def toward(self, egress: str) -> tuple[Lsp, Lsp]:
        """The two trees of an egress. Each has every node that is connected to it."""
        graph = self._graph
        distance = graph.distances_to(graph.numbers[egress])
        trees: tuple[list[int], list[int]] = [], []
        for block in self._blocks:
            root, *others = sorted(sorted(block), key=distance.__getitem__)
            if distance[root] == math.inf:
                continue
            ordering = _Ordering(graph, block, root, distance)
            for node in others:
                ordering.place(node)
            for direction in (DOWN, UP):
                trees[direction].extend(ordering.tree(direction))
        return self._lsp(egress, trees[DOWN]), self._lsp(egress, trees[UP])

    def _lsp(self, egress: str, links: Sequence[int]) -> Lsp:
        names = self._graph.names
        tails = self._graph.tails
        return Lsp(egress, {names[tails[link]]: self._all_on[link] for link in links})


class _Ordering:
    """The order of one block's nodes, which gives the RFC's GADAG.

    The `root` is the block's way to the egress, and is at both ends.
    """

    def __init__(
        self,
        graph: _Graph,
        leaving: Mapping[int, Sequence[_Arc]],
        root: int,
        distance: Sequence[float],
    ) -> None:
        self._graph = graph
        self._leaving = leaving
        self._root = root
        self._distance = distance
        self._order: list[int] = []
        self._remaining = {root: [0.0, 0.0]}  # the cost of the way down, and of the way up
        self._ends_of_ears: tuple[set[int], set[int]] = set(), set()  # links into the root

    def place(self, node: int) -> None:
        """Add an ear that starts with a node's shortest path, unless it is placed already.

        All the nodes that are nearer to the root must be placed.
        """
        if node in self._remaining:
            return
        graph = self._graph
        first = self._first_link(node)
        near = graph.heads[first]
        onward = self._cheapest_way_back(first) or [first]  # a bridge serves both trees
        far = graph.heads[onward[-1]]
        if self._root in (near, far):
            down, up = self._remaining[far if near == self._root else near]
            is_ascending = (up <= down) == (near == self._root)
        else:
            is_ascending = self._order.index(near) < self._order.index(far)
        back = [first, *map(graph.opposite.__getitem__, onward[:-1])]
        if is_ascending:
            self._insert(down=back, up=onward[::-1])
        else:
            self._insert(down=onward[::-1], up=back)

    def tree(self, direction: int) -> list[int]:
        """Each node's first link on its cheapest way to the root that keeps to one direction."""
        barred = self._barred_from_root(direction)
        cheapest = [math.inf] * len(self._distance)  # finite only for the nodes that come before
        cheapest[self._root] = 0.0
        links = []
        for node in self._order if direction == DOWN else reversed(self._order):
            least = math.inf
            for link, head, cost in self._leaving[node]:
                if cheapest[head] + cost < least and link not in barred:
                    total = cheapest[head] + cost
                    least = total * _CHEAPER
                    best = link
            cheapest[node] = total
            links.append(best)
        return links

    def _barred_from_root(self, direction: int) -> set[int]:
        """The other tree's links into the root. One that ends no ear serves the dearer way."""
        barred = set()
        for back, node, _ in self._leaving[self._root]:
            link = self._graph.opposite[back]
            down, up = self._remaining[node]
            served = [way for way in (DOWN, UP) if link in self._ends_of_ears[way]]
            if direction not in (served or [UP if up > down else DOWN]):
                barred.add(link)
        return barred

    def _first_link(self, node: int) -> int:
        """Where a node's shortest path starts. Of several links, it is the first."""
        distance = self._distance
        limit = distance[node] / _CHEAPER
        return next(link for link, to, cost in self._leaving[node] if distance[to] + cost <= limit)

    def _insert(self, down: Sequence[int], up: Sequence[int]) -> None:
        """Put an ear's nodes into the order.

        Each way has a link for every new node, starting with the one that leaves the ear.
        """
        graph = self._graph
        lower = graph.heads[down[0]]
        upper = graph.heads[up[0]]
        if lower != self._root:
            position = self._order.index(lower) + 1
        elif upper != self._root:
            position = self._order.index(upper)
        else:
            position = 0
        self._order[position:position] = map(graph.tails.__getitem__, down)
        for direction, links, end in ((DOWN, down, lower), (UP, up, upper)):
            if end == self._root:
                self._ends_of_ears[direction].add(links[0])
            cost = self._remaining[end][direction]
            for link in links:
                cost += graph.costs[link]
                self._remaining.setdefault(graph.tails[link], [0.0, 0.0])[direction] = cost

    def _cheapest_way_back(self, first: int) -> list[int]:
        """The rest of an ear: over new nodes to another placed one, or to the root by another link.

        This is an A* search, with the distance to the egress as its estimate.
        """
        near = self._graph.heads[first]
        distance = self._distance
        seen = set() if near == self._root else {near}
        heap: list[tuple[float, float, int, list[int], int]] = []
        node = self._graph.tails[first]
        way: list[int] = []
        so_far = 0.0
        while node not in self._remaining:
            seen.add(node)
            for link, head, cost in self._leaving[node]:
                if head not in seen and link != first:
                    heappush(heap, (so_far + cost + distance[head], so_far + cost, head, way, link))
            while node in seen:
                if not heap:
                    return []
                _, so_far, node, before, last = heappop(heap)
            way = [*before, last]
        return way
