"""Each method of planning, on arrays. Importing this loads Numba."""

from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from splitway.model.choices import Method, Search
from splitway.model.network import Demands, Network
from splitway.model.plan import Plan, Splits
from splitway.planning.budget import Budget, Effort, Report
from splitway.planning.columns import FlowMixer
from splitway.planning.hybrid import free_mixer, hybrid_mixer, paper_routing, shortest_paths
from splitway.planning.kernels import forwarding
from splitway.planning.kernels.arrays import Flags, Graph, Routing, graph_of, scratch_for
from splitway.planning.linear import Floats
from splitway.planning.paper_search import greedy_deployment, paper_search
from splitway.planning.routing import no_path
from splitway.planning.search import search

_NEGLIGIBLE_SHARE = 1e-6
# How the time is shared: the bound takes at most the first part, and the search leaves the second.
_FOR_THE_BOUND, _FOR_THE_SPLITS = 0.3, 0.1


@dataclass(frozen=True)
class Request:
    """`sdn` is the SDN nodes, or how many to choose."""

    method: Method
    sdn: tuple[str, ...] | int
    search: Search
    effort: Effort
    report: Report
    fixed_loads: list[float]


def plan_on_arrays(network: Network, demands: Demands, request: Request) -> Plan:
    """Plan for demands of which at least one is positive."""
    graph, budget, method = graph_of(network, demands), request.effort.budget, request.method
    routing = shortest_paths(graph, np.array(network.weights, float))
    for row, node in np.argwhere((graph.demand > 0) & np.isinf(routing.distance))[:1]:
        raise no_path(network, network.nodes[node], network.nodes[graph.targets[row]])

    bound_budget = budget.part(0.9 if method.uses_labels else _FOR_THE_BOUND)
    fixed_loads = np.array(request.fixed_loads)
    free = free_mixer(graph, bound_budget, fixed_loads)
    free.lower_mlu(bound_budget)
    flows = routing.flow
    if method is Method.OPTIMAL:
        free.shorten_paths(budget)
        routing.is_sdn[:] = True
        flows = np.array([_without_loops(graph, flow) for flow in free.flows[: len(graph.targets)]])
    elif method is not Method.ECMP:
        is_sdn = _deployment(network, graph, request)
        if method is Method.FIXED:
            routing, mixer = _fixed(graph, routing.weights, is_sdn, request)
        else:
            routing = _searched(graph, routing.weights, is_sdn, free.bound, request)
            mixer = hybrid_mixer(graph, routing)
        if routing.is_sdn.any():
            mixer.lower_mlu(budget.part(0.5))
            mixer.shorten_paths(budget)
        flows = mixer.flows

    splits, loads = _splits(network, graph, routing, flows)
    plan = Plan(
        network=network,
        method=method.value,
        weights=tuple(int(w) if w.is_integer() else w for w in routing.weights.tolist()),
        splits=splits,
        sdn_nodes=tuple(network.nodes[node] for node in np.flatnonzero(routing.is_sdn)),
        loads=tuple((loads + fixed_loads).tolist()),
        lower_bound=free.bound,
    )
    return replace(plan, lower_bound=min(free.bound, plan.mlu))


def _deployment(network: Network, graph: Graph, request: Request) -> Flags:
    """The named nodes, the paper's choice, or those with the most neighbours."""
    if not isinstance(request.sdn, int):
        return np.array([node in request.sdn for node in network.nodes])
    if request.search is Search.PAPER:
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
    budget, choices, results = request.effort.budget, [is_sdn], []
    if isinstance(request.sdn, int) and request.search is not Search.PAPER:
        choices.append(greedy_deployment(graph, weights, request.sdn, Budget.of(0)))
    for choice in choices:
        mixer = hybrid_mixer(graph, routing := paper_routing(graph, weights, choice))
        mixer.lower_mlu(budget.part(0.4))
        results.append((routing, mixer))
    return min(results, key=lambda each: each[1].mlu)


def _searched(
    graph: Graph, weights: Floats, is_sdn: Flags, bound: float, request: Request
) -> Routing:
    spare = _FOR_THE_SPLITS if is_sdn.any() else 0
    effort = replace(request.effort, budget=request.effort.budget.part(1 - spare))
    if request.search is Search.PAPER:
        return paper_search(graph, weights, is_sdn, bound, effort, request.report)
    may_swap = isinstance(request.sdn, int)
    return search(graph, weights, is_sdn, may_swap, bound, effort, request.report)


def _without_loops(graph: Graph, flow: Floats) -> Floats:
    """A mix of trees can loop, unless the program was solved to the end."""
    flow = flow.copy()
    while True:
        used = np.flatnonzero(flow > 0)
        ends = zip(graph.tails[used].tolist(), graph.heads[used].tolist(), strict=True)
        link_between, sorter = dict(zip(ends, used, strict=True)), TopologicalSorter[int]()
        for tail, head in link_between:
            sorter.add(head, tail)
        try:
            sorter.prepare()
        except CycleError as error:
            loop = [link_between[pair] for pair in pairwise(error.args[1])]
            flow[loop] -= flow[loop].min()
        else:
            return flow


def _splits(
    network: Network, graph: Graph, routing: Routing, flows: Floats
) -> tuple[Splits, Floats]:
    """The shares of the SDN nodes that depart from OSPF, and the loads that those give."""
    final, scratch = shortest_paths(graph, routing.weights, routing.is_sdn), scratch_for(graph)
    splits: dict[str, dict[str, dict[int, float]]] = {}

    def as_shares(amounts: Floats) -> Floats:
        totals = np.bincount(graph.tails, amounts)[graph.tails]
        return amounts / np.where(totals > 0, totals, 1)

    for row, flow in enumerate(flows):
        ospf, wanted = final.share[row].copy(), as_shares(flow)
        wanted = as_shares(np.where(wanted > _NEGLIGIBLE_SHARE, wanted, 0))
        is_set = routing.is_sdn[graph.tails] & (np.bincount(graph.tails, wanted)[graph.tails] > 0)
        final.share[row, is_set] = wanted[is_set]
        forwarding.put_in_order(graph, final, scratch, row)
        forwarding.spread(graph, final, scratch, row)
        share = final.share[row]
        departs = np.bincount(graph.tails, np.abs(share - ospf))[graph.tails] > 1e-12
        for link in np.flatnonzero(departs & (share > 0)).tolist():
            by_node = splits.setdefault(network.nodes[graph.targets[row]], {})
            by_node.setdefault(network.links[link].src, {})[link] = float(share[link])
    return splits, final.flow.sum(axis=0)
