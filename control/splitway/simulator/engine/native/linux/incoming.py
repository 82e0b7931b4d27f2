"""What a Linux host does with a frame, with a timer, and with a plug-in's frames.

Its checks return as `TAKEN` says. None reads beyond the frame, whatever a program has made of it.
"""

from softswitch.native.marks import native
from splitway.simulator.engine.native import connections, headers, hosts, packets, udp, uplinks
from splitway.simulator.engine.native.linux import (
    arp,
    checksums,
    control,
    flows,
    icmp,
    ipv4,
    segments,
)
from splitway.simulator.engine.native.linux.state import TAKEN, TIMER_BITS, Datagram, Waiter
from splitway.simulator.engine.native.state import LossReason, Packet, World
from splitway.simulator.engine.native.tcp import sender, wire

_GROUP_BIT = 1 << 40
_ETHERTYPE_VLAN = 0x8100
_VLAN_BYTES = 4
_VLAN_ID = 0xFFF
_NEXT_HOP_MTU = 6


@native
def receive(world: World, host: int, index: int) -> int:
    """Have a host take a packet, or else count why it does not. It stays the caller's."""
    traffic = world.traffic
    packet = world.packets[index]
    if traffic.stack.interfaces[host].has_listener:
        copy = uplinks.new_packet(world, host, packet.length)
        world.frames.copy(world.packets[copy].start, world.frames, packet.start, packet.length)
        packets.enqueue(world, world.outbox, copy)
    reason = _on_frame(world, host, packet)
    if packet.is_traffic:
        if reason == TAKEN:
            traffic.packets_received += 1
        else:
            packets.count_switch_loss(world, traffic.hosts[host].switch, reason)
    return reason


@native
def send_exchange(world: World, host: int, length: int) -> None:
    """Send the frame that Python has put in the world's `exchange`."""
    index = uplinks.new_packet(world, host, length)
    world.frames.copy(world.packets[index].start, world.exchange, 0, length)
    uplinks.send(world, host, index, True)


@native
def judge_exchange(world: World, host: int, length: int) -> int:
    """Have a host receive the frame in the world's `exchange`. Return `TAKEN`, or a reason."""
    index = uplinks.new_packet(world, host, length)
    world.frames.copy(world.packets[index].start, world.exchange, 0, length)
    reason = _on_frame(world, host, world.packets[index])
    packets.release(world, index)
    return reason


@native
def on_timer(world: World, timer: int) -> None:
    """Handle a `HOST_TIMER` event."""
    if timer & (1 << TIMER_BITS) - 1 == Waiter.NEIGHBOUR:
        arp.on_timer(world, timer >> TIMER_BITS)
    else:
        control.on_timer(world, timer >> TIMER_BITS)


@native
def _on_frame(world: World, host: int, packet: Packet) -> int:
    frames = world.frames
    stack = world.traffic.stack
    start = packet.start + headers.ETHERNET_BYTES
    size = packet.length - headers.ETHERNET_BYTES
    if size < 0:
        return LossReason.BAD_LENGTH
    if size > stack.mtu + _VLAN_BYTES:
        return LossReason.TOO_BIG
    mac = frames.number(packet.start + headers.ETH_DST, 6)
    is_to_own_mac = mac == world.traffic.hosts[host].mac
    if not (is_to_own_mac or mac & _GROUP_BIT):
        return LossReason.WRONG_MAC
    is_tagged = frames.number(start - 2, 2) == _ETHERTYPE_VLAN and size >= _VLAN_BYTES
    if is_tagged and not frames.number(start, 2) & _VLAN_ID:  # a priority alone
        start += _VLAN_BYTES
        size -= _VLAN_BYTES
    ethertype = frames.number(start - 2, 2)
    if ethertype == headers.ETHERTYPE_ARP:
        return arp.receive(world, host, start, size)
    if ethertype != headers.ETHERTYPE_IPV4:
        return LossReason.UNKNOWN_ETHERTYPE
    datagram = stack.datagram
    datagram.host = host
    datagram.tag = packet.flow
    datagram.start = start
    datagram.is_to_own_mac = is_to_own_mac
    reason = ipv4.check(world, datagram, size)
    if reason != TAKEN:
        return reason
    unknown = min(max(packet.zeros_from - datagram.transport, 0), datagram.length)
    datagram.used = checksums.without_last_zeros(frames, datagram.transport, unknown)
    return _on_datagram(world, datagram)


@native
def _on_datagram(world: World, datagram: Datagram) -> int:
    frames = world.frames
    if datagram.transport > datagram.start + headers.IPV4_BYTES:
        pointer = ipv4.malformed_option(frames, datagram)
        if pointer:
            icmp.send_error(world, datagram, icmp.PARAMETER_PROBLEM, pointer)
        if pointer or ipv4.has_source_route(frames, datagram):
            return LossReason.BAD_IPV4_HEADER
    if ipv4.is_fragment(frames, datagram):
        return LossReason.FRAGMENT
    if datagram.protocol == headers.PROTOCOL_TCP:
        return _on_tcp(world, datagram)
    if datagram.protocol == headers.PROTOCOL_UDP:
        return _on_udp(world, datagram)
    if datagram.protocol == headers.PROTOCOL_ICMP:
        return _on_icmp(world, datagram)
    icmp.send_error(world, datagram, icmp.PROTOCOL_UNREACHABLE, 0)
    return LossReason.CLOSED_PORT


@native
def _has_right_checksum(world: World, datagram: Datagram, size: int) -> bool:
    """Whether the first `size` bytes after the IPv4 header are right, for TCP or UDP."""
    total = checksums.sum_of(world.frames, datagram.transport, min(datagram.used, size))
    total += checksums.pseudo_header(datagram.addresses, datagram.protocol, size)
    return checksums.is_right(total)


@native
def _on_tcp(world: World, segment: Datagram) -> int:
    if not segment.is_to_own_mac:
        return LossReason.WRONG_MAC
    if segment.length < headers.TCP_BYTES:
        return LossReason.BAD_LENGTH
    if (
        not headers.TCP_BYTES
        <= wire.header_bytes(world.frames, segment.transport)
        <= segment.length
    ):
        return LossReason.BAD_LENGTH
    if not _has_right_checksum(world, segment, segment.length):
        return LossReason.BAD_TRANSPORT_CHECKSUM
    if not segment.is_to_own_address:
        return LossReason.WRONG_ADDRESS
    return segments.receive(world, segment)


@native
def _on_udp(world: World, datagram: Datagram) -> int:
    traffic = world.traffic
    frames = world.frames
    header = datagram.transport
    if datagram.length < headers.UDP_BYTES:
        return LossReason.BAD_LENGTH
    size = frames.number(header + headers.UDP_LENGTH, 2)
    if not headers.UDP_BYTES <= size <= datagram.length:
        return LossReason.BAD_LENGTH
    has_checksum = frames.number(header + headers.UDP_CHECKSUM, 2) != 0
    if has_checksum and not _has_right_checksum(world, datagram, size):
        return LossReason.BAD_TRANSPORT_CHECKSUM
    datagram.length = size
    datagram.used = checksums.without_last_zeros(frames, header, min(datagram.used, size))
    index = flows.connection_of(world, datagram)
    connection = traffic.connections[index]
    if not index or not hosts.may_end_at(traffic, connection, datagram.host):
        icmp.send_error(world, datagram, icmp.PORT_UNREACHABLE, 0)
        return LossReason.CLOSED_PORT
    if not flows.is_payload_intact(world, connection, datagram, headers.UDP_BYTES):
        return LossReason.ALTERED_PAYLOAD
    serial = frames.number(header + headers.UDP_BYTES + headers.STAMP_SERIAL, 4)
    if size != headers.UDP_BYTES + connections.segment_size(traffic, connection, serial):
        return LossReason.ALTERED_PAYLOAD
    if udp.on_datagram(world, index, frames, header, size):
        connections.count_completion(world, connection)
    return TAKEN


@native
def _on_icmp(world: World, message: Datagram) -> int:
    frames = world.frames
    if not checksums.is_right(checksums.sum_of(frames, message.transport, message.used)):
        return LossReason.BAD_TRANSPORT_CHECKSUM
    if message.length < icmp.HEADER_BYTES:
        return LossReason.BAD_LENGTH
    if not message.is_to_own_address:
        return TAKEN
    if frames[message.transport] == icmp.ECHO_REQUEST:
        icmp.answer_ping(world, message)
    elif frames.number(message.transport, 2) == icmp.FRAGMENTATION_NEEDED:
        _on_fragmentation_needed(world, message)
    return TAKEN


@native
def _on_fragmentation_needed(world: World, message: Datagram) -> None:
    traffic = world.traffic
    frames = world.frames
    quote = message.transport + icmp.HEADER_BYTES
    end = message.transport + message.length
    ports = quote + 4 * (frames[quote] & 0xF) if quote < end else end
    if max(ports, quote + headers.IPV4_BYTES) + 4 > end:
        return
    addresses = frames.number(quote - headers.IPV4_START + headers.IPV4_ADDRESSES, 8)
    index = hosts.find(traffic, addresses, frames.number(ports, 4))
    connection = traffic.connections[index]
    if connection.protocol == headers.PROTOCOL_TCP and connection.sender == message.host:
        mtu = frames.number(message.transport + _NEXT_HOP_MTU, 2)
        sender.on_fragmentation_needed(world, index, mtu)
