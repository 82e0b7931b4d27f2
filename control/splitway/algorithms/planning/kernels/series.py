"""One set of shares under many matrices at once: its loads, and the slope of a cost.

The matrices are the last axis of every array, so that the inner loops run on vectors.
"""

import math
from typing import NamedTuple

from splitway.algorithms.planning.kernels import kernel
from splitway.algorithms.planning.kernels.arrays import Flags, Graph, Routing, Scratch
from splitway.algorithms.planning.kernels.forwarding import put_in_order
from splitway.algorithms.planning.linear import Floats

_MOMENTUM = 0.8
_SCALE_MEMORY = 0.98


class Batch(NamedTuple):
    """`demand` and `traffic` are by commodity and node, and `load` and `price` by link."""

    demand: Floats
    traffic: Floats
    load: Floats
    price: Floats
    value: Floats


class Descent(NamedTuple):
    """Adam's two averages: each link's slope, and the size of the slopes at each node."""

    slope: Floats
    scale: Floats


@kernel
def _carry(graph: Graph, routing: Routing, batch: Batch, row: int, sign: float) -> None:
    """Work out one commodity's traffic at each node, and add `sign` times its flows to the load."""
    traffic = batch.traffic[row]
    matrices = range(batch.load.shape[1])
    for node in range(len(traffic)):
        for matrix in matrices:
            traffic[node, matrix] = batch.demand[row, node, matrix]
    for place in range(len(traffic) - 1, 0, -1):
        tail = routing.order[row, place]
        for slot in range(graph.first_leaving[tail], graph.first_leaving[tail + 1]):
            link = graph.leaving[slot]
            share = routing.share[row, link]
            head = graph.heads[link]
            if share > 0:
                for matrix in matrices:
                    amount = share * traffic[tail, matrix]
                    traffic[head, matrix] += amount
                    batch.load[link, matrix] += sign * amount


@kernel
def carry_all(graph: Graph, routing: Routing, scratch: Scratch, batch: Batch) -> None:
    """Put the nodes in order under `scratch.price`, and add every commodity to the load."""
    for row in range(len(graph.targets)):
        put_in_order(graph, routing, scratch, row)
        _carry(graph, routing, batch, row, 1.0)


@kernel
def carry_change(graph: Graph, old: Routing, new: Routing, batch: Batch, rows: Flags) -> None:
    """Bring the load from one routing to another, which differs in these commodities."""
    for row in range(len(rows)):
        if rows[row]:
            _carry(graph, old, batch, row, -1.0)
            _carry(graph, new, batch, row, 1.0)


@kernel
def descend(
    graph: Graph, routing: Routing, scratch: Scratch, batch: Batch, descent: Descent, step: float
) -> None:
    """Move each SDN node's shares by about `step`, toward the links that cost least at the prices.

    A link to a later node of the order gets none, so that no loop forms.
    """
    value = batch.value
    position = scratch.position
    matrices = range(batch.load.shape[1])
    links = scratch.detour_links
    costs = scratch.detour_amounts
    for row in range(len(graph.targets)):
        share = routing.share[row]
        for node in range(len(position)):
            position[node] = len(position)
        for place in range(len(position)):
            tail = routing.order[row, place]
            if position[tail] < place:
                break
            position[tail] = place
            count = 0
            for matrix in matrices:
                value[tail, matrix] = 0
            for slot in range(graph.first_leaving[tail], graph.first_leaving[tail + 1]):
                link = graph.leaving[slot]
                head = graph.heads[link]
                if position[head] < place and (routing.is_sdn[tail] or share[link] > 0):
                    cost = 0.0
                    for matrix in matrices:
                        onward = batch.price[link, matrix] + value[head, matrix]
                        value[tail, matrix] += share[link] * onward
                        # Even a node without traffic should lean toward its cheapest link.
                        cost += (batch.traffic[row, tail, matrix] + 1e-12) * onward
                    links[count] = link
                    costs[count] = cost
                    count += 1
            if routing.is_sdn[tail] and count > 1:
                _step_at(share, scratch, count, descent, row, tail, step)


@kernel
def _step_at(
    share: Floats, scratch: Scratch, count: int, descent: Descent, row: int, node: int, step: float
) -> None:
    """Step over the `count` links that `scratch` lists with their costs."""
    links = scratch.detour_links
    amounts = scratch.detour_amounts
    slope = descent.slope[row]
    mean = size = 0.0
    for index in range(count):
        mean += share[links[index]] * amounts[index]
    for index in range(count):
        link = links[index]
        excess = amounts[index] - mean
        slope[link] = _MOMENTUM * slope[link] + (1 - _MOMENTUM) * excess
        size += excess * excess if share[link] > 0 or excess < 0 else 0.0
    scale = descent.scale[row, node] = max(_SCALE_MEMORY * descent.scale[row, node], size)
    for index in range(count):
        amounts[index] = share[links[index]] - step * slope[links[index]] / math.sqrt(
            scale + 1e-200
        )
    # The nearest shares that add up to 1 are these less some level, by Michelot's method.
    level = -math.inf
    for _ in range(count):
        total = -1.0
        above = 0
        for index in range(count):
            if amounts[index] > level:
                total = total + amounts[index]
                above = above + 1
        level = max(level, total / above)
    for index in range(count):
        share[links[index]] = max(amounts[index] - level, 0.0)
