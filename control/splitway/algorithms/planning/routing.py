"""Destination-based routing: shortest-path splits, and the loads that any splits give."""

import math
from collections.abc import Collection, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from heapq import heappop, heappush

from splitway.errors import InputError, SplitwayError
from splitway.model.network import Demands, Network, by_destination
from splitway.model.plan import Shares, Splits

WIDEST_WEIGHT_RANGE = 2**24
"""The largest weight over the least. Beyond it, rounding decides which paths are shortest."""


def no_path(network: Network, source: str, destination: str) -> InputError:
    """The error for a demand that cannot be routed."""
    place = f"demand from {source} to {destination}"
    return InputError(network.name, "no path joins these nodes", place=place)


class Router:
    """Forwards on equal-cost shortest paths under `weights`, except where `splits` overrides.

    Shortest paths avoid the `dead` links.
    """

    def __init__(
        self,
        network: Network,
        weights: Sequence[float],
        splits: Splits | None = None,
        dead: Collection[int] = (),
    ) -> None:
        self._network = network
        self._weights = [math.inf if n in dead else weight for n, weight in enumerate(weights)]
        self._splits = splits or {}
        self._heads = [link.dst for link in network.links]
        self._entering: dict[str, list[tuple[str, float]]] = {node: [] for node in network.nodes}
        for link, weight in zip(network.links, self._weights, strict=True):
            if weight < math.inf:
                self._entering[link.dst].append((link.src, weight))

    def distances_to(self, destination: str) -> Mapping[str, float]:
        """The length of the shortest path from each node that has one, nearest first."""
        # networkx is several times slower on a multigraph, which shows on large networks.
        distance: dict[str, float] = {}
        heap = [(0.0, destination)]
        while heap:
            length, node = heappop(heap)
            if node not in distance:
                distance[node] = length
                for tail, weight in self._entering[node]:
                    if tail not in distance:
                        heappush(heap, (length + weight, tail))
        return distance

    def shares_toward(self, destination: str) -> dict[str, Shares]:
        """The shares of every other node that can reach `destination`."""
        distance = self.distances_to(destination)
        overrides = self._splits.get(destination, {})
        return {
            node: overrides.get(node) or self._equal_shares(node, distance)
            for node in distance
            if node != destination
        }

    def routable(self, demands: Demands) -> Demands:
        """The positive demands that have a path."""
        reaching = {each: self.distances_to(each) for each in by_destination(demands)}
        return {
            p: rate for p, rate in demands.items() if rate > 0 and p[0] in reaching.get(p[1], ())
        }

    def loads(self, demands: Demands) -> tuple[float, ...]:
        """The load on each link. Raises if a demand has no path or the splits form a loop."""
        loads = [0.0] * len(self._network.links)
        for destination, sources in by_destination(demands).items():
            shares = self.shares_toward(destination)
            if stranded := next((source for source in sources if source not in shares), None):
                raise no_path(self._network, stranded, destination)
            traffic = dict.fromkeys(self._network.nodes, 0.0) | sources
            is_split = destination in self._splits
            for node in self.upstream_first(destination, shares) if is_split else reversed(shares):
                for link, share in shares.get(node, {}).items():
                    loads[link] += traffic[node] * share
                    traffic[self._heads[link]] += traffic[node] * share
        return tuple(loads)

    def _equal_shares(self, node: str, distance: Mapping[str, float]) -> Shares:
        own = distance[node]
        shortest = [
            index
            for index in self._network.links_from[node]
            if (onward := distance.get(self._heads[index], math.inf)) < own
            and math.isclose(onward + self._weights[index], own)
        ]
        if not shortest:
            cause = f"a weight at {node} is too small beside the others to tell paths apart"
            raise InputError(self._network.name, cause)
        return dict.fromkeys(shortest, 1 / len(shortest))

    def upstream_first(self, destination: str, shares: Mapping[str, Shares]) -> list[str]:
        """The nodes, each before those that it sends to. Raises if the shares loop or end early."""
        links = self._network.links
        successors = {node: [links[index].dst for index in out] for node, out in shares.items()}
        for node, onward in successors.items():
            if any(each != destination and each not in shares for each in onward):
                raise SplitwayError(f"a split at {node} leads where {destination} is out of reach")
        try:
            return list(TopologicalSorter(successors).static_order())[::-1]
        except CycleError as error:
            loop = " > ".join(reversed(error.args[1]))
            raise SplitwayError(f"the splits toward {destination} loop: {loop}") from None
