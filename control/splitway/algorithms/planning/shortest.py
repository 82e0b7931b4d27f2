"""Shortest paths toward each node, worked out once for a network and then mended for dead links."""

import math
from collections.abc import Collection, Iterable, Mapping, Set
from functools import lru_cache
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from splitway.errors import InputError
from splitway.model.network import Network
from splitway.model.plan import Shares

_WEIGHTINGS_REMEMBERED = 4  # a controller has a few: the network's, the plan's, the backups'
_NONE: frozenset[int] = frozenset()


class _Arc(NamedTuple):
    """A link, and the node at its other end."""

    link: int
    node: str
    weight: float


class Spf:
    """Shortest path first, for one network under one set of weights.

    A dead link costs work only at the nodes behind it, as in OSPF's incremental SPF. The answers
    are shared between callers, so nobody may change them.
    """

    def __init__(
        self,
        name: str,
        nodes: tuple[str, ...],
        ends: tuple[tuple[str, str], ...],
        weights: tuple[float, ...],
    ) -> None:
        self._name = name
        self._ends = ends
        self._weights = weights
        self._leaving: dict[str, list[_Arc]] = {node: [] for node in nodes}
        self._entering: dict[str, list[_Arc]] = {node: [] for node in nodes}
        for link, ((tail, head), weight) in enumerate(zip(ends, weights, strict=True)):
            if weight < math.inf:
                self._leaving[tail].append(_Arc(link, head, weight))
                self._entering[head].append(_Arc(link, tail, weight))
        self._intact_distances: dict[str, Mapping[str, float]] = {}
        self._intact_shares: dict[str, Mapping[str, Shares]] = {}
        self._equal_shares: dict[tuple[int, ...], Shares] = {}

    def distances(self, destination: str, dead: Set[int]) -> Mapping[str, float]:
        """The length of the shortest path from each node that has one, nearest first."""
        distance, _ = self._mended_distances(destination, dead)
        return distance

    def ecmp_shares(self, destination: str, dead: Set[int]) -> Mapping[str, Shares]:
        """The shares of every other node that has a path, nearest first."""
        if destination not in self._intact_shares:
            distance = self.distances(destination, _NONE)
            _, *others = distance
            self._intact_shares[destination] = {
                node: self._shares_at(node, distance, _NONE) for node in others
            }
        intact = self._intact_shares[destination]
        tails = [self._ends[link][0] for link in dead]
        changed = {tail for tail in tails if not dead.isdisjoint(intact.get(tail, ()))}
        if not changed:
            return intact
        distance, farther = self._mended_distances(destination, dead)
        changed.update(farther, (arc.node for node in farther for arc in self._entering[node]))
        _, *others = distance
        shares = dict(zip(others, map(intact.__getitem__, others), strict=True))
        for node in changed & shares.keys():
            shares[node] = self._shares_at(node, distance, dead)
        return shares

    def _mended_distances(
        self, destination: str, dead: Set[int]
    ) -> tuple[Mapping[str, float], list[str]]:
        """The distances, and the nodes that the dead links have moved farther away or cut off."""
        if destination not in self._intact_distances:
            distance: dict[str, float] = {}
            self._settle([(0.0, destination)], distance, _NONE)
            self._intact_distances[destination] = distance
        intact = self._intact_distances[destination]
        tails = []
        for link in dead:
            tail, head = self._ends[link]
            if intact.get(head, math.inf) + self._weights[link] == intact.get(tail):
                tails.append(tail)
        if not tails:
            return intact, []
        distance = dict(intact)
        farther = self._remove_cut_nodes(distance, tails, dead)
        if not farther:
            return intact, []
        frontier = [
            (distance[head] + weight, node)
            for node in farther
            for link, head, weight in self._leaving[node]
            if head in distance and link not in dead
        ]
        self._settle(frontier, distance, dead)
        in_order = sorted(zip(distance.values(), distance, strict=True))
        return {node: length for length, node in in_order}, farther

    def _remove_cut_nodes(
        self, distance: dict[str, float], suspects: Iterable[str], dead: Set[int]
    ) -> list[str]:
        """Take out the nodes that no longer have a path of their old length, and return them."""
        removed = []
        waiting = list(suspects)
        while waiting:
            node = waiting.pop()
            own = distance.get(node)
            if not own:
                continue
            for link, head, weight in self._leaving[node]:
                if distance.get(head, math.inf) + weight == own and link not in dead:
                    break
            else:
                del distance[node]
                removed.append(node)
                waiting += [arc.node for arc in self._entering[node]]
        return removed

    def _settle(
        self, heap: list[tuple[float, str]], distance: dict[str, float], dead: Set[int]
    ) -> None:
        """Dijkstra's algorithm: add the nodes that `distance` lacks, from some known lengths."""
        # networkx is several times slower on a multigraph, which shows on large networks.
        heapify(heap)
        offered: dict[str, float] = {}
        while heap:
            length, node = heappop(heap)
            if node in distance:
                continue
            distance[node] = length
            for link, tail, weight in self._entering[node]:
                if tail in distance or link in dead:
                    continue
                if length + weight < offered.get(tail, math.inf):
                    offered[tail] = length + weight
                    heappush(heap, (length + weight, tail))

    def _shares_at(self, node: str, distance: Mapping[str, float], dead: Set[int]) -> Shares:
        own = distance[node]
        shortest = []
        for link, head, weight in self._leaving[node]:
            onward = distance.get(head, math.inf)
            if onward < own and math.isclose(onward + weight, own) and link not in dead:
                shortest.append(link)
        if not shortest:
            cause = f"a weight at {node} is too small beside the others to tell paths apart"
            raise InputError(self._name, cause)
        # A node has few sets of next hops, so most destinations can share one dictionary.
        links = tuple(shortest)
        if links not in self._equal_shares:
            self._equal_shares[links] = dict.fromkeys(links, 1 / len(links))
        return self._equal_shares[links]


_remembered_spf = lru_cache(_WEIGHTINGS_REMEMBERED)(Spf)


def spf_for(network: Network, weights: Collection[float]) -> Spf:
    """The `Spf` of a network under these weights, with what earlier callers have had it find."""
    ends = tuple((link.src, link.dst) for link in network.links)
    return _remembered_spf(network.name, tuple(network.nodes), ends, tuple(weights))
