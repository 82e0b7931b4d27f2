"""Between the kernels' arrays and a plan's splits."""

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
    """The plan, carrying the graph's demands."""
    nodes = plan.network.nodes
    scratch = scratch_for(graph)
    routing = shortest_paths(graph, np.array(plan.weights, float), np.isin(nodes, plan.sdn_nodes))
    for row, target in enumerate(graph.targets):
        for node, shares in plan.splits.get(nodes[target], {}).items():
            routing.share[row, list(plan.network.links_from[node])] = 0
            routing.share[row, list(shares)] = list(shares.values())
        forwarding.put_in_order(graph, routing, scratch, row)
        forwarding.spread(graph, routing, scratch, row)
    return routing


def plan_with(plan: Plan, graph: Graph, routing: Routing, fixed_loads: Floats) -> Plan:
    """The plan with the routing's weights, SDN nodes, shares and loads in place of its own."""
    nodes = plan.network.nodes
    changed = replace(
        plan,
        weights=tuple(int(w) if w.is_integer() else w for w in routing.weights.tolist()),
        splits=departures(plan.network, graph, routing),
        sdn_nodes=tuple(nodes[node] for node in np.flatnonzero(routing.is_sdn)),
        loads=tuple((routing.flow.sum(axis=0) + fixed_loads).tolist()),
        timed_out=False,
    )
    return replace(changed, lower_bound=min(plan.lower_bound, changed.mlu))


def routing_from_flows(graph: Graph, routing: Routing, flows: Floats) -> Routing:
    """With the routing's weights and SDN nodes. One that carries nothing takes shortest paths."""
    final = shortest_paths(graph, routing.weights, routing.is_sdn)
    scratch = scratch_for(graph)

    def as_shares(amounts: Floats) -> Floats:
        totals = np.bincount(graph.tails, amounts)[graph.tails]
        return amounts / np.where(totals > 0, totals, 1)

    for row, flow in enumerate(flows):
        # A mix of trees can loop, unless the program was solved to the end.
        loops = forwarding.has_loop(graph, flow, scratch)
        wanted = as_shares(without_loops(graph.tails, graph.heads, flow) if loops else flow)
        wanted = as_shares(np.where(wanted > _NEGLIGIBLE_SHARE, wanted, 0))
        is_set = routing.is_sdn[graph.tails] & (np.bincount(graph.tails, wanted)[graph.tails] > 0)
        final.share[row, is_set] = wanted[is_set]
        forwarding.put_in_order(graph, final, scratch, row)
        forwarding.spread(graph, final, scratch, row)
    return final


def departures(network: Network, graph: Graph, routing: Routing) -> Splits:
    """The shares that differ from those of the shortest paths."""
    splits: dict[str, dict[str, dict[int, float]]] = {}
    plain = shortest_paths(graph, routing.weights).share
    for target, share, ospf in zip(graph.targets, routing.share, plain, strict=True):
        departs = np.bincount(graph.tails, np.abs(share - ospf))[graph.tails] > 1e-12
        if len(links := np.flatnonzero(departs & (share > 0))):
            by_node = splits[network.nodes[target]] = {}
            for link, own in zip(links.tolist(), share[links].tolist(), strict=True):
                by_node.setdefault(network.links[link].src, {})[link] = own
    return splits
