"""Simulated annealing over the weights and the choice of SDN nodes.

Most moves follow the prices: they pick an expensive link and a commodity on it, go a little
upstream, and make another link there just as short, or make that node an SDN node.
"""

import math
from typing import NamedTuple

from splitway.algorithms.planning.kernels import kernel
from splitway.algorithms.planning.kernels.arrays import Flags, Graph, Routing, Scratch
from splitway.algorithms.planning.kernels.balance import mlu_of, set_prices, sweep
from splitway.algorithms.planning.kernels.forwarding import (
    find_distances,
    propagate_flow,
    set_ecmp_shares,
    sort_topologically,
)
from splitway.algorithms.planning.linear import Floats

MAX_WEIGHT = 20
DRAWS_PER_MOVE = 16

# A move comes with a row of uniform random numbers, one for each choice that it may have to make.
DRAW_ACCEPTANCE = 0
_DRAW_IS_BLIND = 1
_DRAW_LINK = 2
_DRAW_WEIGHT = 3  # in a blind move
_DRAW_COMMODITY = 3  # in any other
_DRAW_STEPS_UPSTREAM = 4
_DRAW_ALTERNATIVE = 5
_DRAW_GOES_DOWNSTREAM = 6
_DRAW_DOWNSTREAM_LINK = 7
_DRAW_DOWNSTREAM_ALTERNATIVE = 8
_DRAW_IS_SWAP = 9
_DRAW_NODE_TO_DEMOTE = 10  # in a swap
_DRAW_BREAKS_TIE = 10  # in any other move
_DRAW_LOWERS_ALTERNATIVE = 11
_DRAW_UPSTREAM_LINKS = 12  # and those after it, one for each step

_BLIND_PROBABILITY = 0.1  # of a move that ignores the prices
_UPSTREAM_PROBABILITY = 0.5  # of each further step
_MAX_STEPS_UPSTREAM = DRAWS_PER_MOVE - _DRAW_UPSTREAM_LINKS
_DOWNSTREAM_PROBABILITY = 0.8  # at an SDN node
_MAX_SWEEPS = 8
_SWEEPS_FORESEEN = 3  # a move is given up once this many more like the last would not save it


class Schedule(NamedTuple):
    """The parameters of one stage of annealing. A swap moves SDN from one node to another."""

    sharpness: float
    temperature: float
    swap_probability: float
    has_sdn: bool


@kernel
def anneal(
    graph: Graph,
    current: Routing,
    trial: Routing,
    best: Routing,
    scratch: Scratch,
    is_affected: Flags,
    schedule: Schedule,
    draws: Floats,
) -> None:
    """Try one move for each row of random `draws`, and keep the routing of least MLU in `best`.

    `trial` equals `current` before and after.
    """
    best_mlu = mlu_of(graph, best)
    score = set_prices(graph, current, scratch, schedule.sharpness)
    for draw in draws:
        propose_move(graph, trial, scratch, schedule.swap_probability, draw)
        # The Metropolis criterion, solved for the highest score that it accepts.
        allowed = score - schedule.temperature * math.log(1 - draw[DRAW_ACCEPTANCE])
        trial_score = score_move(
            graph, current, trial, scratch, is_affected, schedule, score, allowed
        )
        if trial_score <= allowed:
            copy_commodities(trial, current, is_affected)
            score = trial_score
        else:
            copy_commodities(current, trial, is_affected)
            set_prices(graph, current, scratch, schedule.sharpness)
        mlu = mlu_of(graph, current)
        if mlu < best_mlu:
            best_mlu = mlu
            for commodity in range(len(is_affected)):
                is_affected[commodity] = True
            copy_commodities(current, best, is_affected)


@kernel
def score_move(
    graph: Graph,
    current: Routing,
    trial: Routing,
    scratch: Scratch,
    is_affected: Flags,
    schedule: Schedule,
    score: float,
    allowed: float,
) -> float:
    """The soft maximum under the trial's weights and SDN nodes.

    Its shares are balanced until that is down to `score`, or has no hope of reaching `allowed`.
    """
    rerouted = reroute_affected(graph, current, trial, scratch, is_affected, schedule.has_sdn)
    latest = set_prices(graph, trial, scratch, schedule.sharpness)
    if not (rerouted and schedule.has_sdn):
        return latest
    for _ in range(_MAX_SWEEPS):
        for commodity in range(len(is_affected)):
            is_affected[commodity] = True
        previous = latest
        latest = sweep(graph, trial, scratch, schedule.sharpness)
        if latest <= score or latest - _SWEEPS_FORESEEN * (previous - latest) > allowed:
            break
    return latest


@kernel
def propose_move(
    graph: Graph, routing: Routing, scratch: Scratch, swap_probability: float, draw: Floats
) -> None:
    """Change a weight or two, or exchange an SDN node, led by `scratch.price`."""
    weights = routing.weights
    is_sdn = routing.is_sdn
    if draw[_DRAW_IS_BLIND] < _BLIND_PROBABILITY:
        weights[int(draw[_DRAW_LINK] * len(weights))] = 1 + int(draw[_DRAW_WEIGHT] * MAX_WEIGHT)
        return

    # Pick an expensive link and a commodity on it, and follow that a little way upstream.
    link_odds = scratch.listed_amounts[: len(weights)]
    for link in range(len(weights)):
        link_odds[link] = scratch.price[link] * routing.load[link]
    link = _pick(link_odds, draw[_DRAW_LINK])
    commodity_odds = scratch.traffic[: len(graph.destinations)]
    for commodity in range(len(commodity_odds)):
        commodity_odds[commodity] = routing.flow[commodity, link]
    commodity = _pick(commodity_odds, draw[_DRAW_COMMODITY])
    slot_odds = link_odds
    steps = int(math.log(1 - draw[_DRAW_STEPS_UPSTREAM]) / math.log(_UPSTREAM_PROBABILITY))
    for step in range(min(steps, _MAX_STEPS_UPSTREAM)):
        tail = graph.tails[link]
        start = graph.first_entering[tail]
        end = graph.first_entering[tail + 1]
        inflow = 0.0
        for slot in range(start, end):
            slot_odds[slot] = routing.flow[commodity, graph.entering[slot]]
            inflow += slot_odds[slot]
        if inflow > 0:
            offset = _pick(slot_odds[start:end], draw[_DRAW_UPSTREAM_LINKS + step])
            link = int(graph.entering[start + offset])
    alternative = _any_link_from(graph, graph.tails[link], draw[_DRAW_ALTERNATIVE])

    if is_sdn[graph.tails[link]] and draw[_DRAW_GOES_DOWNSTREAM] < _DOWNSTREAM_PROBABILITY:
        # An SDN node can already take any link. What stops it is where its neighbour sends next.
        head = graph.heads[alternative]
        start = graph.first_leaving[head]
        end = graph.first_leaving[head + 1]
        if start == end:
            return
        for slot in range(start, end):
            slot_odds[slot] = routing.share[commodity, graph.leaving[slot]]
        link = int(graph.leaving[start + _pick(slot_odds[start:end], draw[_DRAW_DOWNSTREAM_LINK])])
        alternative = _any_link_from(graph, graph.tails[link], draw[_DRAW_DOWNSTREAM_ALTERNATIVE])

    tail = graph.tails[link]
    if draw[_DRAW_IS_SWAP] < swap_probability and not is_sdn[tail]:
        # The SDN nodes with the fewest links are the likeliest to be given up.
        node_odds = scratch.traffic
        for node in range(len(is_sdn)):
            degree = graph.first_leaving[node + 1] - graph.first_leaving[node]
            node_odds[node] = 1 / (1.0 + degree * degree) if is_sdn[node] else 0.0
        is_sdn[_pick(node_odds, draw[_DRAW_NODE_TO_DEMOTE])] = False
        is_sdn[tail] = True
        return

    # Make the path by the alternative link just as short, for ECMP, or shorter by one.
    distance = routing.distance[commodity]
    slack = weights[alternative] + distance[graph.heads[alternative]] - distance[tail]
    if draw[_DRAW_BREAKS_TIE] < 0.5:
        slack += 1
    change = min(max(slack, 1), MAX_WEIGHT)
    lowered = 0.0
    if alternative != link and draw[_DRAW_LOWERS_ALTERNATIVE] < 0.5:
        lowered = min(weights[alternative] - 1, change)
    weights[alternative] -= lowered
    weights[link] = min(weights[link] + change - lowered, MAX_WEIGHT)


@kernel
def reroute_affected(
    graph: Graph,
    current: Routing,
    trial: Routing,
    scratch: Scratch,
    is_affected: Flags,
    has_sdn: bool,
) -> bool:
    """Mark and reroute the commodities that a move affects. Return whether any flow may move."""
    swapped = False
    for node in range(len(current.is_sdn)):
        swapped |= current.is_sdn[node] != trial.is_sdn[node]
    for commodity in range(len(is_affected)):
        is_affected[commodity] = swapped
    for link in range(len(current.weights)):
        if trial.weights[link] != current.weights[link]:
            lower = min(trial.weights[link], current.weights[link])
            for commodity in range(len(is_affected)):
                onward = current.distance[commodity, graph.heads[link]] + lower
                is_affected[commodity] |= onward <= current.distance[commodity, graph.tails[link]]
    rerouted = swapped
    for commodity in range(len(is_affected)):
        if is_affected[commodity]:
            find_distances(graph, trial, scratch, commodity)
            changed = set_ecmp_shares(graph, trial, commodity)
            rerouted |= changed
            if has_sdn:
                sort_topologically(graph, trial, scratch, commodity)
            if changed:
                propagate_flow(graph, trial, scratch, commodity)
    return rerouted


@kernel
def copy_commodities(source: Routing, target: Routing, commodities: Flags) -> None:
    """Copy the weights, the SDN nodes, the load and these commodities."""
    for link in range(len(source.load)):
        target.weights[link] = source.weights[link]
        target.load[link] = source.load[link]
    for node in range(len(source.is_sdn)):
        target.is_sdn[node] = source.is_sdn[node]
    for commodity in range(len(commodities)):
        if commodities[commodity]:
            for node in range(len(source.is_sdn)):
                target.distance[commodity, node] = source.distance[commodity, node]
                target.order[commodity, node] = source.order[commodity, node]
            for link in range(len(source.load)):
                target.share[commodity, link] = source.share[commodity, link]
                target.flow[commodity, link] = source.flow[commodity, link]


@kernel
def _pick(odds: Floats, draw: float) -> int:
    """An index, with a chance in proportion to its entry."""
    total = 0.0
    for entry in odds:
        total += entry
    left = draw * total
    for index in range(len(odds)):
        left -= odds[index]
        if left < 0:
            return index
    return 0


@kernel
def _any_link_from(graph: Graph, node: int, draw: float) -> int:
    start = graph.first_leaving[node]
    end = graph.first_leaving[node + 1]
    return int(graph.leaving[int(start + draw * (end - start))])
