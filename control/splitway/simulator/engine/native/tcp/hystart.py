"""HyStart, with Linux's constants: ends CUBIC's slow start once the path is full, before a loss."""

import math

from softswitch.native.marks import native
from splitway.simulator.engine.native.tcp.state import Sender

_LEAST_WINDOW = 16
_TRAIN_GAP = 0.002
_SAMPLES = 8
_LEAST_RISE = 0.004
_MOST_RISE = 0.016
# Linux allows for the time that four offloaded bursts take, in case they delay acknowledgements.
_BURST_BYTES = 4 * 65536
_MOST_ALLOWANCE = 0.001


@native
def is_path_full(sender: Sender, rtt: float, now: float) -> bool:
    """Take a sample of the RTT in slow start, and return whether that should end."""
    if sender.snd_una > sender.round_end:
        sender.round_end = sender.snd_nxt
        sender.round_start = now
        sender.train_end = now
        sender.round_min_rtt = math.inf
        sender.round_samples = 0
    if sender.cwnd < _LEAST_WINDOW or not sender.round_end:
        return False
    return _is_train_long(sender, now) or _has_delay_risen(sender, rtt)


@native
def _is_train_long(sender: Sender, now: float) -> bool:
    """Whether this round's acknowledgements have kept coming for half of the least RTT."""
    if now - sender.train_end > _TRAIN_GAP:
        return False
    sender.train_end = now
    seconds_per_byte = sender.srtt / (2 * sender.cwnd * sender.mss)
    allowance = min(_BURST_BYTES * seconds_per_byte, _MOST_ALLOWANCE)
    return now - sender.round_start > (sender.min_rtt + allowance) / 2


@native
def _has_delay_risen(sender: Sender, rtt: float) -> bool:
    sender.round_min_rtt = min(sender.round_min_rtt, rtt)
    sender.round_samples += 1
    rise = min(max(sender.min_rtt / 8, _LEAST_RISE), _MOST_RISE)
    return sender.round_samples > _SAMPLES and sender.round_min_rtt > sender.min_rtt + rise
