"""TCP's timers, and the retransmission timeout (RTO) of RFC 6298.

As in Linux, the RTO is at least `min_rto` above the smoothed round-trip time.
"""

import math
from enum import IntEnum

from softswitch.externs import scrambled
from softswitch.native.marks import native
from splitway.simulator.engine.native import events
from splitway.simulator.engine.native.state import EventKind, World
from splitway.simulator.engine.native.tcp.state import Sender, Tcp

TIMER_BITS = 2
"""An event's index is that of a connection, followed by so many bits with a `Timer`."""

_MAX_RTO = 60.0
_DRAWS = 1 << 32


class Timer(IntEnum):
    """What a connection waits for."""

    RETRANSMISSION = 0
    DELAYED_ACK = 1
    ROOM_AT_HOST = 2


@native
def start(tcp: Tcp, sender: Sender) -> None:
    """Set up a new connection's timers."""
    sender.srtt = 0.0
    sender.rttvar = 0.0
    sender.min_rtt = math.inf
    sender.rto = tcp.syn_rto
    sender.timeouts = 0
    sender.timer_event_at = math.inf


@native
def schedule(world: World, time: float, index: int, timer: int) -> None:
    """Add an event for one of a connection's timers."""
    events.schedule(world, time, EventKind.RTO_TIMER, index << TIMER_BITS | timer)


@native
def take_sample(tcp: Tcp, sender: Sender, rtt: float) -> None:
    """Take a sample of the RTT (RFC 6298, 2.2 and 2.3)."""
    if sender.srtt:
        sender.rttvar += (abs(rtt - sender.srtt) - sender.rttvar) / 4
        sender.srtt += (rtt - sender.srtt) / 8
    else:
        sender.srtt = rtt
        sender.rttvar = rtt / 2
    sender.min_rtt = min(sender.min_rtt, rtt)
    sender.rto = sender.srtt + max(4 * sender.rttvar, tcp.min_rto)


@native
def back_off(sender: Sender) -> None:
    """Count a timeout, and double the next."""
    sender.rto = min(2 * sender.rto, _MAX_RTO)
    sender.timeouts += 1


@native
def restart(world: World, sender: Sender) -> None:
    """Have the retransmission timer expire one RTO from now."""
    sender.rto_deadline = world.now + sender.rto
    set_deadline(world, sender, sender.rto_deadline)


@native
def restart_for_syn(world: World, sender: Sender) -> None:
    """Have the timer expire a little over one RTO from now, by an amount that the ports draw.

    Real hosts' clocks do not tick together. If these did, an incast's SYNs would overflow the
    same queue at every try.
    """
    ports = world.traffic.connections[sender.index].ports
    draw = scrambled(ports << 16 | sender.timeouts) & (_DRAWS - 1)
    jitter = world.traffic.tcp.syn_jitter * draw / _DRAWS
    set_deadline(world, sender, world.now + sender.rto + jitter)


@native
def set_deadline(world: World, sender: Sender, deadline: float) -> None:
    """Move the sender's timer, or with infinity stop it."""
    sender.deadline = deadline
    if deadline < sender.timer_event_at:
        sender.timer_event_at = deadline
        schedule(world, deadline, sender.index, Timer.RETRANSMISSION)


@native
def is_due(world: World, sender: Sender) -> bool:
    """Take an event of the sender's timer, and return whether that has expired.

    Events cannot be cancelled, and every new acknowledgement moves the deadline. So an event that
    comes before the deadline just schedules the next.
    """
    if world.now != sender.timer_event_at:  # another event has taken this one's place
        return False
    sender.timer_event_at = math.inf
    if world.now < sender.deadline:
        set_deadline(world, sender, sender.deadline)
        return False
    return True
