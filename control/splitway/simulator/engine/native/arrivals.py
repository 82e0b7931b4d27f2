"""The end of a packet's way: a host takes it."""

from softswitch.native.marks import native
from splitway.simulator.engine.native import events, hosts, packets
from splitway.simulator.engine.native.state import EventKind, World


@native
def take(world: World, host: int, index: int) -> None:
    """Have a host handle a packet, which then returns to the pool."""
    packet = world.packets[index]
    hosts.receive(world, host, world.frames, packet.start, packet.length)
    packets.release(world, index)


@native
def hand_over(world: World, host: int, index: int) -> None:
    """As `take`, for a packet that leaves a switch for a host without a link.

    A Linux host takes it in an event of its own, at the same time. A program may make many copies,
    and one event has room for the answers to only one.
    """
    if not world.traffic.has_linux_hosts:
        take(world, host, index)
        return
    if not world.inbox.head:
        events.schedule(world, world.now, EventKind.INBOX, 0)
    world.packets[index].next = 0
    packets.enqueue(world, world.inbox, index)


@native
def take_from_inbox(world: World) -> None:
    """Have the first packet that was handed over reach its host."""
    index = packets.dequeue(world, world.inbox)
    if world.inbox.head:
        events.schedule(world, world.now, EventKind.INBOX, 0)
    packet = world.packets[index]
    take(world, world.switches[packet.switch].ports[packet.port].index, index)
