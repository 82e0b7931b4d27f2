"""Shortest paths and ECMP, topological orders, and the flows that shares give."""

import math

from splitway.algorithms.planning.kernels import kernel
from splitway.algorithms.planning.kernels.arrays import Graph, Indices, Routing, Scratch
from splitway.algorithms.planning.linear import Floats

_TIE = 1 + 1e-9  # paths this close in length are equal, as they are for `Router`
_UNPLACED = 2**31  # the position of a node that is not yet in the order


@kernel
def _heap_push(keys: Floats, nodes: Indices, size: int, key: float, node: int) -> None:
    """Add to a binary heap, whose size the caller keeps."""
    while size:
        parent = (size - 1) >> 1
        if keys[parent] <= key:
            break
        keys[size] = keys[parent]
        nodes[size] = nodes[parent]
        size = parent
    keys[size] = key
    nodes[size] = node


@kernel
def _heap_pop(keys: Floats, nodes: Indices, size_after: int) -> None:
    """Remove the least entry, which the caller has read at index 0."""
    key = keys[size_after]
    hole = 0
    while 2 * hole + 1 < size_after:
        child = 2 * hole + 1 + int(keys[2 * hole + 2] < keys[2 * hole + 1])
        if keys[child] >= key:
            break
        keys[hole] = keys[child]
        nodes[hole] = nodes[child]
        hole = child
    keys[hole] = key
    nodes[hole] = nodes[size_after]


@kernel
def find_distances(graph: Graph, routing: Routing, scratch: Scratch, commodity: int) -> None:
    """Dijkstra's algorithm toward one commodity's destination. Its order becomes nearest first."""
    distance = routing.distance[commodity]
    order = routing.order[commodity]
    keys = scratch.heap_keys
    nodes = scratch.heap_nodes
    destination = graph.destinations[commodity]
    for node in range(len(order)):
        distance[node] = math.inf
        order[node] = destination
    distance[destination] = 0
    keys[0] = 0
    nodes[0] = destination
    size = 1
    placed = 0
    while size:
        key = keys[0]
        nearest = nodes[0]
        size -= 1
        _heap_pop(keys, nodes, size)
        if key > distance[nearest]:
            continue
        order[placed] = nearest
        placed += 1
        for slot in range(graph.first_entering[nearest], graph.first_entering[nearest + 1]):
            link = graph.entering[slot]
            tail = graph.tails[link]
            length = key + routing.weights[link]
            if length < distance[tail]:
                distance[tail] = length
                _heap_push(keys, nodes, size, length, tail)
                size += 1


@kernel
def set_ecmp_shares(graph: Graph, routing: Routing, commodity: int) -> bool:
    """Split equally over the shortest paths at each legacy node. Return whether a share changed."""
    distance = routing.distance[commodity]
    share = routing.share[commodity]
    changed = False
    for node in range(len(distance)):
        if routing.is_sdn[node] or distance[node] == math.inf:
            continue
        slots = range(graph.first_leaving[node], graph.first_leaving[node + 1])
        next_hops = 0
        limit = distance[node] * _TIE
        for slot in slots:
            link = graph.leaving[slot]
            next_hops += int(distance[graph.heads[link]] + routing.weights[link] <= limit)
        for slot in slots:
            link = graph.leaving[slot]
            is_shortest = distance[graph.heads[link]] + routing.weights[link] <= limit
            equal_share = 1 / next_hops if is_shortest else 0.0
            changed |= equal_share != share[link]
            share[link] = equal_share
    return changed


@kernel
def sort_topologically(graph: Graph, routing: Routing, scratch: Scratch, commodity: int) -> None:
    """Order the nodes so that shares lead only to earlier ones, and otherwise cheapest first.

    This is Kahn's algorithm. It fills in `scratch.position_of` and `scratch.onward_price`. Where
    the shares loop, an SDN node gives up the links that it must.
    """
    share = routing.share[commodity]
    order = routing.order[commodity]
    destination = graph.destinations[commodity]
    keys = scratch.heap_keys
    nodes = scratch.heap_nodes
    unplaced_next_hops = scratch.unplaced_next_hops
    position_of = scratch.position_of
    onward_price = scratch.onward_price
    reachable = 0
    for node in range(len(order)):
        unplaced_next_hops[node] = 0
        position_of[node] = _UNPLACED
        onward_price[node] = 0
        reachable += int(routing.distance[commodity, node] < math.inf)
    for link in range(len(share)):
        unplaced_next_hops[graph.tails[link]] += int(share[link] > 0)
    keys[0] = 0
    nodes[0] = destination
    size = 1
    for placed in range(reachable):
        if size:
            ready = nodes[0]
            size -= 1
            _heap_pop(keys, nodes, size)
        else:
            ready = _break_loop(graph, routing, scratch, commodity)
        order[placed] = ready
        position_of[ready] = placed
        for slot in range(graph.first_entering[ready], graph.first_entering[ready + 1]):
            link = graph.entering[slot]
            if share[link] > 0:
                tail = graph.tails[link]
                onward_price[tail] += share[link] * (scratch.price[link] + onward_price[ready])
                unplaced_next_hops[tail] -= 1
                if not unplaced_next_hops[tail]:
                    _heap_push(keys, nodes, size, onward_price[tail], tail)
                    size += 1


@kernel
def has_loop(graph: Graph, flow: Floats, scratch: Scratch) -> bool:
    """Whether some of the links that have flow form a cycle."""
    unplaced_next_hops = scratch.unplaced_next_hops
    ready = scratch.position_of
    count = 0
    for node in range(len(unplaced_next_hops)):
        unplaced_next_hops[node] = 0
        for slot in range(graph.first_leaving[node], graph.first_leaving[node + 1]):
            unplaced_next_hops[node] += int(flow[graph.leaving[slot]] > 0)
        if not unplaced_next_hops[node]:
            ready[count] = node
            count += 1
    for done in range(len(unplaced_next_hops)):
        if done == count:
            return True
        head = ready[done]
        for slot in range(graph.first_entering[head], graph.first_entering[head + 1]):
            link = graph.entering[slot]
            if flow[link] > 0:
                tail = graph.tails[link]
                unplaced_next_hops[tail] -= 1
                if not unplaced_next_hops[tail]:
                    ready[count] = tail
                    count += 1
    return False


@kernel
def _break_loop(graph: Graph, routing: Routing, scratch: Scratch, commodity: int) -> int:
    """Send the nearest unplaced node's stranded shares down its cheapest link to a placed node.

    Its shortest paths lead to placed nodes, so it has such a link, and it is an SDN node.
    """
    share = routing.share[commodity]
    position_of = scratch.position_of
    node = 0
    nearest = math.inf
    for candidate in range(len(position_of)):
        distance = routing.distance[commodity, candidate]
        if position_of[candidate] == _UNPLACED and distance < nearest:
            node = candidate
            nearest = distance
    stranded = 0.0
    cheapest = 0
    least = math.inf
    for slot in range(graph.first_leaving[node], graph.first_leaving[node + 1]):
        link = graph.leaving[slot]
        cost = scratch.price[link] + scratch.onward_price[graph.heads[link]]
        if position_of[graph.heads[link]] == _UNPLACED:
            stranded += share[link]
            share[link] = 0
        elif cost < least:
            cheapest = link
            least = cost
    share[cheapest] += stranded
    scratch.onward_price[node] += stranded * least
    return node


@kernel
def propagate_flow(graph: Graph, routing: Routing, scratch: Scratch, commodity: int) -> None:
    """Work out one commodity's flow from its shares, and keep the load in step."""
    traffic = scratch.traffic
    share = routing.share[commodity]
    flow = routing.flow[commodity]
    for node in range(len(traffic)):
        traffic[node] = graph.demand[commodity, node]
    for position in range(len(traffic) - 1, 0, -1):
        tail = routing.order[commodity, position]
        for slot in range(graph.first_leaving[tail], graph.first_leaving[tail + 1]):
            link = graph.leaving[slot]
            amount = traffic[tail] * share[link]
            traffic[graph.heads[link]] += amount
            routing.load[link] += amount - flow[link]
            flow[link] = amount


@kernel
def take_cheapest_links(graph: Graph, routing: Routing, scratch: Scratch, commodity: int) -> None:
    """Have each SDN node send everything down its cheapest link to an earlier node.

    This is the pricing step of column generation.
    """
    share = routing.share[commodity]
    onward_price = scratch.onward_price
    for node in range(len(onward_price)):
        onward_price[node] = math.inf
    onward_price[graph.destinations[commodity]] = 0
    for tail in routing.order[commodity]:
        if tail == graph.destinations[commodity]:
            continue
        cheapest = 0
        least = math.inf
        mean_cost = 0.0
        for slot in range(graph.first_leaving[tail], graph.first_leaving[tail + 1]):
            link = graph.leaving[slot]
            cost = scratch.price[link] + onward_price[graph.heads[link]]
            if routing.is_sdn[tail]:
                share[link] = 0
                if cost < least:
                    cheapest = link
                    least = cost
            elif share[link] > 0:
                mean_cost += share[link] * cost
        if routing.is_sdn[tail]:
            share[cheapest] = 1
            mean_cost = least
        onward_price[tail] = mean_cost


@kernel
def add_loop_free_links(graph: Graph, routing: Routing, scratch: Scratch, commodity: int) -> None:
    """Give a share to each link of an SDN node in turn, unless that would close a loop."""
    share = routing.share[commodity]
    seen_by = scratch.unplaced_next_hops
    stack = scratch.heap_nodes
    for node in range(len(seen_by)):
        seen_by[node] = -1
    for node in range(len(seen_by)):
        if not routing.is_sdn[node]:
            continue
        # A new link out of this node changes nothing about which nodes lead to it.
        seen_by[node] = node
        stack[0] = node
        size = 1
        while size:
            size -= 1
            head = stack[size]
            for slot in range(graph.first_entering[head], graph.first_entering[head + 1]):
                link = graph.entering[slot]
                tail = graph.tails[link]
                if share[link] > 0 and seen_by[tail] != node:
                    seen_by[tail] = node
                    stack[size] = tail
                    size += 1
        for slot in range(graph.first_leaving[node], graph.first_leaving[node + 1]):
            link = graph.leaving[slot]
            head = graph.heads[link]
            is_loop_free = seen_by[head] != node and routing.distance[commodity, head] < math.inf
            share[link] = 1.0 if is_loop_free else 0.0


@kernel
def reroute(graph: Graph, routing: Routing, scratch: Scratch, commodities: Indices) -> None:
    """Make these commodities whole again, after the shares of some links were set to 0.

    An SDN node gives what it lost to its other links, or else to a shortest path.
    """
    for commodity in commodities:
        find_distances(graph, routing, scratch, commodity)
        set_ecmp_shares(graph, routing, commodity)
        distance = routing.distance[commodity]
        share = routing.share[commodity]
        for node in range(len(distance)):
            slots = range(graph.first_leaving[node], graph.first_leaving[node + 1])
            total = 0.0
            shortest = 0
            least = math.inf
            for slot in slots:
                link = graph.leaving[slot]
                length = distance[graph.heads[link]] + routing.weights[link]
                if length == math.inf:
                    routing.load[link] -= routing.flow[commodity, link]
                    routing.flow[commodity, link] = 0
                    share[link] = 0
                elif length < least:
                    shortest = link
                    least = length
                total += share[link]
            if total:
                for slot in slots:
                    share[graph.leaving[slot]] /= total
            elif 0 < distance[node] < math.inf:
                share[shortest] = 1
        sort_topologically(graph, routing, scratch, commodity)
        propagate_flow(graph, routing, scratch, commodity)


@kernel
def shortest_path_cost(graph: Graph, routing: Routing, scratch: Scratch) -> float:
    """The sum of each demand times its distance. It overwrites the distances and the orders."""
    cost = 0.0
    for commodity in range(len(graph.destinations)):
        find_distances(graph, routing, scratch, commodity)
        for node in range(graph.demand.shape[1]):
            if graph.demand[commodity, node] > 0:
                cost += graph.demand[commodity, node] * routing.distance[commodity, node]
    return cost
