"""TCP Reno (RFC 5681) with the timer of RFC 6298, counted in whole segments.

The receiver acknowledges every segment. There is no SACK, no FIN and no TCP checksum. Two
recommendations are not followed: there is no limited transmit, and the timeout is at least 200 ms
above the smoothed round trip, where RFC 6298 asks for a second in all.
"""

import math

from softswitch.native.marks import native
from softswitch.native.memory import Bytes
from splitway.simulator.engine.native import connections, events
from splitway.simulator.engine.native.state import Happening, Traffic, Transfer, World

HEADER_BYTES = 20
PACKETS_BESIDE_A_WINDOW = 64
"""What one event may need beside a window's worth of segments."""

_SYN = 0x5002
_SYN_ACK = 0x5012
_ACK = 0x5010
_INITIAL_WINDOW = 2
_LOSS_WINDOW = 1
_DUPLICATES_THAT_MEAN_LOSS = 3
_FIRST_TIMEOUT = 1.0
_LEAST_TIMEOUT = 0.2
_LONGEST_TIMEOUT = 60.0
_TIMEOUT_AFTER_A_LOST_SYN = 3.0


@native
def connect(world: World, index: int) -> None:
    """Open the connection."""
    transfer = world.traffic.transfers[index]
    transfer.is_open = False
    transfer.written = 0 if transfer.rate_schedule else transfer.segments
    transfer.expected = transfer.unacknowledged = transfer.next_segment = 0
    transfer.highest_sent = transfer.duplicates = 0
    transfer.timeouts = 0
    transfer.window = _INITIAL_WINDOW
    transfer.threshold = math.inf
    transfer.is_timing = True
    transfer.timed_segment = -1
    transfer.timed_at = world.now
    transfer.smoothed_rtt = transfer.rtt_variation = 0.0
    transfer.timeout = _FIRST_TIMEOUT
    transfer.alarm = math.inf
    _send_syn(world, index)


@native
def at_receiver(world: World, index: int, frames: Bytes, header: int, size: int) -> None:
    """Take a segment of `size` bytes, and acknowledge all that has arrived in order."""
    traffic = world.traffic
    transfer = world.traffic.transfers[index]
    segment = frames.number(header + 4, 4)
    is_syn = frames.number(header + 12, 2) == _SYN
    if not is_syn:
        connections.count_arrival(world, transfer, frames, header + HEADER_BYTES, segment)
        if segment >= transfer.expected and not _swap_early(traffic, index, segment, True):
            traffic.hosts[transfer.receiver].useful_bytes += size - HEADER_BYTES
            while _swap_early(traffic, index, transfer.expected, False):
                transfer.expected += 1
    answer = connections.new_frame(world, transfer, False, HEADER_BYTES)
    _fill_header(world.frames, answer, 0, transfer.expected, _SYN_ACK if is_syn else _ACK)


@native
def at_sender(world: World, index: int, frames: Bytes, header: int) -> None:
    """Take an acknowledgement, and send what the window then allows."""
    transfer = world.traffic.transfers[index]
    acknowledged = frames.number(header + 8, 4)
    is_plain = frames.number(header + 12, 2) == _ACK
    if acknowledged > transfer.unacknowledged:
        _grow_window(world.traffic, transfer)
        _progress(world, index, acknowledged)
    elif not transfer.is_open:
        transfer.is_open = True
        if transfer.timeouts:  # RFC 5681, 3.1 and RFC 6298, 5.7
            transfer.window = _LOSS_WINDOW
            transfer.timeout = max(transfer.timeout, _TIMEOUT_AFTER_A_LOST_SYN)
        _progress(world, index, 0)
    elif is_plain and acknowledged == transfer.unacknowledged < transfer.next_segment:
        if _is_in_fast_recovery(transfer):
            transfer.window += 1
        elif transfer.duplicates + 1 == _DUPLICATES_THAT_MEAN_LOSS:
            _fast_retransmit(world, index)
        transfer.duplicates += 1
    _fill_window(world, transfer)


@native
def write(world: World, index: int) -> None:
    """Take another segment from the application."""
    transfer = world.traffic.transfers[index]
    transfer.written += 1
    if transfer.is_open:
        if transfer.deadline == math.inf:
            if world.now - transfer.last_forward > transfer.timeout:  # RFC 5681, 4.1
                transfer.window = min(transfer.window, _INITIAL_WINDOW)
            _restart_timer(world, index)
        _fill_window(world, transfer)


@native
def ring(world: World, index: int) -> None:
    """An alarm that rings too early, because the deadline has moved, just sets the next."""
    transfer = world.traffic.transfers[index]
    if world.now != transfer.alarm:
        return
    if world.now < transfer.deadline:
        _set_alarm(world, index)
        return
    transfer.alarm = math.inf
    transfer.timeout = min(2 * transfer.timeout, _LONGEST_TIMEOUT)
    transfer.timeouts += 1
    transfer.is_timing = False  # Karn: the acknowledgement of a repeated segment times nothing
    if not transfer.is_open:
        _send_syn(world, index)
        return
    if transfer.timeouts == 1:  # RFC 5681, 3.1: a segment that times out again leaves ssthresh
        _lower_ssthresh(transfer)
    transfer.window = _LOSS_WINDOW
    transfer.duplicates = 0
    transfer.next_segment = transfer.unacknowledged
    _restart_timer(world, index)
    _fill_window(world, transfer)


@native
def _fast_retransmit(world: World, index: int) -> None:
    """Send the missing segment again, and enter fast recovery (RFC 5681, 3.2)."""
    transfer = world.traffic.transfers[index]
    _lower_ssthresh(transfer)
    transfer.window = transfer.threshold + _DUPLICATES_THAT_MEAN_LOSS
    transfer.is_timing = False  # Karn
    _restart_timer(world, index)  # RFC 6298, 5: the copy gets a whole timeout
    _transmit(world, transfer, transfer.unacknowledged)


@native
def _swap_early(traffic: Traffic, index: int, segment: int, is_there: bool) -> bool:
    """Note whether a segment waits at the receiver, and return whether it did."""
    place = index * traffic.early_bytes + (segment >> 3 & traffic.early_bytes - 1)
    byte = traffic.early[place]
    bit = 1 << (segment & 7)
    traffic.early[place] = byte | bit if is_there else byte & 0xFF - bit
    return byte & bit != 0


@native
def _grow_window(traffic: Traffic, transfer: Transfer) -> None:
    if _is_in_fast_recovery(transfer):
        transfer.window = transfer.threshold
    elif transfer.window < traffic.window:
        transfer.window += 1.0 if transfer.window < transfer.threshold else 1 / transfer.window


@native
def _progress(world: World, index: int, acknowledged: int) -> None:
    transfer = world.traffic.transfers[index]
    transfer.unacknowledged = acknowledged
    transfer.duplicates = 0
    transfer.timeouts = 0
    transfer.next_segment = max(transfer.next_segment, acknowledged)
    if transfer.is_timing and acknowledged > transfer.timed_segment:
        _measure(transfer, world.now - transfer.timed_at)
    if acknowledged == transfer.segments:
        transfer.finished_at = world.now
        connections.count_completion(world, transfer)
    if acknowledged == transfer.written:
        transfer.deadline = math.inf
    else:
        _restart_timer(world, index)


@native
def _measure(transfer: Transfer, rtt: float) -> None:
    transfer.is_timing = False
    if transfer.smoothed_rtt:
        transfer.rtt_variation += (abs(rtt - transfer.smoothed_rtt) - transfer.rtt_variation) / 4
        transfer.smoothed_rtt += (rtt - transfer.smoothed_rtt) / 8
    else:
        transfer.smoothed_rtt = rtt
        transfer.rtt_variation = rtt / 2
    transfer.timeout = transfer.smoothed_rtt + max(4 * transfer.rtt_variation, _LEAST_TIMEOUT)


@native
def _is_in_fast_recovery(transfer: Transfer) -> bool:
    return transfer.duplicates >= _DUPLICATES_THAT_MEAN_LOSS


@native
def _lower_ssthresh(transfer: Transfer) -> None:
    """Answer a loss with half of the flight size (RFC 5681, equation 4)."""
    flight_size = transfer.next_segment - transfer.unacknowledged
    if _is_in_fast_recovery(transfer):
        # The copy was lost too, so ssthresh must fall again (4.3), though the flight has grown.
        flight_size = min(flight_size, int(transfer.threshold))
    transfer.threshold = max(flight_size // 2, 2)


@native
def _fill_window(world: World, transfer: Transfer) -> None:
    window = int(min(transfer.window, world.traffic.window))
    world.packets_needed = max(world.packets_needed, window + PACKETS_BESIDE_A_WINDOW)
    while transfer.next_segment < min(transfer.unacknowledged + window, transfer.written):
        segment = transfer.next_segment
        transfer.next_segment += 1
        if segment >= transfer.highest_sent:
            transfer.highest_sent = segment + 1
            if not transfer.is_timing:
                transfer.is_timing = True
                transfer.timed_segment = segment
                transfer.timed_at = world.now
        _transmit(world, transfer, segment)


@native
def _transmit(world: World, transfer: Transfer, segment: int) -> None:
    size = HEADER_BYTES + connections.segment_size(world.traffic, transfer, segment)
    header = connections.new_frame(world, transfer, True, size)
    _fill_header(world.frames, header, segment, 0, _ACK)
    connections.stamp(world, transfer, header + HEADER_BYTES)


@native
def _send_syn(world: World, index: int) -> None:
    _restart_timer(world, index)
    header = connections.new_frame(world, world.traffic.transfers[index], True, HEADER_BYTES)
    _fill_header(world.frames, header, 0, 0, _SYN)


@native
def _fill_header(frames: Bytes, header: int, segment: int, acknowledged: int, flags: int) -> None:
    frames.put(header + 4, 8, segment << 32 | acknowledged)
    frames.put(header + 12, 4, flags << 16 | 0xFFFF)


@native
def _restart_timer(world: World, index: int) -> None:
    transfer = world.traffic.transfers[index]
    transfer.deadline = world.now + transfer.timeout
    if transfer.deadline < transfer.alarm:
        _set_alarm(world, index)


@native
def _set_alarm(world: World, index: int) -> None:
    transfer = world.traffic.transfers[index]
    transfer.alarm = transfer.deadline
    if transfer.alarm < math.inf:
        events.schedule(
            world, transfer.alarm, events.new_order(world), Happening.ALARM_RINGS, index
        )
