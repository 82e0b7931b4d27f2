"""IPv4 at a host: the checks of what comes in, and the route of what goes out."""

from softswitch.native.marks import native
from softswitch.native.memory import Bytes
from splitway.simulator.engine.native import headers, uplinks
from splitway.simulator.engine.native.linux import addresses, arp, checksums
from splitway.simulator.engine.native.linux.state import TAKEN, Datagram
from splitway.simulator.engine.native.state import LossReason, World

# From the start of the header.
TOS = 1
ID = 4
FLAGS = 6
_LENGTH = 2
_TTL = 8
_PROTOCOL = 9
_CHECKSUM = 10
_ADDRESSES = 12

DONT_FRAGMENT = 0x4000
_IS_FRAGMENT = 0x3FFF  # more fragments, or an offset
_VERSION = 4
_VERSION_AND_IHL = 0x45
_END_OF_OPTIONS = 0
_NO_OPERATION = 1
_LOOSE_SOURCE_ROUTE = 131
_STRICT_SOURCE_ROUTE = 137


@native
def check(world: World, datagram: Datagram, size: int) -> int:
    """Check the `size` bytes at a datagram's `start`, in Linux's order, and fill in the rest."""
    frames = world.frames
    start = datagram.start
    if size < headers.IPV4_BYTES:
        return LossReason.BAD_LENGTH
    header_bytes = 4 * (frames[start] & 0xF)
    if frames[start] >> 4 != _VERSION or header_bytes < headers.IPV4_BYTES:
        return LossReason.BAD_IPV4_HEADER
    if header_bytes > size:
        return LossReason.BAD_LENGTH
    if not checksums.is_right(checksums.sum_of(frames, start, header_bytes)):
        return LossReason.BAD_IPV4_CHECKSUM
    length = frames.number(start + _LENGTH, 2)
    if not header_bytes <= length <= size:
        return LossReason.BAD_LENGTH
    datagram.transport = start + header_bytes
    datagram.length = length - header_bytes
    datagram.protocol = frames[start + _PROTOCOL]
    datagram.addresses = frames.number(start + _ADDRESSES, 8)
    return _check_addresses(world, datagram)


@native
def is_fragment(frames: Bytes, datagram: Datagram) -> bool:
    """Whether it is only a part of a packet."""
    return frames.number(datagram.start + FLAGS, 2) & _IS_FRAGMENT != 0


@native
def malformed_option(frames: Bytes, datagram: Datagram) -> int:
    """Where in the header an option starts whose length is wrong, or 0."""
    at = datagram.start + headers.IPV4_BYTES
    while at < datagram.transport and frames[at] != _END_OF_OPTIONS:
        length = option_length(frames, at, datagram.transport)
        if not length:
            return at - datagram.start
        at += length
    return 0


@native
def has_source_route(frames: Bytes, datagram: Datagram) -> bool:
    """Whether it has one of the options that a host refuses. Any other is ignored."""
    start = datagram.start + headers.IPV4_BYTES
    if find_option(frames, start, datagram.transport, _LOOSE_SOURCE_ROUTE):
        return True
    return find_option(frames, start, datagram.transport, _STRICT_SOURCE_ROUTE) != 0


@native
def find_option(frames: Bytes, at: int, end: int, kind: int) -> int:
    """Where an option of IPv4 or TCP starts, or 0. None counts after one that is malformed."""
    while at < end and frames[at] != _END_OF_OPTIONS:
        length = option_length(frames, at, end)
        if not length:
            break
        if frames[at] == kind:
            return at
        at += length
    return 0


@native
def option_length(frames: Bytes, at: int, end: int) -> int:
    """The length of the option `at` a place, or 0 if that is too short or runs past the `end`."""
    if frames[at] == _NO_OPERATION:
        return 1
    length = frames[at + 1] if at + 1 < end else 0
    return length if 2 <= length <= end - at else 0


@native
def new_answer(world: World, datagram: Datagram, protocol: int, size: int) -> int:
    """A packet to a datagram's source, with `size` zeros after its header, for `send`."""
    traffic = world.traffic
    host = traffic.hosts[datagram.host]
    interface = traffic.stack.interfaces[datagram.host]
    frames = world.frames
    index = uplinks.new_packet(world, datagram.host, headers.TRANSPORT_START + size)
    frame = world.packets[index].start
    start = frame + headers.IPV4_START
    interface.ip_id += 1
    frames.clear(frame, headers.TRANSPORT_START + size)
    frames.put(frame + headers.ETHERTYPE, 2, headers.ETHERTYPE_IPV4)
    frames.put(start, 4, _VERSION_AND_IHL << 24 | (headers.IPV4_BYTES + size))
    frames.put(start + ID, 2, interface.ip_id)
    frames.put(start + _TTL, 2, traffic.ttl << 8 | protocol)
    frames.put(start + _ADDRESSES, 4, host.ip)
    frames.put(start + _ADDRESSES + 4, 4, datagram.addresses >> 32)
    return index


@native
def send(world: World, host: int, index: int) -> None:
    """Give a packet its header's checksum and its MAC addresses, and send it."""
    frames = world.frames
    frame = world.packets[index].start
    start = frame + headers.IPV4_START
    frames.put(frame + headers.ETH_SRC, 6, world.traffic.hosts[host].mac)
    frames.put(start + _CHECKSUM, 2, 0)
    total = checksums.sum_of(frames, start, headers.IPV4_BYTES)
    frames.put(start + _CHECKSUM, 2, checksums.checksum_of(total))
    next_hop = addresses.next_hop(world.traffic, host, frames.number(start + _ADDRESSES + 4, 4))
    if next_hop == addresses.NO_ROUTE:
        uplinks.lose(world, index, LossReason.NO_ROUTE)
    else:
        arp.send_to(world, host, next_hop, index)


@native
def _check_addresses(world: World, datagram: Datagram) -> int:
    traffic = world.traffic
    source = datagram.addresses >> 32 & 0xFFFFFFFF
    destination = datagram.addresses & 0xFFFFFFFF
    datagram.is_to_own_address = destination == traffic.hosts[datagram.host].ip
    if not datagram.is_to_own_address:
        if not addresses.is_broadcast(traffic, datagram.host, destination):
            return LossReason.WRONG_ADDRESS
        if not source:  # as from a host that has no address yet
            return TAKEN
    if addresses.is_martian_source(traffic, datagram.host, source):
        return LossReason.MARTIAN_SOURCE
    return TAKEN
