"""One set of shares under many matrices at once: its loads, and gradient descent on it.

The matrices are the last axis of every array, so that the inner loops run on vectors.
"""

import math
from typing import NamedTuple

from splitway.algorithms.planning.kernels import kernel
from splitway.algorithms.planning.kernels.arrays import Flags, Graph, Routing, Scratch
from splitway.algorithms.planning.kernels.forwarding import sort_topologically
from splitway.algorithms.planning.linear import Floats

_MOMENTUM = 0.8
_SCALE_DECAY = 0.98
_TRICKLE = 1e-12  # so that even a node without traffic leans toward its cheapest link


class Batch(NamedTuple):
    """Several traffic matrices, and what one routing does with each."""

    demand: Floats  # by commodity, node and matrix
    traffic: Floats  # likewise
    load: Floats  # by link and matrix
    price: Floats  # likewise
    onward_price: Floats  # by node and matrix, for the commodity at hand


class Descent(NamedTuple):
    """The state of an optimiser like Adam."""

    momentum: Floats  # by commodity and link: the moving average of the gradient
    scale: Floats  # by commodity and node: the decaying maximum of the gradient's squared norm


@kernel
def _carry(graph: Graph, routing: Routing, batch: Batch, commodity: int, sign: float) -> None:
    """Work out one commodity's traffic at each node, and add `sign` times its flows to the load."""
    traffic = batch.traffic[commodity]
    matrices = range(batch.load.shape[1])
    for node in range(len(traffic)):
        for matrix in matrices:
            traffic[node, matrix] = batch.demand[commodity, node, matrix]
    for position in range(len(traffic) - 1, 0, -1):
        tail = routing.order[commodity, position]
        for slot in range(graph.first_leaving[tail], graph.first_leaving[tail + 1]):
            link = graph.leaving[slot]
            share = routing.share[commodity, link]
            head = graph.heads[link]
            if share > 0:
                for matrix in matrices:
                    amount = share * traffic[tail, matrix]
                    traffic[head, matrix] += amount
                    batch.load[link, matrix] += sign * amount


@kernel
def carry_all(graph: Graph, routing: Routing, scratch: Scratch, batch: Batch) -> None:
    """Put the nodes in order under `scratch.price`, and add every commodity to the load."""
    for commodity in range(len(graph.destinations)):
        sort_topologically(graph, routing, scratch, commodity)
        _carry(graph, routing, batch, commodity, 1.0)


@kernel
def carry_change(
    graph: Graph, old: Routing, new: Routing, batch: Batch, commodities: Flags
) -> None:
    """Bring the load from one routing to another, which differs in these commodities."""
    for commodity in range(len(commodities)):
        if commodities[commodity]:
            _carry(graph, old, batch, commodity, -1.0)
            _carry(graph, new, batch, commodity, 1.0)


@kernel
def descend(
    graph: Graph, routing: Routing, scratch: Scratch, batch: Batch, descent: Descent, step: float
) -> None:
    """Move each SDN node's shares by about `step`, toward the links that cost least at the prices.

    A link to a later node of the order gets none, so that no loop forms.
    """
    onward_price = batch.onward_price
    position_of = scratch.position_of
    matrices = range(batch.load.shape[1])
    links = scratch.listed_links
    costs = scratch.listed_amounts
    for commodity in range(len(graph.destinations)):
        share = routing.share[commodity]
        for node in range(len(position_of)):
            position_of[node] = len(position_of)
        for position in range(len(position_of)):
            tail = routing.order[commodity, position]
            if position_of[tail] < position:
                break
            position_of[tail] = position
            count = 0
            for matrix in matrices:
                onward_price[tail, matrix] = 0
            for slot in range(graph.first_leaving[tail], graph.first_leaving[tail + 1]):
                link = graph.leaving[slot]
                head = graph.heads[link]
                if position_of[head] < position and (routing.is_sdn[tail] or share[link] > 0):
                    cost = 0.0
                    for matrix in matrices:
                        onward = batch.price[link, matrix] + onward_price[head, matrix]
                        onward_price[tail, matrix] += share[link] * onward
                        cost += (batch.traffic[commodity, tail, matrix] + _TRICKLE) * onward
                    links[count] = link
                    costs[count] = cost
                    count += 1
            if routing.is_sdn[tail] and count > 1:
                _step_at(share, scratch, count, descent, commodity, tail, step)


@kernel
def _step_at(
    share: Floats,
    scratch: Scratch,
    count: int,
    descent: Descent,
    commodity: int,
    node: int,
    step: float,
) -> None:
    """One step of projected gradient descent, over the `count` links that `scratch` lists."""
    links = scratch.listed_links
    costs = scratch.listed_amounts
    momentum = descent.momentum[commodity]
    mean_cost = 0.0
    for index in range(count):
        mean_cost += share[links[index]] * costs[index]
    squared_norm = 0.0
    for index in range(count):
        link = links[index]
        gradient = costs[index] - mean_cost
        momentum[link] = _MOMENTUM * momentum[link] + (1 - _MOMENTUM) * gradient
        if share[link] > 0 or gradient < 0:
            squared_norm += gradient * gradient
    scale = max(_SCALE_DECAY * descent.scale[commodity, node], squared_norm)
    descent.scale[commodity, node] = scale
    norm = math.sqrt(scale + 1e-200)
    stepped = scratch.listed_amounts  # in place of the costs
    for index in range(count):
        stepped[index] = share[links[index]] - step * momentum[links[index]] / norm
    # Michelot's projection: the nearest shares that add up to 1 are these less some level.
    level = -math.inf
    for _ in range(count):
        surplus = -1.0
        above = 0
        for index in range(count):
            if stepped[index] > level:
                surplus += stepped[index]
                above += 1
        level = max(level, surplus / above)
    for index in range(count):
        share[links[index]] = max(stepped[index] - level, 0.0)
