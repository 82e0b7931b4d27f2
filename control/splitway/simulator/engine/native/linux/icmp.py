"""The ICMP that a host sends: answers to ping, and errors (RFC 792 and 1122)."""

from softswitch.native.marks import native
from splitway.simulator.engine.native import headers
from splitway.simulator.engine.native.linux import checksums, ipv4
from splitway.simulator.engine.native.linux.state import Datagram
from splitway.simulator.engine.native.state import World

HEADER_BYTES = 8
ECHO_REQUEST = 8

# Types with their codes.
PROTOCOL_UNREACHABLE = 0x0302
PORT_UNREACHABLE = 0x0303
FRAGMENTATION_NEEDED = 0x0304
PARAMETER_PROBLEM = 0x0C00

_CHECKSUM = 2
_POINTER = 4
_LONGEST_QUOTE = 576 - headers.IPV4_BYTES - HEADER_BYTES
_DSCP = 0xFC
_OLD_TOS = 0x1C
_INTERNETWORK_CONTROL = 0xC0
_ERROR_GAP = 1.0  # icmp_ratelimit
_ERROR_BURST = 6


@native
def answer_ping(world: World, request: Datagram) -> None:
    """Send an echo request's data back."""
    index = ipv4.new_answer(world, request, headers.PROTOCOL_ICMP, request.length)
    start = world.packets[index].start + headers.TRANSPORT_START
    world.frames.copy(start, world.frames, request.transport, request.length)
    world.frames[start] = 0
    _send(world, request.host, index, world.frames[request.start + ipv4.TOS] & _DSCP)


@native
def send_error(world: World, cause: Datagram, type_and_code: int, pointer: int) -> None:
    """Tell a packet's source what was wrong, unless it was a broadcast or errors are too many."""
    interface = world.traffic.stack.interfaces[cause.host]
    if not (cause.is_to_own_mac and cause.is_to_own_address):
        return
    if cause.protocol == headers.PROTOCOL_ICMP and world.frames[cause.transport] != ECHO_REQUEST:
        return
    if interface.error_due > world.now + (_ERROR_BURST - 1) * _ERROR_GAP:
        return
    interface.error_due = max(interface.error_due, world.now) + _ERROR_GAP
    quoted = min(cause.transport + cause.length - cause.start, _LONGEST_QUOTE)
    index = ipv4.new_answer(world, cause, headers.PROTOCOL_ICMP, HEADER_BYTES + quoted)
    start = world.packets[index].start + headers.TRANSPORT_START
    world.frames.put(start, 2, type_and_code)
    world.frames[start + _POINTER] = pointer
    world.frames.copy(start + HEADER_BYTES, world.frames, cause.start, quoted)
    tos = world.frames[cause.start + ipv4.TOS] & _OLD_TOS | _INTERNETWORK_CONTROL
    _send(world, cause.host, index, tos)


@native
def _send(world: World, host: int, index: int, tos: int) -> None:
    frames = world.frames
    packet = world.packets[index]
    start = packet.start + headers.TRANSPORT_START
    frames[packet.start + headers.IPV4_START + ipv4.TOS] = tos
    frames.put(start + _CHECKSUM, 2, 0)
    total = checksums.sum_of(frames, start, packet.length - headers.TRANSPORT_START)
    frames.put(start + _CHECKSUM, 2, checksums.checksum_of(total))
    ipv4.send(world, host, index)
