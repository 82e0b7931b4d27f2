"""Sets the SDN nodes' shares so as to lower a smooth stand-in for the maximum utilisation.

The stand-in is the soft maximum, log(sum(exp(sharpness × utilisation))) / sharpness. A link's price
is its slope, and plays the part of the linear program's dual. As in Dial's Algorithm B for road
traffic, each node in turn moves flow from its most expensive link to its cheapest until they cost
alike.
"""

import math

from splitway.algorithms.planning.kernels import kernel
from splitway.algorithms.planning.kernels.arrays import Graph, Routing, Scratch
from splitway.algorithms.planning.kernels.forwarding import put_in_order

_LEAST_EXPONENT = -30.0
_GREATEST_EXPONENT = 300.0
_WORTH_MOVING = 0.98  # the cheapest link must cost less than this much of the costliest
_NEGLIGIBLE_PRICE = 1e-3  # of the busiest link's
_NEWTON_STEPS = 6
_LEVEL_ENOUGH = 0.02


@kernel
def _price(load: float, capacity: float, sharpness: float, top: float) -> float:
    exponent = min(max(sharpness * (load / capacity - top), _LEAST_EXPONENT), _GREATEST_EXPONENT)
    return math.exp(exponent) / capacity


@kernel
def busiest(graph: Graph, routing: Routing) -> float:
    """The maximum utilisation."""
    top = 0.0
    for link in range(len(routing.load)):
        top = max(top, routing.load[link] / graph.capacities[link])
    return top


@kernel
def set_prices(graph: Graph, routing: Routing, scratch: Scratch, sharpness: float) -> float:
    """Price the links by their loads, and return the soft maximum."""
    top = busiest(graph, routing)
    total = 0.0
    for link in range(len(routing.load)):
        scratch.price[link] = _price(routing.load[link], graph.capacities[link], sharpness, top)
        total += scratch.price[link] * graph.capacities[link]
    return top + math.log(total) / sharpness


@kernel
def sweep(graph: Graph, routing: Routing, scratch: Scratch, sharpness: float) -> float:
    """Visit every SDN node for every commodity once, and return the new soft maximum."""
    set_prices(graph, routing, scratch, sharpness)
    top = busiest(graph, routing)
    floor = _NEGLIGIBLE_PRICE / graph.capacities[0]
    for link in range(len(routing.load)):
        floor = min(floor, _NEGLIGIBLE_PRICE / graph.capacities[link])
    traffic = scratch.traffic
    position = scratch.position
    for row in range(len(graph.targets)):
        share = routing.share[row]
        flow = routing.flow[row]
        put_in_order(graph, routing, scratch, row)
        for node in range(len(traffic)):
            traffic[node] = graph.demand[row, node]
        for place in range(len(traffic) - 1, 0, -1):
            tail = routing.order[row, place]
            slots = range(graph.first_leaving[tail], graph.first_leaving[tail + 1])
            if routing.is_sdn[tail] and scratch.value[tail] > floor:
                cheapest = graph.leaving[0]
                costliest = graph.leaving[0]
                least = math.inf
                most = 0.0
                for slot in slots:
                    link = graph.leaving[slot]
                    head = graph.heads[link]
                    cost = scratch.price[link] + scratch.value[head]
                    if position[head] < place and cost < least:
                        cheapest = link
                        least = cost
                    if share[link] > 0 and cost > most:
                        costliest = link
                        most = cost
                if least < _WORTH_MOVING * most:
                    moved = share[costliest]
                    available = moved * traffic[tail]
                    if available > 0:
                        count = _trace_detour(graph, routing, scratch, row, costliest, cheapest)
                        moved *= _level(graph, routing, scratch, count, available, sharpness, top)
                    share[costliest] -= moved
                    share[cheapest] += moved
            for slot in slots:
                link = graph.leaving[slot]
                flow[link] = traffic[tail] * share[link]
                traffic[graph.heads[link]] += flow[link]
    return set_prices(graph, routing, scratch, sharpness)


@kernel
def _trace_detour(
    graph: Graph, routing: Routing, scratch: Scratch, row: int, old: int, new: int
) -> int:
    """List what each link gains when one unit leaves by `new` instead of `old`. Return how many."""
    links = scratch.detour_links
    amounts = scratch.detour_amounts
    imbalance = scratch.imbalance
    links[0] = old
    amounts[0] = -1
    links[1] = new
    amounts[1] = 1
    count = 2
    imbalance[graph.heads[old]] -= 1
    imbalance[graph.heads[new]] += 1
    start = max(scratch.position[graph.heads[old]], scratch.position[graph.heads[new]])
    for place in range(start, -1, -1):
        tail = routing.order[row, place]
        amount = imbalance[tail]
        imbalance[tail] = 0
        if abs(amount) > 1e-12:
            for slot in range(graph.first_leaving[tail], graph.first_leaving[tail + 1]):
                link = graph.leaving[slot]
                share = routing.share[row, link]
                if share > 0:
                    links[count] = link
                    amounts[count] = amount * share
                    imbalance[graph.heads[link]] += amount * share
                    count += 1
    return count


@kernel
def _level(
    graph: Graph,
    routing: Routing,
    scratch: Scratch,
    count: int,
    available: float,
    sharpness: float,
    top: float,
) -> float:
    """Move load along the detour until it saves as much as it costs. Return the part moved."""
    links = scratch.detour_links
    amounts = scratch.detour_amounts
    moved = 0.0
    for _ in range(_NEWTON_STEPS):
        cost = saving = cost_slope = saving_slope = 0.0
        for index in range(count):
            price = amounts[index] * scratch.price[links[index]]
            slope = price * amounts[index] * sharpness / graph.capacities[links[index]]
            if price > 0:
                cost = cost + price
                cost_slope = cost_slope + slope
            else:
                saving = saving - price
                saving_slope = saving_slope + slope
        # Prices are exponentials, so Newton's method is nearly exact on their logarithms.
        gap = math.log(saving / cost)
        step = gap / (cost_slope / cost + saving_slope / saving)
        wanted = min(max(moved + step, 0.0), available)
        if wanted == moved or abs(gap) < _LEVEL_ENOUGH:
            break
        for index in range(count):
            link = links[index]
            routing.load[link] += (wanted - moved) * amounts[index]
            scratch.price[link] = _price(routing.load[link], graph.capacities[link], sharpness, top)
        moved = wanted
    return moved / available
