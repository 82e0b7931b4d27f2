"""TCP's states (RFC 9293, 3.10.7), which decide what of a segment the sender or receiver sees.

Each function takes a segment whose header and checksum are right, and returns as `TAKEN` says.
"""

import math

from softswitch.native.marks import native
from softswitch.native.memory import Bytes
from splitway.simulator.engine.native import connections, headers, hosts
from splitway.simulator.engine.native.linux import control, flows, ipv4, outgoing, sockets
from splitway.simulator.engine.native.linux.state import TAKEN, Datagram, Socket, TcpState
from splitway.simulator.engine.native.state import LossReason, World
from splitway.simulator.engine.native.tcp import receiver, sender, wire

_HEADER = headers.TRANSPORT_START  # in the plain frame
_MSS_OPTION = 2
_SACK_OPTION = 5
_LEAST_MSS = 48  # tcp_min_snd_mss
_ASKS_FOR_ECN = headers.ECE | headers.CWR


@native
def receive(world: World, segment: Datagram) -> int:
    """Hand a segment to the end of its connection that is at its host, or else reset it."""
    traffic = world.traffic
    index = flows.connection_of(world, segment)
    if not index:
        return _refuse(world, segment)
    client = sockets.socket_of(traffic.stack, index, True)
    server = sockets.socket_of(traffic.stack, index, False)
    if flows.is_for(world.frames, segment, client) and client.state != TcpState.RESET:
        _make_plain(world, segment, client)
        return _at_client(world, segment, index)
    if flows.is_for(world.frames, segment, server) and server.state != TcpState.LISTEN:
        _make_plain(world, segment, server)
        return _at_server(world, segment, index)
    flags = wire.flags_of(world.frames, segment.transport)
    is_syn = flags & (headers.SYN | headers.ACK | headers.RST | headers.FIN) == headers.SYN
    may_accept = server.state <= TcpState.SYN_RECEIVED
    if (
        is_syn
        and may_accept
        and hosts.may_end_at(traffic, traffic.connections[index], segment.host)
    ):
        flows.connect(world.frames, segment, server)
        server.peer_isn = world.frames.number(segment.transport + headers.TCP_SEQ, 4)
        server.has_ecn = flags & _ASKS_FOR_ECN == _ASKS_FOR_ECN
        control.enter(world, index, False, TcpState.SYN_RECEIVED)
        return TAKEN
    return _refuse(world, segment)


@native
def _refuse(world: World, segment: Datagram) -> int:
    control.send_reset(world, segment)
    return LossReason.CLOSED_PORT


@native
def _at_client(world: World, segment: Datagram, index: int) -> int:
    traffic = world.traffic
    plain = traffic.stack.plain
    client = sockets.socket_of(traffic.stack, index, True)
    if client.state == TcpState.SYN_SENT:
        return _on_answer_to_syn(world, segment, index)
    flags = wire.flags_of(plain, _HEADER)
    seq = wire.sequence_number(plain, _HEADER + headers.TCP_SEQ, 0)
    ack = wire.sequence_number(plain, _HEADER + headers.TCP_ACK, traffic.tcp.senders[index].snd_una)
    if flags & headers.SYN:  # the server has missed the end of the handshake
        control.send(world, index, True)
        return TAKEN
    if not 0 <= seq <= int(client.state != TcpState.ESTABLISHED):
        return LossReason.BAD_SEGMENT
    if flags & headers.RST:
        _abort(world, index)
    elif not flags & headers.ACK:
        return LossReason.BAD_SEGMENT
    elif client.state == TcpState.ESTABLISHED:
        # Linux could not tell that the server lacks these bytes, but they have not been delivered.
        if ack > traffic.tcp.receivers[index].rcv_nxt:
            return LossReason.BAD_SEGMENT
        _copy_sack_blocks(world, segment, client, traffic.tcp.senders[index].snd_max)
        sender.on_ack(world, index, plain, _HEADER)
        if traffic.connections[index].finished_at < math.inf:
            control.enter(world, index, True, TcpState.FIN_SENT)
    elif flags & headers.FIN:
        control.enter(world, index, True, TcpState.CLOSED)
        control.send(world, index, True)
    return TAKEN


@native
def _on_answer_to_syn(world: World, segment: Datagram, index: int) -> int:
    traffic = world.traffic
    frames = world.frames
    plain = traffic.stack.plain
    flags = wire.flags_of(plain, _HEADER)
    if not flags & headers.ACK:
        return LossReason.BAD_SEGMENT
    if wire.sequence_number(plain, _HEADER + headers.TCP_ACK, 0):
        control.send_reset(world, segment)
        return LossReason.BAD_SEGMENT
    if flags & headers.RST:
        _abort(world, index)
        return TAKEN
    if not flags & headers.SYN:
        return LossReason.BAD_SEGMENT
    client = sockets.socket_of(traffic.stack, index, True)
    client.peer_isn = frames.number(segment.transport + headers.TCP_SEQ, 4)
    client.has_ecn = flags & headers.ECE != 0
    option = _find_option(frames, segment, _MSS_OPTION)
    if option and frames[option + 1] == 4:
        mss = max(frames.number(option + 2, 2), _LEAST_MSS)
        traffic.tcp.senders[index].mss = min(traffic.tcp.senders[index].mss, mss)
    control.enter(world, index, True, TcpState.ESTABLISHED)
    control.send(world, index, True)
    sender.on_ack(world, index, plain, _HEADER)
    return TAKEN


@native
def _at_server(world: World, segment: Datagram, index: int) -> int:
    traffic = world.traffic
    plain = traffic.stack.plain
    server = sockets.socket_of(traffic.stack, index, False)
    flags = wire.flags_of(plain, _HEADER)
    rcv_nxt = traffic.tcp.receivers[index].rcv_nxt
    seq = wire.sequence_number(plain, _HEADER + headers.TCP_SEQ, rcv_nxt)
    ack = wire.sequence_number(plain, _HEADER + headers.TCP_ACK, 0)
    is_opening = server.state == TcpState.SYN_RECEIVED
    if server.state == TcpState.RESET:
        return _refuse(world, segment)
    if flags & headers.RST:
        if seq != rcv_nxt + int(server.state >= TcpState.FIN_SENT):
            return LossReason.BAD_SEGMENT
        traffic.tcp.receivers[index].ack_deadline = math.inf
        control.enter(world, index, False, TcpState.LISTEN if is_opening else TcpState.RESET)
        return TAKEN
    if flags & headers.SYN:
        control.send(world, index, False)
        return TAKEN
    if not flags & headers.ACK or not 0 <= ack <= int(server.state >= TcpState.FIN_SENT):
        if is_opening and flags & headers.ACK:
            control.send_reset(world, segment)
        return LossReason.BAD_SEGMENT
    if is_opening or ack:
        control.enter(world, index, False, TcpState.CLOSED if ack else TcpState.ESTABLISHED)
    if segment.length > wire.header_bytes(world.frames, segment.transport):
        return _on_data(world, segment, index, seq)
    if flags & headers.FIN and seq == rcv_nxt and server.state != TcpState.CLOSED:
        control.enter(world, index, False, TcpState.FIN_SENT)
    return TAKEN


@native
def _on_data(world: World, segment: Datagram, index: int, seq: int) -> int:
    traffic = world.traffic
    plain = traffic.stack.plain
    header_bytes = wire.header_bytes(world.frames, segment.transport)
    length = segment.length - header_bytes
    # The sender reaches back for a stamp's worth of bytes, which may be to before its first.
    if seq < -headers.STAMP_BYTES or seq + length > traffic.tcp.senders[index].snd_max:
        return LossReason.BAD_SEGMENT
    if not flows.is_payload_intact(world, traffic.connections[index], segment, header_bytes):
        return LossReason.ALTERED_PAYLOAD
    stamp = segment.transport + header_bytes
    plain.copy(_HEADER + headers.TCP_BYTES, world.frames, stamp, headers.STAMP_BYTES)
    receiver.on_segment(world, index, plain, _HEADER, headers.TCP_BYTES + length)
    return TAKEN


@native
def _abort(world: World, index: int) -> None:
    """End a connection that has been reset. Unless it was complete, it never will be."""
    connection = world.traffic.connections[index]
    control.enter(world, index, True, TcpState.RESET)
    sender.stop(world.traffic.tcp.senders[index])
    if not connection.rate_step:
        connection.finished_at = min(connection.finished_at, world.now)
        connections.record_retransmits(world.traffic, connection)


@native
def _make_plain(world: World, segment: Datagram, socket: Socket) -> None:
    """Copy a segment's header, without its options and with numbers that count from the SYNs."""
    plain = world.traffic.stack.plain
    plain[headers.IPV4_START + ipv4.TOS] = world.frames[segment.start + ipv4.TOS]
    plain.copy(_HEADER, world.frames, segment.transport, headers.TCP_BYTES)
    plain[_HEADER + headers.TCP_FLAGS] = headers.TCP_BYTES << 2
    outgoing.shift(plain, _HEADER + headers.TCP_SEQ, -socket.peer_isn)
    outgoing.shift(plain, _HEADER + headers.TCP_ACK, -socket.isn)
    if not socket.has_ecn:
        plain[_HEADER + headers.TCP_FLAGS + 1] &= 0xFF ^ _ASKS_FOR_ECN


@native
def _copy_sack_blocks(world: World, segment: Datagram, client: Socket, snd_max: int) -> None:
    """Add to the plain header those blocks that cover bytes which have been sent."""
    frames = world.frames
    plain = world.traffic.stack.plain
    option = _find_option(frames, segment, _SACK_OPTION)
    if not option:
        return
    at = _HEADER + wire.SACK_BLOCKS
    for block in range((frames[option + 1] - 2) // wire.SACK_BLOCK_BYTES):
        plain.copy(at, frames, option + 2 + block * wire.SACK_BLOCK_BYTES, wire.SACK_BLOCK_BYTES)
        outgoing.shift(plain, at, -client.isn)
        outgoing.shift(plain, at + 4, -client.isn)
        end = wire.sequence_number(plain, at + 4, snd_max)
        if wire.sequence_number(plain, at, snd_max) < end <= snd_max:
            at += wire.SACK_BLOCK_BYTES
    plain[_HEADER + headers.TCP_FLAGS] = (at - _HEADER) << 2


@native
def _find_option(frames: Bytes, segment: Datagram, kind: int) -> int:
    end = segment.transport + wire.header_bytes(frames, segment.transport)
    return ipv4.find_option(frames, segment.transport + headers.TCP_BYTES, end, kind)
