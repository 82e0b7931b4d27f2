"""UDP: datagrams at a constant rate, whatever becomes of them."""

from softswitch.native.marks import native
from softswitch.native.memory import Bytes
from splitway.simulator.engine.native import connections, events, headers
from splitway.simulator.engine.native.state import EventKind, World


@native
def send(world: World, index: int) -> None:
    """Send the next datagram. Unless the flow has a rate schedule, schedule the one after."""
    connection = world.traffic.connections[index]
    size = connections.segment_size(world.traffic, connection, connection.packets_sent)
    header = connections.new_frame(world, connection, True, headers.UDP_BYTES + size)
    world.frames.put(header + headers.UDP_LENGTH, 2, headers.UDP_BYTES + size)
    connections.stamp(world, connection, header + headers.UDP_BYTES)
    connections.finish_frame(world, index, True, header)
    if connection.packets_sent == connection.segments:
        connection.finished_at = world.now
    elif not connection.rate_step:
        due = world.now + size * 8e-6 / world.traffic.flow_rate
        events.schedule(world, due, EventKind.APPLICATION_WRITES, index)


@native
def on_datagram(world: World, index: int, frames: Bytes, header: int, size: int) -> bool:
    """Count a datagram of `size` bytes, and return whether that completes the flow."""
    connection = world.traffic.connections[index]
    payload = header + headers.UDP_BYTES
    serial = frames.number(payload + headers.STAMP_SERIAL, 4)
    if not connections.count_arrival(world, index, frames, payload, serial, serial + 1):
        return False
    world.traffic.hosts[connection.receiver].useful_bytes += size - headers.UDP_BYTES
    return connection.packets_received == connection.segments
