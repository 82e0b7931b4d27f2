"""Routings for given weights and SDN nodes, and the best splits that they allow."""

from collections.abc import Callable

import numpy as np

from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.column_generation import FlowMixer
from splitway.algorithms.planning.kernels import balance, forwarding
from splitway.algorithms.planning.kernels.arrays import (
    Flags,
    Graph,
    Routing,
    blank_routing,
    scratch_for,
)
from splitway.algorithms.planning.linear import Floats

# Each is a sharpness, in units of one over the MLU, and the sweeps that are made at it.
FROM_SCRATCH = ((8, 2), (25, 3), (80, 4))
TO_FINISH = ((250, 6), (1000, 8), (4000, 8))


def shortest_paths(graph: Graph, weights: Floats, is_sdn: Flags | None = None) -> Routing:
    """Plain OSPF, which the SDN nodes follow too for a start."""
    routing = blank_routing(graph, weights, np.zeros(graph.demand.shape[1], bool))
    scratch = scratch_for(graph)
    for row in range(len(graph.targets)):
        forwarding.find_distances(graph, routing, scratch, row)
        forwarding.follow_shortest_paths(graph, routing, row)
        forwarding.spread(graph, routing, scratch, row)
    if is_sdn is not None:
        routing.is_sdn[:] = is_sdn
    return routing


def settle(
    graph: Graph, routing: Routing, stages: tuple[tuple[int, int], ...], budget: Budget
) -> None:
    """Balance the SDN nodes' shares against ever sharper soft maxima."""
    scratch = scratch_for(graph)
    for sharpness, sweeps in stages if routing.is_sdn.any() else ():
        for _ in range(sweeps):
            if budget.left:
                balance.sweep(graph, routing, scratch, sharpness / balance.busiest(graph, routing))


def paper_routing(graph: Graph, weights: Floats, is_sdn: Flags) -> Routing:
    """OSPF, in the order of the paper's graphs: the shortest paths and the loop-free SDN links."""
    routing = shortest_paths(graph, weights, is_sdn)
    scratch = scratch_for(graph)
    extended = routing._replace(share=routing.share.copy())
    for row in range(len(graph.targets)):
        forwarding.add_loop_free_links(graph, extended, scratch, row)
        forwarding.put_in_order(graph, extended, scratch, row)
    return routing


def hybrid_mixer(graph: Graph, routing: Routing) -> FlowMixer:
    """The program in which SDN nodes may use any link to an earlier node of the routing's order."""
    return FlowMixer(graph.capacities, routing.flow, _pricing(graph, routing.copy(), False))


def balanced_routing(graph: Graph, budget: Budget, fixed_loads: Floats) -> Routing:
    """With every node an SDN node: nearly optimal, and with room on the links that can have any."""
    routing = shortest_paths(graph, 1 / graph.capacities, np.ones(graph.demand.shape[1], bool))
    routing.load[:] += fixed_loads
    settle(graph, routing, FROM_SCRATCH + TO_FINISH, budget)
    return routing


def free_mixer(graph: Graph, routing: Routing, fixed_loads: Floats) -> FlowMixer:
    """The program for all routings, whose bound therefore holds for every plan.

    Any `fixed_loads` are a last commodity, which has only that one way.
    """
    cheapest = _pricing(graph, routing.copy(), True)

    def with_fixed(flows: Floats) -> Floats:
        return np.vstack([flows, fixed_loads]) if fixed_loads.any() else flows

    mixer = FlowMixer(
        graph.capacities, with_fixed(routing.flow), lambda prices: with_fixed(cheapest(prices))
    )
    mixer.bound = node_bound(graph)
    return mixer


def node_bound(graph: Graph) -> float:
    """A bound on the MLU for free: what each node sends and receives has to fit its own links."""
    live = graph.leaving
    count = graph.demand.shape[1]
    out, into = (
        np.bincount(ends[live], graph.capacities[live], count) + 1e-300
        for ends in (graph.tails, graph.heads)
    )
    sent = graph.demand.sum(axis=0) / out
    received = graph.demand.sum(axis=1) / into[graph.targets]
    return float(max(sent.max(), received.max()))


def price_bound(graph: Graph, prices: Floats, fixed_loads: Floats) -> float:
    """The bound on the MLU that any prices give."""
    unused = np.zeros((0, 0))
    orders = np.zeros(graph.demand.shape, np.uint32)
    paths = Routing(prices, np.zeros(0, bool), prices, 0 * graph.demand, orders, unused, unused)
    cost = forwarding.cheapest_cost(graph, paths, scratch_for(graph)) + prices @ fixed_loads
    return float(cost / (prices[graph.leaving] @ graph.capacities[graph.leaving] + 1e-300))


def _pricing(graph: Graph, routing: Routing, any_order: bool) -> Callable[[Floats], Floats]:
    scratch = scratch_for(graph)

    def cheapest_flows(prices: Floats) -> Floats:
        scratch.price[:] = routing.weights[:] = prices
        for row in range(len(graph.targets)):
            if any_order:
                forwarding.find_distances(graph, routing, scratch, row)
            forwarding.take_cheapest_links(graph, routing, scratch, row)
            forwarding.spread(graph, routing, scratch, row)
        return routing.flow

    return cheapest_flows
