"""Compact routing: a way from every node to every other, with few entries at each.

A node is known to its *vicinity*, the nodes that are nearest to it, and along the shortest path to
it from a central *root*. Any other node sends toward the root. So paths within a vicinity are
shortest, and no path is longer than that by way of the root. Where that is too long, a node can be
made known to all.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from heapq import heappop, heappush
from typing import NamedTuple

from splitway.model.network import Network

_SAMPLES = 8  # the nodes from which the most central one is judged

_Adjacency = Mapping[str, list[tuple[int, str]]]
"""Each node's live links in one direction, with the node at the other end."""


class _Reached(NamedTuple):
    """A node of a shortest-path tree. A source has no link."""

    distance: float
    hops: int
    link: int | None


_Tree = dict[str, _Reached]


class _Part(NamedTuple):
    """The nodes that can all reach each other, with the trees to their root and from it."""

    nodes: list[str]
    inward: _Tree
    outward: _Tree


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

    def most_hops_to_nearest(self, destinations: Iterable[str]) -> int:
        """The most links on any of the paths of `toward_nearest`."""
        tree = self._tree(self._entering, destinations)
        return max((reached.hops for reached in tree.values()), default=0)

    def remote_nodes(self, most_hops: int) -> set[str]:
        """The nodes to which some path by way of the root has more links than this."""
        remote: set[str] = set()
        for nodes, inward, outward in self._parts:
            left = most_hops - max(reached.hops for reached in inward.values())
            remote.update(node for node in nodes if outward[node].hops > left)
        return remote

    def tables(self, known_to_all: Collection[str] = ()) -> dict[str, Table]:
        """Every node's table. Each part of a partitioned network has a root of its own."""
        links: dict[str, dict[str, int]] = {node: {} for node in self._network.nodes}
        uplinks: dict[str, int | None] = {}
        for nodes, inward, outward in self._parts:
            for node in nodes:
                uplinks[node] = inward[node].link
                for link in self._path_back(outward, node):
                    links[self._network.links[link].src][node] = link
        # These come last and win, so that a packet never leaves a vicinity that it has entered.
        for destination in self._network.nodes:
            size = math.inf if destination in known_to_all else self._size
            vicinity = self._tree(self._entering, [destination], size)
            for node, link in _links(vicinity).items():
                links[node][destination] = link
        return {node: Table(links[node], uplinks[node]) for node in self._network.nodes}

    @cached_property
    def _parts(self) -> list[_Part]:
        parts = []
        placed: set[str] = set()
        for root in self._most_central_first():
            if root not in placed:
                inward = self._tree(self._entering, [root])
                outward = self._tree(self._leaving, [root])
                nodes = [node for node in inward if node in outward]
                parts.append(_Part(nodes, inward, outward))
                placed.update(nodes)
        return parts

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
        heap = sorted((0.0, -1, source, 0) for source in sources)
        while heap and len(tree) < size:
            distance, link, node, hops = heappop(heap)
            if node in tree:
                continue
            tree[node] = _Reached(distance, hops, None if link < 0 else link)
            for onward, other in adjacency[node]:
                if other not in tree:
                    heappush(heap, (distance + self._weights[onward], onward, other, hops + 1))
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
    return {node: link for node, (_, _, link) in tree.items() if link is not None}
