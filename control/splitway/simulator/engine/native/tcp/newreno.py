"""NewReno's window (RFC 5681): one more segment each round trip, and half after congestion."""

from softswitch.native.marks import native
from splitway.simulator.engine.native.tcp.state import Sender


@native
def avoid_congestion(sender: Sender, acked: float) -> None:
    """Grow the window for so many segments that have arrived."""
    sender.cwnd += acked / int(sender.cwnd)


@native
def ssthresh(sender: Sender) -> float:
    """The window after a loss or a mark."""
    return sender.cwnd / 2
