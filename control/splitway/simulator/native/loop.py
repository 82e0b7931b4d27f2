"""Runs the events, and takes each frame through its switch."""

from enum import IntEnum

from softswitch.native.library import Functions
from softswitch.native.marks import native
from softswitch.native.memory import Bytes
from softswitch.state import process
from splitway.simulator.native import events, hosts, packets, reno, wires
from splitway.simulator.native.state import Happening, Outlet, Reason, World

EVENTS_NEEDED = 64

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
def forward(world: World, number: int, port: int, frames: Bytes, start: int, length: int) -> int:
    """Take a frame through a switch. Return how many frames have found a way out of it."""
    switch, sent = world.switches[number], 0
    plane = switch.running.plane
    for position in range(process(plane, port, frames, start, length, int(world.now * 1e6))):
        left = plane.departures[position]
        way = switch.ports[left.port]
        sent += way.outlet != Outlet.NOTHING
        if way.outlet == Outlet.WIRE:
            wires.transmit(world, way.index, plane.output, left.start, left.length)
        elif way.outlet == Outlet.HOST:
            hosts.receive(world, way.index, plane.output, left.start, left.length)
        elif way.outlet == Outlet.PYTHON:
            kept = min(left.length, world.frame_bytes)
            index = packets.new_packet(world, kept, number, left.port)
            world.frames.copy(index * world.frame_bytes, plane.output, left.start, kept)
            packets.append(world, world.outbox, index)
    return sent


@native
def drop_from_outbox(world: World) -> None:
    """Python has read the first frame."""
    packets.release(world, packets.take(world, world.outbox))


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
    world.now, kind, index = event.time, event.subject & 3, event.subject >> 2
    if kind == Happening.FRAME_ARRIVES:
        arrived = wires.take_arrival(world, index, event.order)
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
    packet, start = world.packets[index], index * world.frame_bytes
    is_lost = not forward(world, packet.switch, packet.port, world.frames, start, packet.length)
    if is_lost and not packets.is_probe(world.frames, start, packet.length):
        is_running = world.switches[packet.switch].running.plane.code != 0
        reason = Reason.PIPELINE if is_running else Reason.SWITCH_DOWN
        packets.lose(world, len(world.wires) + packet.switch, reason)
    packets.release(world, index)


COMPILED = Functions(
    *(advance, is_short_of_room, forward, drop_from_outbox, packets.release_range),
    *(wires.queue_depth, wires.transmit, wires.empty),
    *(hosts.schedule_arrival, hosts.forget_finished, hosts.directions_active_since, hosts.relink),
)
