"""TCP Reno (RFC 5681) with the retransmission timer of RFC 6298, counted in whole segments.

The receiver acknowledges every segment. There is no SACK, no FIN and no TCP checksum. Two
recommendations are not followed: there is no limited transmit, and the RTO is at least 200 ms
above SRTT, where RFC 6298 asks for a second in all.
"""

import math

from softswitch.native.marks import native
from softswitch.native.memory import Bytes
from splitway.simulator.engine.native import connections, events, headers
from splitway.simulator.engine.native.flow_state import Connection, Traffic
from splitway.simulator.engine.native.state import EventKind, World

SPARE_PACKETS = 64
"""How many packets one event may need, beyond a window of segments."""

# The data offset and the flags.
_SYN = 0x5002
_SYN_ACK = 0x5012
_ACK = 0x5010
_ADVERTISED_WINDOW = 0xFFFF  # only for show, since the sender knows `rwnd`

_INITIAL_WINDOW = 2
_LOSS_WINDOW = 1
_MIN_SSTHRESH = 2
_DUPACK_THRESHOLD = 3

_INITIAL_RTO = 1.0
_MIN_RTO_MARGIN = 0.2
_MAX_RTO = 60.0
_RTO_AFTER_LOST_SYN = 3.0


@native
def connect(world: World, index: int) -> None:
    """Set up a new connection's state, and send its SYN."""
    connection = world.traffic.connections[index]
    connection.is_established = False
    connection.written = 0 if connection.rate_step else connection.segments
    connection.rcv_nxt = 0
    connection.snd_una = 0
    connection.snd_nxt = 0
    connection.snd_max = 0
    connection.dupacks = 0
    connection.timeouts = 0
    connection.cwnd = _INITIAL_WINDOW
    connection.ssthresh = math.inf
    connection.is_timing = True
    connection.timed_segment = -1  # the SYN
    connection.timed_at = world.now
    connection.srtt = 0.0
    connection.rttvar = 0.0
    connection.rto = _INITIAL_RTO
    connection.timer_event_at = math.inf
    _send_syn(world, index)


@native
def on_segment(world: World, index: int, frames: Bytes, header: int, size: int) -> None:
    """At the receiver: take a segment of `size` bytes, and send a cumulative acknowledgement."""
    traffic = world.traffic
    connection = traffic.connections[index]
    seq = frames.number(header + headers.TCP_SEQ, 4)
    is_syn = frames.number(header + headers.TCP_FLAGS, 2) == _SYN
    if not is_syn:
        connections.count_arrival(world, connection, frames, header + headers.TCP_BYTES, seq)
        if seq >= connection.rcv_nxt and not _is_buffered(traffic, index, seq):
            traffic.hosts[connection.receiver].useful_bytes += size - headers.TCP_BYTES
            _toggle_buffered(traffic, index, seq)
            while _is_buffered(traffic, index, connection.rcv_nxt):
                _toggle_buffered(traffic, index, connection.rcv_nxt)
                connection.rcv_nxt += 1
    reply = connections.new_frame(world, connection, False, headers.TCP_BYTES)
    _write_header(world.frames, reply, 0, connection.rcv_nxt, _SYN_ACK if is_syn else _ACK)


@native
def on_ack(world: World, index: int, frames: Bytes, header: int) -> None:
    """At the sender: take an acknowledgement, and send what the window then allows."""
    connection = world.traffic.connections[index]
    ack = frames.number(header + headers.TCP_ACK, 4)
    is_pure_ack = frames.number(header + headers.TCP_FLAGS, 2) == _ACK
    if ack > connection.snd_una:
        _update_cwnd(world.traffic, connection)
        _on_new_ack(world, index, ack)
    elif not connection.is_established:
        _on_syn_ack(world, index)
    elif is_pure_ack and ack == connection.snd_una < connection.snd_nxt:
        _on_dupack(world, index)
    _fill_window(world, connection)


@native
def on_write(world: World, index: int) -> None:
    """At the sender: take another segment from the application."""
    connection = world.traffic.connections[index]
    connection.written += 1
    if not connection.is_established:
        return
    if connection.rto_deadline == math.inf:  # nothing is in flight
        if world.now - connection.last_forward > connection.rto:  # RFC 5681, 4.1: restart window
            connection.cwnd = min(connection.cwnd, _INITIAL_WINDOW)
        _restart_timer(world, index)
    _fill_window(world, connection)


@native
def on_timer(world: World, index: int) -> None:
    """Handle an event of the retransmission timer.

    Events cannot be cancelled, and every new acknowledgement moves the deadline. So an event that
    comes before the deadline just schedules the next.
    """
    connection = world.traffic.connections[index]
    if world.now != connection.timer_event_at:  # another event has taken this one's place
        return
    if world.now < connection.rto_deadline:
        _schedule_timer(world, index)
    else:
        connection.timer_event_at = math.inf
        _on_rto(world, index)


@native
def _on_rto(world: World, index: int) -> None:
    """Back the timer off, and go back to the first unacknowledged segment in slow start."""
    connection = world.traffic.connections[index]
    connection.rto = min(2 * connection.rto, _MAX_RTO)
    connection.timeouts += 1
    connection.is_timing = False  # Karn's algorithm: a retransmission gives no sample of the RTT
    if not connection.is_established:
        _send_syn(world, index)
        return
    if connection.timeouts == 1:  # RFC 5681, 3.1: a segment that times out again leaves ssthresh
        _lower_ssthresh(connection)
    connection.cwnd = _LOSS_WINDOW
    connection.dupacks = 0
    connection.snd_nxt = connection.snd_una
    _restart_timer(world, index)
    _fill_window(world, connection)


@native
def _on_syn_ack(world: World, index: int) -> None:
    connection = world.traffic.connections[index]
    connection.is_established = True
    if connection.timeouts:  # RFC 5681, 3.1 and RFC 6298, 5.7
        connection.cwnd = _LOSS_WINDOW
        connection.rto = max(connection.rto, _RTO_AFTER_LOST_SYN)
    _on_new_ack(world, index, 0)


@native
def _on_new_ack(world: World, index: int, ack: int) -> None:
    connection = world.traffic.connections[index]
    connection.snd_una = ack
    connection.dupacks = 0
    connection.timeouts = 0
    connection.snd_nxt = max(connection.snd_nxt, ack)
    if connection.is_timing and ack > connection.timed_segment:
        connection.is_timing = False
        _update_rto(connection, world.now - connection.timed_at)
    if ack == connection.segments:
        connection.finished_at = world.now
        connections.count_completion(world, connection)
    if ack == connection.written:
        connection.rto_deadline = math.inf
    else:
        _restart_timer(world, index)


@native
def _on_dupack(world: World, index: int) -> None:
    connection = world.traffic.connections[index]
    if _is_in_fast_recovery(connection):
        connection.cwnd += 1  # a segment has left the network
    elif connection.dupacks + 1 == _DUPACK_THRESHOLD:
        _fast_retransmit(world, index)
    connection.dupacks += 1


@native
def _fast_retransmit(world: World, index: int) -> None:
    """Send the missing segment again, and enter fast recovery (RFC 5681, 3.2)."""
    connection = world.traffic.connections[index]
    _lower_ssthresh(connection)
    connection.cwnd = connection.ssthresh + _DUPACK_THRESHOLD
    connection.is_timing = False  # Karn's algorithm
    _restart_timer(world, index)  # RFC 6298, 5: the retransmission gets a whole RTO
    connection.retransmits += 1
    _transmit(world, connection, connection.snd_una)


@native
def _is_in_fast_recovery(connection: Connection) -> bool:
    return connection.dupacks >= _DUPACK_THRESHOLD


@native
def _update_cwnd(traffic: Traffic, connection: Connection) -> None:
    """Answer an acknowledgement of new data."""
    if _is_in_fast_recovery(connection):  # which this ends
        connection.cwnd = connection.ssthresh
    elif connection.cwnd >= traffic.rwnd:
        return
    elif connection.cwnd < connection.ssthresh:  # slow start
        connection.cwnd += 1
    else:  # congestion avoidance
        connection.cwnd += 1 / connection.cwnd


@native
def _lower_ssthresh(connection: Connection) -> None:
    """Answer a loss with half of the flight size (RFC 5681, equation 4)."""
    flight_size = connection.snd_nxt - connection.snd_una
    if _is_in_fast_recovery(connection):
        # The retransmission was lost too, so ssthresh falls again (4.3), though the flight grew.
        flight_size = min(flight_size, int(connection.ssthresh))
    connection.ssthresh = max(flight_size // 2, _MIN_SSTHRESH)


@native
def _update_rto(connection: Connection, rtt: float) -> None:
    """Take a sample of the RTT (RFC 6298, 2.2 and 2.3)."""
    if connection.srtt:
        connection.rttvar += (abs(rtt - connection.srtt) - connection.rttvar) / 4
        connection.srtt += (rtt - connection.srtt) / 8
    else:
        connection.srtt = rtt
        connection.rttvar = rtt / 2
    connection.rto = connection.srtt + max(4 * connection.rttvar, _MIN_RTO_MARGIN)


@native
def _fill_window(world: World, connection: Connection) -> None:
    """Send as much of what has been written as cwnd and rwnd allow."""
    window = int(min(connection.cwnd, world.traffic.rwnd))
    world.packets_needed = max(world.packets_needed, window + SPARE_PACKETS)
    while connection.snd_nxt < min(connection.snd_una + window, connection.written):
        seq = connection.snd_nxt
        connection.snd_nxt += 1
        if seq < connection.snd_max:
            connection.retransmits += 1
        else:
            connection.snd_max = seq + 1
            if not connection.is_timing:
                connection.is_timing = True
                connection.timed_segment = seq
                connection.timed_at = world.now
        _transmit(world, connection, seq)


@native
def _transmit(world: World, connection: Connection, seq: int) -> None:
    size = headers.TCP_BYTES + connections.segment_size(world.traffic, connection, seq)
    header = connections.new_frame(world, connection, True, size)
    _write_header(world.frames, header, seq, 0, _ACK)
    connections.stamp(world, connection, header + headers.TCP_BYTES)


@native
def _send_syn(world: World, index: int) -> None:
    _restart_timer(world, index)
    header = connections.new_frame(world, world.traffic.connections[index], True, headers.TCP_BYTES)
    _write_header(world.frames, header, 0, 0, _SYN)


@native
def _write_header(frames: Bytes, header: int, seq: int, ack: int, flags: int) -> None:
    frames.put(header + headers.TCP_SEQ, 8, seq << 32 | ack)
    frames.put(header + headers.TCP_FLAGS, 4, flags << 16 | _ADVERTISED_WINDOW)


@native
def _restart_timer(world: World, index: int) -> None:
    connection = world.traffic.connections[index]
    connection.rto_deadline = world.now + connection.rto
    if connection.rto_deadline < connection.timer_event_at:
        _schedule_timer(world, index)


@native
def _schedule_timer(world: World, index: int) -> None:
    connection = world.traffic.connections[index]
    connection.timer_event_at = connection.rto_deadline
    if connection.timer_event_at < math.inf:
        events.schedule(world, connection.timer_event_at, EventKind.RTO_TIMER, index)


@native
def _is_buffered(traffic: Traffic, index: int, seq: int) -> bool:
    """Whether a segment waits at the receiver for an earlier one."""
    return traffic.reassembly[_byte_of(traffic, index, seq)] & 1 << (seq & 7) != 0


@native
def _toggle_buffered(traffic: Traffic, index: int, seq: int) -> None:
    traffic.reassembly[_byte_of(traffic, index, seq)] ^= 1 << (seq & 7)


@native
def _byte_of(traffic: Traffic, index: int, seq: int) -> int:
    """Where a segment's bit is in the reassembly bitmaps."""
    return index * traffic.reassembly_bytes + ((seq >> 3) & (traffic.reassembly_bytes - 1))
