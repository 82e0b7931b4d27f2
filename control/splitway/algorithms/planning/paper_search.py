"""SOTE as Guo et al. give it: greedy deployment, and local search with an LP for each step."""

import itertools

import numpy as np

from splitway.algorithms.planning.budget import Budget, Effort, Report
from splitway.algorithms.planning.hybrid import hybrid_lp, paper_routing, shortest_paths
from splitway.algorithms.planning.kernels.annealing import MAX_WEIGHT
from splitway.algorithms.planning.kernels.arrays import Flags, Graph, Routing
from splitway.algorithms.planning.linear import Floats
from splitway.algorithms.planning.weight_search import CLOSE_TO_BOUND, allowed_weights


def greedy_deployment(graph: Graph, weights: Floats, count: int, budget: Budget) -> Flags:
    """Choose SDN nodes one by one: next, the one whose outgoing link is then the busiest."""
    is_sdn = np.zeros(graph.demand.shape[1], bool)
    load = shortest_paths(graph, weights).load
    for _ in range(count):
        if budget.left:
            lp = hybrid_lp(graph, paper_routing(graph, weights, is_sdn))
            lp.lower_mlu(budget)
            load = lp.flows.sum(axis=0)
        busiest_out = np.zeros(len(is_sdn))
        np.maximum.at(busiest_out, graph.tails, load / graph.capacities)
        is_sdn[np.where(is_sdn, -1, busiest_out).argmax()] = True
    return is_sdn


def paper_search(
    graph: Graph, weights: Floats, is_sdn: Flags, bound: float, effort: Effort, report: Report
) -> Routing:
    """The best routing found. A neighbour that is no worse becomes the next starting point."""
    generator = np.random.default_rng(effort.seed)
    seconds = effort.budget.left
    weights = allowed_weights(weights)
    lowest = np.inf
    for done in itertools.count():
        routing = paper_routing(graph, weights, is_sdn)
        lp = hybrid_lp(graph, routing)
        lp.lower_mlu(effort.budget, give_up_at=lowest)
        if lp.mlu <= lowest:
            best = routing._replace(flow=lp.flows)
            lowest = lp.mlu
        left = effort.budget.left
        if done == effort.iterations or lowest <= bound * CLOSE_TO_BOUND or not left:
            break
        report(done / effort.iterations if effort.iterations else 1 - left / seconds, lowest)
        weights = _neighbour(graph, best, generator)
    return best


def _neighbour(graph: Graph, routing: Routing, generator: np.random.Generator) -> Floats:
    """Fortz and Thorup's moves: change one weight, or make some links of a node equally short."""
    weights = routing.weights.copy()
    link = generator.integers(len(routing.weights))
    if generator.random() < 0.5:
        siblings = np.flatnonzero(graph.tails == graph.tails[link])
        chosen = siblings[(generator.random(len(siblings)) < 0.5) | (siblings == link)]
        onward = routing.distance[generator.integers(len(graph.destinations)), graph.heads[chosen]]
        if len(chosen) > 1 and onward.max() < onward.min() + MAX_WEIGHT:
            weights[chosen] = 1 + onward.max() - onward
            return weights
    weights[link] = generator.integers(1, MAX_WEIGHT + 1)
    return weights
