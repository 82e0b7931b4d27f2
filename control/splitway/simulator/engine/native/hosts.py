"""The hosts: they start flows, hand each frame to its flow, and forget those that have ended."""

import math

from softswitch.externs import scrambled
from softswitch.native.marks import native
from softswitch.native.memory import Bytes
from splitway.simulator.engine.native import connections, events, packets, reno, udp
from splitway.simulator.engine.native.connections import (
    STAMP_BYTES,
    TRANSPORT_START,
    reversed_halves,
)
from splitway.simulator.engine.native.state import Happening, Reason, Traffic, Transfer, World

TICKS_A_SECOND = 1024

TCP = 6
_ENDLESS = 1 << 62
_SHORTEST_FRAME = TRANSPORT_START + udp.HEADER_BYTES + STAMP_BYTES


@native
def schedule_arrival(world: World) -> None:
    """Have the next flow start at its time, if Python has given another."""
    traffic = world.traffic
    if traffic.next_arrival < len(traffic.arrivals):
        start = traffic.arrivals[traffic.next_arrival].start
        if start < traffic.arrivals_end:
            events.schedule(world, start, events.new_order(world), Happening.FLOW_STARTS, 0)


@native
def start_flow(world: World) -> None:
    """Start the next flow."""
    traffic = world.traffic
    flow = traffic.arrivals[traffic.next_arrival]
    index = traffic.free_transfer
    transfer = traffic.transfers[index]
    traffic.next_arrival += 1
    traffic.free_transfer = transfer.following
    transfer.addresses = flow.addresses
    transfer.ports = flow.ports
    transfer.protocol = flow.protocol
    transfer.sender = flow.sender
    transfer.receiver = flow.receiver
    transfer.exits = flow.exits
    transfer.started_at = world.now
    transfer.finished_at = math.inf
    transfer.rate_schedule = flow.rate_schedule
    transfer.dscp = flow.dscp
    transfer.last_forward = transfer.last_backward = transfer.seen_at = -math.inf
    transfer.packets_sent = transfer.packets_received = 0
    transfer.latest_serial = transfer.previous_segment = -1
    whole_segments = max(flow.octets - 1, 0) // traffic.segment
    transfer.segments = _ENDLESS if flow.rate_schedule else whole_segments + 1
    transfer.last_size = max(flow.octets - whole_segments * traffic.segment, STAMP_BYTES)
    _link(traffic, index)
    if flow.rate_schedule:
        connections.follow_pace(world, index, flow.start, flow.phase)
    if flow.protocol == TCP:
        reno.connect(world, index)
    elif not flow.rate_schedule:
        udp.send(world, index)
    schedule_arrival(world)


@native
def write(world: World, index: int) -> None:
    """An application has another segment."""
    transfer = world.traffic.transfers[index]
    if transfer.protocol == TCP:
        reno.write(world, index)
    else:
        udp.send(world, index)
    if transfer.rate_schedule:
        connections.follow_pace(world, index, world.now, 1.0)


@native
def receive(world: World, host: int, frames: Bytes, start: int, length: int) -> None:
    """Hand a frame to the end of its flow that is at this host, or count it as a stray."""
    traffic = world.traffic
    header = start + TRANSPORT_START
    size = length - TRANSPORT_START
    is_for_host = length >= _SHORTEST_FRAME and frames.number(start, 6) == traffic.hosts[host].mac
    if is_for_host and frames.number(start + 12, 2) == 0x0800:
        addresses = frames.number(start + 26, 8)
        ports = frames.number(header, 4)
        index = traffic.chains[_chain_of(traffic, addresses, ports)]
        while index:
            transfer = traffic.transfers[index]
            if transfer.addresses == addresses and transfer.ports == ports:
                if _may_end_at(traffic, transfer, host):
                    traffic.packets_received += 1
                    _at_receiver(world, index, frames, header, size)
                    return
            elif _is_reply(transfer, addresses, ports) and host == transfer.sender:
                traffic.packets_received += 1
                reno.at_sender(world, index, frames, header)
                return
            index = transfer.following
    traffic.strays += 1
    packets.lose(world, len(world.links) + traffic.hosts[host].switch, Reason.STRAY)


@native
def note_seen(world: World, addresses: int, ports: int) -> None:
    """Note that a flow, in either direction, has a packet on its way at present."""
    traffic = world.traffic
    index = traffic.chains[_chain_of(traffic, addresses, ports)]
    while index:
        transfer = traffic.transfers[index]
        is_forward = transfer.addresses == addresses and transfer.ports == ports
        if is_forward or _is_reply(transfer, addresses, ports):
            transfer.seen_at = world.now
        index = transfer.following


@native
def forget_finished(world: World, before: float) -> None:
    """Free the records of the flows that ended before some time, and have not been seen since."""
    traffic = world.traffic
    for index in range(len(traffic.transfers)):
        transfer = traffic.transfers[index]
        if transfer.protocol and max(transfer.finished_at, transfer.seen_at) < before:
            if transfer.protocol != TCP:
                connections.count_time(traffic, transfer, math.inf, traffic.abandoned)
            _forget(traffic, index)


@native
def directions_active_since(traffic: Traffic, time: float) -> int:
    """How many flows have sent since then, with each direction counting as one."""
    count = 0
    for index in range(len(traffic.transfers)):
        transfer = traffic.transfers[index]
        if transfer.protocol:
            count += (transfer.last_forward >= time) + (transfer.last_backward >= time)
    for index in range(len(traffic.ticks)):
        if traffic.ticks[index].number >= time * TICKS_A_SECOND:
            count += traffic.ticks[index].count
    return count


@native
def relink(traffic: Traffic) -> None:
    """Build the hash table and the free list anew, after Python has made both arrays larger."""
    traffic.free_transfer = 0
    for offset in range(1, len(traffic.transfers)):
        index = len(traffic.transfers) - offset
        if traffic.transfers[index].protocol:
            _link(traffic, index)
        else:
            traffic.transfers[index].following = traffic.free_transfer
            traffic.free_transfer = index


@native
def _at_receiver(world: World, index: int, frames: Bytes, header: int, size: int) -> None:
    transfer = world.traffic.transfers[index]
    if transfer.protocol == TCP:
        reno.at_receiver(world, index, frames, header, size)
    elif udp.at_receiver(world, transfer, frames, header, size):
        connections.count_completion(world, transfer)
        _forget(world.traffic, index)


@native
def _may_end_at(traffic: Traffic, transfer: Transfer, host: int) -> bool:
    return (
        traffic.exits[transfer.exits + host] != 0 if transfer.exits else host == transfer.receiver
    )


@native
def _is_reply(transfer: Transfer, addresses: int, ports: int) -> bool:
    is_reversed = transfer.addresses == reversed_halves(addresses, 32)
    return is_reversed and transfer.ports == reversed_halves(ports, 16) and transfer.protocol == TCP


@native
def _chain_of(traffic: Traffic, addresses: int, ports: int) -> int:
    """The same for both directions."""
    key = ((addresses >> 32 ^ addresses) & 0xFFFFFFFF) << 16 | (ports >> 16 ^ ports) & 0xFFFF
    return scrambled(key) & len(traffic.chains) - 1


@native
def _link(traffic: Traffic, index: int) -> None:
    transfer = traffic.transfers[index]
    chain = _chain_of(traffic, transfer.addresses, transfer.ports)
    transfer.following = traffic.chains[chain]
    traffic.chains[chain] = index


@native
def _forget(traffic: Traffic, index: int) -> None:
    transfer = traffic.transfers[index]
    chain = _chain_of(traffic, transfer.addresses, transfer.ports)
    if traffic.chains[chain] == index:
        traffic.chains[chain] = transfer.following
    else:
        before = traffic.transfers[traffic.chains[chain]]
        while before.following != index:
            before = traffic.transfers[before.following]
        before.following = transfer.following
    _count_in_tick(traffic, transfer.last_forward)
    if transfer.protocol == TCP:
        _count_in_tick(traffic, transfer.last_backward)
        transfer.alarm = math.inf
    transfer.protocol = 0
    transfer.following = traffic.free_transfer
    traffic.free_transfer = index


@native
def _count_in_tick(traffic: Traffic, time: float) -> None:
    number = int(time * TICKS_A_SECOND)
    tick = traffic.ticks[number & len(traffic.ticks) - 1]
    if tick.number < number:
        tick.number = number
        tick.count = 0
    tick.count += tick.number == number
