"""Datagrams at a constant rate, whatever becomes of them."""

from softswitch.native.marks import native
from softswitch.native.memory import Bytes
from splitway.simulator.engine.native import connections, events
from splitway.simulator.engine.native.state import Happening, Transfer, World

HEADER_BYTES = 8


@native
def send(world: World, index: int) -> None:
    """Send the next datagram. Unless the flow has a pace, schedule the one after."""
    transfer = world.traffic.transfers[index]
    size = connections.segment_size(world.traffic, transfer, transfer.packets_sent)
    header = connections.new_frame(world, transfer, True, HEADER_BYTES + size)
    world.frames.put(header + 4, 2, HEADER_BYTES + size)
    connections.stamp(world, transfer, header + HEADER_BYTES)
    if transfer.packets_sent == transfer.segments:
        transfer.finished_at = world.now
    elif not transfer.rate_schedule:
        due = world.now + size * 8e-6 / world.traffic.flow_rate
        events.schedule(world, due, events.new_order(world), Happening.APPLICATION_WRITES, index)


@native
def at_receiver(world: World, transfer: Transfer, frames: Bytes, header: int, size: int) -> bool:
    """Count a datagram of `size` bytes, and return whether that completes the flow."""
    payload = header + HEADER_BYTES
    connections.count_arrival(world, transfer, frames, payload, frames.number(payload + 8, 4))
    world.traffic.hosts[transfer.receiver].useful_bytes += size - HEADER_BYTES
    return transfer.packets_received == transfer.segments
