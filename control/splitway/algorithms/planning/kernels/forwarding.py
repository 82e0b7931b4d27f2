"""Shortest paths, loop-free orders, and the flows that shares give."""

import math

from splitway.algorithms.planning.kernels import kernel
from splitway.algorithms.planning.kernels.arrays import Graph, Numbers, Routing, Scratch
from splitway.algorithms.planning.linear import Floats

_TIE = 1 + 1e-9  # paths this close in length are equal, as they are for `Router`
UNPLACED = 2**31


@kernel
def _push(keys: Floats, nodes: Numbers, size: int, key: float, node: int) -> None:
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
def _drop_least(keys: Floats, nodes: Numbers, size_after: int) -> None:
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
def find_distances(graph: Graph, routing: Routing, scratch: Scratch, row: int) -> None:
    """Dijkstra's algorithm toward one commodity's target. Its order becomes nearest first."""
    distance = routing.distance[row]
    order = routing.order[row]
    keys = scratch.heap_keys
    nodes = scratch.heap_nodes
    target = graph.targets[row]
    for node in range(len(order)):
        distance[node] = math.inf
        order[node] = target
    distance[target] = 0
    keys[0] = 0
    nodes[0] = target
    size = 1
    placed = 0
    while size:
        key = keys[0]
        nearest = nodes[0]
        size -= 1
        _drop_least(keys, nodes, size)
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
                _push(keys, nodes, size, length, tail)
                size += 1


@kernel
def follow_shortest_paths(graph: Graph, routing: Routing, row: int) -> bool:
    """Split equally over the shortest paths at each legacy node. Return whether any changed."""
    distance = routing.distance[row]
    share = routing.share[row]
    changed = False
    for node in range(len(distance)):
        if routing.is_sdn[node] or distance[node] == math.inf:
            continue
        slots = range(graph.first_leaving[node], graph.first_leaving[node + 1])
        count = 0
        limit = distance[node] * _TIE
        for slot in slots:
            link = graph.leaving[slot]
            count += distance[graph.heads[link]] + routing.weights[link] <= limit
        for slot in slots:
            link = graph.leaving[slot]
            new = 1 / count if distance[graph.heads[link]] + routing.weights[link] <= limit else 0.0
            changed |= new != share[link]
            share[link] = new
    return changed


@kernel
def put_in_order(graph: Graph, routing: Routing, scratch: Scratch, row: int) -> None:
    """Order the nodes so that shares lead only to earlier ones, and otherwise cheapest first.

    `scratch` gets each node's position, and its value: the mean price of its way to the target.
    Where the shares loop, an SDN node gives up the links that it must.
    """
    share = routing.share[row]
    order = routing.order[row]
    target = graph.targets[row]
    keys = scratch.heap_keys
    nodes = scratch.heap_nodes
    waiting = scratch.waiting
    position = scratch.position
    value = scratch.value
    unplaced = 0
    for node in range(len(order)):
        waiting[node] = 0
        position[node] = UNPLACED
        value[node] = 0
        unplaced += routing.distance[row, node] < math.inf
    for link in range(len(share)):
        waiting[graph.tails[link]] += share[link] > 0
    keys[0] = 0
    nodes[0] = target
    size = 1
    for placed in range(unplaced):
        if size:
            ready = nodes[0]
            size -= 1
            _drop_least(keys, nodes, size)
        else:
            ready = _break_loop(graph, routing, scratch, row)
        order[placed] = ready
        position[ready] = placed
        for slot in range(graph.first_entering[ready], graph.first_entering[ready + 1]):
            link = graph.entering[slot]
            if share[link] > 0:
                tail = graph.tails[link]
                value[tail] += share[link] * (scratch.price[link] + value[ready])
                waiting[tail] -= 1
                if not waiting[tail]:
                    _push(keys, nodes, size, value[tail], tail)
                    size += 1


@kernel
def has_loop(graph: Graph, flow: Floats, scratch: Scratch) -> bool:
    """Whether some of the links that have flow form a cycle."""
    waiting = scratch.waiting
    ready = scratch.position
    count = 0
    for node in range(len(waiting)):
        waiting[node] = 0
        for slot in range(graph.first_leaving[node], graph.first_leaving[node + 1]):
            waiting[node] += flow[graph.leaving[slot]] > 0
        if not waiting[node]:
            ready[count] = node
            count += 1
    for done in range(len(waiting)):
        if done == count:
            return True
        for slot in range(graph.first_entering[ready[done]], graph.first_entering[ready[done] + 1]):
            link = graph.entering[slot]
            if flow[link] > 0:
                waiting[graph.tails[link]] -= 1
                if not waiting[graph.tails[link]]:
                    ready[count] = graph.tails[link]
                    count += 1
    return False


@kernel
def _break_loop(graph: Graph, routing: Routing, scratch: Scratch, row: int) -> int:
    """Send the nearest unplaced node's stranded shares down its cheapest link to a placed node.

    Its shortest paths lead to placed nodes, so it has such a link, and it is an SDN node.
    """
    share = routing.share[row]
    position = scratch.position
    node = 0
    nearest = math.inf
    for each in range(len(position)):
        if position[each] == UNPLACED and routing.distance[row, each] < nearest:
            node = each
            nearest = routing.distance[row, each]
    stranded = 0.0
    best = 0
    least = math.inf
    for slot in range(graph.first_leaving[node], graph.first_leaving[node + 1]):
        link = graph.leaving[slot]
        cost = scratch.price[link] + scratch.value[graph.heads[link]]
        if position[graph.heads[link]] == UNPLACED:
            stranded += share[link]
            share[link] = 0
        elif cost < least:
            best = link
            least = cost
    share[best] += stranded
    scratch.value[node] += stranded * least
    return node


@kernel
def spread(graph: Graph, routing: Routing, scratch: Scratch, row: int) -> None:
    """Work out one commodity's flow from its shares, and keep the load in step."""
    traffic = scratch.traffic
    share = routing.share[row]
    flow = routing.flow[row]
    for node in range(len(traffic)):
        traffic[node] = graph.demand[row, node]
    for place in range(len(traffic) - 1, 0, -1):
        tail = routing.order[row, place]
        for slot in range(graph.first_leaving[tail], graph.first_leaving[tail + 1]):
            link = graph.leaving[slot]
            amount = traffic[tail] * share[link]
            traffic[graph.heads[link]] += amount
            routing.load[link] += amount - flow[link]
            flow[link] = amount


@kernel
def take_cheapest_links(graph: Graph, routing: Routing, scratch: Scratch, row: int) -> None:
    """Have each SDN node send everything down the link, to an earlier node, that costs least."""
    share = routing.share[row]
    value = scratch.value
    for node in range(len(value)):
        value[node] = math.inf
    value[graph.targets[row]] = 0
    for tail in routing.order[row]:
        if tail == graph.targets[row]:
            continue
        best = 0
        least = math.inf
        mean = 0.0
        for slot in range(graph.first_leaving[tail], graph.first_leaving[tail + 1]):
            link = graph.leaving[slot]
            cost = scratch.price[link] + value[graph.heads[link]]
            if routing.is_sdn[tail]:
                share[link] = 0
                if cost < least:
                    best = link
                    least = cost
            elif share[link] > 0:
                mean += share[link] * cost
        if routing.is_sdn[tail]:
            share[best] = 1
            mean = least
        value[tail] = mean


@kernel
def add_loop_free_links(graph: Graph, routing: Routing, scratch: Scratch, row: int) -> None:
    """Give a share to each link of an SDN node in turn, unless that would close a loop."""
    share = routing.share[row]
    seen_by = scratch.waiting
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
            share[link] = seen_by[head] != node and routing.distance[row, head] < math.inf


@kernel
def reroute(graph: Graph, routing: Routing, scratch: Scratch, rows: Numbers) -> None:
    """Make these commodities whole again, after the shares of some links were set to 0.

    An SDN node gives what it lost to its other links, or else to a shortest path.
    """
    for row in rows:
        find_distances(graph, routing, scratch, row)
        follow_shortest_paths(graph, routing, row)
        distance = routing.distance[row]
        share = routing.share[row]
        for node in range(len(distance)):
            slots = range(graph.first_leaving[node], graph.first_leaving[node + 1])
            total = 0.0
            shortest = 0
            least = math.inf
            for slot in slots:
                link = graph.leaving[slot]
                length = distance[graph.heads[link]] + routing.weights[link]
                if length == math.inf:
                    routing.load[link] -= routing.flow[row, link]
                    share[link] = routing.flow[row, link] = 0
                elif length < least:
                    shortest = link
                    least = length
                total += share[link]
            if total:
                for slot in slots:
                    share[graph.leaving[slot]] /= total
            elif 0 < distance[node] < math.inf:
                share[shortest] = 1
        put_in_order(graph, routing, scratch, row)
        spread(graph, routing, scratch, row)


@kernel
def cheapest_cost(graph: Graph, routing: Routing, scratch: Scratch) -> float:
    """What all the demands pay on their shortest paths. It overwrites the distances and orders."""
    cost = 0.0
    for row in range(len(graph.targets)):
        find_distances(graph, routing, scratch, row)
        for node in range(graph.demand.shape[1]):
            if graph.demand[row, node] > 0:
                cost += graph.demand[row, node] * routing.distance[row, node]
    return cost
