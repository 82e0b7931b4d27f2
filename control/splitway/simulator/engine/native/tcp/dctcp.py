"""DCTCP (RFC 8257): a mark costs as much of the window as the share of marked bytes calls for.

It grows, and answers a loss, as NewReno does. The echo of each mark is in `receiver`.
"""

from softswitch.native.marks import native
from splitway.simulator.engine.native.tcp.state import Sender

_G = 1 / 16


@native
def start(sender: Sender) -> None:
    """Set up a new connection."""
    sender.alpha = 1.0
    sender.round_end = 0
    sender.bytes_acked = 0
    sender.bytes_marked = 0


@native
def on_ack(sender: Sender, octets: int, has_ece: bool) -> None:
    """Count newly acknowledged bytes, and once a window update the estimate (3.3)."""
    sender.bytes_acked += octets
    if has_ece:
        sender.bytes_marked += octets
    if sender.snd_una > sender.round_end:
        sender.alpha += _G * (sender.bytes_marked / sender.bytes_acked - sender.alpha)
        sender.round_end = sender.snd_nxt
        sender.bytes_acked = 0
        sender.bytes_marked = 0


@native
def ssthresh(sender: Sender) -> float:
    """The window after a mark."""
    return sender.cwnd * (1 - sender.alpha / 2)
