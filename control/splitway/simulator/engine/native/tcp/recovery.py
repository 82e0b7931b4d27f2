"""The sender with SACK, after Linux: it reads acknowledgements, probes, and picks what to send."""

import math

from softswitch.native.marks import native
from softswitch.native.memory import Bytes
from splitway.simulator.engine.native import headers
from splitway.simulator.engine.native.state import World
from splitway.simulator.engine.native.tcp import (
    congestion,
    output,
    rack,
    reduction,
    scoreboard,
    timers,
    wire,
)
from splitway.simulator.engine.native.tcp.state import Phase, Sender, Tcp


@native
def start(world: World, sender: Sender) -> None:
    """Set up a connection that has just been established."""
    scoreboard.start(sender)
    rack.start(sender)
    reduction.start(sender)
    congestion.start(world, sender)
    sender.probe_end = 0
    if sender.timeouts:  # there is no sample of the RTT, but it is no longer than the handshake
        handshake = world.now - world.traffic.connections[sender.index].started_at
        sender.rto = max(sender.rto, 2 * handshake)


@native
def on_ack(world: World, sender: Sender, ack: int, frames: Bytes, header: int) -> None:
    """Take an acknowledgement: forget what has arrived, find what is lost, and set the window."""
    tcp = world.traffic.tcp
    sender.delivered = 0
    sender.rtt_sample = 0.0
    octets = max(ack - sender.snd_una, 0)
    if octets:
        _deliver(world, sender, sender.first, ack)
        output.acknowledge(world, sender, ack)
    has_dsack = _read_sack_option(world, sender, ack, frames, header)
    if sender.rtt_sample:
        timers.take_sample(tcp, sender, sender.rtt_sample)
    has_ece = wire.flags_of(frames, header) & headers.ECE != 0
    congestion.observe(world, sender, octets, has_ece)
    if sender.probe_end and ack >= sender.probe_end:
        _judge_probe(tcp, sender, ack, has_dsack)
    if has_ece:
        sender.prior_ssthresh = 0.0  # the congestion is real

    reduction.end_if_due(tcp, sender)
    has_new_loss = _detect_losses(world, sender)
    if has_ece and sender.phase == Phase.OPEN and ack > sender.recovery_point:
        reduction.enter(tcp, sender, Phase.CWR)
    if _is_paced(sender):
        if sender.delivered:
            reduction.pace(sender, octets > 0 and not has_new_loss)
    elif octets or sender.has_seen_reordering:
        congestion.grow(world, sender)
    if octets:
        sender.advanced_at = world.now
        sender.rto_deadline = world.now + sender.rto


@native
def on_timer(world: World, sender: Sender) -> None:
    """Answer the timer of RACK, of the tail loss probe, or of retransmission."""
    tcp = world.traffic.tcp
    if sender.reordering_deadline < math.inf:
        _detect_losses(world, sender)
        if sender.lost and _is_paced(sender):
            sender.delivered = 1  # as in Linux, so that a retransmission may go
            reduction.pace(sender, False)
        return
    if _may_probe(tcp, sender):
        _probe(world, sender)
    else:
        timers.back_off(sender)
        rack.on_timeout(world, sender)
        reduction.enter(tcp, sender, Phase.LOSS)
        congestion.on_timeout(sender)
    sender.rto_deadline = world.now + sender.rto


@native
def go_back(tcp: Tcp, sender: Sender) -> None:
    """Have all that is unacknowledged sent again, in new segments and with the same window."""
    while sender.first:
        scoreboard.remove(tcp, sender, sender.first)
    sender.snd_nxt = sender.snd_una
    sender.probe_end = 0
    sender.reordering_deadline = math.inf


@native
def send(world: World, sender: Sender) -> None:
    """Send what the window allows, the lost segments first, and then set the timer."""
    tcp = world.traffic.tcp
    if not sender.first:
        congestion.on_idle_end(world, sender)
        sender.rto_deadline = world.now + sender.rto
    window = max(int(sender.cwnd), 1)
    sent = 0
    while sender.in_flight < window and (sender.lost or _has_new_data(tcp, sender)):
        if not output.has_room(world, sender, sent):
            break
        if sender.lost:
            index = scoreboard.next_lost(tcp, sender)
            scoreboard.retransmit(world, sender, index)
            sender.undo_retransmissions = max(sender.undo_retransmissions, 0) + 1
            if index == sender.first:
                sender.rto_deadline = world.now + sender.rto
        else:
            scoreboard.send_next(world, sender)
        sent += 1
    sender.prr_out += sent
    congestion.note_usage(sender)
    timers.set_deadline(world, sender, max(_next_deadline(world, sender), world.now))


@native
def _has_new_data(tcp: Tcp, sender: Sender) -> bool:
    return sender.snd_nxt < sender.written and scoreboard.outstanding(tcp, sender) < tcp.rwnd


@native
def _is_paced(sender: Sender) -> bool:
    return Phase.CWR <= sender.phase <= Phase.RECOVERY


@native
def _read_sack_option(world: World, sender: Sender, ack: int, frames: Bytes, header: int) -> bool:
    """Deliver what the blocks cover. Return whether the first reports a duplicate (RFC 2883)."""
    first = header + wire.SACK_BLOCKS
    option_end = header + wire.header_bytes(frames, header)
    has_dsack = False
    at = first
    while at < option_end:
        start = wire.sequence_number(frames, at, ack)
        end = wire.sequence_number(frames, at + 4, ack)
        following = at + wire.SACK_BLOCK_BYTES
        if at == first:
            has_dsack = end <= ack or (
                following < option_end
                and wire.sequence_number(frames, following, ack) <= start
                and end <= wire.sequence_number(frames, following + 4, ack)
            )
            if has_dsack:
                _on_dsack(sender, end)
        if end > sender.snd_una:
            _deliver(world, sender, scoreboard.first_from(world.traffic.tcp, sender, start), end)
        at = following
    return has_dsack


@native
def _on_dsack(sender: Sender, end: int) -> None:
    if end != sender.probe_end:  # a needless probe is no sign of reordering
        rack.on_dsack(sender)
    if end > sender.undo_from and sender.undo_retransmissions > 0:
        sender.undo_retransmissions -= 1


@native
def _deliver(world: World, sender: Sender, index: int, end: int) -> None:
    """Count as delivered a segment and those that follow, as far as a byte."""
    tcp = world.traffic.tcp
    while index and tcp.spans[index].end <= end:
        segment = tcp.spans[index]
        rtt = world.now - segment.sent_at
        if not segment.is_retransmitted or segment.serial == sender.repair_serial:  # RFC 6298, 3
            sender.rtt_sample = max(sender.rtt_sample, rtt)
        if segment.is_retransmitted and rtt < _too_soon(sender) and sender.repair_serial < 0:
            # So it is the original that has arrived.
            if segment.start == sender.undo_from or sender.phase == Phase.LOSS:
                sender.is_spurious = True
        else:
            rack.on_delivery(sender, segment, rtt)
            if segment.is_lost and not segment.is_retransmitted and sender.phase == Phase.LOSS:
                sender.is_spurious = True  # as in F-RTO (RFC 5682)
        sender.delivered += 1
        following = segment.next
        scoreboard.remove(tcp, sender, index)
        index = following


@native
def _too_soon(sender: Sender) -> float:
    """No segment has been acknowledged sooner than this. The margin is for rounding."""
    return 0.999 * sender.min_rtt if sender.srtt else 0.0


@native
def _detect_losses(world: World, sender: Sender) -> bool:
    """Begin a recovery if one is needed, and return whether more segments are now lost."""
    lost_before = sender.lost
    rack.detect_losses(world, sender)
    if sender.lost and sender.phase < Phase.RECOVERY:
        reduction.enter(world.traffic.tcp, sender, Phase.RECOVERY)
    return sender.lost > lost_before


@native
def _next_deadline(world: World, sender: Sender) -> float:
    tcp = world.traffic.tcp
    if not sender.first:
        return math.inf
    if sender.reordering_deadline < math.inf:
        return sender.reordering_deadline
    if not _may_probe(tcp, sender):
        return sender.rto_deadline
    # RFC 8985, 7.2. The acknowledgement of a lone segment may be delayed.
    timeout = 2 * sender.srtt + (tcp.min_rto if sender.in_flight == 1 else tcp.timer_slack)
    since = max(sender.advanced_at, tcp.spans[sender.last].sent_at)
    return min(since + timeout, sender.rto_deadline)


@native
def _may_probe(tcp: Tcp, sender: Sender) -> bool:
    is_first_try = sender.phase < Phase.RECOVERY and not sender.probe_end
    return is_first_try and sender.srtt > 0 and not scoreboard.sacked(tcp, sender)


@native
def _probe(world: World, sender: Sender) -> None:
    """Send a segment whose acknowledgement will show a loss at the tail (RFC 8985, 7.3)."""
    sender.is_probe_a_copy = not _has_new_data(world.traffic.tcp, sender)
    if sender.is_probe_a_copy:
        scoreboard.retransmit(world, sender, sender.last)
    else:
        scoreboard.send_next(world, sender)
    sender.probe_end = sender.snd_nxt


@native
def _judge_probe(tcp: Tcp, sender: Sender, ack: int, has_dsack: bool) -> None:
    """Reduce the window if the probe itself has repaired a loss (RFC 8985, 7.4)."""
    if has_dsack or not sender.is_probe_a_copy:
        sender.probe_end = 0
    elif ack > sender.probe_end:
        sender.probe_end = 0
        if sender.phase == Phase.OPEN:
            reduction.lower(tcp, sender, True)
            sender.cwnd = sender.ssthresh
            sender.prior_ssthresh = 0.0
