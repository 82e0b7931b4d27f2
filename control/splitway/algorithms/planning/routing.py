"""Destination-based routing: ECMP, and the loads that any splits give."""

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
    """Forwards by ECMP under `weights`, except where `splits` gives a node WCMP shares.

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
        self._weights = [
            math.inf if link in dead else weight for link, weight in enumerate(weights)
        ]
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
            node: overrides.get(node) or self._ecmp_shares(node, distance)
            for node in distance
            if node != destination
        }

    def routable(self, demands: Demands) -> Demands:
        """The positive demands that have a path."""
        reaching = {node: self.distances_to(node) for node in by_destination(demands)}
        return {
            (source, destination): rate
            for (source, destination), rate in demands.items()
            if rate > 0 and source in reaching.get(destination, ())
        }

    def require_paths(self, demands: Demands) -> None:
        """Raise InputError if some demand has no path."""
        for destination, sources in by_destination(demands).items():
            self._require_sources(destination, sources, self.shares_toward(destination))

    def require_loop_free(self, destination: str) -> None:
        """Raise SplitwayError if the shares toward a destination loop, or end before it."""
        self.upstream_first(destination, self.shares_toward(destination))

    def loads(self, demands: Demands) -> tuple[float, ...]:
        """The load on each link. Raises if a demand has no path or the splits form a loop."""
        loads = [0.0] * len(self._network.links)
        for destination, sources in by_destination(demands).items():
            shares = self.shares_toward(destination)
            self._require_sources(destination, sources, shares)
            traffic = dict.fromkeys(self._network.nodes, 0.0) | sources
            if destination in self._splits:
                nodes = self.upstream_first(destination, shares)
            else:
                nodes = list(reversed(shares))  # farthest first
            for node in nodes:
                for link, share in shares.get(node, {}).items():
                    loads[link] += traffic[node] * share
                    traffic[self._heads[link]] += traffic[node] * share
        return tuple(loads)

    def _require_sources(
        self, destination: str, sources: Collection[str], shares: Mapping[str, Shares]
    ) -> None:
        for source in sources:
            if source not in shares:
                raise no_path(self._network, source, destination)

    def _ecmp_shares(self, node: str, distance: Mapping[str, float]) -> Shares:
        own = distance[node]
        shortest = []
        for link in self._network.links_from[node]:
            onward = distance.get(self._heads[link], math.inf)
            if onward < own and math.isclose(onward + self._weights[link], own):
                shortest.append(link)
        if not shortest:
            cause = f"a weight at {node} is too small beside the others to tell paths apart"
            raise InputError(self._network.name, cause)
        return dict.fromkeys(shortest, 1 / len(shortest))

    def upstream_first(self, destination: str, shares: Mapping[str, Shares]) -> list[str]:
        """The nodes, each before those that it sends to. Raises if the shares loop or end early."""
        links = self._network.links
        successors = {node: [links[index].dst for index in out] for node, out in shares.items()}
        for node, onward in successors.items():
            if any(next_hop != destination and next_hop not in shares for next_hop in onward):
                raise SplitwayError(f"a split at {node} leads where {destination} is out of reach")
        try:
            return list(TopologicalSorter(successors).static_order())[::-1]
        except CycleError as error:
            loop = " > ".join(reversed(error.args[1]))
            raise SplitwayError(f"the splits toward {destination} loop: {loop}") from None
