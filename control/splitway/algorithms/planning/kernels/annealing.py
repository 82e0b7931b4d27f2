"""Simulated annealing over the weights and the choice of SDN nodes.

Most moves follow the prices: they pick an expensive link and a commodity on it, go a little
upstream, and make another link there just as short, or make that node an SDN node.
"""

import math
from typing import NamedTuple

from splitway.algorithms.planning.kernels import kernel
from splitway.algorithms.planning.kernels.arrays import Flags, Graph, Routing, Scratch
from splitway.algorithms.planning.kernels.balance import busiest, set_prices, sweep
from splitway.algorithms.planning.kernels.forwarding import (
    find_distances,
    follow_shortest_paths,
    put_in_order,
    spread,
)
from splitway.algorithms.planning.linear import Floats

MAX_WEIGHT = 20
DRAWS_A_MOVE = 16

_BLIND_MOVES = 0.1
_STEP_UPSTREAM = 0.5
_MOST_SWEEPS = 8
_SWEEPS_FORESEEN = 3  # a move is given up once this many more like the last would not save it


class Schedule(NamedTuple):
    """`swaps` is the share of moves that exchange an SDN node."""

    sharpness: float
    temperature: float
    swaps: float
    has_sdn: bool


@kernel
def anneal(
    graph: Graph,
    kept: Routing,
    trial: Routing,
    best: Routing,
    scratch: Scratch,
    touched: Flags,
    schedule: Schedule,
    draws: Floats,
) -> None:
    """Try one move for each row of random `draws`. `trial` equals `kept` before and after."""
    lowest = busiest(graph, best)
    score = set_prices(graph, kept, scratch, schedule.sharpness)
    for draw in draws:
        propose(graph, trial, scratch, schedule.swaps, draw)
        allowed = score - schedule.temperature * math.log(1 - draw[0])
        new = score_move(graph, kept, trial, scratch, touched, schedule, score, allowed)
        if new <= allowed:
            copy_rows(trial, kept, touched)
            score = new
        else:
            copy_rows(kept, trial, touched)
            set_prices(graph, kept, scratch, schedule.sharpness)
        top = busiest(graph, kept)
        if top < lowest:
            lowest = top
            for row in range(len(touched)):
                touched[row] = True
            copy_rows(kept, best, touched)


@kernel
def score_move(
    graph: Graph,
    kept: Routing,
    trial: Routing,
    scratch: Scratch,
    touched: Flags,
    schedule: Schedule,
    score: float,
    allowed: float,
) -> float:
    """The soft maximum under the trial's weights and SDN nodes.

    Its shares are balanced until that is down to `score`, or has no hope of reaching `allowed`.
    """
    rerouted = follow_change(graph, kept, trial, scratch, touched, schedule.has_sdn)
    new = set_prices(graph, trial, scratch, schedule.sharpness)
    for _ in range(_MOST_SWEEPS if rerouted and schedule.has_sdn else 0):
        for row in range(len(touched)):
            touched[row] = True
        last = new
        new = sweep(graph, trial, scratch, schedule.sharpness)
        if new <= score or new - _SWEEPS_FORESEEN * (last - new) > allowed:
            break
    return new


@kernel
def propose(graph: Graph, routing: Routing, scratch: Scratch, swaps: float, draw: Floats) -> None:
    """Change a weight or two, or exchange an SDN node, led by `scratch.price`."""
    weights = routing.weights
    is_sdn = routing.is_sdn
    if draw[1] < _BLIND_MOVES:
        weights[int(draw[2] * len(weights))] = 1 + int(draw[3] * MAX_WEIGHT)
        return
    heat = scratch.detour_amounts[: len(weights)]
    for each in range(len(weights)):
        heat[each] = scratch.price[each] * routing.load[each]
    link = _pick(heat, draw[2])
    for row in range(len(graph.targets)):
        scratch.traffic[row] = routing.flow[row, link]
    row = _pick(scratch.traffic[: len(graph.targets)], draw[3])
    for step in range(min(int(math.log(1 - draw[4]) / math.log(_STEP_UPSTREAM)), 4)):
        tail = graph.tails[link]
        start = graph.first_entering[tail]
        end = graph.first_entering[tail + 1]
        inflow = 0.0
        for slot in range(start, end):
            heat[slot] = routing.flow[row, graph.entering[slot]]
            inflow += heat[slot]
        if inflow > 0:
            link = int(graph.entering[start + _pick(heat[start:end], draw[12 + step])])
    other = _any_link_from(graph, graph.tails[link], draw[5])
    if is_sdn[graph.tails[link]] and draw[6] < 0.8:
        # An SDN node can already take any link. What stops it is where its neighbour sends next.
        head = graph.heads[other]
        start = graph.first_leaving[head]
        end = graph.first_leaving[head + 1]
        if start == end:
            return
        for slot in range(start, end):
            heat[slot] = routing.share[row, graph.leaving[slot]]
        link = int(graph.leaving[start + _pick(heat[start:end], draw[7])])
        other = _any_link_from(graph, graph.tails[link], draw[8])
    if draw[9] < swaps and not is_sdn[graph.tails[link]]:
        for node in range(len(is_sdn)):
            degree = graph.first_leaving[node + 1] - graph.first_leaving[node]
            scratch.traffic[node] = is_sdn[node] / (1.0 + degree * degree)
        is_sdn[_pick(scratch.traffic, draw[10])] = False
        is_sdn[graph.tails[link]] = True
        return
    distance = routing.distance[row]
    slack = weights[other] + distance[graph.heads[other]] - distance[graph.tails[link]]
    change = min(max(slack + (draw[10] < 0.5), 1), MAX_WEIGHT)
    lowered = min(weights[other] - 1, change) if other != link and draw[11] < 0.5 else 0
    weights[other] -= lowered
    weights[link] = min(weights[link] + change - lowered, MAX_WEIGHT)


@kernel
def follow_change(
    graph: Graph, kept: Routing, trial: Routing, scratch: Scratch, touched: Flags, has_sdn: bool
) -> bool:
    """Reroute, and mark as `touched`, what the move affects. Return whether any flow may move."""
    swapped = False
    for node in range(len(kept.is_sdn)):
        swapped |= kept.is_sdn[node] != trial.is_sdn[node]
    for row in range(len(touched)):
        touched[row] = swapped
    for link in range(len(kept.weights)):
        if trial.weights[link] != kept.weights[link]:
            lower = min(trial.weights[link], kept.weights[link])
            for row in range(len(touched)):
                onward = kept.distance[row, graph.heads[link]] + lower
                touched[row] |= onward <= kept.distance[row, graph.tails[link]]
    rerouted = swapped
    for row in range(len(touched)):
        if touched[row]:
            find_distances(graph, trial, scratch, row)
            changed = follow_shortest_paths(graph, trial, row)
            rerouted |= changed
            if has_sdn:
                put_in_order(graph, trial, scratch, row)
            if changed:
                spread(graph, trial, scratch, row)
    return rerouted


@kernel
def copy_rows(source: Routing, target: Routing, rows: Flags) -> None:
    """Copy the weights, the SDN nodes, the load and these commodities."""
    for link in range(len(source.load)):
        target.weights[link] = source.weights[link]
        target.load[link] = source.load[link]
    for node in range(len(source.is_sdn)):
        target.is_sdn[node] = source.is_sdn[node]
    for row in range(len(rows)):
        if rows[row]:
            for node in range(len(source.is_sdn)):
                target.distance[row, node] = source.distance[row, node]
                target.order[row, node] = source.order[row, node]
            for link in range(len(source.load)):
                target.share[row, link] = source.share[row, link]
                target.flow[row, link] = source.flow[row, link]


@kernel
def _pick(odds: Floats, draw: float) -> int:
    """An index, with a chance in proportion to its entry."""
    total = 0.0
    for each in odds:
        total += each
    left = draw * total
    for index in range(len(odds)):
        left = left - odds[index]
        if left < 0:
            return index
    return 0


@kernel
def _any_link_from(graph: Graph, node: int, draw: float) -> int:
    start = graph.first_leaving[node]
    end = graph.first_leaving[node + 1]
    return int(graph.leaving[int(start + draw * (end - start))])
