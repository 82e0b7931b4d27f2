"""How a packet leaves its host."""

from softswitch.native.marks import native
from splitway.simulator.engine.native import events, links, packets
from splitway.simulator.engine.native.state import NO_FLOW, NO_LINK, LossReason, World


@native
def new_packet(world: World, host: int, length: int) -> int:
    """A host's packet that belongs to no flow, and so counts as neither load nor loss."""
    own = world.traffic.hosts[host]
    index = packets.new_packet(world, length, own.switch, own.port)
    world.packets[index].is_traffic = False
    world.packets[index].flow = NO_FLOW
    return index


@native
def backlog(world: World, host: int) -> float:
    """The seconds until a host's link has sent all that it holds."""
    uplink = world.uplinks[host]
    if uplink == NO_LINK:
        return 0.0
    return max(world.links[uplink].busy_until - world.now, 0.0)


@native
def send(world: World, host: int, index: int, may_drop: bool) -> None:
    """Put a packet on its host's link. Its bytes can be written until the next packet is made.

    As in Linux, the host's queue holds TCP back, and so never drops its segments. It drops a
    datagram that would wait for as long as a full queue of such datagrams takes.
    """
    packet = world.packets[index]
    uplink = world.uplinks[host]
    if uplink == NO_LINK:
        packet.departure = world.now
        packet.order = events.new_order(world)
        packets.enqueue(world, world.access, index)
        return
    link = world.links[uplink]
    if packet.is_traffic:
        link.offered_octets += packet.length
    # A plug-in's probe may be short, and must not be dropped for that from a queue with room.
    length = packet.length if packet.is_traffic else world.longest_frame
    if may_drop and backlog(world, host) > (world.queue_limit - 1) * length * link.seconds_per_byte:
        if packet.is_traffic:
            packets.count_loss(world, uplink, LossReason.QUEUE_FULL)
        packets.release(world, index)
    else:
        links.transmit(world, uplink, index)


@native
def lose(world: World, index: int, reason: int) -> None:
    """Lose a packet that its host cannot send."""
    packet = world.packets[index]
    if packet.is_traffic:
        packets.count_switch_loss(world, packet.switch, reason)
    packets.release(world, index)
