"""RACK (RFC 8985): a segment is lost once a later one has arrived, and it is overdue itself."""

import math

from softswitch.native.marks import native
from splitway.simulator.engine.native.state import World
from splitway.simulator.engine.native.tcp import scoreboard
from splitway.simulator.engine.native.tcp.state import Phase, Sender, Span, Tcp

_DUPACK_THRESHOLD = 3
_PERSISTENCE = 16  # recoveries


@native
def start(sender: Sender) -> None:
    """Set up a new connection."""
    sender.rack_serial = -1
    sender.rack_rtt = 0.0
    sender.highest_delivered = 0
    sender.has_seen_reordering = False
    sender.reordering_steps = 1
    sender.reordering_persists = 0
    sender.dsack_round_end = 0
    sender.reordering_deadline = math.inf


@native
def on_delivery(sender: Sender, segment: Span, rtt: float) -> None:
    """Note that a segment's latest transmission has arrived (6.2, steps 2 and 3)."""
    if segment.serial > sender.rack_serial:
        sender.rack_serial = segment.serial
        sender.rack_rtt = rtt
    if segment.end > sender.highest_delivered:
        sender.highest_delivered = segment.end
    elif not segment.is_retransmitted:
        sender.has_seen_reordering = True


@native
def on_dsack(sender: Sender) -> None:
    """Answer a needless retransmission with a wider window, once a round trip (step 4)."""
    sender.has_seen_reordering = True
    if sender.snd_una >= sender.dsack_round_end:
        sender.dsack_round_end = sender.snd_nxt
        sender.reordering_steps += 1
        sender.reordering_persists = _PERSISTENCE


@native
def on_recovery_end(sender: Sender) -> None:
    """Narrow the window again, after enough recoveries without a D-SACK."""
    sender.reordering_persists -= 1
    if sender.reordering_persists <= 0:
        sender.reordering_steps = 1


@native
def detect_losses(world: World, sender: Sender) -> None:
    """Mark the overdue segments, and note when the others that were overtaken will be (step 5)."""
    tcp = world.traffic.tcp
    sender.reordering_deadline = math.inf
    while sender.oldest and tcp.spans[sender.oldest].serial < sender.rack_serial:
        # Both sides are differences from now, so that segments sent together compare as equal.
        age = world.now - tcp.spans[sender.oldest].sent_at
        remaining = sender.rack_rtt - age + _reordering_window(tcp, sender)
        if remaining > 0:
            sender.reordering_deadline = world.now + remaining + tcp.timer_slack
            return
        scoreboard.mark_lost(tcp, sender, sender.oldest)


@native
def on_timeout(world: World, sender: Sender) -> None:
    """Mark the first segment, and all that were sent over a round trip ago (6.3)."""
    tcp = world.traffic.tcp
    scoreboard.mark_lost(tcp, sender, sender.first)
    while sender.oldest and world.now - tcp.spans[sender.oldest].sent_at >= sender.rack_rtt:
        scoreboard.mark_lost(tcp, sender, sender.oldest)


@native
def _reordering_window(tcp: Tcp, sender: Sender) -> float:
    if not sender.has_seen_reordering:
        if sender.phase >= Phase.RECOVERY:
            return 0.0
        if scoreboard.sacked(tcp, sender) >= _DUPACK_THRESHOLD:
            return 0.0
    return min(sender.reordering_steps * sender.min_rtt / 4, sender.srtt)
