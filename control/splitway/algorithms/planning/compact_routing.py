"""Compact routing: a way from every node to every other, with few entries at each.

A node is known to its *vicinity*, the nodes that are nearest to it, and along the shortest path to
it from a central *root*. Any other node sends toward the root. So paths within a vicinity are
shortest, and no path is longer than that by way of the root.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from splitway.model.network import Network

_SAMPLES = 8  # the nodes from which the most central one is judged

_Adjacency = Mapping[str, list[tuple[int, str]]]
"""Each node's live links in one direction, with the node at the other end."""


class _Reached(NamedTuple):
    """A node of a shortest-path tree. A source has no link."""

    distance: float
    link: int | None


_Tree = dict[str, _Reached]


class Table(NamedTuple):
    """One node's links: toward each destination that it knows, and toward the root for the rest.

    A root has no `uplink`, since what it does not know is out of reach.
    """

    links: dict[str, int]
    uplink: int | None


class CompactRouter:
    """Makes the tables for a network without some links. A vicinity has `size` nodes at most."""

    def __init__(
        self, network: Network, weights: Sequence[float], size: int, dead: frozenset[int]
    ) -> None:
        self._network = network
        self._weights = weights
        self._size = size
        self._entering, self._leaving = _adjacency(network, dead)

    def toward_nearest(self, destinations: Iterable[str]) -> dict[str, int]:
        """Each other node's link toward the nearest of some destinations that it can reach."""
        return _links(self._tree(self._entering, destinations))

    def tables(self) -> dict[str, Table]:
        """Every node's table. Each part of a partitioned network has a root of its own."""
        links: dict[str, dict[str, int]] = {node: {} for node in self._network.nodes}
        uplinks: dict[str, int | None] = {}
        for root in self._most_central_first():
            if root in uplinks:
                continue
            inward = self._tree(self._entering, [root])
            outward = self._tree(self._leaving, [root])
            for node in inward:
                if node in outward:
                    uplinks[node] = inward[node].link
                    for link in self._path_back(outward, node):
                        links[self._network.links[link].src][node] = link
        # These come last and win, so that a packet never leaves a vicinity that it has entered.
        for destination in self._network.nodes:
            vicinity = self._tree(self._entering, [destination], self._size)
            for node, link in _links(vicinity).items():
                links[node][destination] = link
        return {node: Table(links[node], uplinks[node]) for node in self._network.nodes}

    def _most_central_first(self) -> list[str]:
        """The nodes by their distances in the whole network, so that a failure moves no root."""
        nodes = self._network.nodes
        entering, _ = _adjacency(self._network, frozenset())
        samples = nodes[:: math.ceil(len(nodes) / _SAMPLES)]
        trees = [self._tree(entering, [sample]) for sample in samples]

        def remoteness(node: str) -> tuple[int, float]:
            distances = [tree[node].distance for tree in trees if node in tree]
            return -len(distances), sum(distances)

        return sorted(nodes, key=remoteness)

    def _path_back(self, outward: _Tree, node: str) -> list[int]:
        """The links from a tree's source to a node, the last first."""
        path = []
        link = outward[node].link
        while link is not None:
            path.append(link)
            link = outward[self._network.links[link].src].link
        return path

    def _tree(self, adjacency: _Adjacency, sources: Iterable[str], size: float = math.inf) -> _Tree:
        """Dijkstra's algorithm, which stops at `size` nodes. The first link wins a tie."""
        tree: _Tree = {}
        heap = sorted((0.0, -1, source) for source in sources)
        while heap and len(tree) < size:
            distance, link, node = heappop(heap)
            if node in tree:
                continue
            tree[node] = _Reached(distance, None if link < 0 else link)
            for onward, other in adjacency[node]:
                if other not in tree:
                    heappush(heap, (distance + self._weights[onward], onward, other))
        return tree


def _adjacency(network: Network, dead: frozenset[int]) -> tuple[_Adjacency, _Adjacency]:
    """The live links that enter each node, and those that leave it."""
    entering: dict[str, list[tuple[int, str]]] = {node: [] for node in network.nodes}
    leaving: dict[str, list[tuple[int, str]]] = {node: [] for node in network.nodes}
    for index, link in enumerate(network.links):
        if index not in dead:
            entering[link.dst].append((index, link.src))
            leaving[link.src].append((index, link.dst))
    return entering, leaving


def _links(tree: _Tree) -> dict[str, int]:
    return {node: link for node, (_, link) in tree.items() if link is not None}
