"""What UDP and TCP have in common: frames, rate schedules, and the count of what arrives."""

import math

from softswitch.native.marks import bits_of, float_of, native
from softswitch.native.memory import Bytes
from splitway.simulator.engine.native import events, headers, links, packets
from splitway.simulator.engine.native.flow_state import Connection, Traffic
from splitway.simulator.engine.native.state import NO_LINK, EventKind, LossReason, World

_VERSION_AND_IHL = 0x45
_DSCP_SHIFT = 18  # in the first 32 bits of the IPv4 header
_DONT_FRAGMENT = 0x4000
_PORTS_BYTES = 4


@native
def new_frame(world: World, connection: Connection, is_forward: bool, size: int) -> int:
    """Send a frame with `size` bytes after its IPv4 header, and return where those start.

    The caller fills them in. They are the ports, zeros for the rest of a TCP header, and then
    whatever the slot last held. A frame that `is_forward` goes from the sender to the receiver.
    """
    source = connection.sender if is_forward else connection.receiver
    host = world.traffic.hosts[source]
    index = packets.new_packet(world, headers.TRANSPORT_START + size, host.switch, host.port)
    packet = world.packets[index]
    _leave_host(world, source, index, connection.protocol != headers.PROTOCOL_TCP)
    world.traffic.packets_sent += 1

    addresses = connection.addresses
    ports = connection.ports
    version_to_length = _VERSION_AND_IHL << 24 | (headers.IPV4_BYTES + size)
    ttl_and_protocol = world.traffic.ttl << 8 | connection.protocol
    flags = _DONT_FRAGMENT if connection.protocol == headers.PROTOCOL_TCP else 0
    if is_forward:
        version_to_length |= connection.dscp << _DSCP_SHIFT
        connection.last_forward = world.now
    else:
        addresses = swap_halves(addresses, 32)
        ports = swap_halves(ports, 16)
        connection.last_backward = world.now
    address_sum = (addresses >> 32 & 0xFFFFFFFF) + (addresses & 0xFFFFFFFF)
    checksum = _checksum_of(version_to_length + flags + ttl_and_protocol + address_sum)

    frames = world.frames
    start = packet.start
    transport = start + headers.TRANSPORT_START
    frames.put(start + headers.ETH_DST, 6, host.gateway_mac)
    frames.put(start + headers.ETH_SRC, 8, host.mac << 16 | headers.ETHERTYPE_IPV4)
    frames.put(start + headers.IPV4_START, 8, version_to_length << 32 | flags)
    frames.put(start + headers.IPV4_TTL, 4, ttl_and_protocol << 16 | checksum)
    frames.put(start + headers.IPV4_ADDRESSES, 8, addresses)
    frames.put(transport, 4, ports)
    frames.clear(transport + _PORTS_BYTES, headers.TCP_BYTES - _PORTS_BYTES)
    return transport


@native
def backlog(world: World, host: int) -> float:
    """The seconds until a host's link has sent all that it holds."""
    uplink = world.uplinks[host]
    if uplink == NO_LINK:
        return 0.0
    return max(world.links[uplink].busy_until - world.now, 0.0)


@native
def _leave_host(world: World, host: int, index: int, may_drop: bool) -> None:
    """Put a packet on its host's link. Its bytes can be written until the next packet is made.

    As in Linux, the host's queue holds TCP back, and so never drops its segments. It drops a
    datagram that would wait for as long as a full queue of such datagrams takes.
    """
    packet = world.packets[index]
    uplink = world.uplinks[host]
    if uplink == NO_LINK:
        packet.departure = world.now
        packet.order = events.new_order(world)
        packets.enqueue(world, world.access, index)
        return
    link = world.links[uplink]
    link.offered_octets += packet.length
    longest_wait = (world.queue_limit - 1) * packet.length * link.seconds_per_byte
    if may_drop and backlog(world, host) > longest_wait:
        packets.count_loss(world, uplink, LossReason.QUEUE_FULL)
        packets.release(world, index)
    else:
        links.transmit(world, uplink, index)


@native
def _checksum_of(total: int) -> int:
    """The Internet checksum of words with this sum. One's complement sums are modulo 0xFFFF."""
    return (0xFFFF - total % 0xFFFF) % 0xFFFF


@native
def swap_halves(pair: int, bits: int) -> int:
    """Swap a source and a destination, each of which is `bits` wide."""
    mask = (1 << bits) - 1
    return (pair & mask) << bits | pair >> bits & mask


@native
def segment_size(traffic: Traffic, connection: Connection, segment: int) -> int:
    """The bytes of payload in one of a flow's segments."""
    is_last = segment == connection.segments - 1
    return connection.last_segment_bytes if is_last else traffic.mss


@native
def stamp(world: World, connection: Connection, start: int) -> None:
    """Write the stamp of the payload at `start`, and count its packet as sent."""
    world.frames.put(start + headers.STAMP_TIME, 8, bits_of(world.now))
    world.frames.put(start + headers.STAMP_SERIAL, 4, connection.packets_sent)
    connection.packets_sent += 1
    world.traffic.hosts[connection.receiver].sent += 1


@native
def count_arrival(
    world: World, connection: Connection, frames: Bytes, start: int, first: int, end: int
) -> None:
    """Count the payload at `start` as received, with its delay and whether it is in order.

    It is the part of its flow from `first` to `end`, in bytes for TCP and in datagrams for UDP.
    """
    host = world.traffic.hosts[connection.receiver]
    serial = frames.number(start + headers.STAMP_SERIAL, 4)
    host.received += 1
    host.delay += world.now - float_of(frames.number(start + headers.STAMP_TIME, 8))
    if serial < connection.highest_serial:
        host.reordered += 1
    if first != connection.previous_end:
        host.out_of_sequence += 1
    connection.highest_serial = max(serial, connection.highest_serial)
    connection.previous_end = end
    connection.packets_received += 1


@native
def schedule_write(world: World, index: int, time: float, fraction: float) -> None:
    """Schedule the next write of a flow that follows a rate schedule.

    It is due once the application has made a `fraction` of a segment, counting from `time`.
    """
    connection = world.traffic.connections[index]
    megabits = fraction * (world.traffic.mss * 8e-6)
    while True:
        step = world.traffic.rate_steps[connection.rate_step]
        if step.rate and time + megabits / step.rate < step.end:
            due = time + megabits / step.rate
            events.schedule(world, due, EventKind.APPLICATION_WRITES, index)
            return
        if step.end == math.inf:
            return
        megabits -= step.rate * (step.end - time)
        time = step.end
        connection.rate_step += 1


@native
def open_record(traffic: Traffic, connection: Connection) -> None:
    """Give a flow that starts now the next row of the records, if it can end."""
    if not connection.rate_step:
        connection.record = traffic.flows_started
        traffic.flow_ends[connection.record] = math.inf
        traffic.flows_started += 1


@native
def count_completion(world: World, connection: Connection) -> None:
    """Record that a flow finishes now."""
    world.traffic.flow_ends[connection.record] = world.now
    record_retransmits(world.traffic, connection)


@native
def record_retransmits(traffic: Traffic, connection: Connection) -> None:
    """Bring a flow's record up to date. No zero is written, so unused pages take no memory."""
    if connection.retransmits:
        traffic.flow_retransmits[connection.record] = connection.retransmits
