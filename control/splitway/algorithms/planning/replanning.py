"""What becomes of a plan when links are dead, or the traffic is another.

The controller and `assess` both ask this.
"""

from collections.abc import Callable, Sequence, Set
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.optimal import FlowProgram
from splitway.algorithms.planning.proposals import proposed_plan
from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.algorithms.planning.ttl import (
    expired_on_rule_paths,
    expired_traffic,
    is_large_enough_to_expire,
)
from splitway.algorithms.plugins.registry import PLANNERS
from splitway.errors import SplitwayError
from splitway.model.choices import Method
from splitway.model.network import Demands, Network, by_destination
from splitway.model.plan import Plan, Splits, max_utilisation, renumbered

if TYPE_CHECKING:
    from splitway.algorithms.planning.resplitting import Resplitter

# Up to this many destinations times links, Python is done sooner than Numba is loaded.
_SMALL = 2000
_ROUNDING = 1e-11  # of the total demand


class Response(NamedTuple):
    """The routing after re-planning, and its loads.

    `stranded` is the traffic that has no path, and `expired` that whose path is too long for its
    TTL. `splits` and `expired` take more work, so they are functions.
    """

    mlu: float
    loads: Sequence[float]
    stranded: float
    splits: Callable[[], Splits]
    expired: Callable[[], float]


class _Prepared(NamedTuple):
    """What is kept for one set of demands, so that the next failure under them is quick."""

    demands: Demands
    total: float
    resplitter: "Resplitter"


class Replanner:
    """Finds new splits for a failure or for other traffic.

    The plan's weights stay, and its SDN nodes split anew. Without a plan, all nodes do.
    A plug-in that chose the splits of every node is asked again, if it is at hand. Once a
    `budget` has ended, it may raise TimeoutError.
    """

    def __init__(
        self, network: Network, plan: Plan | None = None, budget: Budget | None = None
    ) -> None:
        self._budget = budget
        self.weights = plan.weights if plan else network.weights
        self._network = network
        self._plan = None if plan is None or plan.method == Method.OPTIMAL else plan
        self._prepared: _Prepared | None = None

    def respond(self, workload: Workload, dead: Set[int] = frozenset()) -> Response:
        """Re-plan for a workload and dead links. It is quickest for the last call's demands."""
        network = self._network
        demands = workload.demands
        if self._plan and self._plan.is_by_plugin and self._plan.uses_labels:
            return self._by_plugin(self._plan, workload, dead)
        fixed = workload.fixed_loads(network)
        prepared = self._prepared
        if not (prepared and (prepared.demands is demands or prepared.demands == demands)):
            size = len(by_destination(demands)) * len(network.links)
            is_hybrid = self._plan and self._plan.sdn_nodes
            if not size or (size <= _SMALL and not is_hybrid):
                return self._without_kernels(workload, dead)
            prepared = _Prepared(demands, sum(demands.values()), self._resplitter(demands, fixed))
            self._prepared = prepared
        result = prepared.resplitter.without(dead, np.array(fixed))
        stranded = prepared.total - float(result.graph.demand.sum())
        weights = np.array(self.weights, float)

        def expired() -> float:
            on_routes = result.expired(weights) if is_large_enough_to_expire(network) else 0.0
            return on_routes + expired_on_rule_paths(workload)

        return Response(
            result.mlu,
            result.loads.tolist(),
            stranded if stranded > _ROUNDING * prepared.total else 0.0,
            lambda: result.least_load_splits(network, weights),
            expired,
        )

    def _resplitter(self, demands: Demands, fixed: list[float]) -> "Resplitter":
        from splitway.algorithms.planning.kernels.arrays import graph_of
        from splitway.algorithms.planning.resplitting import Resplitter
        from splitway.algorithms.planning.splits import routing_of

        graph = graph_of(self._network, demands)
        routing = routing_of(self._plan, graph) if self._plan else None
        return Resplitter(graph, routing, np.array(fixed), self._budget)

    def _by_plugin(self, plan: Plan, workload: Workload, dead: Set[int]) -> Response:
        network = self._network
        splits = unbroken_splits(plan, dead)
        routable = Router(network, self.weights, dead=dead).routable(workload.demands)
        if plan.method in PLANNERS:
            (live, indices) = network.without(dead)
            fixed = workload.fixed_loads(network)
            live_fixed = [fixed[link] for link in indices]
            new = proposed_plan(PLANNERS[plan.method], live, routable, live_fixed)
            router = Router(live, new.weights, new.splits)
            splits = renumbered({node: router.shares_toward(node) for node in live.nodes}, indices)
        return self._response(splits, routable, workload, dead)

    def _without_kernels(self, workload: Workload, dead: Set[int]) -> Response:
        network = self._network
        demands = workload.demands
        splits: Splits = {}
        routable = Router(network, self.weights, dead=dead).routable(demands)
        if routable and not self._plan:
            (live, indices) = network.without(dead)
            fixed = workload.fixed_loads(network)
            program = FlowProgram(live, routable, [fixed[link] for link in indices])
            splits = renumbered(program.least_load_splits(), indices)
        return self._response(splits, routable, workload, dead)

    def _response(
        self, splits: Splits, routable: Demands, workload: Workload, dead: Set[int]
    ) -> Response:
        network = self._network
        demands = workload.demands
        router = Router(network, self.weights, splits, dead)
        loads = loads_under(network, router, workload)
        stranded = sum(rate for pair, rate in demands.items() if pair not in routable)
        return Response(
            max_utilisation(network, loads),
            loads,
            float(stranded),
            lambda: splits,
            lambda: expired_traffic(network, router, workload),
        )


def loads_under(network: Network, router: Router, workload: Workload) -> list[float]:
    """The load on each link, from the rules' paths and from the demands that have a path."""
    routed = router.loads(workload.demands, skip_stranded=True)
    return [load + fixed for load, fixed in zip(routed, workload.fixed_loads(network), strict=True)]


def fallback_router(plan: Plan, dead: Set[int]) -> Router:
    """Routing until there are new splits: ECMP toward each node whose plan has a dead link."""
    return Router(plan.network, plan.weights, unbroken_splits(plan, dead), dead)


def unbroken_splits(plan: Plan, dead: Set[int]) -> Splits:
    """The plan's splits toward the nodes for which it uses no dead link, and forms no loop.

    A link that the splits avoid may still have been on the shortest paths of the other nodes.
    """
    planned = Router(plan.network, plan.weights, plan.splits)
    now = Router(plan.network, plan.weights, plan.splits, dead)

    def is_unbroken(destination: str) -> bool:
        shares = planned.shares_toward(destination)
        if any(link in shares.get(plan.network.links[link].src, ()) for link in dead):
            return False
        try:
            return bool(now.upstream_first(destination, now.shares_toward(destination)))
        except SplitwayError:
            return False

    return {
        destination: splits
        for destination, splits in plan.splits.items()
        if not dead or is_unbroken(destination)
    }
