"""Which flow a datagram belongs to, and whether its payload is what that flow sent."""

from softswitch.native.marks import float_of, native
from softswitch.native.memory import Bytes
from splitway.simulator.engine.native import connections, headers, hosts
from splitway.simulator.engine.native.flow_state import Connection
from splitway.simulator.engine.native.linux import sockets
from splitway.simulator.engine.native.linux.state import Datagram, Socket
from splitway.simulator.engine.native.state import World


@native
def connection_of(world: World, datagram: Datagram) -> int:
    """The connection of a TCP segment or UDP datagram with a whole header, or 0."""
    traffic = world.traffic
    index = sockets.tagged(traffic, datagram.tag)
    if datagram.tag <= 0:
        ports = world.frames.number(datagram.transport, 4)
        index = hosts.find(traffic, datagram.addresses, ports)
    return index if traffic.connections[index].protocol == datagram.protocol else 0


@native
def is_for(frames: Bytes, datagram: Datagram, socket: Socket) -> bool:
    """Whether a datagram has come to a socket, from its peer."""
    ports = frames.number(datagram.transport, 4)
    return (
        datagram.host == socket.host
        and datagram.addresses == connections.swap_halves(socket.addresses, 32)
        and ports == connections.swap_halves(socket.ports, 16)
    )


@native
def connect(frames: Bytes, datagram: Datagram, server: Socket) -> None:
    """Make a datagram's source the peer of a server, which is at the host that has it."""
    server.host = datagram.host
    server.addresses = connections.swap_halves(datagram.addresses, 32)
    server.ports = connections.swap_halves(frames.number(datagram.transport, 4), 16)


@native
def is_payload_intact(world: World, connection: Connection, datagram: Datagram, at: int) -> bool:
    """Whether a datagram has, from an offset on, a stamp of its flow and then only zeros."""
    end = at + headers.STAMP_BYTES
    if not datagram.used <= end <= datagram.length:
        return False
    stamp = datagram.transport + at
    sent_at = float_of(world.frames.number(stamp + headers.STAMP_TIME, 8))
    serial = world.frames.number(stamp + headers.STAMP_SERIAL, 4)
    return connection.started_at <= sent_at <= world.now and serial < connection.packets_sent
