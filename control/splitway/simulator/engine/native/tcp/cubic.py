"""CUBIC (RFC 9438): the window is a cubic function of the time since the last congestion."""

import math

from softswitch.native.marks import bits_of, float_of, native
from splitway.simulator.engine.native.tcp.state import Sender

_C = 0.4
_BETA = 0.7
_ALPHA = 3 * (1 - _BETA) / (1 + _BETA)
_MOST_GROWTH = 1.5  # in a round trip
_BITS_OF_ONE = bits_of(1.0)
_NEWTON_STEPS = 4


@native
def start(sender: Sender) -> None:
    """Have the next curve start flat from the window of that time, as after a timeout (4.8)."""
    sender.w_max = 0.0
    sender.epoch_start = math.inf


@native
def avoid_congestion(sender: Sender, acked: float, now: float) -> None:
    """Grow the window for so many segments that have arrived (4.2 to 4.5)."""
    if sender.epoch_start == math.inf:
        sender.epoch_start = now
        sender.w_est = sender.cwnd
        sender.w_max = max(sender.w_max, sender.cwnd)
        sender.k = _cube_root((sender.w_max - sender.cwnd) / _C)
    alpha = 1.0 if sender.w_est >= sender.prior_cwnd else _ALPHA
    sender.w_est += alpha * acked / sender.cwnd
    elapsed = now - sender.epoch_start
    if _w_cubic(sender, elapsed) < sender.w_est:  # the Reno-friendly region
        sender.cwnd = max(sender.cwnd, sender.w_est)
    else:
        target = min(_w_cubic(sender, elapsed + sender.srtt), _MOST_GROWTH * sender.cwnd)
        sender.cwnd += max(target - sender.cwnd, 0.0) * min(acked / sender.cwnd, 1.0)


@native
def pause(sender: Sender, seconds: float, now: float) -> None:
    """Leave out of the curve a time in which the window was not used (4.2)."""
    if sender.epoch_start < math.inf:
        sender.epoch_start = min(sender.epoch_start + seconds, now)


@native
def on_congestion(sender: Sender) -> float:
    """End the curve, and return the window after a loss or a mark (4.6 and 4.7)."""
    sender.prior_w_max = sender.w_max
    is_converging = sender.cwnd < sender.w_max
    sender.w_max = sender.cwnd * (1 + _BETA) / 2 if is_converging else sender.cwnd
    sender.epoch_start = math.inf
    return sender.cwnd * _BETA


@native
def undo(sender: Sender) -> None:
    """Aim again for the window from before a spurious congestion event (4.9)."""
    sender.w_max = sender.prior_w_max
    sender.epoch_start = math.inf


@native
def _w_cubic(sender: Sender, elapsed: float) -> float:
    offset = elapsed - sender.k
    return _C * offset * offset * offset + sender.w_max


@native
def _cube_root(number: float) -> float:
    """By Newton's method, from a third of the exponent."""
    if number <= 0:
        return 0.0
    root = float_of(bits_of(number) // 3 + _BITS_OF_ONE // 3 * 2)
    for _ in range(_NEWTON_STEPS):
        root = (2 * root + number / (root * root)) / 3
    return root
