"""Converts between the kernels' arrays and a plan's splits."""

from dataclasses import replace

import numpy as np

from splitway.algorithms.planning.hybrid import shortest_paths
from splitway.algorithms.planning.kernels import forwarding
from splitway.algorithms.planning.kernels.arrays import Graph, Routing, scratch_for
from splitway.algorithms.planning.linear import Floats
from splitway.algorithms.planning.loops import without_loops
from splitway.model.network import Network
from splitway.model.plan import Plan, Splits

_NEGLIGIBLE_SHARE = 1e-6


def routing_of(plan: Plan, graph: Graph) -> Routing:
    """The plan as arrays, carrying the graph's demands."""
    nodes = plan.network.nodes
    scratch = scratch_for(graph)
    routing = shortest_paths(graph, np.array(plan.weights, float), np.isin(nodes, plan.sdn_nodes))
    for commodity, destination in enumerate(graph.destinations):
        for node, shares in plan.splits.get(nodes[destination], {}).items():
            routing.share[commodity, list(plan.network.links_from[node])] = 0
            routing.share[commodity, list(shares)] = list(shares.values())
        forwarding.sort_topologically(graph, routing, scratch, commodity)
        forwarding.propagate_flow(graph, routing, scratch, commodity)
    return routing


def plan_with(plan: Plan, graph: Graph, routing: Routing, fixed_loads: Floats) -> Plan:
    """The plan with the routing's weights, SDN nodes, shares and loads in place of its own."""
    nodes = plan.network.nodes
    changed = replace(
        plan,
        weights=tuple(
            int(weight) if weight.is_integer() else weight for weight in routing.weights.tolist()
        ),
        splits=non_ecmp_splits(plan.network, graph, routing),
        sdn_nodes=tuple(nodes[node] for node in np.flatnonzero(routing.is_sdn)),
        loads=tuple((routing.flow.sum(axis=0) + fixed_loads).tolist()),
        timed_out=False,
    )
    return replace(changed, lower_bound=min(plan.lower_bound, changed.mlu))


def routing_from_flows(graph: Graph, routing: Routing, flows: Floats) -> Routing:
    """A routing with the same weights and SDN nodes, whose shares give these flows.

    An SDN node that carries nothing of a commodity takes the shortest paths.
    """
    final = shortest_paths(graph, routing.weights, routing.is_sdn)
    scratch = scratch_for(graph)

    def as_shares(amounts: Floats) -> Floats:
        totals = np.bincount(graph.tails, amounts)[graph.tails]
        return amounts / np.where(totals > 0, totals, 1)

    for commodity, flow in enumerate(flows):
        # A mix of trees can loop, unless the LP was solved to the end.
        loops = forwarding.has_loop(graph, flow, scratch)
        wanted = as_shares(without_loops(graph.tails, graph.heads, flow) if loops else flow)
        wanted = as_shares(np.where(wanted > _NEGLIGIBLE_SHARE, wanted, 0))
        is_set = routing.is_sdn[graph.tails] & (np.bincount(graph.tails, wanted)[graph.tails] > 0)
        final.share[commodity, is_set] = wanted[is_set]
        forwarding.sort_topologically(graph, final, scratch, commodity)
        forwarding.propagate_flow(graph, final, scratch, commodity)
    return final


def non_ecmp_splits(network: Network, graph: Graph, routing: Routing) -> Splits:
    """The shares of the nodes that do not split as ECMP would."""
    splits: dict[str, dict[str, dict[int, float]]] = {}
    ecmp_shares = shortest_paths(graph, routing.weights).share
    for destination, shares, ecmp in zip(
        graph.destinations, routing.share, ecmp_shares, strict=True
    ):
        tail_differs = np.bincount(graph.tails, np.abs(shares - ecmp))[graph.tails] > 1e-12
        links = np.flatnonzero(tail_differs & (shares > 0))
        by_node: dict[str, dict[int, float]] = {}
        for link, share in zip(links.tolist(), shares[links].tolist(), strict=True):
            by_node.setdefault(network.links[link].src, {})[link] = share
        if by_node:
            splits[network.nodes[destination]] = by_node
    return splits
