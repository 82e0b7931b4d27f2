"""Counts what is still under way, by looking at it and not at the running totals."""

import math

from softswitch.native.marks import native
from softswitch.native.memory import Array
from splitway.simulator.engine.native import connections, hosts, packets
from splitway.simulator.engine.native.state import Transfer, Wire, World

_ETHERTYPE_MPLS = 0x8847
_LABEL_BYTES = 4


@native
def packets_in_flight(world: World) -> int:
    """How many of the hosts' packets are in a queue or on a link. Their flows are noted as seen."""
    count = _packets_on(world, world.access)
    for index in range(len(world.links)):
        count += _packets_on(world, world.links[index])
    return count


@native
def open_flows(world: World) -> int:
    """How many measured flows may yet finish."""
    packets_in_flight(world)
    count = 0
    for index in range(len(world.traffic.transfers)):
        transfer = world.traffic.transfers[index]
        if transfer.protocol and connections.is_measured(world.traffic, transfer):
            count += _may_yet_finish(world, transfer)
    return count


@native
def count_unfinished(world: World, histograms: Array[int]) -> None:
    """Add the least time that each unfinished flow can take, of those that are remembered."""
    packets_in_flight(world)
    traffic = world.traffic
    for index in range(len(traffic.transfers)):
        transfer = traffic.transfers[index]
        if transfer.protocol:
            if _may_yet_finish(world, transfer):
                connections.count_time(traffic, transfer, world.now - transfer.started_at, histograms)
            elif transfer.protocol != hosts.TCP:  # had it been complete, it would be forgotten
                connections.count_time(traffic, transfer, math.inf, histograms)


@native
def _may_yet_finish(world: World, transfer: Transfer) -> bool:
    """A UDP flow's `finished_at` is when it sent its last datagram, which may be on its way."""
    if transfer.finished_at == math.inf:
        return True
    return transfer.protocol != hosts.TCP and transfer.seen_at == world.now


@native
def _packets_on(world: World, line: Wire) -> int:
    frames = world.frames
    count = 0
    index = line.head
    while index:
        packet = world.packets[index]
        if not packets.is_probe(world, packet):
            count += 1
            is_labelled = frames.number(packet.start + 12, 2) == _ETHERTYPE_MPLS
            start = packet.start + _LABEL_BYTES * is_labelled
            ports = frames.number(start + connections.TRANSPORT_START, 4)
            hosts.note_seen(world, frames.number(start + 26, 8), ports)
        index = packet.following
    return count
