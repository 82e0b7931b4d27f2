"""The pool of packets, the lines that they wait in, and their loss."""

from softswitch.native.marks import native
from splitway.pipeline.echoes import ETHERTYPE_ECHO
from splitway.simulator.engine.native.state import REASON_COUNT, Packet, Wire, World

ETHERNET_BYTES = 14
HEADROOM = 32
"""Before a new frame, so that a switch can add headers and leave the payload where it is."""

_ETHERTYPE_LLDP = 0x88CC


@native
def new_packet(world: World, length: int, switch: int, port: int) -> int:
    """Take one from the pool. The frame must be no longer than the world's `longest_frame`."""
    index = world.free_packet
    packet = world.packets[index if index else -1]
    world.free_packet = packet.following
    world.free_packets -= 1
    packet.following = 0
    packet.length = length
    packet.switch = switch
    packet.port = port
    packet.start = index * world.slot_bytes + HEADROOM
    return index


@native
def release(world: World, index: int) -> None:
    """Give a packet back."""
    world.packets[index].following = world.free_packet
    world.free_packet = index
    world.free_packets += 1


@native
def release_range(world: World, first: int, end: int) -> None:
    """Add new packets to the pool."""
    for offset in range(end - first):
        release(world, end - 1 - offset)


@native
def append(world: World, line: Wire, index: int) -> None:
    """Put a packet at the end of a line."""
    if line.head:
        world.packets[line.tail].following = index
    else:
        line.head = index
    line.tail = index


@native
def take(world: World, line: Wire) -> int:
    """Remove the first packet of a line that has one."""
    index = line.head
    line.head = world.packets[index].following
    return index


@native
def is_probe(world: World, packet: Packet) -> bool:
    """Whether a frame is the network's own, and not a host's."""
    if packet.length < ETHERNET_BYTES:
        return False
    ethertype = world.frames.number(packet.start + 12, 2)
    if ethertype == _ETHERTYPE_LLDP:
        return True
    return ethertype == ETHERTYPE_ECHO


@native
def lose(world: World, place: int, reason: int) -> None:
    """Count a lost packet."""
    index = place * REASON_COUNT + reason
    loss = world.losses[index]
    if not loss.count:
        world.new_losses[world.new_loss_count] = index
        loss.first = world.now
        world.new_loss_count += 1
    loss.count += 1
    loss.last = world.now
