"""Destination-based routing: ECMP, and the loads that any splits give."""

import math
from collections.abc import Collection, Container, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from splitway.algorithms.planning.shortest import spf_for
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
        self._spf = spf_for(network, weights)
        self._dead = frozenset(dead)
        self._splits = splits or {}
        self._heads = [link.dst for link in network.links]

    def distances_to(self, destination: str) -> Mapping[str, float]:
        """The length of the shortest path from each node that has one, nearest first."""
        return self._spf.distances(destination, self._dead)

    def shares_toward(self, destination: str) -> dict[str, Shares]:
        """The shares of every other node that can reach `destination`."""
        shares = dict(self._spf.ecmp_shares(destination, self._dead))
        for node, override in self._splits.get(destination, {}).items():
            if override and node in shares:
                shares[node] = override
        return shares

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
            self._require_sources(destination, sources, self.distances_to(destination))

    def require_loop_free(self, destination: str) -> None:
        """Raise SplitwayError if the shares toward a destination loop, or end before it."""
        self.upstream_first(destination, self.shares_toward(destination))

    def highest_loads(self, demands: Demands) -> list[float]:
        """What each link would carry if every demand that may take it did so whole."""
        loads = [0.0] * len(self._network.links)
        for destination, sources in by_destination(demands).items():
            shares = self.shares_toward(destination)
            passing = {node: {node} & sources.keys() for node in (*shares, destination)}
            for node in self.upstream_first(destination, shares):
                for link in shares.get(node, ()):
                    loads[link] += math.fsum(sources[source] for source in passing[node])
                    passing[self._heads[link]] |= passing[node]
        return loads

    def loads(self, demands: Demands, *, skip_stranded: bool = False) -> tuple[float, ...]:
        """The load on each link. Raises if the splits form a loop.

        It also raises for a demand with no path, unless told to skip those.
        """
        loads = [0.0] * len(self._network.links)
        heads = self._heads
        for destination, sources in by_destination(demands).items():
            shares = self.shares_toward(destination)
            if not skip_stranded:
                self._require_sources(destination, sources, shares)
            elif shares.keys().isdisjoint(sources):
                continue
            traffic = dict.fromkeys(self._network.nodes, 0.0) | sources
            if destination in self._splits:
                nodes = self.upstream_first(destination, shares)
            else:
                nodes = list(reversed(shares))  # farthest first
            for node in nodes:
                rate = traffic[node]
                if rate and node in shares:
                    for link, share in shares[node].items():
                        loads[link] += rate * share
                        traffic[heads[link]] += rate * share
        return tuple(loads)

    def _require_sources(
        self, destination: str, sources: Collection[str], reaching: Container[str]
    ) -> None:
        for source in sources:
            if source not in reaching:
                raise no_path(self._network, source, destination)

    def upstream_first(self, destination: str, shares: Mapping[str, Shares]) -> list[str]:
        """The nodes, each before those that it sends to. Raises if the shares loop or end early."""
        heads = self._heads
        senders = dict.fromkeys([*shares, destination] if shares else [], 0)
        for node, out in shares.items():
            for link in out:
                if heads[link] not in senders:
                    cause = f"a split at {node} leads where {destination} is out of reach"
                    raise SplitwayError(cause)
                senders[heads[link]] += 1
        # Kahn's algorithm. graphlib's is several times slower.
        order = [node for node, count in senders.items() if not count]
        for node in order:
            for link in shares.get(node, ()):
                senders[heads[link]] -= 1
                if not senders[heads[link]]:
                    order.append(heads[link])
        if len(order) < len(senders):
            raise SplitwayError(f"the splits toward {destination} loop: {self._loop_in(shares)}")
        return order

    def _loop_in(self, shares: Mapping[str, Shares]) -> str:
        """One of the loops in some shares, in words."""
        successors = {node: [self._heads[link] for link in out] for node, out in shares.items()}
        try:
            TopologicalSorter(successors).prepare()
        except CycleError as error:
            return " > ".join(reversed(error.args[1]))
        raise AssertionError("the shares have no loop")
