"""Each method of planning, on arrays. Importing this loads Numba."""

from dataclasses import dataclass, replace

import numpy as np

from splitway.algorithms.planning.budget import Budget, Effort, clock
from splitway.algorithms.planning.column_generation import FlowMixer
from splitway.algorithms.planning.hybrid import (
    balanced_routing,
    free_mixer,
    hybrid_mixer,
    node_bound,
    paper_routing,
    shortest_paths,
)
from splitway.algorithms.planning.kernels.arrays import Flags, Graph, Routing, graph_of
from splitway.algorithms.planning.linear import Floats
from splitway.algorithms.planning.paper_search import greedy_deployment, paper_search
from splitway.algorithms.planning.routing import no_path
from splitway.algorithms.planning.splits import plan_with, routing_from_flows
from splitway.algorithms.planning.weight_search import search
from splitway.model.choices import Method, Search
from splitway.model.network import Demands, Network
from splitway.model.plan import Plan
from splitway.model.progress import Progress

# How the time is shared: the bound takes at most the first part, and the search leaves the second.
_FOR_THE_BOUND = 0.3
_FOR_THE_SPLITS = 0.1
# What cannot be interrupted, in units of the time that shortest paths for all commodities take.
_PASSES_TO_FINISH = 7
_PASSES_TO_START_A_SEARCH = 10
_CLOSE_TO_OPTIMAL = 1e-4


@dataclass(frozen=True)
class Request:
    """`sdn` is the SDN nodes, or how many to choose."""

    method: Method
    sdn: tuple[str, ...] | int
    search: Search
    effort: Effort
    progress: Progress
    fixed_loads: list[float]

    def report(self, fraction: float, mlu: float) -> None:
        """Tell how a search is going."""
        self.progress(f"Searching: the busiest link is at {mlu:.1%}", fraction)

    def narrow_down(self, what: str, mixer: FlowMixer, budget: Budget) -> None:
        """Lower a mixer's MLU, and tell how far it still is from its bound."""

        def report() -> None:
            self.progress(f"Finding {what}: between {mixer.bound:.2%} and {mixer.mlu:.2%}", 0)

        mixer.lower_mlu(budget, on_round=report)

    def shorten_paths(self, mixer: FlowMixer, budget: Budget) -> None:
        """Shorten a mixer's paths, and tell of it."""
        self.progress(f"Shortening the paths, with the busiest link at {mixer.mlu:.2%}", 0)
        mixer.shorten_paths(budget)


def ecmp_routing(network: Network, demands: Demands) -> tuple[Graph, Routing]:
    """The arrays, and shortest paths under the network's weights."""
    graph = graph_of(network, demands)
    routing = shortest_paths(graph, np.array(network.weights, float))
    for row, node in np.argwhere((graph.demand > 0) & np.isinf(routing.distance))[:1]:
        raise no_path(network, network.nodes[node], network.nodes[graph.targets[row]])
    return graph, routing


def plan_on_arrays(network: Network, demands: Demands, request: Request) -> Plan:
    """Plan for demands of which at least one is positive."""
    started = clock()
    method = request.method
    graph, routing = ecmp_routing(network, demands)
    one_pass = clock() - started
    budget = request.effort.budget.less(_PASSES_TO_FINISH * one_pass)
    request = replace(request, effort=replace(request.effort, budget=budget))
    bound_budget = budget.part(0.9 if method.uses_labels else _FOR_THE_BOUND)
    fixed_loads = np.array(request.fixed_loads)
    bound = node_bound(graph)
    free = None
    flows = None
    is_late = not budget.left
    if not is_late:
        free = free_mixer(
            graph, balanced_routing(graph, bound_budget.part(0.5), fixed_loads), fixed_loads
        )
        request.narrow_down("the optimum", free, bound_budget)
        bound = max(bound, free.bound)
        is_late = not bound_budget.left
    if method is Method.OPTIMAL:
        if free is not None and free.mlu <= _mlu(graph, routing.flow, fixed_loads) * (1 + 1e-6):
            request.shorten_paths(free, budget)
            flows = free.flows[: len(graph.targets)]
        routing.is_sdn[:] = True
    elif method is not Method.ECMP and budget.left > _PASSES_TO_START_A_SEARCH * one_pass:
        is_sdn = _deployment(network, graph, request)
        searching = budget.part(1 - _FOR_THE_SPLITS * bool(is_sdn.any()))
        if method is Method.FIXED:
            routing, mixer = _fixed(graph, routing.weights, is_sdn, request)
        else:
            routing = _searched(graph, routing.weights, is_sdn, bound, request, searching)
            mixer = hybrid_mixer(graph, routing)
        is_late = not searching.left
        if routing.is_sdn.any():
            splitting = budget.part(0.5)
            request.narrow_down("the best splits", mixer, splitting)
            is_late = is_late or not splitting.left
            request.shorten_paths(mixer, budget)
        flows = mixer.flows
    elif method is not Method.ECMP:
        routing.is_sdn[:] = _deployment(network, graph, request)
        is_late = True

    if flows is not None:
        routing = routing_from_flows(graph, routing, flows)
    plan = plan_with(
        Plan(network, method.value, (), {}, (), (), bound), graph, routing, fixed_loads
    )
    return replace(plan, timed_out=is_late and plan.mlu > bound * (1 + _CLOSE_TO_OPTIMAL))


def _mlu(graph: Graph, flows: Floats, fixed_loads: Floats) -> float:
    return float(((flows.sum(axis=0) + fixed_loads) / graph.capacities).max())


def _deployment(network: Network, graph: Graph, request: Request) -> Flags:
    """The named nodes, the paper's choice, or those with the most neighbours."""
    if not isinstance(request.sdn, int):
        return np.array([node in request.sdn for node in network.nodes])
    if request.search is Search.PAPER:
        request.progress("Choosing the SDN nodes", 0)
        weights = np.array(network.weights, float)
        return greedy_deployment(graph, weights, request.sdn, request.effort.budget.part(0.3))
    neighbours = [len({network.links[n].dst for n in out}) for out in network.links_from.values()]
    return np.isin(
        range(len(neighbours)), np.argsort(np.negative(neighbours), kind="stable")[: request.sdn]
    )


def _fixed(
    graph: Graph, weights: Floats, is_sdn: Flags, request: Request
) -> tuple[Routing, FlowMixer]:
    """WFSOTE. Where it may choose the nodes, it also tries the paper's choice."""
    budget = request.effort.budget
    choices = [is_sdn]
    results = []
    if isinstance(request.sdn, int) and request.search is not Search.PAPER:
        choices.append(greedy_deployment(graph, weights, request.sdn, Budget.of(0)))
    for choice in choices:
        mixer = hybrid_mixer(graph, routing := paper_routing(graph, weights, choice))
        request.narrow_down("the best splits", mixer, budget.part(0.4))
        results.append((routing, mixer))
    return min(results, key=lambda each: each[1].mlu)


def _searched(
    graph: Graph, weights: Floats, is_sdn: Flags, bound: float, request: Request, budget: Budget
) -> Routing:
    effort = replace(request.effort, budget=budget)
    if request.search is Search.PAPER:
        return paper_search(graph, weights, is_sdn, bound, effort, request.report)
    may_swap = isinstance(request.sdn, int)
    return search(graph, weights, is_sdn, may_swap, bound, effort, request.report)
