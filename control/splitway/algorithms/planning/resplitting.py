"""New shares for the SDN nodes when links are dead, found from those of the whole network."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.column_generation import ColumnGeneration
from splitway.algorithms.planning.hybrid import (
    TO_FINISH,
    Stage,
    balance_shares,
    balanced_routing,
    hybrid_lp,
    node_bound,
    price_bound,
    unrestricted_lp,
)
from splitway.algorithms.planning.kernels import balance, forwarding
from splitway.algorithms.planning.kernels.arrays import Graph, Routing, graph_without, scratch_for
from splitway.algorithms.planning.linear import Floats
from splitway.algorithms.planning.multipliers import nearly_shortest_flows, shorten_paths
from splitway.algorithms.planning.splits import non_ecmp_splits, routing_from_flows
from splitway.algorithms.planning.ttl import expired_in_flows
from splitway.model.network import Network
from splitway.model.plan import Splits

_GAP = 1e-4

_TO_REBALANCE = (Stage(25, sweeps=3), Stage(80, sweeps=4), *TO_FINISH)
# Most failures need only a nudge, which a soft maximum would first undo. So short tries come first.
_AFTER_A_FAILURE = (
    Stage(4000, sweeps=2),
    Stage(80, sweeps=1),
    Stage(250, sweeps=2),
    Stage(1000, sweeps=2),
    Stage(4000, sweeps=2),
    *_TO_REBALANCE,
)


def without_links(graph: Graph, routing: Routing, dead: Collection[int]) -> tuple[Graph, Routing]:
    """Copies of a graph and a routing that avoid the dead links. Stranded demands are dropped."""
    graph = graph_without(graph, dead)
    routing = routing.copy()
    links = list(dead)
    onward = routing.distance[:, graph.heads[links]] + routing.weights[links]
    is_shortest = onward <= routing.distance[:, graph.tails[links]] * (1 + 1e-9)
    affected = np.flatnonzero((is_shortest | (routing.share[:, links] > 0)).any(axis=1))
    routing.load[links] -= routing.flow[:, links].sum(axis=0)
    routing.share[:, links] = 0
    routing.flow[:, links] = 0
    scratch = scratch_for(graph)
    balance.set_prices(graph, routing, scratch, 8 / (balance.mlu_of(graph, routing) or 1))
    forwarding.reroute(graph, routing, scratch, affected.astype(np.uint32))
    graph.demand[np.isinf(routing.distance)] = 0
    return graph, routing


@dataclass(frozen=True)
class Resplit:
    """New `flows` for each commodity, which keep to the `routing`'s weights and SDN nodes."""

    graph: Graph
    routing: Routing
    flows: Floats
    fixed_loads: Floats

    @property
    def loads(self) -> Floats:
        """The load on each link."""
        return np.asarray(self.flows.sum(axis=0) + self.fixed_loads)

    @property
    def mlu(self) -> float:
        """The maximum link utilisation."""
        return float((self.loads / self.graph.capacities).max())

    def lp(self) -> ColumnGeneration:
        """The LP that starts from these flows."""
        routing = self.routing._replace(flow=self.flows)
        if routing.is_sdn.all():
            return unrestricted_lp(self.graph, routing, self.fixed_loads)
        return hybrid_lp(self.graph, routing)

    def least_load_splits(self, network: Network, weights: Floats) -> Splits:
        """The splits with the least total load at this MLU, where they differ from ECMP."""
        if not (self.routing.is_sdn.any() and self.flows.any()):
            return {}
        return non_ecmp_splits(network, self.graph, self._least_load_routing(weights))

    def expired(self, weights: Floats) -> float:
        """The Mbit/s whose TTL runs out.

        The splits of least load, which the switches get, take long to find. So they count only
        if these flows, which make more detours, have too long a path. On a large network, so must
        the flows that are nearly the shortest.
        """
        expired = expired_in_flows(self.graph, self.flows)
        if expired and self.routing.is_sdn.all() and self.lp().is_large:
            shorter = nearly_shortest_flows(self.graph, self.fixed_loads, self.mlu)
            if shorter is not None:
                expired = expired_in_flows(self.graph, shorter)
        if expired and self.routing.is_sdn.any():
            return expired_in_flows(self.graph, self._least_load_routing(weights).flow)
        return expired

    def _least_load_routing(self, weights: Floats) -> Routing:
        lp = self.lp()
        if self.routing.is_sdn.all():
            shorten_paths(lp, self.graph, self.fixed_loads, Budget())
        else:
            lp.shorten_paths(Budget())
        routing = self.routing._replace(weights=weights)
        return routing_from_flows(self.graph, routing, lp.flows[: len(self.flows)])


class Resplitter:
    """Finds the best splits for one set of demands, after one failure or another.

    Without a `routing` of the whole network to start from, all nodes are SDN nodes.
    """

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
            balance_shares(graph, self._start, _TO_REBALANCE, self._budget)
        else:
            self._start = self._unrestricted

    @cached_property
    def _unrestricted(self) -> Routing:
        return balanced_routing(self._graph, self._budget, self._fixed_loads)

    @cached_property
    def _whole_network_bound(self) -> tuple[float, Floats]:
        """The whole network's bound, and its prices. Most failures leave the optimum as it is."""
        lp = unrestricted_lp(self._graph, self._unrestricted, self._fixed_loads)
        lp.bound = 0
        lp.lower_mlu(self._budget, gap=_GAP / 4)
        return lp.bound, lp.prices

    def without(self, dead: Collection[int], fixed_loads: Floats, enough: float = 0) -> Resplit:
        """The best flows that avoid the dead links.

        It ends within `_GAP` of the optimum, at an MLU of `enough`, or at the best it can find.
        Raises TimeoutError if the budget ends first, since what it has by then proves nothing.
        """
        result = self._without(dead, fixed_loads, enough)
        if not self._budget.left:
            raise TimeoutError
        return result

    def _known_bound(self, graph: Graph, fixed_loads: Floats) -> float:
        """A lower bound for a failure, from the whole network's, without another LP."""
        bound, prices = self._whole_network_bound
        has_same_demand = np.array_equal(graph.demand, self._graph.demand)
        if has_same_demand and np.array_equal(fixed_loads, self._fixed_loads):
            return bound
        return price_bound(graph, prices, fixed_loads)

    def _without(self, dead: Collection[int], fixed_loads: Floats, enough: float) -> Resplit:
        graph, routing = without_links(self._graph, self._start, dead)
        routing.load[:] += fixed_loads - self._fixed_loads
        result = Resplit(graph, routing, routing.flow, fixed_loads)
        if not (routing.is_sdn.any() and graph.demand.any()):
            return result
        if balance.mlu_of(graph, routing) <= enough:
            return result
        bound = max(enough, node_bound(graph), self._known_bound(graph, fixed_loads))
        scratch = scratch_for(graph)
        for sharpness, sweeps in _AFTER_A_FAILURE:
            for _ in range(sweeps):
                mlu = balance.mlu_of(graph, routing)
                if mlu * (1 - _GAP) <= bound or not self._budget.left:
                    return result
                balance.sweep(graph, routing, scratch, sharpness / mlu)
            bound = max(bound, price_bound(graph, scratch.price, fixed_loads))
        lp = result.lp()
        lp.bound = bound
        lp.lower_mlu(self._budget, gap=_GAP)
        return Resplit(graph, routing, lp.flows[: len(graph.destinations)], fixed_loads)
