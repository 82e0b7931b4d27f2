"""One direction of a link: a drop-tail queue, a rate, a delay, and the faults that it may have.

A link has two lists. The packets that wait for a switch's port have yet to meet its egress, and
have an event for when the port is free. Those that are sent, or being sent, stay in order, so they
too have one event: the arrival of the first.
"""

from softswitch.externs import scrambled
from softswitch.native.marks import bits_of, native
from splitway.simulator.engine.native import events, headers, ledger, packets, priorities
from splitway.simulator.engine.native.ledger_state import Rank
from splitway.simulator.engine.native.state import EventKind, Link, LossReason, Packet, World

_NOT_LOST = -1
_RANDOM_STEPS = 1 << 53
_FOR_EVER = 2**63 - 1
# In a float's last places. Frames that come back to back at the link's own rate do not wait.
_ROUNDING = 64


@native
def send(world: World, index: int, packet_index: int) -> None:
    """Send a packet that has been through its switch's egress, or lose it to a fault."""
    link = world.links[index]
    length = world.packets[packet_index].length
    reason = _fault(world, link, length)
    if reason == LossReason.LINK_LOSS:  # a damaged frame has still had its time on the wire
        link.busy_until = max(link.busy_until, world.now) + length * link.seconds_per_byte
        link.is_sending_traffic = False
    if reason == _NOT_LOST:
        transmit(world, index, packet_index)
    else:
        _lose(world, index, packet_index, reason)
    _tell_switch(world, link)


@native
def transmit(world: World, index: int, packet_index: int) -> None:
    """Put a packet on the wire, behind any others. A host's own queue is no more than that."""
    link = world.links[index]
    packet = world.packets[packet_index]
    begins = max(link.busy_until, world.now)
    link.busy_until = begins + packet.length * link.seconds_per_byte
    link.is_sending_traffic = packet.is_traffic
    if packet.is_traffic:
        link.carried_bits += 8 * packet.length
        link.packets += 1
        link.seconds_queued += begins - world.now
    packet.next = 0
    packet.switch = link.switch
    packet.port = link.port
    packet.departure = link.busy_until
    packet.order = events.new_order(world)
    if not link.head:
        _schedule_arrival(world, index, packet)
    packets.enqueue(world, link, packet_index)


@native
def depth(world: World, link: Link) -> int:
    """How many packets wait at a switch's port, or are being sent from it."""
    return link.waiting + int(link.busy_until > world.now)


@native
def enqueue(world: World, index: int, packet_index: int) -> None:
    """Have a packet wait for its switch's port. The queue must have room."""
    link = world.links[index]
    packet = world.packets[packet_index]
    packet.queued_at = world.now
    if link.priority_queues:
        priorities.insert(world, link, packet_index)
    else:
        packet.next = 0
        packet.enq_qdepth = link.waiting
        if link.waiting:
            world.packets[link.last_waiting].next = packet_index
        else:
            link.first_waiting = packet_index
        link.last_waiting = packet_index
    if not link.waiting:
        _schedule_dequeue(world, index)
    link.waiting += 1
    _tell_switch(world, link)


@native
def dequeue(world: World, link: Link) -> int:
    """Take the first of the packets that wait."""
    index = link.first_waiting
    packet = world.packets[index]
    link.first_waiting = packet.next
    link.waiting -= 1
    priorities.count_leaving(world, link, index)
    if packet.is_traffic:
        link.seconds_queued += world.now - packet.queued_at
    if not link.waiting:
        _tell_switch(world, link)
    return index


@native
def take_arrival(world: World, index: int, order: int) -> int:
    """Handle the earliest event, which is this link's, and return the packet that arrives.

    Return 0 if the event is stale: a cut has lost its packet, or a new rate has moved it.
    """
    link = world.links[index]
    if not link.head or world.packets[link.head].order != order:
        events.remove_first(world)
        return 0
    arrived = packets.dequeue(world, link)
    if link.head:
        head = world.packets[link.head]
        world.packets.prefetch(head.next)
        subject = events.subject_of(EventKind.FRAME_ARRIVES, index)
        events.replace_first(world, head.departure + link.delay, head.order, subject)
    else:
        events.remove_first(world)
    return arrived


@native
def unsent_bits(world: World, index: int) -> int:
    """How many of the link's `carried_bits` have yet to be sent."""
    link = world.links[index]
    if link.busy_until <= world.now or not link.is_sending_traffic:
        return 0
    return int(8 * (link.busy_until - world.now) / link.seconds_per_byte + 0.5)


@native
def set_rate(world: World, index: int, seconds_per_byte: float) -> None:
    """Change the rate from a switch, for the frame being sent too. This may add two events."""
    link = world.links[index]
    if link.busy_until > world.now:
        stretch = seconds_per_byte / link.seconds_per_byte
        link.busy_until = world.now + (link.busy_until - world.now) * stretch
        last = world.packets[link.tail]
        if link.head and last.departure > world.now:  # or else the frame being sent is a lost one
            last.departure = link.busy_until
            if link.tail == link.head:
                last.order = events.new_order(world)  # which makes the old event stale
                _schedule_arrival(world, index, last)
        if link.waiting:
            _schedule_dequeue(world, index)
        _tell_switch(world, link)
    link.seconds_per_byte = seconds_per_byte


@native
def flush(world: World, index: int) -> None:
    """Lose every frame that waits at a switch's port, or is on its way from there."""
    link = world.links[index]
    link.carried_bits -= unsent_bits(world, index)
    link.busy_until = world.now
    while link.head:
        _lose(world, index, packets.dequeue(world, link), LossReason.LINK_DOWN)
    empty_queue(world, index, LossReason.LINK_DOWN)


@native
def empty_queue(world: World, index: int, reason: int) -> None:
    """Lose the packets that wait: at their switch if that is down, and otherwise on the link."""
    link = world.links[index]
    place = len(world.links) + link.near_switch if reason == LossReason.SWITCH_DOWN else index
    while link.waiting:
        lost = link.first_waiting
        link.first_waiting = world.packets[lost].next
        link.waiting -= 1
        priorities.count_leaving(world, link, lost)
        _lose(world, place, lost, reason)
    _tell_switch(world, link)


@native
def _tell_switch(world: World, link: Link) -> None:
    """Let the program know until when it must hold packets. Its times are the bits of floats."""
    until = _FOR_EVER if link.waiting else max(bits_of(link.busy_until) - _ROUNDING, 0)
    world.switches[link.near_switch].queues.busy_until[link.near_port] = until


@native
def _lose(world: World, place: int, packet_index: int, reason: int) -> None:
    if world.follows_copies:
        ledger.lose(world, packet_index, Rank.LINK, place, reason)
        return
    if world.packets[packet_index].is_traffic:
        packets.count_loss(world, place, reason)
    packets.release(world, packet_index)


@native
def _schedule_arrival(world: World, index: int, head: Packet) -> None:
    arrival = head.departure + world.links[index].delay
    events.insert(world, arrival, head.order, events.subject_of(EventKind.FRAME_ARRIVES, index))


@native
def _schedule_dequeue(world: World, index: int) -> None:
    link = world.links[index]
    link.dequeue_order = events.new_order(world)
    subject = events.subject_of(EventKind.PORT_FREES, index)
    events.insert(world, max(link.busy_until, world.now), link.dequeue_order, subject)


@native
def _fault(world: World, link: Link, length: int) -> int:
    """Why the link would lose a frame that came now, or `_NOT_LOST`."""
    if link.is_cut:
        return LossReason.LINK_DOWN
    if link.mtu and length - headers.ETHERNET_BYTES > link.mtu:
        return LossReason.TOO_BIG
    if link.loss:
        world.random_state += 1
        draw = scrambled(world.random_state) & (_RANDOM_STEPS - 1)
        if draw < link.loss * _RANDOM_STEPS:
            return LossReason.LINK_LOSS
    return _NOT_LOST
