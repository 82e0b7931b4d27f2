"""The phases in which a window comes down: their start and end, their pace, and their undoing."""

from softswitch.native.marks import native
from splitway.simulator.engine.native.tcp import congestion, rack, scoreboard
from splitway.simulator.engine.native.tcp.state import Phase, Sender, Tcp


@native
def start(sender: Sender) -> None:
    """Set up a new connection."""
    sender.phase = Phase.OPEN
    sender.recovery_point = 0
    sender.repair_serial = -1
    sender.prior_cwnd = 0.0
    sender.prior_ssthresh = 0.0
    sender.undo_from = 0
    sender.undo_retransmissions = -1
    sender.is_spurious = False


@native
def enter(tcp: Tcp, sender: Sender, phase: int) -> None:
    """Begin a phase. The window is reduced once for all that was in flight together."""
    is_new_timeout = sender.phase == Phase.LOSS and sender.timeouts == 1
    if sender.phase == Phase.OPEN or is_new_timeout:
        lower(tcp, sender, phase != Phase.CWR)
    elif sender.phase == Phase.RECOVERY:
        sender.prior_ssthresh = 0.0  # the timeout may prove spurious, but not the loss before it
    elif sender.phase == Phase.CWR and phase == Phase.RECOVERY:
        congestion.on_loss_after_mark(tcp, sender)
    sender.phase = phase
    sender.recovery_point = sender.snd_nxt
    sender.recovery_serial = sender.next_serial
    sender.repair_serial = -1
    sender.probe_end = 0


@native
def note_new_bytes(sender: Sender, start: int, serial: int) -> None:
    """Learn from the receiver which transmission has brought it the bytes from `start`.

    This stands in for Linux's timestamps (RFC 3522), which tell a retransmission from its original.
    Time alone cannot, since the queues may have emptied, or the path have changed. One that has
    filled a hole proves the loss, and gives a sample of the RTT, which ends the timer's back-off.
    """
    if start < sender.recovery_point and serial >= sender.recovery_serial:
        sender.repair_serial = serial


@native
def lower(tcp: Tcp, sender: Sender, is_loss: bool) -> None:
    """Set the window to come down to, and remember the present one. A mark is never undone."""
    sender.prior_cwnd = sender.cwnd
    sender.prior_ssthresh = max(sender.ssthresh, 0.75 * sender.cwnd) if is_loss else 0.0
    sender.undo_from = sender.snd_una
    sender.undo_retransmissions = -1
    sender.is_spurious = False
    sender.prr_delivered = 0
    sender.prr_out = 0
    sender.owes_cwr = True
    congestion.lower_ssthresh(tcp, sender, is_loss)


@native
def end_if_due(tcp: Tcp, sender: Sender) -> None:
    """Undo a reduction that has proved needless, or end a phase whose data has all arrived."""
    is_complete = sender.snd_una >= sender.recovery_point
    if sender.prior_ssthresh and _was_needless(sender, is_complete):
        congestion.undo(sender)
        scoreboard.unmark_lost(tcp, sender)
        sender.rack_serial = -1  # RACK may have taken an original for its retransmission
        sender.prior_ssthresh = 0.0
        sender.phase = Phase.OPEN
    elif sender.phase == Phase.CWR:
        # The receiver echoes the mark until it has a later segment, which carries CWR.
        if sender.snd_una > sender.recovery_point:
            sender.cwnd = sender.ssthresh
            sender.phase = Phase.OPEN
    elif sender.phase != Phase.OPEN and is_complete:
        if sender.phase == Phase.RECOVERY:
            sender.cwnd = sender.ssthresh
        rack.on_recovery_end(sender)
        sender.phase = Phase.OPEN


@native
def pace(sender: Sender, is_safe: bool) -> None:
    """Proportional rate reduction (RFC 6937): send in step with the segments just delivered.

    Below ssthresh one more may go, if the acknowledgement `is_safe`: it advanced and shows no loss.
    """
    sender.prr_delivered += sender.delivered
    room = int(sender.ssthresh) - sender.in_flight
    if room < 0:
        share = sender.prr_delivered * sender.ssthresh / sender.prior_cwnd
        allowed = int(share) + int(share > int(share)) - sender.prr_out
    else:
        allowed = max(sender.prr_delivered - sender.prr_out, sender.delivered)
        allowed = min(allowed + int(is_safe), room)
    sender.cwnd = sender.in_flight + max(allowed, 0 if sender.prr_out else 1)


@native
def _was_needless(sender: Sender, is_complete: bool) -> bool:
    """Whether every retransmission was a duplicate (RFC 3708), or the first was not needed."""
    if sender.undo_retransmissions == 0:
        return True
    if sender.phase == Phase.RECOVERY:
        return sender.is_spurious and (is_complete or not sender.retransmissions_in_flight)
    return sender.phase == Phase.LOSS and sender.is_spurious
