"""What UDP and TCP have in common: frames, rate schedules, and the count of what arrives."""

import math

from softswitch.native.marks import bits_of, float_of, native
from softswitch.native.memory import Bytes
from splitway.simulator.engine.native import events, headers, packets, uplinks
from splitway.simulator.engine.native.flow_state import Connection, Traffic
from splitway.simulator.engine.native.linux import checksums, outgoing, sockets
from splitway.simulator.engine.native.state import EventKind, LossReason, World

_VERSION_AND_IHL = 0x45
_DSCP_SHIFT = 18  # in the first 32 bits of the IPv4 header
_DONT_FRAGMENT = 0x4000
_PORTS_BYTES = 4


@native
def new_frame(world: World, connection: Connection, is_forward: bool, size: int) -> int:
    """Make a frame with `size` bytes after its IPv4 header, and return where those start.

    The caller fills them in, and then calls `finish_frame`. They are the ports, zeros for the rest
    of a TCP header, and then whatever the slot last held, or at a Linux host more zeros. A frame
    that `is_forward` goes from the sender to the receiver.
    """
    end = connection.sender if is_forward else connection.receiver
    source = world.traffic.hosts[end].outlet
    host = world.traffic.hosts[source]
    length = headers.TRANSPORT_START + size
    if world.traffic.has_linux_hosts:
        index = packets.new_zeros(world, length, host.switch, host.port, outgoing.HEAD_BYTES)
    else:
        index = packets.new_packet(world, length, host.switch, host.port)
        if host.is_down:
            uplinks.lose(world, index, LossReason.HOST_DOWN)
        else:
            uplinks.send(world, source, index, connection.protocol != headers.PROTOCOL_TCP)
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
    checksum = checksums.checksum_of(version_to_length + flags + ttl_and_protocol + address_sum)

    frames = world.frames
    start = world.packets[index].start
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
def finish_frame(world: World, index: int, is_forward: bool, header: int) -> None:
    """Send a connection's frame that has been filled in. A plain host's has left already."""
    if world.traffic.has_linux_hosts:
        socket = sockets.socket_of(world.traffic.stack, index, is_forward)
        outgoing.send(world, socket, header // world.slot_bytes)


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
    world: World, index: int, frames: Bytes, start: int, first: int, end: int
) -> bool:
    """Count the payload at `start` as received, with its delay and whether it is in order.

    It is the part of its flow from `first` to `end`, in bytes for TCP and in datagrams for UDP.
    Return False for a duplicate, which a program has made and which counts for nothing.
    """
    connection = world.traffic.connections[index]
    host = world.traffic.hosts[connection.receiver]
    serial = frames.number(start + headers.STAMP_SERIAL, 4)
    if world.traffic.has_linux_hosts and sockets.is_duplicate(world.traffic, index, serial):
        return False
    host.received += 1
    host.delay += world.now - float_of(frames.number(start + headers.STAMP_TIME, 8))
    if serial < connection.highest_serial:
        host.reordered += 1
    if first != connection.previous_end:
        host.out_of_sequence += 1
    connection.highest_serial = max(serial, connection.highest_serial)
    connection.previous_end = end
    connection.packets_received += 1
    return True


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
