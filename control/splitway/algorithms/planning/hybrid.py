"""Routings for given weights and SDN nodes, the best splits that they allow, and bounds on MLU."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.column_generation import ColumnGeneration, Pricing
from splitway.algorithms.planning.kernels import balance, forwarding
from splitway.algorithms.planning.kernels.arrays import (
    Flags,
    Graph,
    Routing,
    blank_routing,
    scratch_for,
)
from splitway.algorithms.planning.linear import Floats

_TINY = 1e-300  # keeps a divisor above zero


class Stage(NamedTuple):
    """A stage of balancing: its sweeps, and their sharpness in units of one over the MLU."""

    sharpness: int
    sweeps: int


FROM_SCRATCH = (Stage(8, sweeps=2), Stage(25, sweeps=3), Stage(80, sweeps=4))
TO_FINISH = (Stage(250, sweeps=6), Stage(1000, sweeps=8), Stage(4000, sweeps=8))


def shortest_paths(graph: Graph, weights: Floats, is_sdn: Flags | None = None) -> Routing:
    """Plain OSPF with ECMP, which the SDN nodes follow too for a start."""
    routing = blank_routing(graph, weights, np.zeros(graph.demand.shape[1], bool))
    scratch = scratch_for(graph)
    for commodity in range(len(graph.destinations)):
        forwarding.find_distances(graph, routing, scratch, commodity)
        forwarding.set_ecmp_shares(graph, routing, commodity)
        forwarding.propagate_flow(graph, routing, scratch, commodity)
    if is_sdn is not None:
        routing.is_sdn[:] = is_sdn
    return routing


def balance_shares(graph: Graph, routing: Routing, stages: Sequence[Stage], budget: Budget) -> None:
    """Balance the SDN nodes' shares against ever sharper soft maxima."""
    if not routing.is_sdn.any():
        return
    scratch = scratch_for(graph)
    for sharpness, sweeps in stages:
        for _ in range(sweeps):
            if budget.left:
                balance.sweep(graph, routing, scratch, sharpness / balance.mlu_of(graph, routing))


def paper_routing(graph: Graph, weights: Floats, is_sdn: Flags) -> Routing:
    """OSPF, with the nodes in the order of the SOTE paper's acyclic graphs.

    Those have the shortest paths, and each link of an SDN node that closes no loop.
    """
    routing = shortest_paths(graph, weights, is_sdn)
    scratch = scratch_for(graph)
    extended = routing._replace(share=routing.share.copy())
    for commodity in range(len(graph.destinations)):
        forwarding.add_loop_free_links(graph, extended, scratch, commodity)
        forwarding.sort_topologically(graph, extended, scratch, commodity)
    return routing


def hybrid_lp(graph: Graph, routing: Routing) -> ColumnGeneration:
    """The LP in which SDN nodes may use any link to an earlier node of the routing's order."""
    pricing = _pricing(graph, routing.copy(), any_order=False)
    return ColumnGeneration(graph.capacities, routing.flow, pricing)


def balanced_routing(graph: Graph, budget: Budget, fixed_loads: Floats) -> Routing:
    """A nearly optimal routing with SDN at every node, which leaves room wherever it can."""
    routing = shortest_paths(graph, 1 / graph.capacities, np.ones(graph.demand.shape[1], bool))
    routing.load[:] += fixed_loads
    balance_shares(graph, routing, FROM_SCRATCH + TO_FINISH, budget)
    return routing


def unrestricted_lp(graph: Graph, routing: Routing, fixed_loads: Floats) -> ColumnGeneration:
    """The LP over all routings, whose bound therefore holds for every plan.

    Any `fixed_loads` are a last commodity, which has only that one way.
    """
    cheapest = _pricing(graph, routing.copy(), any_order=True)

    def with_fixed(flows: Floats) -> Floats:
        return np.vstack([flows, fixed_loads]) if fixed_loads.any() else flows

    lp = ColumnGeneration(
        graph.capacities,
        with_fixed(routing.flow),
        lambda prices: with_fixed(cheapest(prices)),
        may_stop_short=True,
    )
    lp.bound = node_bound(graph)
    return lp


def node_bound(graph: Graph) -> float:
    """A quick lower bound on the MLU: what each node sends and receives has to fit its links."""
    live = graph.leaving
    node_count = graph.demand.shape[1]
    capacity_out = np.bincount(graph.tails[live], graph.capacities[live], node_count) + _TINY
    capacity_in = np.bincount(graph.heads[live], graph.capacities[live], node_count) + _TINY
    sent = graph.demand.sum(axis=0) / capacity_out
    received = graph.demand.sum(axis=1) / capacity_in[graph.destinations]
    return float(max(sent.max(), received.max()))


def price_bound(graph: Graph, prices: Floats, fixed_loads: Floats) -> float:
    """The lower bound on the MLU that any link prices give, by LP duality.

    It is what the traffic pays on its cheapest paths, over the price of all the capacity.
    """
    unused = np.zeros((0, 0))
    by_price = Routing(
        weights=prices,
        is_sdn=np.zeros(0, bool),
        load=np.zeros(0),
        distance=np.zeros_like(graph.demand),
        order=np.zeros(graph.demand.shape, np.uint32),
        share=unused,
        flow=unused,
    )
    cost = forwarding.shortest_path_cost(graph, by_price, scratch_for(graph)) + prices @ fixed_loads
    return float(cost / (prices[graph.leaving] @ graph.capacities[graph.leaving] + _TINY))


def _pricing(graph: Graph, routing: Routing, any_order: bool) -> Pricing:
    """The pricing problem, which works in `routing` and keeps its order unless `any_order`."""
    scratch = scratch_for(graph)

    def cheapest_flows(prices: Floats) -> Floats:
        scratch.price[:] = prices
        routing.weights[:] = prices
        for commodity in range(len(graph.destinations)):
            if any_order:
                forwarding.find_distances(graph, routing, scratch, commodity)
            forwarding.take_cheapest_links(graph, routing, scratch, commodity)
            forwarding.propagate_flow(graph, routing, scratch, commodity)
        return routing.flow

    return cheapest_flows
