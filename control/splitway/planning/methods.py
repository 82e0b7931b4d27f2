"""Each method of planning, on arrays. Importing this loads Numba."""

from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from splitway.model.choices import Method, Search
from splitway.model.network import Demands, Network
from splitway.model.plan import Plan, Splits
from splitway.planning.budget import Budget, Effort, Report, clock
from splitway.planning.columns import FlowMixer
from splitway.planning.hybrid import (
    free_mixer,
    hybrid_mixer,
    node_bound,
    paper_routing,
    shortest_paths,
)
from splitway.planning.kernels import forwarding
from splitway.planning.kernels.arrays import Flags, Graph, Routing, Scratch, graph_of, scratch_for
from splitway.planning.linear import Floats
from splitway.planning.paper_search import greedy_deployment, paper_search
from splitway.planning.routing import no_path
from splitway.planning.search import search

_NEGLIGIBLE_SHARE = 1e-6
# How the time is shared: the bound takes at most the first part, and the search leaves the second.
_FOR_THE_BOUND, _FOR_THE_SPLITS = 0.3, 0.1
# What cannot be interrupted, in units of the time that shortest paths for all commodities take.
_PASSES_TO_FINISH, _PASSES_TO_START_A_SEARCH = 6, 10
_CLOSE_TO_OPTIMAL = 1e-4


@dataclass(frozen=True)
class Request:
    """`sdn` is the SDN nodes, or how many to choose."""

    method: Method
    sdn: tuple[str, ...] | int
    search: Search
    effort: Effort
    report: Report
    fixed_loads: list[float]


def ecmp_routing(network: Network, demands: Demands) -> tuple[Graph, Routing]:
    """The arrays, and shortest paths under the network's weights."""
    graph = graph_of(network, demands)
    routing = shortest_paths(graph, np.array(network.weights, float))
    for row, node in np.argwhere((graph.demand > 0) & np.isinf(routing.distance))[:1]:
        raise no_path(network, network.nodes[node], network.nodes[graph.targets[row]])
    return graph, routing


def plan_on_arrays(network: Network, demands: Demands, request: Request) -> Plan:
    """Plan for demands of which at least one is positive."""
    started, method = clock(), request.method
    graph, routing = ecmp_routing(network, demands)
    one_pass = clock() - started
    budget = request.effort.budget.less(_PASSES_TO_FINISH * one_pass)
    request = replace(request, effort=replace(request.effort, budget=budget))
    bound_budget = budget.part(0.9 if method.uses_labels else _FOR_THE_BOUND)
    fixed_loads = np.array(request.fixed_loads)
    bound, free, flows, is_late = node_bound(graph), None, None, not budget.left
    if not is_late:
        free = free_mixer(graph, bound_budget, fixed_loads)
        free.lower_mlu(bound_budget)
        bound, is_late = max(bound, free.bound), not bound_budget.left
    if method is Method.OPTIMAL:
        if free is not None and free.mlu <= _mlu(graph, routing.flow, fixed_loads) * (1 + 1e-6):
            free.shorten_paths(budget)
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
            mixer.lower_mlu(budget.part(0.5))
            mixer.shorten_paths(budget)
        flows = mixer.flows
    elif method is not Method.ECMP:
        routing.is_sdn[:], is_late = _deployment(network, graph, request), True

    splits: Splits = {}
    loads = routing.flow.sum(axis=0)
    if flows is not None:
        splits, loads = _splits(network, graph, routing, flows)
    plan = Plan(
        network=network,
        method=method.value,
        weights=tuple(int(w) if w.is_integer() else w for w in routing.weights.tolist()),
        splits=splits,
        sdn_nodes=tuple(network.nodes[node] for node in np.flatnonzero(routing.is_sdn)),
        loads=tuple((loads + fixed_loads).tolist()),
        lower_bound=bound,
    )
    timed_out = is_late and plan.mlu > bound * (1 + _CLOSE_TO_OPTIMAL)
    return replace(plan, lower_bound=min(bound, plan.mlu), timed_out=timed_out)


def _mlu(graph: Graph, flows: Floats, fixed_loads: Floats) -> float:
    return float(((flows.sum(axis=0) + fixed_loads) / graph.capacities).max())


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
    graph: Graph, weights: Floats, is_sdn: Flags, bound: float, request: Request, budget: Budget
) -> Routing:
    effort = replace(request.effort, budget=budget)
    if request.search is Search.PAPER:
        return paper_search(graph, weights, is_sdn, bound, effort, request.report)
    may_swap = isinstance(request.sdn, int)
    return search(graph, weights, is_sdn, may_swap, bound, effort, request.report)


def _without_loops(graph: Graph, flow: Floats, scratch: Scratch) -> Floats:
    """A mix of trees can loop, unless the program was solved to the end."""
    flow = flow.copy()
    while forwarding.has_loop(graph, flow, scratch):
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
        ospf, wanted = final.share[row].copy(), as_shares(_without_loops(graph, flow, scratch))
        wanted = as_shares(np.where(wanted > _NEGLIGIBLE_SHARE, wanted, 0))
        is_set = routing.is_sdn[graph.tails] & (np.bincount(graph.tails, wanted)[graph.tails] > 0)
        final.share[row, is_set] = wanted[is_set]
        forwarding.put_in_order(graph, final, scratch, row)
        forwarding.spread(graph, final, scratch, row)
        share = final.share[row]
        departs = np.bincount(graph.tails, np.abs(share - ospf))[graph.tails] > 1e-12
        if len(links := np.flatnonzero(departs & (share > 0))):
            by_node = splits[network.nodes[graph.targets[row]]] = {}
            for link, own in zip(links.tolist(), share[links].tolist(), strict=True):
                by_node.setdefault(network.links[link].src, {})[link] = own
    return splits, final.flow.sum(axis=0)
