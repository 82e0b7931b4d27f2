"""Runs the events, and takes each frame through its switch."""

from enum import IntEnum

from softswitch.native.library import Functions
from softswitch.native.marks import native
from softswitch.state import Departure, Plane, process
from splitway.pipeline.echoes import LONGEST_ECHO
from splitway.simulator.engine.native import census, events, hosts, links, packets, reno
from splitway.simulator.engine.native.state import Happening, Outlet, Port, Reason, World

EVENTS_NEEDED = 64
NO_ROOM = -1

_EVENTS_A_CALL = 1 << 19  # so that Python gets to see Ctrl-C


class Stop(IntEnum):
    """Why `advance` has returned."""

    TIME_IS_UP = 0
    FRAMES_FOR_PYTHON = 1
    OUT_OF_ROOM = 2
    OUT_OF_FLOWS = 3
    BREAK = 4


@native
def advance(world: World, until: float) -> int:
    """Run events up to and including a time, or until Python is needed. Return a `Stop`."""
    for _ in range(_EVENTS_A_CALL):
        if world.outbox.head:
            return Stop.FRAMES_FOR_PYTHON
        if is_short_of_room(world):
            return Stop.OUT_OF_ROOM
        if _is_access_next(world):
            due = world.packets[world.access.head].departure + world.access.delay
            if due > until:
                return Stop.TIME_IS_UP
            world.now = due
            _arrive(world, packets.take(world, world.access))
        elif not world.event_count or world.events[0].time > until:
            return Stop.TIME_IS_UP
        elif _run_first(world):
            return Stop.OUT_OF_FLOWS
    return Stop.BREAK


@native
def is_short_of_room(world: World) -> bool:
    """Whether one more event could need more than there is."""
    is_heap_full = world.event_count + EVENTS_NEEDED > len(world.events)
    is_pool_low = world.free_packets < world.packets_needed
    return is_heap_full or is_pool_low or not world.traffic.free_transfer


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
        left = plane.departures[position]
        way = switch.ports[left.port]
        if way.outlet != Outlet.NOTHING:
            leaving = _rewritten(world, index, plane, left, position == count - 1)
            index = 0 if leaving == index else index
            sent = sent + (not _is_echo(world, leaving))
            _send(world, way, leaving)
    if index:
        packets.release(world, index)
    return sent


@native
def inject(world: World, switch: int, port: int, length: int) -> int:
    """Have the frame that Python has left in the world's `exchange` arrive. See `forward`."""
    if is_short_of_room(world):
        return NO_ROOM
    index = packets.new_packet(world, length, switch, port)
    world.frames.copy(world.packets[index].start, world.exchange, 0, length)
    return forward(world, index)


@native
def collect(world: World) -> int:
    """Move the first frame of the outbox to `exchange`.

    Return its switch, port and length, of which the last two take 16 bits each. Or else return -1.
    """
    if not world.outbox.head:
        return -1
    index = packets.take(world, world.outbox)
    packet = world.packets[index]
    world.exchange.copy(0, world.frames, packet.start, packet.length)
    packets.release(world, index)
    return packet.switch << 32 | packet.port << 16 | packet.length


@native
def _is_access_next(world: World) -> bool:
    """The hosts' frames need no events of their own, since they are all in one line."""
    if not world.access.head:
        return False
    first = world.packets[world.access.head]
    due = first.departure + world.access.delay
    return not (world.event_count and events.is_before(world.events[0], due, first.order))


@native
def _run_first(world: World) -> bool:
    """Return whether the last of the flows that Python has given has now started."""
    event = world.events[0]
    world.now = event.time
    kind = event.subject & 3
    index = event.subject >> 2
    if kind == Happening.FRAME_ARRIVES:
        arrived = links.take_arrival(world, index, event.order)
        if arrived:
            _arrive(world, arrived)
        return False
    events.remove_first(world)
    if kind == Happening.FLOW_STARTS:
        hosts.start_flow(world)
        return world.traffic.next_arrival == len(world.traffic.arrivals)
    if kind == Happening.APPLICATION_WRITES:
        hosts.write(world, index)
    else:
        reno.ring(world, index)
    return False


@native
def _arrive(world: World, index: int) -> None:
    switch = world.packets[index].switch
    is_probe = packets.is_probe(world, world.packets[index])
    if not forward(world, index) and not is_probe:
        is_running = world.switches[switch].running.plane.code != 0
        reason = Reason.PIPELINE if is_running else Reason.SWITCH_DOWN
        packets.lose(world, len(world.links) + switch, reason)


@native
def _is_echo(world: World, index: int) -> bool:
    return world.packets[index].length <= LONGEST_ECHO


@native
def _rewritten(world: World, index: int, plane: Plane, left: Departure, is_last: bool) -> int:
    """The packet for a departure. The last is the one that arrived, if its headers fit in front."""
    arrived = world.packets[index]
    frames = world.frames
    payload = arrived.start + left.payload
    length = left.length + left.payload_length
    if is_last and payload - left.length >= index * world.slot_bytes:
        arrived.start = payload - left.length
        arrived.length = length
        arrived.port = left.port
        frames.copy(arrived.start, plane.output, left.start, left.length)
        return index
    index = packets.new_packet(world, min(length, world.longest_frame), arrived.switch, left.port)
    copy = world.packets[index]
    headers = min(left.length, copy.length)
    frames.copy(copy.start, plane.output, left.start, headers)
    frames.copy(copy.start + headers, frames, payload, copy.length - headers)
    return index


@native
def _send(world: World, way: Port, index: int) -> None:
    packet = world.packets[index]
    if way.outlet == Outlet.WIRE:
        links.transmit(world, way.index, index)
    elif way.outlet == Outlet.HOST:
        hosts.receive(world, way.index, world.frames, packet.start, packet.length)
        packets.release(world, index)
    else:
        packet.following = 0
        packets.append(world, world.outbox, index)


COMPILED = Functions(
    *(advance, is_short_of_room, inject, collect, packets.release_range),
    *(links.queue_depth, links.empty, links.bits_being_sent, links.set_rate),
    *(census.packets_in_flight, census.open_flows, census.count_unfinished),
    *(hosts.schedule_arrival, hosts.forget_finished, hosts.directions_active_since, hosts.relink),
)
