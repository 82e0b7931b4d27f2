"""Each method of planning, on arrays. Importing this loads Numba."""

from dataclasses import dataclass, replace

import numpy as np

from splitway.algorithms.planning.budget import Budget, Effort, clock
from splitway.algorithms.planning.column_generation import ColumnGeneration
from splitway.algorithms.planning.hybrid import (
    hybrid_lp,
    node_bound,
    paper_routing,
    shortest_paths,
)
from splitway.algorithms.planning.kernels.arrays import Flags, Graph, Routing, graph_of
from splitway.algorithms.planning.linear import Floats
from splitway.algorithms.planning.multipliers import shorten_paths, started_lp
from splitway.algorithms.planning.paper_search import greedy_deployment, paper_search
from splitway.algorithms.planning.routing import no_path
from splitway.algorithms.planning.splits import plan_with, routing_from_flows
from splitway.algorithms.planning.weight_search import search_weights
from splitway.model.choices import Method, Search
from splitway.model.network import Demands, Network
from splitway.model.plan import Plan
from splitway.model.progress import Progress

# How the time is shared: the bound takes at most the first part, and the search leaves the second.
_FOR_THE_BOUND = 0.3
_FOR_THE_SPLITS = 0.1
_FOR_THE_BOUND_WITH_LABELS = 0.9  # where no search follows
# What cannot be interrupted, in units of the time that shortest paths for all commodities take.
_PASSES_TO_FINISH = 7
_PASSES_TO_START_A_SEARCH = 10
_CLOSE_TO_OPTIMAL = 1e-4


@dataclass(frozen=True)
class Request:
    """What kind of plan is wanted, and what may be spent on it.

    `sdn` is the SDN nodes, or how many to choose.
    """

    method: Method
    sdn: tuple[str, ...] | int
    search: Search
    effort: Effort
    progress: Progress
    fixed_loads: list[float]

    def report(self, fraction: float, mlu: float) -> None:
        """Tell how a search is going."""
        self.progress(f"Searching: the busiest link is at {mlu:.1%}", fraction)

    def lower_mlu(self, what: str, lp: ColumnGeneration, budget: Budget) -> None:
        """Solve an LP for the least MLU, and tell how far it still is from its bound."""

        def report() -> None:
            self.progress(f"Finding {what}: between {lp.bound:.2%} and {lp.mlu:.2%}", 0)

        lp.lower_mlu(budget, on_round=report)

    def tell_of_shortening(self, lp: ColumnGeneration) -> None:
        """Tell that an LP has its MLU, and goes on to the least total load."""
        self.progress(f"Shortening the paths, with the busiest link at {lp.mlu:.2%}", 0)


def ecmp_routing(network: Network, demands: Demands) -> tuple[Graph, Routing]:
    """The arrays, and ECMP under the network's weights. Raises for a demand with no path."""
    graph = graph_of(network, demands)
    routing = shortest_paths(graph, np.array(network.weights, float))
    stranded = np.argwhere((graph.demand > 0) & np.isinf(routing.distance))
    if len(stranded):
        commodity, source = stranded[0]
        raise no_path(network, network.nodes[source], network.nodes[graph.destinations[commodity]])
    return graph, routing


def require_paths(network: Network, demands: Demands) -> None:
    """Raise InputError if some demand has no path."""
    ecmp_routing(network, demands)


def plan_on_arrays(network: Network, demands: Demands, request: Request) -> Plan:
    """Plan for demands of which at least one is positive."""
    started = clock()
    method = request.method
    graph, routing = ecmp_routing(network, demands)
    one_pass = clock() - started
    budget = request.effort.budget.less(_PASSES_TO_FINISH * one_pass)
    request = replace(request, effort=replace(request.effort, budget=budget))
    fixed_loads = np.array(request.fixed_loads)

    bound_budget = budget.part(_FOR_THE_BOUND_WITH_LABELS if method.uses_labels else _FOR_THE_BOUND)
    bound = node_bound(graph)
    optimum = None
    is_late = True
    if budget.left:
        optimum = started_lp(graph, fixed_loads, bound_budget.part(0.5))
        request.lower_mlu("the optimum", optimum, bound_budget)
        bound = max(bound, optimum.bound)
        is_late = optimum.has_stopped_short or not bound_budget.left

    if method is Method.OPTIMAL:
        routing.is_sdn[:] = True
        # An LP that was stopped early may still be behind ECMP.
        if optimum and optimum.mlu <= _mlu(graph, routing.flow, fixed_loads) * (1 + 1e-6):
            request.tell_of_shortening(optimum)
            shorten_paths(optimum, graph, fixed_loads, budget)
            routing = routing_from_flows(graph, routing, optimum.flows[: len(graph.destinations)])
    elif method is not Method.ECMP:
        has_time_to_search = budget.left > _PASSES_TO_START_A_SEARCH * one_pass
        is_sdn = _deployment(network, graph, request)
        if has_time_to_search:
            routing, is_late = _hybrid_routing(graph, routing.weights, is_sdn, bound, request)
        else:
            routing.is_sdn[:] = is_sdn
            is_late = True

    blank = Plan(
        network, method.value, weights=(), splits={}, sdn_nodes=(), loads=(), lower_bound=bound
    )
    plan = plan_with(blank, graph, routing, fixed_loads)
    return replace(plan, timed_out=is_late and plan.mlu > bound * (1 + _CLOSE_TO_OPTIMAL))


def _hybrid_routing(
    graph: Graph, weights: Floats, is_sdn: Flags, bound: float, request: Request
) -> tuple[Routing, bool]:
    """The weights and the splits by the request's method, and whether its time ran out."""
    budget = request.effort.budget
    searching = budget.part(1 - _FOR_THE_SPLITS if is_sdn.any() else 1)
    if request.method is Method.FIXED:
        routing, lp = _with_fixed_weights(graph, weights, is_sdn, request)
    else:
        routing = _with_searched_weights(graph, weights, is_sdn, bound, request, searching)
        lp = hybrid_lp(graph, routing)
    is_late = not searching.left
    if routing.is_sdn.any():
        splitting = budget.part(0.5)
        request.lower_mlu("the best splits", lp, splitting)
        is_late = is_late or not splitting.left
        request.tell_of_shortening(lp)
        lp.shorten_paths(budget)
    return routing_from_flows(graph, routing, lp.flows), is_late


def _mlu(graph: Graph, flows: Floats, fixed_loads: Floats) -> float:
    return float(((flows.sum(axis=0) + fixed_loads) / graph.capacities).max())


def _deployment(network: Network, graph: Graph, request: Request) -> Flags:
    """The first SDN nodes: those named, the SOTE paper's choice, or those of highest degree."""
    if not isinstance(request.sdn, int):
        return np.array([node in request.sdn for node in network.nodes])
    if request.search is Search.PAPER:
        request.progress("Choosing the SDN nodes", 0)
        weights = np.array(network.weights, float)
        return greedy_deployment(graph, weights, request.sdn, request.effort.budget.part(0.3))
    degrees = [
        len({network.links[link].dst for link in links}) for links in network.links_from.values()
    ]
    highest_first = np.argsort(np.negative(degrees), kind="stable")
    return np.isin(range(len(degrees)), highest_first[: request.sdn])


def _with_fixed_weights(
    graph: Graph, weights: Floats, is_sdn: Flags, request: Request
) -> tuple[Routing, ColumnGeneration]:
    """The best splits under the given weights, which the SOTE paper calls WFSOTE.

    Where it may choose the SDN nodes, it also tries the paper's choice.
    """
    budget = request.effort.budget
    choices = [is_sdn]
    results = []
    if isinstance(request.sdn, int) and request.search is not Search.PAPER:
        choices.append(greedy_deployment(graph, weights, request.sdn, Budget.of(0)))
    for choice in choices:
        routing = paper_routing(graph, weights, choice)
        lp = hybrid_lp(graph, routing)
        request.lower_mlu("the best splits", lp, budget.part(0.4))
        results.append((routing, lp))
    return min(results, key=lambda result: result[1].mlu)


def _with_searched_weights(
    graph: Graph, weights: Floats, is_sdn: Flags, bound: float, request: Request, budget: Budget
) -> Routing:
    effort = replace(request.effort, budget=budget)
    if request.search is Search.PAPER:
        return paper_search(graph, weights, is_sdn, bound, effort, request.report)
    may_swap = isinstance(request.sdn, int)
    return search_weights(graph, weights, is_sdn, may_swap, bound, effort, request.report)
