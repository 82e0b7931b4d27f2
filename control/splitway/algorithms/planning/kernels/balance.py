"""Sets the SDN nodes' shares so as to lower a smooth approximation of the MLU.

That is the soft maximum, log(sum(exp(sharpness × utilisation))) / sharpness. A link's price is the
gradient with respect to its load, and plays the part of the LP's dual price. As in Dial's Algorithm
B for traffic assignment, each node in turn moves flow from its costliest next hop to its cheapest
until they cost alike.
"""

import math

from splitway.algorithms.planning.kernels import kernel
from splitway.algorithms.planning.kernels.arrays import Graph, Routing, Scratch
from splitway.algorithms.planning.kernels.forwarding import sort_topologically

_LEAST_EXPONENT = -30.0
_GREATEST_EXPONENT = 300.0
_WORTH_MOVING = 0.98  # the cheapest link must cost less than this much of the costliest
_WORTH_OF_A_TOLL = 0.05  # or, where there is one, save this much of it
_NEGLIGIBLE_PRICE = 1e-3  # of the busiest link's
_NEWTON_STEPS = 6
_NEWTON_TOLERANCE = 0.02  # of the logarithm of the saving over the cost
_NEWTON_TOLERANCE_WITH_TOLL = 0.002
_NEGLIGIBLE_IMBALANCE = 1e-12


@kernel
def _price(load: float, capacity: float, sharpness: float, mlu: float) -> float:
    exponent = min(max(sharpness * (load / capacity - mlu), _LEAST_EXPONENT), _GREATEST_EXPONENT)
    return math.exp(exponent) / capacity


@kernel
def mlu_of(graph: Graph, routing: Routing) -> float:
    """The maximum link utilisation."""
    mlu = 0.0
    for link in range(len(routing.load)):
        mlu = max(mlu, routing.load[link] / graph.capacities[link])
    return mlu


@kernel
def set_prices(graph: Graph, routing: Routing, scratch: Scratch, sharpness: float) -> float:
    """Price the links by their loads, and return the soft maximum."""
    mlu = mlu_of(graph, routing)
    total = 0.0
    for link in range(len(routing.load)):
        scratch.price[link] = _price(routing.load[link], graph.capacities[link], sharpness, mlu)
        total += scratch.price[link] * graph.capacities[link]
    return mlu + math.log(total) / sharpness


@kernel
def sweep(graph: Graph, routing: Routing, scratch: Scratch, sharpness: float) -> float:
    """Visit every SDN node for every commodity once, and return the new soft maximum."""
    set_prices(graph, routing, scratch, sharpness)
    sweep_with_toll(graph, routing, scratch, sharpness, mlu_of(graph, routing), 0.0)
    return set_prices(graph, routing, scratch, sharpness)


@kernel
def sweep_with_toll(
    graph: Graph, routing: Routing, scratch: Scratch, sharpness: float, mlu: float, toll: float
) -> None:
    """A sweep in which each link also costs a `toll`, which favours short paths.

    The rest of a link's price is one over its capacity when its utilisation is `mlu`.
    """
    for link in range(len(routing.load)):
        capacity = graph.capacities[link]
        scratch.price[link] = toll + _price(routing.load[link], capacity, sharpness, mlu)
    negligible_price = _NEGLIGIBLE_PRICE / graph.capacities[0]
    for link in range(len(routing.load)):
        negligible_price = min(negligible_price, _NEGLIGIBLE_PRICE / graph.capacities[link])
    traffic = scratch.traffic
    position_of = scratch.position_of
    for commodity in range(len(graph.destinations)):
        share = routing.share[commodity]
        flow = routing.flow[commodity]
        sort_topologically(graph, routing, scratch, commodity)
        for node in range(len(traffic)):
            traffic[node] = graph.demand[commodity, node]
        for position in range(len(traffic) - 1, 0, -1):
            tail = routing.order[commodity, position]
            slots = range(graph.first_leaving[tail], graph.first_leaving[tail + 1])
            if routing.is_sdn[tail] and scratch.onward_price[tail] > negligible_price:
                cheapest = graph.leaving[0]
                costliest = graph.leaving[0]
                least_cost = math.inf
                greatest_cost = 0.0
                for slot in slots:
                    link = graph.leaving[slot]
                    head = graph.heads[link]
                    cost = scratch.price[link] + scratch.onward_price[head]
                    if position_of[head] < position and cost < least_cost:
                        cheapest = link
                        least_cost = cost
                    if share[link] > 0 and cost > greatest_cost:
                        costliest = link
                        greatest_cost = cost
                if toll:
                    is_worth_moving = least_cost < greatest_cost - _WORTH_OF_A_TOLL * toll
                else:
                    is_worth_moving = least_cost < _WORTH_MOVING * greatest_cost
                if is_worth_moving:
                    moved_share = share[costliest]
                    available = moved_share * traffic[tail]
                    if available > 0:
                        count = _trace_detour(
                            graph, routing, scratch, commodity, costliest, cheapest
                        )
                        moved_share *= _line_search(
                            graph, routing, scratch, count, available, sharpness, mlu, toll
                        )
                    share[costliest] -= moved_share
                    share[cheapest] += moved_share
            for slot in slots:
                link = graph.leaving[slot]
                flow[link] = traffic[tail] * share[link]
                traffic[graph.heads[link]] += flow[link]


@kernel
def _trace_detour(
    graph: Graph, routing: Routing, scratch: Scratch, commodity: int, old: int, new: int
) -> int:
    """List in `scratch` what each link gains when a unit of flow takes link `new` instead of `old`.

    Returns the length of the list.
    """
    links = scratch.listed_links
    amounts = scratch.listed_amounts
    imbalance = scratch.imbalance
    links[0] = old
    amounts[0] = -1
    links[1] = new
    amounts[1] = 1
    count = 2
    imbalance[graph.heads[old]] -= 1
    imbalance[graph.heads[new]] += 1
    start = max(scratch.position_of[graph.heads[old]], scratch.position_of[graph.heads[new]])
    for position in range(start, -1, -1):
        tail = routing.order[commodity, position]
        amount = imbalance[tail]
        imbalance[tail] = 0
        if abs(amount) > _NEGLIGIBLE_IMBALANCE:
            for slot in range(graph.first_leaving[tail], graph.first_leaving[tail + 1]):
                link = graph.leaving[slot]
                share = routing.share[commodity, link]
                if share > 0:
                    links[count] = link
                    amounts[count] = amount * share
                    imbalance[graph.heads[link]] += amount * share
                    count += 1
    return count


@kernel
def _line_search(
    graph: Graph,
    routing: Routing,
    scratch: Scratch,
    count: int,
    available: float,
    sharpness: float,
    mlu: float,
    toll: float,
) -> float:
    """Move load along the listed detour until it saves as much as it costs, by Newton's method.

    Returns the fraction of the `available` flow that was moved.
    """
    links = scratch.listed_links
    amounts = scratch.listed_amounts
    moved = 0.0
    tolerance = _NEWTON_TOLERANCE_WITH_TOLL if toll else _NEWTON_TOLERANCE
    too_little = 0.0
    too_much = math.inf
    for _ in range(_NEWTON_STEPS):
        cost = saving = cost_slope = saving_slope = 0.0
        for index in range(count):
            price = amounts[index] * scratch.price[links[index]]
            steep_part = price - amounts[index] * toll
            slope = steep_part * amounts[index] * sharpness / graph.capacities[links[index]]
            if price > 0:
                cost += price
                cost_slope += slope
            else:
                saving -= price
                saving_slope += slope
        # Prices are exponentials, so Newton's method is nearly exact on their logarithms.
        gap = math.log(saving / cost)
        step = gap / (cost_slope / cost + saving_slope / saving)
        wanted = min(max(moved + step, 0.0), available)
        if wanted == moved or abs(gap) < tolerance:
            break
        if toll:  # which flattens the prices, so that a step can go far past the answer
            too_little = moved if gap > 0 else too_little
            too_much = too_much if gap > 0 else moved
            if not too_little < wanted < too_much:
                wanted = (too_little + too_much) / 2
        for index in range(count):
            link = links[index]
            routing.load[link] += (wanted - moved) * amounts[index]
            capacity = graph.capacities[link]
            scratch.price[link] = toll + _price(routing.load[link], capacity, sharpness, mlu)
        moved = wanted
    return moved / available
