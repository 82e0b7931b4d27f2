"""The end of a packet's way: a host takes it."""

from softswitch.native.marks import native
from splitway.simulator.engine.native import events, headers, hosts, ledger, packets
from splitway.simulator.engine.native.ledger_state import Rank
from splitway.simulator.engine.native.linux import incoming
from splitway.simulator.engine.native.state import EventKind, LossReason, World

_TAKEN = -1


@native
def take(world: World, host: int, index: int) -> None:
    """Have a host handle a packet, which then returns to the pool."""
    if world.follows_copies:
        ledger.take_up(world, index)
        _take_copy(world, host, index)
        ledger.put_down(world)
    else:
        _receive(world, host, index)
    packets.release(world, index)


@native
def _take_copy(world: World, host: int, index: int) -> None:
    """Hand the ledger's current copy to a host, and note what the host has made of it."""
    state = world.ledger
    original = state.originals[state.current.original]
    packet = world.packets[index]
    place = len(world.links) + world.traffic.hosts[host].switch
    if packet.length - headers.ETHERNET_BYTES > world.host_mtu:
        ledger.explain(world, Rank.LINK, place, LossReason.TOO_BIG, host + 1)
        return
    packet.is_traffic = original.is_of_flow
    state.refusal = _TAKEN
    if not state.is_running_down:
        state.is_at_host = True
        _receive(world, host, index)
        state.is_at_host = False
    if original.is_received:
        state.duplicates += int(original.is_of_flow and original.receiver == host)
    elif state.refusal == _TAKEN or not original.is_of_flow:
        original.receiver = host
        ledger.count_received(state, original)
    else:
        is_meant = hosts.is_meant_for(world.traffic, host, original.addresses, original.ports)
        rank = Rank.DESTINATION if is_meant else Rank.BYSTANDER
        ledger.explain(world, rank, place, state.refusal, host + 1)


@native
def _receive(world: World, host: int, index: int) -> None:
    packet = world.packets[index]
    if world.traffic.has_linux_hosts:
        incoming.receive(world, host, index)
    else:
        hosts.receive(world, host, world.frames, packet.start, packet.length)


@native
def hand_over(world: World, host: int, index: int) -> None:
    """As `take`, for a packet that leaves a switch for a host without a link.

    A Linux host takes it in an event of its own, at the same time. A program may make many copies,
    and one event has room for the answers to only one.
    """
    if not (world.traffic.has_linux_hosts or world.follows_copies):
        packet = world.packets[index]
        hosts.receive(world, host, world.frames, packet.start, packet.length)
        packets.release(world, index)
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
