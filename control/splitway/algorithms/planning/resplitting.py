"""New shares for the SDN nodes when links are dead, found from those of the whole network."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.column_generation import FlowMixer
from splitway.algorithms.planning.hybrid import (
    TO_FINISH,
    balanced_routing,
    free_mixer,
    hybrid_mixer,
    node_bound,
    price_bound,
    settle,
)
from splitway.algorithms.planning.kernels import balance, forwarding
from splitway.algorithms.planning.kernels.arrays import Graph, Routing, graph_without, scratch_for
from splitway.algorithms.planning.linear import Floats
from splitway.algorithms.planning.splits import departures, routing_from_flows
from splitway.algorithms.planning.ttl import expired_in_flows
from splitway.model.network import Network
from splitway.model.plan import Splits

GAP = 1e-4

_TO_REBALANCE = ((25, 3), (80, 4), *TO_FINISH)
# Most failures need only a nudge, which a soft maximum would first undo. So short tries come first.
_AFTER_A_FAILURE = ((4000, 2), (80, 1), (250, 2), (1000, 2), (4000, 2), *_TO_REBALANCE)


def without_links(graph: Graph, routing: Routing, dead: Collection[int]) -> tuple[Graph, Routing]:
    """Copies in which no share is on a dead link, and no demand lacks a path."""
    graph = graph_without(graph, dead)
    routing = routing.copy()
    links = list(dead)
    onward = routing.distance[:, graph.heads[links]] + routing.weights[links]
    is_shortest = onward <= routing.distance[:, graph.tails[links]] * (1 + 1e-9)
    rows = np.flatnonzero((is_shortest | (routing.share[:, links] > 0)).any(axis=1))
    routing.load[links] -= routing.flow[:, links].sum(axis=0)
    routing.share[:, links] = routing.flow[:, links] = 0
    scratch = scratch_for(graph)
    balance.set_prices(graph, routing, scratch, 8 / (balance.busiest(graph, routing) or 1))
    forwarding.reroute(graph, routing, scratch, rows.astype(np.uint32))
    graph.demand[np.isinf(routing.distance)] = 0
    return graph, routing


@dataclass(frozen=True)
class Resplit:
    """The `flows` of each commodity keep to the `routing`'s weights and SDN nodes."""

    graph: Graph
    routing: Routing
    flows: Floats
    fixed_loads: Floats

    @property
    def loads(self) -> Floats:
        """On each link."""
        return np.asarray(self.flows.sum(axis=0) + self.fixed_loads)

    @property
    def mlu(self) -> float:
        """The maximum link utilisation."""
        return float((self.loads / self.graph.capacities).max())

    def mixer(self) -> FlowMixer:
        """The linear program that starts from these flows."""
        routing = self.routing._replace(flow=self.flows)
        if routing.is_sdn.all():
            return free_mixer(self.graph, routing, self.fixed_loads)
        return hybrid_mixer(self.graph, routing)

    def leanest_splits(self, network: Network, weights: Floats) -> Splits:
        """Those with the least total load at this MLU, as they depart from shortest paths."""
        if not (self.routing.is_sdn.any() and self.flows.any()):
            return {}
        return departures(network, self.graph, self._leanest(weights))

    def expired(self, weights: Floats) -> float:
        """The Mbit/s whose TTL runs out.

        The leanest splits, which the switches get, take long to find. So they are looked at only
        if these flows, which make more detours, have too long a path.
        """
        expired = expired_in_flows(self.graph, self.flows)
        if expired and self.routing.is_sdn.any():
            return expired_in_flows(self.graph, self._leanest(weights).flow)
        return expired

    def _leanest(self, weights: Floats) -> Routing:
        mixer = self.mixer()
        mixer.shorten_paths(Budget())
        routing = self.routing._replace(weights=weights)
        return routing_from_flows(self.graph, routing, mixer.flows[: len(self.flows)])


class Resplitter:
    """For one set of demands. Without a `routing` of the whole network, all nodes are SDN nodes."""

    def __init__(
        self,
        graph: Graph,
        routing: Routing | None,
        fixed_loads: Floats,
        budget: Budget | None = None,
    ) -> None:
        self._graph = graph
        self._fixed_loads = fixed_loads
        self._budget = budget or Budget()
        if routing is not None:
            self._start = routing.copy()
            self._start.load[:] += fixed_loads
            settle(graph, self._start, _TO_REBALANCE, self._budget)
        else:
            self._start = self._free

    @cached_property
    def _free(self) -> Routing:
        return balanced_routing(self._graph, self._budget, self._fixed_loads)

    @cached_property
    def _proof(self) -> tuple[float, Floats]:
        """The whole network's bound, and its prices. Most failures leave the optimum as it is."""
        mixer = free_mixer(self._graph, self._free, self._fixed_loads)
        mixer.bound = 0
        mixer.lower_mlu(self._budget, gap=GAP / 4)
        return mixer.bound, mixer.prices

    def without(self, dead: Collection[int], fixed_loads: Floats, enough: float = 0) -> Resplit:
        """It ends within GAP of the optimum, at an MLU of `enough`, or at the best it can find.

        Raises TimeoutError if the budget ends first, since what it has by then proves nothing.
        """
        result = self._without(dead, fixed_loads, enough)
        if not self._budget.left:
            raise TimeoutError
        return result

    def _without(self, dead: Collection[int], fixed_loads: Floats, enough: float) -> Resplit:
        graph, routing = without_links(self._graph, self._start, dead)
        routing.load[:] += fixed_loads - self._fixed_loads
        result = Resplit(graph, routing, routing.flow, fixed_loads)
        if not (routing.is_sdn.any() and graph.demand.any()):
            return result
        if balance.busiest(graph, routing) <= enough:
            return result
        is_same = np.array_equal(graph.demand, self._graph.demand)
        is_same &= np.array_equal(fixed_loads, self._fixed_loads)
        known = self._proof[0] if is_same else price_bound(graph, self._proof[1], fixed_loads)
        bound = max(enough, node_bound(graph), known)
        scratch = scratch_for(graph)
        for sharpness, sweeps in _AFTER_A_FAILURE:
            for _ in range(sweeps):
                mlu = balance.busiest(graph, routing)
                if mlu * (1 - GAP) <= bound or not self._budget.left:
                    return result
                balance.sweep(graph, routing, scratch, sharpness / mlu)
            bound = max(bound, price_bound(graph, scratch.price, fixed_loads))
        mixer = result.mixer()
        mixer.bound = bound
        mixer.lower_mlu(self._budget, gap=GAP)
        return Resplit(graph, routing, mixer.flows[: len(graph.targets)], fixed_loads)
