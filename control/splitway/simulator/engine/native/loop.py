"""The event loop, which also takes each frame through its switch."""

from enum import IntEnum

from softswitch.native.library import Functions
from softswitch.native.marks import native
from softswitch.state import Departure, Plane, process
from splitway.simulator.engine.native import census, events, hosts, links, packets, reno
from splitway.simulator.engine.native.state import EventKind, LossReason, Port, PortKind, World

EVENTS_NEEDED = 64
"""The most events that one event may add."""
NO_ROOM = -1

_NO_PACKET = 0
_EVENTS_PER_CALL = 1 << 19  # so that Python gets to see Ctrl-C


class Stop(IntEnum):
    """Why `advance` has returned."""

    TIME_IS_UP = 0
    FRAMES_FOR_PYTHON = 1
    OUT_OF_ROOM = 2
    OUT_OF_FLOWS = 3
    YIELDED = 4


@native
def advance(world: World, until: float) -> int:
    """Run events up to and including a time, or until Python is needed. Return a `Stop`."""
    for _ in range(_EVENTS_PER_CALL):
        if world.outbox.head:
            return Stop.FRAMES_FOR_PYTHON
        if is_short_of_room(world):
            return Stop.OUT_OF_ROOM
        if _is_access_next(world):
            due = world.packets[world.access.head].departure + world.access.delay
            if due > until:
                return Stop.TIME_IS_UP
            world.now = due
            _arrive(world, packets.dequeue(world, world.access))
        elif not world.event_count or world.events[0].time > until:
            return Stop.TIME_IS_UP
        elif _run_first_event(world):
            return Stop.OUT_OF_FLOWS
    return Stop.YIELDED


@native
def is_short_of_room(world: World) -> bool:
    """Whether one more event could run out of events, packets or connections."""
    is_heap_full = world.event_count + EVENTS_NEEDED > len(world.events)
    is_pool_low = world.free_packets < world.packets_needed
    return is_heap_full or is_pool_low or not world.traffic.free_connection


@native
def forward(world: World, index: int) -> int:
    """Take a packet through its switch. Return how many frames, other than echoes, left it."""
    arrived = world.packets[index]
    switch = world.switches[arrived.switch]
    now_us = int(world.now * 1e6)
    plane = switch.running.plane
    sent = 0
    count = process(plane, arrived.port, world.frames, arrived.start, arrived.length, now_us)
    for position in range(count):
        departure = plane.departures[position]
        port = switch.ports[departure.port]
        if port.kind != PortKind.UNUSED:
            leaving = _rewritten(world, index, plane, departure, position == count - 1)
            if leaving == index:
                index = _NO_PACKET  # it travels on, so it must not be released
            if world.packets[leaving].length > world.longest_echo:
                sent += 1
            _send(world, port, leaving)
    if index != _NO_PACKET:
        packets.release(world, index)
    return sent


@native
def inject(world: World, switch: int, port: int, length: int) -> int:
    """Have the frame in the world's `exchange` arrive. Return as `forward` does, or `NO_ROOM`."""
    if is_short_of_room(world):
        return NO_ROOM
    index = packets.new_packet(world, length, switch, port)
    world.frames.copy(world.packets[index].start, world.exchange, 0, length)
    return forward(world, index)


@native
def collect(world: World) -> int:
    """Move the first frame of the outbox to `exchange`, or return -1 if there is none.

    Return its switch, port and length in one word, in which the last two take 16 bits each.
    """
    if not world.outbox.head:
        return -1
    index = packets.dequeue(world, world.outbox)
    packet = world.packets[index]
    world.exchange.copy(0, world.frames, packet.start, packet.length)
    packets.release(world, index)
    return packet.switch << 32 | packet.port << 16 | packet.length


@native
def _is_access_next(world: World) -> bool:
    """Whether a host's frame reaches its switch before the first event.

    Those frames need no events of their own, since one queue holds them all in order.
    """
    if not world.access.head:
        return False
    first = world.packets[world.access.head]
    due = first.departure + world.access.delay
    return not (world.event_count and events.is_before(world.events[0], due, first.order))


@native
def _run_first_event(world: World) -> bool:
    """Run the earliest event. Return whether it started the last flow that Python has given."""
    event = world.events[0]
    world.now = event.time
    kind = events.kind_of(event)
    index = events.index_of(event)
    if kind == EventKind.FRAME_ARRIVES:
        arrived = links.take_arrival(world, index, event.order)
        if arrived:
            _arrive(world, arrived)
        return False
    events.remove_first(world)
    if kind == EventKind.FLOW_STARTS:
        hosts.start_flow(world)
        return world.traffic.next_arrival == len(world.traffic.arrivals)
    if kind == EventKind.APPLICATION_WRITES:
        hosts.on_write(world, index)
    else:
        reno.on_timer(world, index)
    return False


@native
def _arrive(world: World, index: int) -> None:
    """Forward a packet, and count it as lost if it is a host's and nothing leaves the switch."""
    switch = world.packets[index].switch
    is_supervision = packets.is_supervision(world, world.packets[index])
    if not forward(world, index) and not is_supervision:
        is_running = world.switches[switch].running.plane.code != 0
        reason = LossReason.PIPELINE if is_running else LossReason.SWITCH_DOWN
        packets.count_switch_loss(world, switch, reason)


@native
def _rewritten(world: World, index: int, plane: Plane, departure: Departure, is_last: bool) -> int:
    """The packet that a departure makes of the one that arrived: new headers, and its payload.

    The last departure reuses that packet, if its headers fit in front. The others are copies.
    """
    arrived = world.packets[index]
    frames = world.frames
    payload = arrived.start + departure.payload
    length = departure.length + departure.payload_length
    if is_last and payload - departure.length >= index * world.slot_bytes:
        arrived.start = payload - departure.length
        arrived.length = length
        arrived.port = departure.port
        frames.copy(arrived.start, plane.output, departure.start, departure.length)
        return index
    index = packets.new_packet(
        world, min(length, world.longest_frame), arrived.switch, departure.port
    )
    copy = world.packets[index]
    header_bytes = min(departure.length, copy.length)
    frames.copy(copy.start, plane.output, departure.start, header_bytes)
    frames.copy(copy.start + header_bytes, frames, payload, copy.length - header_bytes)
    return index


@native
def _send(world: World, port: Port, index: int) -> None:
    packet = world.packets[index]
    if port.kind == PortKind.LINK:
        links.transmit(world, port.index, index)
    elif port.kind == PortKind.HOST:
        hosts.receive(world, port.index, world.frames, packet.start, packet.length)
        packets.release(world, index)
    else:
        packet.next = 0
        packets.enqueue(world, world.outbox, index)


COMPILED = Functions(
    advance,
    is_short_of_room,
    inject,
    collect,
    packets.release_range,
    links.queue_depth,
    links.flush,
    links.bits_being_sent,
    links.set_rate,
    census.packets_in_flight,
    census.mark_flows_in_flight,
    census.open_flows,
    census.count_unfinished,
    hosts.schedule_arrival,
    hosts.forget_finished,
    hosts.directions_active_since,
    hosts.rehash,
)
"""The functions that Python calls as machine code."""
