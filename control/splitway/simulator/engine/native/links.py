"""One direction of a link: a drop-tail queue, a rate, a delay, and the faults that it may have.

A frame's departure is known when it joins the queue, and frames stay in order. So a link has one
event at a time, the arrival of its first frame.
"""

from softswitch.externs import scrambled
from softswitch.native.marks import native
from splitway.simulator.engine.native import events, headers, packets
from splitway.simulator.engine.native.state import (
    EventKind,
    Gauge,
    Link,
    LossReason,
    Packet,
    PortKind,
    World,
)

_NOT_LOST = -1
_RANDOM_STEPS = 1 << 53


@native
def transmit(world: World, index: int, packet_index: int) -> None:
    """Queue a packet on a link, or lose it to a fault or a full queue."""
    link = world.links[index]
    packet = world.packets[packet_index]
    length = packet.length
    is_supervision = packets.is_supervision(world, packet)
    if not is_supervision:
        link.offered_octets += length
    reason = _loss_reason(world, link, length)
    if reason != _NOT_LOST:
        if not is_supervision:
            packets.count_loss(world, index, reason)
        packets.release(world, packet_index)
        return
    begins = world.packets[link.tail].departure if link.depth else world.now
    packet.next = 0
    packet.switch = link.switch
    packet.port = link.port
    packet.queued_at = world.now
    packet.departure = begins + length * link.seconds_per_byte
    packet.order = events.new_order(world)
    if not link.head:
        _schedule_arrival(world, index, packet)
    packets.enqueue(world, link, packet_index)
    if not link.depth:
        link.first_queued = packet_index
    link.depth += 1


@native
def take_arrival(world: World, index: int, order: int) -> int:
    """Handle the earliest event, which is this link's, and return the packet that arrives.

    Return 0 if the event is stale: a cut has lost its packet, or a new rate has moved it.
    """
    link = world.links[index]
    if not link.head or world.packets[link.head].order != order:
        events.remove_first(world)
        return 0
    update_depth(world, link)
    arrived = packets.dequeue(world, link)
    if link.head:
        head = world.packets[link.head]
        subject = events.subject_of(EventKind.FRAME_ARRIVES, index)
        events.replace_first(world, head.departure + link.delay, head.order, subject)
    else:
        events.remove_first(world)
    return arrived


@native
def update_depth(world: World, link: Link) -> int:
    """Add the frames that have departed to the totals, and return the depth of the queue."""
    while link.depth and world.packets[link.first_queued].departure <= world.now:
        packet = world.packets[link.first_queued]
        if not packets.is_supervision(world, packet):
            link.carried_bits += 8 * packet.length
            link.packets += 1
            link.seconds_queued += max(link.last_departure - packet.queued_at, 0.0)
        link.last_departure = packet.departure
        link.first_queued = packet.next
        link.depth -= 1
    return link.depth


@native
def bits_being_sent(world: World, index: int) -> int:
    """How many bits have been sent of the frame that is being sent, if that is a host's."""
    link = world.links[index]
    if not update_depth(world, link):
        return 0
    packet = world.packets[link.first_queued]
    if packets.is_supervision(world, packet):
        return 0
    unsent = (packet.departure - world.now) / link.seconds_per_byte
    return int(8 * (packet.length - unsent))


@native
def set_rate(world: World, index: int, seconds_per_byte: float) -> None:
    """Change the rate, for the frames that already wait too. This may add an event."""
    link = world.links[index]
    if update_depth(world, link):
        stretch = seconds_per_byte / link.seconds_per_byte
        queued = link.first_queued
        while queued:
            packet = world.packets[queued]
            packet.departure = world.now + (packet.departure - world.now) * stretch
            queued = packet.next
        if link.first_queued == link.head:
            head = world.packets[link.head]
            head.order = events.new_order(world)  # which makes the event for its old time stale
            _schedule_arrival(world, index, head)
    link.seconds_per_byte = seconds_per_byte


@native
def queue_depth(gauge: Gauge, number: int) -> int:
    """The depth of the queue at a switch's port. The switch calls this for its P4 program."""
    world = gauge.world
    port = world.switches[gauge.switch].ports[number]
    if port.kind != PortKind.LINK:
        return 0
    return update_depth(world, world.links[port.index])


@native
def flush(world: World, index: int) -> None:
    """Lose every frame that is queued or propagating."""
    link = world.links[index]
    sent_in_vain = bits_being_sent(world, index)
    link.carried_bits += sent_in_vain
    link.depth = 0
    while link.head:
        lost = packets.dequeue(world, link)
        if not packets.is_supervision(world, world.packets[lost]):
            packets.count_loss(world, index, LossReason.LINK_DOWN)
        packets.release(world, lost)


@native
def _schedule_arrival(world: World, index: int, head: Packet) -> None:
    arrival = head.departure + world.links[index].delay
    events.insert(world, arrival, head.order, events.subject_of(EventKind.FRAME_ARRIVES, index))


@native
def _loss_reason(world: World, link: Link, length: int) -> int:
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
    if update_depth(world, link) >= world.queue_limit:
        return LossReason.QUEUE_FULL
    return _NOT_LOST
