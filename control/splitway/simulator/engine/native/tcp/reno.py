"""Reno (RFC 5681): no SACK, no ECN, no limited transmit, and one sample of the RTT at a time."""

import math

from softswitch.native.marks import native
from splitway.simulator.engine.native.state import World
from splitway.simulator.engine.native.tcp import output, timers
from splitway.simulator.engine.native.tcp.state import Sender, Tcp

_LOSS_WINDOW = 1
_MIN_SSTHRESH = 2
_DUPACK_THRESHOLD = 3
_RTO_AFTER_LOST_SYN = 3  # times the SYN's own
_NOT_TIMING = -1


@native
def start(tcp: Tcp, sender: Sender) -> None:
    """Set up a connection that has just been established."""
    sender.dupacks = 0
    sender.timed_byte = _NOT_TIMING
    if sender.timeouts:  # RFC 5681, 3.1 and RFC 6298, 5.7
        sender.cwnd = _LOSS_WINDOW
        sender.rto = max(sender.rto, _RTO_AFTER_LOST_SYN * tcp.syn_rto)


@native
def on_ack(world: World, sender: Sender, ack: int) -> None:
    """Take an acknowledgement."""
    if ack > sender.snd_una:
        _update_cwnd(world.traffic.tcp, sender)
        _on_new_ack(world, sender, ack)
    elif ack == sender.snd_una < sender.snd_nxt:
        if _is_in_fast_recovery(sender):
            sender.cwnd += 1  # a segment has left the network
        elif sender.dupacks + 1 == _DUPACK_THRESHOLD:
            _fast_retransmit(world, sender)
        sender.dupacks += 1


@native
def on_timeout(world: World, sender: Sender) -> None:
    """Back the timer off, and go back to the first unacknowledged segment in slow start."""
    timers.back_off(sender)
    if sender.timeouts == 1:  # RFC 5681, 3.1: a segment that times out again leaves ssthresh
        _lower_ssthresh(sender)
    sender.cwnd = _LOSS_WINDOW
    go_back(sender)
    timers.restart(world, sender)


@native
def go_back(sender: Sender) -> None:
    """Have all that is unacknowledged sent again."""
    sender.timed_byte = _NOT_TIMING  # Karn's algorithm: a retransmission gives no sample
    sender.dupacks = 0
    sender.snd_nxt = sender.snd_una


@native
def send(world: World, sender: Sender) -> None:
    """Send as much of what has been written as cwnd and rwnd allow."""
    if sender.rto_deadline == math.inf and sender.snd_una < sender.written:
        timers.restart(world, sender)
    window = int(min(sender.cwnd, world.traffic.tcp.rwnd))
    limit = min(sender.snd_una + window * sender.mss, sender.written)
    sent = 0
    while sender.snd_nxt < limit and output.has_room(world, sender, sent):
        start = sender.snd_nxt
        sender.snd_nxt = output.next_end(sender)
        if start >= sender.snd_max and sender.timed_byte == _NOT_TIMING:
            sender.timed_byte = start
            sender.timed_at = world.now
        output.transmit(world, sender, start, sender.snd_nxt)
        sent += 1


@native
def _on_new_ack(world: World, sender: Sender, ack: int) -> None:
    output.acknowledge(world, sender, ack)
    sender.dupacks = 0
    if _NOT_TIMING < sender.timed_byte < ack:
        sender.timed_byte = _NOT_TIMING
        timers.take_sample(world.traffic.tcp, sender, world.now - sender.timed_at)
    # If more is to be acknowledged, `send` starts the timer again.
    sender.rto_deadline = math.inf
    sender.deadline = math.inf


@native
def _fast_retransmit(world: World, sender: Sender) -> None:
    """Send the missing segment again, and enter fast recovery (RFC 5681, 3.2)."""
    _lower_ssthresh(sender)
    sender.cwnd = sender.ssthresh + _DUPACK_THRESHOLD
    sender.timed_byte = _NOT_TIMING  # Karn's algorithm
    timers.restart(world, sender)  # RFC 6298, 5: the retransmission gets a whole RTO
    end = min(sender.snd_una + sender.mss, sender.snd_nxt)
    output.transmit(world, sender, sender.snd_una, end)


@native
def _is_in_fast_recovery(sender: Sender) -> bool:
    return sender.dupacks >= _DUPACK_THRESHOLD


@native
def _update_cwnd(tcp: Tcp, sender: Sender) -> None:
    """Answer an acknowledgement of new data."""
    if _is_in_fast_recovery(sender):  # which this ends
        sender.cwnd = sender.ssthresh
    elif sender.cwnd >= tcp.rwnd:
        return
    elif sender.cwnd < sender.ssthresh:  # slow start
        sender.cwnd += 1
    else:  # congestion avoidance
        sender.cwnd += 1 / sender.cwnd


@native
def _lower_ssthresh(sender: Sender) -> None:
    """Answer a loss with half of the flight size (RFC 5681, equation 4)."""
    flight_size = (sender.snd_nxt - sender.snd_una + sender.mss - 1) // sender.mss
    if _is_in_fast_recovery(sender):
        # The retransmission was lost too, so ssthresh falls again (4.3), though the flight grew.
        flight_size = min(flight_size, int(sender.ssthresh))
    sender.ssthresh = max(flight_size // 2, _MIN_SSTHRESH)
