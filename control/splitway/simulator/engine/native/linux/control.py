"""TCP's segments without data: the SYN-ACK and the FIN with their timers, ACKs and resets."""

import math

from softswitch.native.marks import native
from splitway.simulator.engine.native import connections, events, headers
from splitway.simulator.engine.native.linux import checksums, ipv4, sockets
from splitway.simulator.engine.native.linux.state import TIMER_BITS, Datagram, TcpState, Waiter
from splitway.simulator.engine.native.state import EventKind, World
from splitway.simulator.engine.native.tcp import wire
from splitway.simulator.engine.native.tcp.state import Algorithm

_SYN_ACK_RETRIES = 5  # tcp_synack_retries
_FIN_RETRIES = 8  # tcp_orphan_retries


@native
def enter(world: World, index: int, is_client: bool, state: int) -> None:
    """Put one end in a state. If that has a segment to be acknowledged, send it until it is."""
    tcp = world.traffic.tcp
    socket = sockets.socket_of(world.traffic.stack, index, is_client)
    socket.state = state
    socket.retries = 0
    socket.deadline = math.inf
    if state == TcpState.SYN_RECEIVED:
        socket.timeout = tcp.syn_rto
        _send_and_wait(world, index, is_client)
    elif state == TcpState.FIN_SENT:
        socket.timeout = tcp.senders[index].rto
        _send_and_wait(world, index, is_client)


@native
def on_timer(world: World, socket_index: int) -> None:
    """Send a SYN-ACK or a FIN again, or give up."""
    socket = world.traffic.stack.sockets[socket_index]
    index = socket_index >> 1
    is_client = not socket_index & 1
    if world.now != socket.deadline:
        return
    is_opening = socket.state == TcpState.SYN_RECEIVED
    if socket.retries == (_SYN_ACK_RETRIES if is_opening else _FIN_RETRIES):
        enter(world, index, is_client, TcpState.LISTEN if is_opening else TcpState.CLOSED)
        return
    socket.retries += 1
    socket.timeout *= 2
    _send_and_wait(world, index, is_client)


@native
def send(world: World, index: int, is_client: bool) -> None:
    """Send what one end has to say in its state: its SYN-ACK, its FIN, or else an ACK."""
    traffic = world.traffic
    connection = traffic.connections[index]
    state = sockets.socket_of(traffic.stack, index, is_client).state
    if state == TcpState.SYN_RECEIVED:
        wire.send_syn(world, index, False)
        return
    is_closed = state == TcpState.CLOSED
    has_peers_fin = is_closed or (state == TcpState.FIN_SENT and not is_client)
    seq = (traffic.tcp.senders[index].snd_max if is_client else 0) + int(is_closed)
    ack = (0 if is_client else traffic.tcp.receivers[index].rcv_nxt) + int(has_peers_fin)
    flags = headers.ACK | headers.FIN if state == TcpState.FIN_SENT else headers.ACK
    header = connections.new_frame(world, connection, is_client, headers.TCP_BYTES)
    wire.write_header(world.frames, header, seq, ack, flags, headers.TCP_BYTES)
    if traffic.tcp.algorithm == Algorithm.DCTCP:
        wire.set_ect(world.frames, header)
    connections.finish_frame(world, index, is_client, header)


@native
def send_reset(world: World, cause: Datagram) -> None:
    """Answer a segment that belongs to no connection (RFC 9293, 3.10.7.1)."""
    frames = world.frames
    flags = wire.flags_of(frames, cause.transport)
    if flags & headers.RST:
        return
    index = ipv4.new_answer(world, cause, headers.PROTOCOL_TCP, headers.TCP_BYTES)
    start = world.packets[index].start + headers.IPV4_START
    header = start + headers.IPV4_BYTES
    frames.put(start + ipv4.ID, 4, ipv4.DONT_FRAGMENT)
    frames.put(header, 4, connections.swap_halves(frames.number(cause.transport, 4), 16))
    frames.put(header + headers.TCP_FLAGS, 2, headers.TCP_BYTES << 10 | headers.RST)
    if flags & headers.ACK:
        frames.copy(header + headers.TCP_SEQ, frames, cause.transport + headers.TCP_ACK, 4)
    else:
        length = cause.length - wire.header_bytes(frames, cause.transport)
        length += int(flags & headers.SYN != 0) + int(flags & headers.FIN != 0)
        seq = frames.number(cause.transport + headers.TCP_SEQ, 4)
        frames.put(header + headers.TCP_ACK, 4, seq + length)
        frames[header + headers.TCP_FLAGS + 1] |= headers.ACK
    total = checksums.pseudo_header(cause.addresses, headers.PROTOCOL_TCP, headers.TCP_BYTES)
    total += checksums.sum_of(frames, header, headers.TCP_BYTES)
    frames.put(header + headers.TCP_CHECKSUM, 2, checksums.checksum_of(total))
    ipv4.send(world, cause.host, index)


@native
def _send_and_wait(world: World, index: int, is_client: bool) -> None:
    socket = sockets.socket_of(world.traffic.stack, index, is_client)
    socket.deadline = world.now + socket.timeout
    timer = (2 * index + int(not is_client)) << TIMER_BITS | Waiter.SOCKET
    events.schedule(world, socket.deadline, EventKind.HOST_TIMER, timer)
    send(world, index, is_client)
