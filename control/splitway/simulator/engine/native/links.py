"""One direction of a link: a drop-tail queue, a rate, a delay, and the faults that it may have.

A frame's departure is known when it joins the queue, and frames stay in order. So a wire has one
event at a time, the arrival of its first frame.
"""

from softswitch.externs import scrambled
from softswitch.native.marks import native
from splitway.simulator.engine.native import events, packets
from splitway.simulator.engine.native.state import Gauge, Happening, Outlet, Reason, Wire, World

_NO_FAULT = -1
_RANDOM_STEPS = 1 << 53


@native
def transmit(world: World, index: int, new: int) -> None:
    """Queue a packet, or lose it to a fault or a full queue."""
    wire = world.links[index]
    packet = world.packets[new]
    length = packet.length
    is_probe = packets.is_probe(world, packet)
    if not is_probe:
        wire.offered_octets += length
    reason = _fault_met(world, wire, length)
    if reason != _NO_FAULT:
        if not is_probe:
            packets.lose(world, index, reason)
        packets.release(world, new)
        return
    begins = world.packets[wire.tail].departure if wire.depth else world.now
    packet.following = 0
    packet.switch = wire.switch
    packet.port = wire.port
    packet.queued_at = world.now
    packet.departure = begins + length * wire.seconds_per_byte
    packet.order = events.new_order(world)
    if not wire.head:
        arrival = packet.departure + wire.delay
        events.schedule(world, arrival, packet.order, Happening.FRAME_ARRIVES, index)
    packets.append(world, wire, new)
    wire.waiting = wire.waiting if wire.depth else new
    wire.depth += 1


@native
def take_arrival(world: World, index: int, order: int) -> int:
    """Deal with a wire's event, which is the earliest. Return its packet, or 0 if that was lost."""
    wire = world.links[index]
    if not wire.head or world.packets[wire.head].order != order:
        events.remove_first(world)
        return 0
    depth(world, wire)
    arrived = packets.take(world, wire)
    if wire.head:
        head = world.packets[wire.head]
        events.replace_first(world, head.departure + wire.delay, head.order, index << 2)
    else:
        events.remove_first(world)
    return arrived


@native
def depth(world: World, wire: Wire) -> int:
    """The frames that wait or are being sent. Those that have departed go into the totals."""
    while wire.depth and world.packets[wire.waiting].departure <= world.now:
        packet = world.packets[wire.waiting]
        if not packets.is_probe(world, packet):
            wire.carried_bits += 8 * packet.length
            wire.packets += 1
            wire.seconds_queued += max(wire.last_departure - packet.queued_at, 0.0)
        wire.last_departure = packet.departure
        wire.waiting = packet.following
        wire.depth -= 1
    return wire.depth


@native
def bits_being_sent(world: World, index: int) -> int:
    """How much of a host's frame has been sent, of one that has yet to depart."""
    wire = world.links[index]
    if not depth(world, wire) or packets.is_probe(world, world.packets[wire.waiting]):
        return 0
    packet = world.packets[wire.waiting]
    unsent = (packet.departure - world.now) / wire.seconds_per_byte
    return int(8 * (packet.length - unsent))


@native
def set_rate(world: World, index: int, seconds_per_byte: float) -> None:
    """Change the rate, for the frames that already wait too. This may add an event."""
    wire = world.links[index]
    if depth(world, wire):
        stretch = seconds_per_byte / wire.seconds_per_byte
        waiting = wire.waiting
        while waiting:
            packet = world.packets[waiting]
            packet.departure = world.now + (packet.departure - world.now) * stretch
            waiting = packet.following
        if wire.waiting == wire.head:
            head = world.packets[wire.head]
            head.order = events.new_order(world)  # which makes the event for its old time stale
            arrival = head.departure + wire.delay
            events.schedule(world, arrival, head.order, Happening.FRAME_ARRIVES, index)
    wire.seconds_per_byte = seconds_per_byte


@native
def queue_depth(gauge: Gauge, number: int) -> int:
    """The depth at a switch's port, for its program."""
    port = gauge.world.switches[gauge.switch].ports[number]
    return depth(gauge.world, gauge.world.links[port.index]) if port.outlet == Outlet.WIRE else 0


@native
def empty(world: World, index: int) -> None:
    """Lose the frames that are on their way."""
    wire = world.links[index]
    sent_in_vain = bits_being_sent(world, index)
    wire.carried_bits += sent_in_vain
    wire.depth = 0
    while wire.head:
        lost = packets.take(world, wire)
        if not packets.is_probe(world, world.packets[lost]):
            packets.lose(world, index, Reason.LINK_DOWN)
        packets.release(world, lost)


@native
def _fault_met(world: World, wire: Wire, length: int) -> int:
    if wire.is_cut:
        return Reason.LINK_DOWN
    if wire.mtu and length - packets.ETHERNET_BYTES > wire.mtu:
        return Reason.TOO_BIG
    if wire.loss:
        world.random_state += 1
        if scrambled(world.random_state) & _RANDOM_STEPS - 1 < wire.loss * _RANDOM_STEPS:
            return Reason.LINK_LOSS
    return Reason.QUEUE_FULL if depth(world, wire) >= world.queue_limit else _NO_FAULT
