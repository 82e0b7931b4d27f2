"""Takes a frame through its switch: ingress, then its port's queue, and then egress.

A packet that finds its port free does all that in one call of the program, and needs no event.
"""

from softswitch.native.marks import bits_of, native
from softswitch.queues import Held, run
from softswitch.state import Departure, Plane
from splitway.simulator.engine.native import (
    arrivals,
    capture,
    events,
    following,
    ledger,
    links,
    packets,
    priorities,
)
from splitway.simulator.engine.native.ledger_state import Rank
from splitway.simulator.engine.native.state import (
    NO_LINK,
    EventKind,
    LossReason,
    Packet,
    PortKind,
    Switch,
    World,
)

_NO_PACKET = 0


@native
def arrive(world: World, index: int) -> None:
    """Forward a packet, and count it as lost if it is a host's and nothing comes of it."""
    switch = world.packets[index].switch
    is_traffic = world.packets[index].is_traffic
    if not forward(world, index) and is_traffic:
        is_running = world.switches[switch].running.plane.code != 0
        reason = LossReason.PIPELINE if is_running else LossReason.SWITCH_DOWN
        packets.count_switch_loss(world, switch, reason)


@native
def forward(world: World, index: int) -> int:
    """Take a packet into its switch. Return how many hosts' frames left it, or came to a queue."""
    arrived = world.packets[index]
    if world.is_capturing:
        capture.record(world, arrived, False)
    world.switches[arrived.switch].queues.is_leaving = False
    return _run(world, index, arrived.port, NO_LINK)


@native
def on_port_free(world: World, link_index: int, order: int) -> None:
    """Handle the earliest event, which is this link's: its first waiting packet meets egress."""
    link = world.links[link_index]
    if not link.waiting or link.dequeue_order != order:  # a cut or a new rate has made it stale
        events.remove_first(world)
        return
    index = links.dequeue(world, link)
    packet = world.packets[index]
    is_traffic = packet.is_traffic
    left_behind = link.waiting
    queues = world.switches[link.near_switch].queues
    queues.is_leaving = True
    queues.state = index * world.state_bytes
    queues.enq_qdepth = packet.enq_qdepth
    queues.deq_qdepth = priorities.waiting(world, link, packet.priority)
    sent = _run(world, index, link.near_port, link_index if is_traffic else NO_LINK)
    if is_traffic and not sent:
        packets.count_switch_loss(world, link.near_switch, LossReason.PIPELINE)
    if left_behind:
        link.dequeue_order = events.new_order(world)
        subject = events.subject_of(EventKind.PORT_FREES, link_index)
        events.replace_first(world, max(link.busy_until, world.now), link.dequeue_order, subject)
    else:
        events.remove_first(world)


@native
def _run(world: World, index: int, port: int, offered_to: int) -> int:
    """Run the program on a packet, and pass on what it makes. Return as `forward` does.

    `offered_to` is the link that has counted the packet already. Whatever is made last takes over
    the packet's record and bytes, and the rest are copies. A ledger counts losses itself, so the
    caller is then always told that something has left.
    """
    packet = world.packets[index]
    switch = world.switches[packet.switch]
    plane = switch.running.plane
    queues = switch.queues
    queues.time = bits_of(world.now)
    now_us = int(world.now * 1e6)
    count = run(plane, queues, port, world.frames, packet.start, packet.length, now_us)
    held_count = queues.held_count
    if world.follows_copies:
        following.begin_pass(world, index, count)
    sent = 0
    errors = 0
    for position in range(count):
        departure = plane.departures[position]
        if switch.ports[departure.port].kind != PortKind.UNUSED:
            if _is_new_error(world, packet, plane, departure.start, departure.length):
                errors += 1
            is_last = position == count - 1 and not held_count
            leaving = _rewritten(world, index, plane, departure, is_last)
            if leaving == index:
                index = _NO_PACKET  # it travels on, so it must not be released
            if world.follows_copies:
                following.tag_departure(world, leaving)
            sent += int(_send(world, switch, leaving, offered_to))
    for position in range(held_count):
        held = queues.held[position]
        is_traffic = world.follows_copies or not (
            held.is_clone
            or packets.is_supervision(world, plane.output, held.headers, held.header_bytes)
        )
        sent += int(is_traffic)
        if is_traffic and _is_new_error(world, packet, plane, held.headers, held.header_bytes):
            errors += 1
        link_index = switch.ports[held.port].index
        if _admits(world, link_index, held, is_traffic):
            waiting = _kept(world, index, plane, held, position == held_count - 1)
            if waiting == index:
                index = _NO_PACKET
            kept = world.packets[waiting]
            kept.is_traffic = is_traffic
            kept.priority = held.priority
            if world.follows_copies:
                ledger.tag(world, waiting)
            links.enqueue(world, link_index, waiting)
    if index != _NO_PACKET:
        packets.release(world, index)
    if world.follows_copies:
        ledger.put_down(world)
        return 1
    if errors:
        world.traffic.packets_sent += errors
    return sent - errors


@native
def _is_new_error(world: World, arrived: Packet, plane: Plane, start: int, length: int) -> bool:
    """Whether ingress has made an ICMP error of a packet. That one is then lost, and this sent."""
    if not world.may_make_icmp or not packets.is_icmp(plane.output, start, length):
        return False
    if world.switches[arrived.switch].queues.is_leaving:
        return False
    return not packets.is_icmp(world.frames, packets.ethernet_start(world, arrived), arrived.length)


@native
def _rewritten(world: World, index: int, plane: Plane, departure: Departure, is_last: bool) -> int:
    """The packet that a departure makes of the one that arrived: new headers, and its payload.

    The last reuses that packet, if its headers fit in front.
    """
    arrived = world.packets[index]
    frames = world.frames
    payload = arrived.start + departure.payload
    length = departure.length + departure.payload_length
    if is_last and payload - departure.length >= index * world.slot_bytes:
        arrived.start = payload - departure.length
        arrived.length = length
        arrived.zeros_from = max(arrived.zeros_from, payload)
        arrived.port = departure.port
        frames.copy(arrived.start, plane.output, departure.start, departure.length)
        return index
    index = packets.new_packet(
        world, min(length, world.longest_frame), arrived.switch, departure.port
    )
    copy = world.packets[index]
    copy.flow = arrived.flow
    header_bytes = min(departure.length, copy.length)
    frames.copy(copy.start, plane.output, departure.start, header_bytes)
    frames.copy(copy.start + header_bytes, frames, payload, copy.length - header_bytes)
    return index


@native
def _send(world: World, switch: Switch, index: int, offered_to: int) -> bool:
    """Send a packet out of its port, and return whether it is a host's."""
    packet = world.packets[index]
    port = switch.ports[packet.port]
    if world.is_capturing:
        capture.record(world, packet, True)
    if port.kind == PortKind.PYTHON:
        packet.next = 0
        packets.enqueue(world, world.outbox, index)
        return packet.length > world.longest_echo
    is_traffic = not packets.is_supervision(world, world.frames, packet.start, packet.length)
    if port.kind == PortKind.LINK:
        packet.is_traffic = is_traffic
        if is_traffic and port.index != offered_to:
            world.links[port.index].offered_octets += packet.length
        links.send(world, port.index, index)
    else:
        arrivals.hand_over(world, port.index, index)
    return is_traffic


@native
def _admits(world: World, link_index: int, held: Held, is_traffic: bool) -> bool:
    """Offer a held packet to its link's queue. One that is refused is counted as lost."""
    link = world.links[link_index]
    if is_traffic:
        link.offered_octets += held.length
    is_sending = link.busy_until > world.now
    is_full = priorities.waiting(world, link, held.priority) + int(is_sending) >= world.queue_limit
    if not is_full and held.frame_length <= world.longest_frame:
        return True
    reason = LossReason.QUEUE_FULL if is_full else LossReason.TOO_BIG
    if world.follows_copies:
        ledger.explain(world, Rank.LINK, link_index, reason, 0)
    elif is_traffic:
        packets.count_loss(world, link_index, reason)
    return False


@native
def _kept(world: World, index: int, plane: Plane, held: Held, is_last: bool) -> int:
    """The packet that waits for egress: the frame as it was parsed, and the program's state."""
    arrived = world.packets[index]
    if held.is_recirculated or not is_last:
        index = packets.new_packet(world, held.frame_length, arrived.switch, arrived.port)
        world.packets[index].flow = arrived.flow
        start = world.packets[index].start
        if held.is_recirculated:
            world.frames.copy(start, plane.output, held.frame, held.frame_length)
        else:
            world.frames.copy(start, world.frames, arrived.start, held.frame_length)
    world.states.copy(index * world.state_bytes, plane.output, held.state, held.state_bytes)
    return index
