"""The hosts: they start flows, hand each frame to its flow, and forget those that have ended."""

import math

from softswitch.externs import scrambled
from softswitch.native.marks import native
from softswitch.native.memory import Bytes
from splitway.simulator.engine.native import connections, events, headers, lans, packets, udp
from splitway.simulator.engine.native.flow_state import Connection, Traffic
from splitway.simulator.engine.native.linux import sockets
from splitway.simulator.engine.native.state import EventKind, LossReason, World
from splitway.simulator.engine.native.tcp import receiver, sender, spans

_TICKS_PER_SECOND = 1024
_ENDLESS = 1 << 62  # segments
_SHORTEST_FRAME = headers.TRANSPORT_START + headers.UDP_BYTES + headers.STAMP_BYTES

# An ICMP error, from the start of its frame. It quotes the headers of the packet that caused it.
_FRAGMENTATION_NEEDED = 0x0304  # the type and the code
_NEXT_HOP_MTU = headers.TRANSPORT_START + 6
_QUOTE_SHIFT = headers.IPV4_BYTES + 8  # from a field of the frame's own to the quoted one


@native
def schedule_arrival(world: World) -> None:
    """Have the next flow start at its time, if Python has given another."""
    traffic = world.traffic
    if traffic.next_arrival < len(traffic.arrivals):
        start = traffic.arrivals[traffic.next_arrival].start
        if start < traffic.arrivals_end:
            events.schedule(world, start, EventKind.FLOW_STARTS, 0)


@native
def start_flow(world: World) -> None:
    """Give the next flow a connection, and start it."""
    traffic = world.traffic
    flow = traffic.arrivals[traffic.next_arrival]
    index = traffic.free_connection
    connection = traffic.connections[index]
    traffic.next_arrival += 1
    traffic.free_connection = connection.next
    connection.addresses = flow.addresses
    connection.ports = flow.ports
    connection.protocol = flow.protocol
    connection.sender = flow.sender
    connection.receiver = flow.receiver
    connection.exits = flow.exits
    connection.started_at = world.now
    connection.finished_at = math.inf
    connection.rate_step = flow.rate_step
    connection.dscp = flow.dscp
    connection.last_forward = -math.inf
    connection.last_backward = -math.inf
    connection.seen_at = -math.inf
    connection.packets_sent = 0
    connection.packets_received = 0
    connection.retransmits = 0
    connection.highest_serial = -1
    connection.previous_end = 0
    whole_segments = max(flow.octets - 1, 0) // traffic.mss
    connection.segments = _ENDLESS if flow.rate_step else whole_segments + 1
    remainder = flow.octets - whole_segments * traffic.mss
    connection.last_segment_bytes = max(remainder, headers.STAMP_BYTES)
    _insert(traffic, index)
    connections.open_record(traffic, connection)
    if traffic.has_linux_hosts:
        sockets.open_both(traffic, index)
    if flow.rate_step:
        connections.schedule_write(world, index, flow.start, flow.phase)
    if flow.protocol == headers.PROTOCOL_TCP:
        sender.connect(world, index)
    elif not flow.rate_step:
        udp.send(world, index)
    schedule_arrival(world)


@native
def on_write(world: World, index: int) -> None:
    """Send the segment that an application has just made."""
    connection = world.traffic.connections[index]
    if connection.protocol == headers.PROTOCOL_TCP:
        sender.on_write(world, index)
    else:
        udp.send(world, index)
    if connection.rate_step:
        connections.schedule_write(world, index, world.now, 1.0)


@native
def receive(world: World, host: int, frames: Bytes, start: int, length: int) -> None:
    """Hand a frame to the end of its flow that is at this host, or count it as a stray."""
    traffic = world.traffic
    if traffic.hosts[host].is_bridged:
        host = lans.addressee(world, host, start, length)
        if host == lans.NOBODY:
            return
    header = start + headers.TRANSPORT_START
    size = length - headers.TRANSPORT_START
    if length >= _SHORTEST_FRAME and _is_ipv4_to(traffic.hosts[host].mac, frames, start):
        if frames[start + headers.IPV4_PROTOCOL] == headers.PROTOCOL_ICMP:
            traffic.packets_received += 1
            _on_icmp(world, host, frames, start)
            return
        addresses = frames.number(start + headers.IPV4_ADDRESSES, 8)
        ports = frames.number(header, 4)
        index = traffic.buckets[_bucket_of(traffic, addresses, ports)]
        while index:
            connection = traffic.connections[index]
            if connection.addresses == addresses and connection.ports == ports:
                if may_end_at(traffic, connection, host):
                    traffic.packets_received += 1
                    _deliver(world, index, frames, header, size)
                    return
            elif _is_reply(connection, addresses, ports) and _is_end(
                traffic, host, connection.sender
            ):
                traffic.packets_received += 1
                sender.on_ack(world, index, frames, header)
                return
            index = connection.next
    traffic.strays += 1
    packets.count_switch_loss(world, traffic.hosts[host].switch, LossReason.STRAY)


@native
def find(traffic: Traffic, addresses: int, ports: int) -> int:
    """The connection that has these fields in either direction, or 0."""
    index = traffic.buckets[_bucket_of(traffic, addresses, ports)]
    while index:
        connection = traffic.connections[index]
        is_forward = connection.addresses == addresses and connection.ports == ports
        if is_forward or _is_reply(connection, addresses, ports):
            break
        index = connection.next
    return index


@native
def mark_seen(world: World, addresses: int, ports: int) -> None:
    """Note that the flow with these fields, in either direction, has a packet on its way."""
    traffic = world.traffic
    index = traffic.buckets[_bucket_of(traffic, addresses, ports)]
    while index:
        connection = traffic.connections[index]
        is_forward = connection.addresses == addresses and connection.ports == ports
        if is_forward or _is_reply(connection, addresses, ports):
            connection.seen_at = world.now
        index = connection.next


@native
def is_meant_for(traffic: Traffic, host: int, addresses: int, ports: int) -> bool:
    """Whether a packet that was sent with these fields is on its way to a host."""
    index = find(traffic, addresses, ports)
    if not index:
        return False
    connection = traffic.connections[index]
    if connection.addresses == addresses and connection.ports == ports:
        return may_end_at(traffic, connection, host)
    return host == connection.sender


@native
def forget_finished(world: World, before: float) -> None:
    """Free the records of the flows that ended before some time, and have not been seen since."""
    traffic = world.traffic
    for index in range(len(traffic.connections)):
        connection = traffic.connections[index]
        if connection.protocol and max(connection.finished_at, connection.seen_at) < before:
            if traffic.has_linux_hosts and connection.protocol == headers.PROTOCOL_TCP:
                if sockets.is_waiting(traffic.stack, index):
                    continue
                spans.release_all(traffic.tcp, index)
            _forget(traffic, index)


@native
def directions_active_since(traffic: Traffic, time: float) -> int:
    """How many flows have sent since then, with each direction counting as one."""
    count = 0
    for index in range(len(traffic.connections)):
        connection = traffic.connections[index]
        if connection.protocol and connection.last_forward >= time:
            count += 1
        if connection.protocol and connection.last_backward >= time:
            count += 1
    for index in range(len(traffic.ticks)):
        if traffic.ticks[index].number >= time * _TICKS_PER_SECOND:
            count += traffic.ticks[index].count
    return count


@native
def rehash(traffic: Traffic) -> None:
    """Build the hash table and the free list anew, after Python has made both arrays larger."""
    traffic.free_connection = 0
    for offset in range(1, len(traffic.connections)):
        index = len(traffic.connections) - offset
        if traffic.connections[index].protocol:
            _insert(traffic, index)
        else:
            traffic.connections[index].next = traffic.free_connection
            traffic.free_connection = index


@native
def _deliver(world: World, index: int, frames: Bytes, header: int, size: int) -> None:
    connection = world.traffic.connections[index]
    if connection.protocol == headers.PROTOCOL_TCP:
        receiver.on_segment(world, index, frames, header, size)
    elif udp.on_datagram(world, index, frames, header, size):
        connections.count_completion(world, connection)
        _forget(world.traffic, index)


@native
def _on_icmp(world: World, host: int, frames: Bytes, start: int) -> None:
    """Tell a TCP sender that its segment was too big. Other errors change nothing."""
    traffic = world.traffic
    if frames.number(start + headers.TRANSPORT_START, 2) != _FRAGMENTATION_NEEDED:
        return
    addresses = frames.number(start + _QUOTE_SHIFT + headers.IPV4_ADDRESSES, 8)
    ports = frames.number(start + _QUOTE_SHIFT + headers.TRANSPORT_START, 4)
    index = traffic.buckets[_bucket_of(traffic, addresses, ports)]
    while index:
        connection = traffic.connections[index]
        is_quoted = connection.addresses == addresses and connection.ports == ports
        is_tcp = connection.protocol == headers.PROTOCOL_TCP
        if is_quoted and is_tcp and _is_end(traffic, host, connection.sender):
            sender.on_fragmentation_needed(world, index, frames.number(start + _NEXT_HOP_MTU, 2))
        index = connection.next


@native
def _is_ipv4_to(mac: int, frames: Bytes, start: int) -> bool:
    if frames.number(start + headers.ETH_DST, 6) != mac:
        return False
    return frames.number(start + headers.ETHERTYPE, 2) == headers.ETHERTYPE_IPV4


@native
def may_end_at(traffic: Traffic, connection: Connection, host: int) -> bool:
    """Whether a host is a flow's receiver, or may stand in for that."""
    if connection.exits:
        return traffic.exits[connection.exits + host] != 0
    return _is_end(traffic, host, connection.receiver)


@native
def _is_end(traffic: Traffic, host: int, end: int) -> bool:
    """Whether a host is this end of a flow, or another entrance to the same prefixes."""
    return host == end or traffic.hosts[host].group == traffic.hosts[end].group


@native
def _is_reply(connection: Connection, addresses: int, ports: int) -> bool:
    return (
        connection.addresses == connections.swap_halves(addresses, 32)
        and connection.ports == connections.swap_halves(ports, 16)
        and connection.protocol == headers.PROTOCOL_TCP
    )


@native
def _bucket_of(traffic: Traffic, addresses: int, ports: int) -> int:
    """A flow's bucket in the hash table, which is the same for both directions."""
    both_addresses = (addresses >> 32 ^ addresses) & 0xFFFFFFFF
    both_ports = (ports >> 16 ^ ports) & 0xFFFF
    return scrambled(both_addresses << 16 | both_ports) & (len(traffic.buckets) - 1)


@native
def _insert(traffic: Traffic, index: int) -> None:
    connection = traffic.connections[index]
    bucket = _bucket_of(traffic, connection.addresses, connection.ports)
    connection.next = traffic.buckets[bucket]
    traffic.buckets[bucket] = index


@native
def _forget(traffic: Traffic, index: int) -> None:
    """Move a connection from the hash table to the free list."""
    connection = traffic.connections[index]
    bucket = _bucket_of(traffic, connection.addresses, connection.ports)
    if traffic.buckets[bucket] == index:
        traffic.buckets[bucket] = connection.next
    else:
        previous = traffic.connections[traffic.buckets[bucket]]
        while previous.next != index:
            previous = traffic.connections[previous.next]
        previous.next = connection.next
    _count_in_tick(traffic, connection.last_forward)
    if connection.protocol == headers.PROTOCOL_TCP:
        _count_in_tick(traffic, connection.last_backward)
    connection.protocol = 0
    connection.next = traffic.free_connection
    traffic.free_connection = index


@native
def _count_in_tick(traffic: Traffic, time: float) -> None:
    """Remember when a forgotten flow last sent, for `directions_active_since`."""
    number = int(time * _TICKS_PER_SECOND)
    tick = traffic.ticks[number & (len(traffic.ticks) - 1)]
    if tick.number < number:
        tick.number = number
        tick.count = 0
    if tick.number == number:
        tick.count += 1
