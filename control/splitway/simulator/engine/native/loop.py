"""The event loop."""

from enum import IntEnum

from softswitch.native.library import Functions
from softswitch.native.marks import either, native
from splitway.simulator.engine.native import (
    arrivals,
    capture,
    census,
    events,
    headers,
    hosts,
    ledger,
    links,
    packets,
    switches,
)
from splitway.simulator.engine.native.linux import arp, incoming
from splitway.simulator.engine.native.state import EventKind, Link, World
from splitway.simulator.engine.native.tcp import sender, spans

NO_ROOM = -1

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
            switches.arrive(world, packets.dequeue(world, world.access))
        elif not world.event_count or world.events[0].time > until:
            return Stop.TIME_IS_UP
        elif _run_first_event(world):
            return Stop.OUT_OF_FLOWS
    return Stop.YIELDED


@native
def is_short_of_room(world: World) -> bool:
    """Whether one more event could run out of events, packets, spans, connections or capture."""
    is_tree_full = not events.has_room(world, world.events_needed)
    is_pool_low = world.free_packets < world.packets_needed
    is_pool_low = is_pool_low or world.traffic.tcp.free_spans < spans.NEEDED
    if world.is_capturing and capture.is_half_full(world):
        return True
    return is_tree_full or is_pool_low or not world.traffic.free_connection


@native
def inject(world: World, switch: int, port: int, length: int) -> int:
    """Have the frame in `exchange` arrive. Return `NO_ROOM`, or as `switches.forward`."""
    if is_short_of_room(world):
        return NO_ROOM
    index = packets.new_packet(world, length, switch, port)
    world.frames.copy(world.packets[index].start, world.exchange, 0, length)
    if world.follows_copies:
        ledger.return_from_controller(world, index)
    return switches.forward(world, index)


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
    if world.follows_copies and world.ledger.copies[index].original:
        world.ledger.collected = index
    else:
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
        _prefetch_next_frame(world)
        if arrived:
            _arrive(world, world.links[index], arrived)
        return False
    if kind == EventKind.PORT_FREES:
        switches.on_port_free(world, index, event.order)
        _prefetch_next_frame(world)
        return False
    events.remove_first(world)
    if world.follows_copies and world.ledger.is_running_down and kind != EventKind.INBOX:
        return False
    if kind == EventKind.FLOW_STARTS:
        hosts.start_flow(world)
        return world.traffic.next_arrival == len(world.traffic.arrivals)
    if kind == EventKind.APPLICATION_WRITES:
        hosts.on_write(world, index)
    elif kind == EventKind.RTO_TIMER:
        sender.on_timer(world, index)
    elif kind == EventKind.INBOX:
        arrivals.take_from_inbox(world)
    elif world.traffic.has_linux_hosts:
        incoming.on_timer(world, index)
    return False


@native
def _prefetch_next_frame(world: World) -> None:
    """Fetch what the next event needs of its packet, while this one is handled."""
    following = world.events[0]
    kind = events.kind_of(following)
    is_waiting = kind == EventKind.PORT_FREES
    if not world.event_count or not (is_waiting or kind == EventKind.FRAME_ARRIVES):
        return
    link = world.links[events.index_of(following)]
    index = either(is_waiting, link.first_waiting, link.head)
    start = index * world.slot_bytes + packets.HEADROOM
    world.frames.prefetch(start)
    world.frames.prefetch(start + headers.TRANSPORT_START + headers.TCP_BYTES)
    world.packets.prefetch(index)
    world.states.prefetch(either(is_waiting, index * world.state_bytes, 0))


@native
def _arrive(world: World, link: Link, index: int) -> None:
    """Hand a packet to the far end of its link."""
    if link.is_to_host:
        arrivals.take(world, link.host, index)
    else:
        switches.arrive(world, index)


_CALLED_BY_PYTHON = (
    advance,
    is_short_of_room,
    inject,
    collect,
    packets.release_range,
    spans.add_to_pool,
    links.empty_queue,
    links.flush,
    links.unsent_bits,
    links.set_rate,
    census.packets_in_flight,
    census.mark_flows_in_flight,
    census.open_flows,
    census.record_unfinished,
    hosts.schedule_arrival,
    hosts.forget_finished,
    hosts.directions_active_since,
    hosts.rehash,
)

COMPILED = Functions(
    *_CALLED_BY_PYTHON,
    ledger.add_originals,
    ledger.give_to_controller,
    ledger.expire_punted,
    arp.add_static,
    incoming.send_exchange,
    incoming.judge_exchange,
)
"""The functions that Python calls as machine code."""

COMPILED_LEAN = Functions(
    *_CALLED_BY_PYTHON,
    unset=("World.follows_copies", "Traffic.has_linux_hosts", "Link.priority_queues"),
)
"""The same without what only a user's program needs, which takes as long again to compile."""
