"""A sender's segments that have yet to arrive: which are in flight, and which are lost.

A receiver never takes a SACK back, so a segment is forgotten as soon as it is known to be there.
"""

from softswitch.native.marks import native
from splitway.simulator.engine.native.state import World
from splitway.simulator.engine.native.tcp import output, spans
from splitway.simulator.engine.native.tcp.state import Sender, Span, Tcp


@native
def start(sender: Sender) -> None:
    """Set up a new connection."""
    sender.first = 0
    sender.last = 0
    sender.frontier = 0
    sender.oldest = 0
    sender.newest = 0
    sender.first_lost = 0
    sender.in_flight = 0
    sender.lost = 0
    sender.retransmissions_in_flight = 0
    sender.next_number = 0
    sender.next_serial = 0


@native
def outstanding(tcp: Tcp, sender: Sender) -> int:
    """How many segments lie between `snd_una` and `snd_nxt`."""
    return sender.next_number - tcp.spans[sender.first].number if sender.first else 0


@native
def sacked(tcp: Tcp, sender: Sender) -> int:
    """How many of those have arrived."""
    return outstanding(tcp, sender) - sender.in_flight - sender.lost


@native
def send_next(world: World, sender: Sender) -> None:
    """Send the segment at `snd_nxt`."""
    tcp = world.traffic.tcp
    index = spans.insert(tcp, sender.snd_nxt, output.next_end(sender), sender.last, 0)
    segment = tcp.spans[index]
    segment.number = sender.next_number
    segment.is_retransmitted = segment.start < sender.snd_max
    sender.next_number += 1
    sender.snd_nxt = segment.end
    sender.last = index
    if not sender.first:
        sender.first = index
    if not sender.frontier:
        sender.frontier = index
    _send(world, sender, index)


@native
def next_lost(tcp: Tcp, sender: Sender) -> int:
    """The lowest of the lost segments, of which there must be one."""
    while not tcp.spans[sender.first_lost].is_lost:
        sender.first_lost = tcp.spans[sender.first_lost].next
    return sender.first_lost


@native
def retransmit(world: World, sender: Sender, index: int) -> None:
    """Send a segment again, whether it is lost or in flight."""
    segment = world.traffic.tcp.spans[index]
    _uncount(world.traffic.tcp, sender, segment)
    segment.is_retransmitted = True
    _send(world, sender, index)


@native
def mark_lost(tcp: Tcp, sender: Sender, index: int) -> None:
    """Have a segment wait to be sent again."""
    segment = tcp.spans[index]
    _uncount(tcp, sender, segment)
    segment.is_lost = True
    if not sender.lost or segment.start < tcp.spans[sender.first_lost].start:
        sender.first_lost = index
    sender.lost += 1


@native
def unmark_lost(tcp: Tcp, sender: Sender) -> None:
    """Count the lost segments as in flight again, and as the oldest there."""
    older = 0
    while sender.lost:
        index = next_lost(tcp, sender)
        sender.lost -= 1
        _put_in_flight(
            tcp, sender, index, older, tcp.spans[older].newer if older else sender.oldest
        )
        older = index


@native
def first_from(tcp: Tcp, sender: Sender, byte: int) -> int:
    """The first segment that starts at a byte or later, or 0.

    Most SACK blocks are near the frontier, so the search begins there.
    """
    index = sender.frontier
    while index and tcp.spans[index].start < byte:
        index = tcp.spans[index].next
    below = tcp.spans[index].previous if index else sender.last
    while below and tcp.spans[below].start >= byte:
        index = below
        below = tcp.spans[below].previous
    return index


@native
def remove(tcp: Tcp, sender: Sender, index: int) -> None:
    """Forget a segment."""
    segment = tcp.spans[index]
    _uncount(tcp, sender, segment)
    if index == sender.first:
        sender.first = segment.next
    if index == sender.last:
        sender.last = segment.previous
    if index == sender.first_lost:
        sender.first_lost = segment.next
    if sender.frontier and segment.start >= tcp.spans[sender.frontier].start:
        sender.frontier = segment.next
    spans.remove(tcp, index)


@native
def _send(world: World, sender: Sender, index: int) -> None:
    segment = world.traffic.tcp.spans[index]
    segment.sent_at = world.now
    segment.serial = sender.next_serial
    sender.next_serial += 1
    _put_in_flight(world.traffic.tcp, sender, index, sender.newest, 0)
    output.transmit(world, sender, segment.start, segment.end)


@native
def _put_in_flight(tcp: Tcp, sender: Sender, index: int, older: int, newer: int) -> None:
    segment = tcp.spans[index]
    segment.is_lost = False
    sender.in_flight += 1
    sender.retransmissions_in_flight += int(segment.is_retransmitted)
    _join(tcp, sender, older, index)
    _join(tcp, sender, index, newer)


@native
def _uncount(tcp: Tcp, sender: Sender, segment: Span) -> None:
    """Take a segment from those that are lost, or from those in flight."""
    if segment.is_lost:
        sender.lost -= 1
    else:
        sender.in_flight -= 1
        sender.retransmissions_in_flight -= int(segment.is_retransmitted)
        _join(tcp, sender, segment.older, segment.newer)


@native
def _join(tcp: Tcp, sender: Sender, older: int, newer: int) -> None:
    """Make two segments neighbours among those in flight. A 0 stands for that end of the list."""
    if older:
        tcp.spans[older].newer = newer
    else:
        sender.oldest = newer
    if newer:
        tcp.spans[newer].older = older
    else:
        sender.newest = older
