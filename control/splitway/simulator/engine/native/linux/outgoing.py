"""Makes a flow's plain frame what Linux would send."""

from softswitch.native.marks import native
from softswitch.native.memory import Bytes
from splitway.simulator.engine.native import headers
from splitway.simulator.engine.native.linux import checksums, ipv4
from splitway.simulator.engine.native.linux.state import Socket, TcpState
from splitway.simulator.engine.native.state import World

HEAD_BYTES = headers.TRANSPORT_START + 48
"""A flow's frame has only zeros beyond so many bytes: its longest headers, or its stamp."""

_ECN = 0x03
_SACK_BLOCKS = headers.TCP_BYTES + 4


@native
def send(world: World, socket: Socket, index: int) -> None:
    """Give a packet its socket's addresses, numbers and checksums, and send it."""
    frames = world.frames
    packet = world.packets[index]
    start = packet.start + headers.IPV4_START
    header = packet.start + headers.TRANSPORT_START
    size = packet.length - headers.TRANSPORT_START
    protocol = frames[packet.start + headers.IPV4_PROTOCOL]
    packet.flow = socket.tag
    packet.switch = world.traffic.hosts[socket.host].switch
    packet.port = world.traffic.hosts[socket.host].port
    socket.ip_id += 1
    frames.put(start + ipv4.ID, 2, 0 if socket.state == TcpState.SYN_RECEIVED else socket.ip_id)
    frames.put(start + ipv4.FLAGS, 2, ipv4.DONT_FRAGMENT)
    frames.put(packet.start + headers.IPV4_ADDRESSES, 8, socket.addresses)
    frames.put(header, 4, socket.ports)
    if protocol == headers.PROTOCOL_TCP:
        _translate(frames, socket, start, header)
    total = checksums.pseudo_header(socket.addresses, protocol, size)
    total += checksums.sum_of(frames, header, min(size, HEAD_BYTES - headers.TRANSPORT_START))
    checksum = checksums.checksum_of(total)
    if protocol == headers.PROTOCOL_TCP:
        frames.put(header + headers.TCP_CHECKSUM, 2, checksum)
    elif world.traffic.stack.has_udp_checksums:
        frames.put(header + headers.UDP_CHECKSUM, 2, checksum if checksum else 0xFFFF)
    ipv4.send(world, socket.host, index)


@native
def shift(frames: Bytes, at: int, amount: int) -> None:
    """Add to a sequence number."""
    frames.put(at, 4, frames.number(at, 4) + amount)


@native
def _translate(frames: Bytes, socket: Socket, start: int, header: int) -> None:
    """Count from the initial sequence numbers, and use ECN only if both ends have agreed to."""
    flags = frames[header + headers.TCP_FLAGS + 1]
    shift(frames, header + headers.TCP_SEQ, socket.isn)
    if flags & headers.ACK:
        shift(frames, header + headers.TCP_ACK, socket.peer_isn)
    if not flags & headers.SYN:
        at = _SACK_BLOCKS
        while at < 4 * (frames[header + headers.TCP_FLAGS] >> 4):
            shift(frames, header + at, socket.peer_isn)
            at += 4
    if not socket.has_ecn:
        frames[header + headers.TCP_FLAGS + 1] = flags & (0xFF ^ headers.ECE ^ headers.CWR)
        frames[start + ipv4.TOS] &= 0xFF ^ _ECN
