"""The receiver: reassembly, SACK (RFC 2018 and 2883), ECN's echo, and delayed acknowledgements."""

import math

from softswitch.native.marks import native
from softswitch.native.memory import Bytes
from splitway.simulator.engine.native import connections, headers
from splitway.simulator.engine.native.state import World
from splitway.simulator.engine.native.tcp import reduction, spans, timers, wire
from splitway.simulator.engine.native.tcp.state import Algorithm, Receiver, Tcp
from splitway.simulator.engine.native.tcp.timers import Timer

_MOST_BLOCKS = 3
_QUICK_ACKS = 16  # as in Linux, the first segments are acknowledged at once


@native
def listen(tcp: Tcp, index: int) -> None:
    """Set up a new connection's receiver."""
    receiver = tcp.receivers[index]
    receiver.index = index
    receiver.rcv_nxt = 0
    receiver.first = 0
    receiver.last = 0
    receiver.echoes_ce = False
    receiver.unacknowledged = 0
    receiver.ack_deadline = math.inf
    receiver.timer_event_at = math.inf


@native
def on_segment(world: World, index: int, frames: Bytes, header: int, size: int) -> None:
    """Take a segment of `size` bytes, with its header, and acknowledge it now or later."""
    tcp = world.traffic.tcp
    connection = world.traffic.connections[index]
    receiver = tcp.receivers[index]
    flags = wire.flags_of(frames, header)
    if flags & headers.SYN:
        wire.send_syn(world, index, False)
        return
    start = wire.sequence_number(frames, header + headers.TCP_SEQ, receiver.rcv_nxt)
    end = start + size - headers.TCP_BYTES
    payload = header + headers.TCP_BYTES
    connections.count_arrival(world, index, frames, payload, start, end)
    if connection.retransmits and start <= receiver.rcv_nxt < end:
        serial = frames.number(payload + headers.STAMP_SERIAL, 4)
        reduction.note_new_bytes(tcp.senders[index], receiver.rcv_nxt, serial)
    is_urgent = _note_mark(world, receiver, wire.is_marked(frames, header), flags)
    host = world.traffic.hosts[connection.receiver]
    if start != receiver.rcv_nxt or receiver.first:
        new_bytes = _reassemble(tcp, receiver, start, end)
        host.useful_bytes += new_bytes
        _send_ack(world, receiver, start, end, not new_bytes)
        return
    receiver.rcv_nxt = end
    host.useful_bytes += end - start
    receiver.unacknowledged += 1
    may_wait = tcp.ack_delay and receiver.unacknowledged == 1 and not is_urgent
    if may_wait and connection.packets_received > _QUICK_ACKS:
        receiver.ack_deadline = world.now + tcp.ack_delay
        _schedule_timer(world, receiver)
    else:
        _send_ack(world, receiver, start, end, False)


@native
def on_timer(world: World, index: int) -> None:
    """Send a delayed acknowledgement, if it is still owed."""
    receiver = world.traffic.tcp.receivers[index]
    if world.now != receiver.timer_event_at:  # the event is of an earlier flow
        return
    receiver.timer_event_at = math.inf
    if world.now < receiver.ack_deadline:
        _schedule_timer(world, receiver)
    else:
        _send_ack(world, receiver, 0, 0, False)


@native
def _schedule_timer(world: World, receiver: Receiver) -> None:
    if receiver.ack_deadline < receiver.timer_event_at:
        receiver.timer_event_at = receiver.ack_deadline
        timers.schedule(world, receiver.ack_deadline, receiver.index, Timer.DELAYED_ACK)


@native
def _note_mark(world: World, receiver: Receiver, is_marked: bool, flags: int) -> bool:
    """Decide whether to echo congestion. Return whether the acknowledgement must not wait."""
    is_urgent = flags & (headers.PSH | headers.CWR) != 0
    if world.traffic.tcp.algorithm != Algorithm.DCTCP:  # RFC 3168, 6.1.3
        receiver.echoes_ce = is_marked or (receiver.echoes_ce and not flags & headers.CWR)
        return is_urgent or is_marked
    if is_marked == receiver.echoes_ce:
        return is_urgent
    if receiver.unacknowledged:  # RFC 8257, 3.2: each segment is echoed with its own mark
        _send_ack(world, receiver, 0, 0, False)
    receiver.echoes_ce = is_marked
    return True


@native
def _reassemble(tcp: Tcp, receiver: Receiver, start: int, end: int) -> int:
    """Take bytes that are out of order or fill a hole, and return how many of them are new."""
    start = max(start, receiver.rcv_nxt)
    if end <= start:
        return 0
    below = _last_starting_by(tcp, receiver, end)
    above = tcp.spans[below].next if below else receiver.first
    held = 0
    while below and tcp.spans[below].end >= start:  # it touches the new bytes, so they merge
        span = tcp.spans[below]
        held += span.end - span.start
        start = min(start, span.start)
        end = max(end, span.end)
        merged = below
        below = span.previous
        spans.remove(tcp, merged)
    if start == receiver.rcv_nxt:
        receiver.rcv_nxt = end
        receiver.first = above
        if not above:
            receiver.last = 0
    else:
        index = spans.insert(tcp, start, end, below, above)
        if not below:
            receiver.first = index
        if not above:
            receiver.last = index
    return end - start - held


@native
def _last_starting_by(tcp: Tcp, receiver: Receiver, byte: int) -> int:
    """The last span that starts no later than a byte. The search begins at the nearer end."""
    if not receiver.first or byte < tcp.spans[receiver.first].start:
        return 0
    index = receiver.last
    if byte - receiver.rcv_nxt < tcp.spans[index].start - byte:
        index = receiver.first
        while tcp.spans[tcp.spans[index].next].start <= byte:
            index = tcp.spans[index].next
    while tcp.spans[index].start > byte:
        index = tcp.spans[index].previous
    return index


@native
def _send_ack(world: World, receiver: Receiver, start: int, end: int, is_duplicate: bool) -> None:
    """Acknowledge, in answer to the bytes from `start` to `end`."""
    tcp = world.traffic.tcp
    blocks = 0
    if tcp.algorithm != Algorithm.RENO:
        blocks = int(is_duplicate)
        index = receiver.last
        while index and blocks < _MOST_BLOCKS:
            blocks += 1
            index = tcp.spans[index].previous
    size = wire.SACK_BLOCKS + blocks * wire.SACK_BLOCK_BYTES if blocks else headers.TCP_BYTES
    header = connections.new_frame(world, world.traffic.connections[receiver.index], False, size)
    flags = headers.ACK | headers.ECE if receiver.echoes_ce else headers.ACK
    wire.write_header(world.frames, header, 0, receiver.rcv_nxt, flags, size)
    if blocks:
        wire.start_sack_option(world.frames, header, blocks)
        at = header + wire.SACK_BLOCKS
        if is_duplicate:
            wire.write_block(world.frames, at, start, end)
            at += wire.SACK_BLOCK_BYTES
        _write_blocks(world, receiver, _last_starting_by(tcp, receiver, start), at, header + size)
    if tcp.algorithm == Algorithm.DCTCP:
        wire.set_ect(world.frames, header)
    connections.finish_frame(world, receiver.index, False, header)
    receiver.unacknowledged = 0
    receiver.ack_deadline = math.inf


@native
def _write_blocks(world: World, receiver: Receiver, newest: int, at: int, end: int) -> None:
    """Fill the SACK option: first the span with the newest segment, and then the highest others."""
    pool = world.traffic.tcp.spans
    if newest:
        wire.write_block(world.frames, at, pool[newest].start, pool[newest].end)
        at += wire.SACK_BLOCK_BYTES
    index = receiver.last
    while at < end:
        if index != newest:
            wire.write_block(world.frames, at, pool[index].start, pool[index].end)
            at += wire.SACK_BLOCK_BYTES
        index = pool[index].previous
