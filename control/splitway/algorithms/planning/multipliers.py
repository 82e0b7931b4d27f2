"""Head starts for the LPs of a large network, by the exponential method of multipliers.

Column generation needs many rounds where many links are full. The method of multipliers finds a
routing that is nearly the answer, and the prices that show it, in a few dozen sweeps. A link's
price is a toll, and its multiplier times exp(sharpness × (utilisation - MLU)). After each sweep
the multiplier takes on that factor, so the sharpness need not grow without end.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.column_generation import ColumnGeneration, Hint
from splitway.algorithms.planning.hybrid import (
    Stage,
    balanced_routing,
    price_bound,
    shortest_paths,
    unrestricted_lp,
)
from splitway.algorithms.planning.kernels import balance, forwarding
from splitway.algorithms.planning.kernels.arrays import Graph, Routing, scratch_for
from splitway.algorithms.planning.linear import Floats

_TO_LOWER_MLU = tuple(Stage(sharpness, sweeps=10) for sharpness in (20, 40, 80, 200, 500, 1500))
_TO_SHORTEN = (Stage(10, sweeps=6), Stage(20, sweeps=6), Stage(40, sweeps=8), Stage(100, sweeps=12))
_LEAST_OF_THE_GREATEST = 1e-5  # a multiplier for the MLU that is smaller could not grow in time
_LEAST_IN_HOPS = 0.02  # likewise, one for the total load
_TREES = 4  # for each commodity
_LITTLE_MORE = 1.01
_ROUNDING = 1 + 1e-7


def started_lp(graph: Graph, fixed_loads: Floats, budget: Budget) -> ColumnGeneration:
    """The `unrestricted_lp`, with flows that are nearly optimal."""
    routing = balanced_routing(graph, budget, fixed_loads)
    lp = unrestricted_lp(graph, routing, fixed_loads)
    if not lp.is_dense or lp.mlu <= lp.bound * _ROUNDING:
        return lp
    lowered = routing.copy()
    bound = _lower_mlu(graph, lowered, fixed_loads, budget)
    if balance.mlu_of(graph, lowered) < lp.mlu:
        lp = unrestricted_lp(graph, lowered, fixed_loads)
    lp.bound = max(lp.bound, bound)
    return lp


def shorten_paths(lp: ColumnGeneration, graph: Graph, fixed_loads: Floats, budget: Budget) -> None:
    """Lower the total load of an `unrestricted_lp` at its present MLU.

    The routing that multipliers find splits at very many nodes, and is a little over the MLU. The
    LP mends both, by choosing among trees that are drawn from it.
    """
    if not (lp.is_large and budget.left):
        lp.shorten_paths(budget)
        return
    routing = _fewest_hops(graph, fixed_loads)
    if lp.flows.sum() <= routing.load.sum() * _ROUNDING:
        return
    prices = _lower_total_load(graph, routing, lp.mlu, budget.part(0.4))
    gains_little = lp.is_dense and lp.flows.sum() <= routing.load.sum() * _LITTLE_MORE
    if budget.left and not gains_little:
        lp.shorten_paths(budget, Hint(_random_trees(graph, routing), prices, routing.load))


def nearly_shortest_flows(graph: Graph, fixed_loads: Floats, mlu: float) -> Floats | None:
    """The flows from which `shorten_paths` would draw its trees, which are quicker to find.

    None means that they are not near this MLU, as when it needs very long ways round.
    """
    routing = _fewest_hops(graph, fixed_loads)
    _lower_total_load(graph, routing, mlu, Budget())
    return routing.flow if balance.mlu_of(graph, routing) <= mlu * _LITTLE_MORE else None


def _fewest_hops(graph: Graph, fixed_loads: Floats) -> Routing:
    hops = np.ones(len(graph.tails))
    routing = shortest_paths(graph, hops, np.ones(graph.demand.shape[1], bool))
    routing.load[:] += fixed_loads
    return routing


def _lower_mlu(graph: Graph, routing: Routing, fixed_loads: Floats, budget: Budget) -> float:
    """Improve a balanced routing. Return a lower bound on the MLU."""
    capacities = graph.capacities
    toll = _LEAST_OF_THE_GREATEST / float(np.median(capacities))
    mlu = balance.mlu_of(graph, routing)
    multipliers = np.exp(_TO_LOWER_MLU[0].sharpness * (routing.load / capacities / mlu - 1))
    bound = 0.0
    for stage in _TO_LOWER_MLU:
        for sharpness in _sweeps([stage], budget):
            mlu = balance.mlu_of(graph, routing)
            multipliers *= _sweep(graph, routing, multipliers, sharpness, mlu, toll)
            multipliers = np.maximum(multipliers / multipliers.max(), _LEAST_OF_THE_GREATEST)
        if budget.left:
            bound = max(bound, price_bound(graph, multipliers / capacities, fixed_loads))
    return bound


def _lower_total_load(graph: Graph, routing: Routing, mlu: float, budget: Budget) -> Floats:
    """Bring a routing of few hops down to about this MLU. Return each link's price, in hops."""
    toll = 1 / float(np.median(graph.capacities))
    prices = np.full(len(graph.capacities), _LEAST_IN_HOPS)
    for sharpness in _sweeps(_TO_SHORTEN, budget):
        prices *= _sweep(graph, routing, prices * toll * graph.capacities, sharpness, mlu, toll)
        prices = np.maximum(prices, _LEAST_IN_HOPS)
    return np.where(prices > _LEAST_IN_HOPS, prices, 0)


def _sweeps(stages: Sequence[Stage], budget: Budget) -> Iterator[int]:
    """The sharpness of each sweep for which there is time."""
    for stage in stages:
        for _ in range(stage.sweeps):
            if budget.left:
                yield stage.sharpness


def _sweep(
    graph: Graph, routing: Routing, multipliers: Floats, sharpness: int, mlu: float, toll: float
) -> Floats:
    """Balance every node once. Return the factor by which each multiplier should change."""
    # In the exponent of a price, a multiplier is the same as some more load.
    more_load = np.log(multipliers) * graph.capacities * mlu / sharpness
    routing.load[:] += more_load
    balance.sweep_with_toll(graph, routing, scratch_for(graph), sharpness / mlu, mlu, toll)
    routing.load[:] -= more_load
    excess = routing.load / graph.capacities / mlu - 1
    return np.asarray(np.exp(np.clip(sharpness * excess, -1, 1)))


def _random_trees(graph: Graph, routing: Routing) -> list[Floats]:
    """The flows of routings in which each node takes one link, as often as its share says.

    Their mean tends to the routing's own flow. They are the same in every run.
    """
    generator = np.random.default_rng(0)
    scratch = scratch_for(graph)
    links = graph.leaving
    tails = graph.tails[links]
    # The shares of each node's links divide the range from 0 to 1 among them.
    totals = np.pad(np.cumsum(routing.share[:, links], axis=1), ((0, 0), (1, 0)))
    before_node = totals[:, graph.first_leaving[tails]]
    starts = np.round(totals[:, :-1] - before_node, 9)
    ends = np.round(totals[:, 1:] - before_node, 9)
    first_draws = generator.random(graph.demand.shape)
    turns = generator.permuted(np.tile(np.arange(_TREES), (*graph.demand.shape, 1)), axis=2)
    trees = []
    for number in range(_TREES):
        draws = ((first_draws + turns[:, :, number]) / _TREES)[:, tails]
        tree = routing._replace(
            load=np.zeros_like(routing.load),
            share=np.zeros_like(routing.share),
            flow=np.zeros_like(routing.flow),
        )
        tree.share[:, links] = (starts <= draws) & (draws < ends)
        for commodity in range(len(graph.destinations)):
            forwarding.propagate_flow(graph, tree, scratch, commodity)
        trees.append(tree.flow)
    return trees
