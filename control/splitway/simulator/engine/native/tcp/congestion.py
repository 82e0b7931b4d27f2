"""What the congestion controls share, and the only place that chooses among them."""

from softswitch.native.marks import native
from splitway.simulator.engine.native.state import World
from splitway.simulator.engine.native.tcp import cubic, dctcp, hystart, newreno
from splitway.simulator.engine.native.tcp.state import Algorithm, Sender, Tcp

_MIN_SSTHRESH = 2.0


@native
def start(world: World, sender: Sender) -> None:
    """Set up a connection that has just been established."""
    sender.advanced_at = world.now
    sender.usage_round_end = 0
    sender.most_in_flight = 0
    sender.is_cwnd_limited = False
    cubic.start(sender)
    dctcp.start(sender)


@native
def note_usage(sender: Sender) -> None:
    """After sending: remember for a round trip how much of the window was used."""
    is_limited = sender.in_flight >= int(sender.cwnd)
    is_higher = not sender.is_cwnd_limited and sender.in_flight > sender.most_in_flight
    if is_limited or is_higher or sender.snd_una >= sender.usage_round_end:
        sender.is_cwnd_limited = is_limited
        sender.most_in_flight = sender.in_flight
        sender.usage_round_end = sender.snd_nxt


@native
def observe(world: World, sender: Sender, octets: int, has_ece: bool) -> None:
    """Take what any acknowledgement shows of the path. It has moved `snd_una` by `octets`."""
    algorithm = world.traffic.tcp.algorithm
    if algorithm == Algorithm.DCTCP and octets:
        dctcp.on_ack(sender, octets, has_ece)
    elif algorithm == Algorithm.CUBIC and sender.cwnd < sender.ssthresh and sender.rtt_sample:
        is_over = hystart.is_path_full(sender, sender.rtt_sample, world.now)
        sender.ssthresh = sender.cwnd if is_over else sender.ssthresh


@native
def grow(world: World, sender: Sender) -> None:
    """Raise the window for the segments just delivered, unless it is not what limits the flow."""
    acked = float(sender.delivered)
    if sender.cwnd < sender.ssthresh:
        if not sender.is_cwnd_limited and sender.cwnd >= 2 * sender.most_in_flight:
            return
        step = min(acked, sender.ssthresh - sender.cwnd)
        sender.cwnd += step
        acked -= step
    if not acked:
        return
    if not sender.is_cwnd_limited:
        cubic.pause(sender, world.now - sender.advanced_at, world.now)
    elif world.traffic.tcp.algorithm == Algorithm.CUBIC:
        cubic.avoid_congestion(sender, acked, world.now)
    else:
        newreno.avoid_congestion(sender, acked)


@native
def lower_ssthresh(tcp: Tcp, sender: Sender, is_loss: bool) -> None:
    """Answer a loss or a mark with the window that the sender is to come down to."""
    if tcp.algorithm == Algorithm.CUBIC:
        ssthresh = cubic.on_congestion(sender)
    elif tcp.algorithm == Algorithm.DCTCP and not is_loss:
        ssthresh = dctcp.ssthresh(sender)
    else:
        ssthresh = newreno.ssthresh(sender)
    sender.ssthresh = max(ssthresh, _MIN_SSTHRESH)


@native
def on_loss_after_mark(tcp: Tcp, sender: Sender) -> None:
    """Answer a loss in a window that a mark has already lowered.

    DCTCP may have taken next to nothing for the mark, so as in Linux it still halves the window.
    """
    if tcp.algorithm == Algorithm.DCTCP:
        lower_ssthresh(tcp, sender, True)


@native
def on_timeout(sender: Sender) -> None:
    """Start slowly again, with one segment beyond those that may still arrive."""
    sender.cwnd = sender.in_flight + 1
    cubic.start(sender)


@native
def on_idle_end(world: World, sender: Sender) -> None:
    """Take up sending after a time with nothing in flight."""
    cubic.pause(sender, world.now - sender.advanced_at, world.now)
    sender.advanced_at = world.now


@native
def undo(sender: Sender) -> None:
    """Take back the last reduction."""
    sender.cwnd = max(sender.cwnd, sender.prior_cwnd)
    sender.ssthresh = max(sender.ssthresh, sender.prior_ssthresh)
    cubic.undo(sender)
