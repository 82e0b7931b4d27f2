"""Counts the packets and flows that are under way, by visiting each and not from running totals."""

import math

from softswitch.native.marks import native
from softswitch.native.memory import Bytes
from splitway.simulator.engine.native import connections, headers, hosts, ledger, packets
from splitway.simulator.engine.native.flow_state import Connection
from splitway.simulator.engine.native.linux import sockets
from splitway.simulator.engine.native.state import World


@native
def packets_in_flight(world: World) -> int:
    """Count the hosts' packets that are in a queue or on a link, and mark their flows as seen."""
    world.ledger.census += 1
    count = _packets_from(world, world.access.head) + _packets_from(world, world.inbox.head)
    count += _packets_from(world, world.punted.head)
    for index in range(len(world.links)):
        link = world.links[index]
        count += _packets_from(world, link.head)
        if link.waiting:
            count += _packets_from(world, link.first_waiting)
    stack = world.traffic.stack
    if stack.packets_waiting:
        for entry in range(1, stack.neighbours_used + 1):
            count += _packets_from(world, stack.neighbours[entry].head)
    return count


@native
def mark_flows_in_flight(world: World) -> None:
    """Bring `seen_at` up to the present, for each flow that has a packet on its way."""
    packets_in_flight(world)


@native
def open_flows(world: World) -> int:
    """How many flows may yet finish."""
    mark_flows_in_flight(world)
    count = 0
    for index in range(len(world.traffic.connections)):
        connection = world.traffic.connections[index]
        if _may_yet_finish(world, connection):
            count += 1
    return count


@native
def record_unfinished(world: World, marks: Bytes) -> None:
    """Mark the rows of the flows that may yet finish, and record their retransmissions so far."""
    mark_flows_in_flight(world)
    traffic = world.traffic
    for index in range(len(traffic.connections)):
        connection = traffic.connections[index]
        if _may_yet_finish(world, connection):
            marks[connection.record] = 1
            connections.record_retransmits(traffic, connection)


@native
def _may_yet_finish(world: World, connection: Connection) -> bool:
    if not connection.protocol or connection.rate_step:
        return False
    if connection.finished_at == math.inf:
        return True
    # A UDP flow's `finished_at` is when it sent its last datagram, which may be on its way.
    return connection.protocol != headers.PROTOCOL_TCP and connection.seen_at == world.now


@native
def _packets_from(world: World, index: int) -> int:
    frames = world.frames
    count = 0
    while index:
        packet = world.packets[index]
        tagged = sockets.tagged(world.traffic, packet.flow)
        if tagged:
            world.traffic.connections[tagged].seen_at = world.now
        if world.follows_copies and world.ledger.copies[index].original:
            count += int(ledger.is_first_in_census(world.ledger, index))
            original = world.ledger.originals[world.ledger.copies[index].original]
            hosts.mark_seen(world, original.addresses, original.ports)
        elif packet.is_traffic:
            count += 1
            start = packets.ethernet_start(world, packet)
            if frames.number(start + headers.ETHERTYPE, 2) == headers.ETHERTYPE_MPLS:
                start += headers.LABEL_BYTES
            addresses = frames.number(start + headers.IPV4_ADDRESSES, 8)
            ports = frames.number(start + headers.TRANSPORT_START, 4)
            hosts.mark_seen(world, addresses, ports)
        index = packet.next
    return count
