"""The pool of packets, the queues that they wait in, and the count of those lost."""

from softswitch.native.marks import native
from softswitch.native.memory import Bytes
from splitway.simulator.engine.native import headers
from splitway.simulator.engine.native.state import REASON_COUNT, Link, LossReason, Packet, World

HEADROOM = 32
"""Free bytes before a new frame, so that a switch can push headers without moving the payload."""

_IPV4_PROTOCOL = headers.IPV4_TTL + 1
_PROTOCOL_ICMP = 1


@native
def new_packet(world: World, length: int, switch: int, port: int) -> int:
    """Take a packet from the pool. `length` must not exceed the world's `longest_frame`."""
    index = world.free_packet
    packet = world.packets[index if index else -1]  # an empty pool fails the bounds check
    world.free_packet = packet.next
    world.free_packets -= 1
    packet.next = 0
    packet.length = length
    packet.switch = switch
    packet.port = port
    packet.is_traffic = True
    packet.flow = 0
    packet.start = index * world.slot_bytes + HEADROOM
    packet.zeros_from = max(packet.zeros_from, packet.start + length)
    return index


@native
def new_zeros(world: World, length: int, switch: int, port: int, head_bytes: int) -> int:
    """As `new_packet`, but all zeros. Nothing may be written beyond its first `head_bytes`.

    A slot's last packet was mostly zeros too, so its payload need never enter the cache.
    """
    zeros_from = world.packets[world.free_packet].zeros_from
    index = new_packet(world, length, switch, port)
    packet = world.packets[index]
    world.frames.clear(packet.start, max(zeros_from - packet.start, 0))
    packet.zeros_from = packet.start + head_bytes
    return index


@native
def release(world: World, index: int) -> None:
    """Return a packet to the pool."""
    world.packets[index].next = world.free_packet
    world.free_packet = index
    world.free_packets += 1


@native
def release_range(world: World, first: int, end: int) -> None:
    """Add new packets to the pool."""
    for offset in range(end - first):
        release(world, end - 1 - offset)


@native
def enqueue(world: World, queue: Link, index: int) -> None:
    """Put a packet at the end of a queue."""
    if queue.head:
        world.packets[queue.tail].next = index
    else:
        queue.head = index
    queue.tail = index


@native
def dequeue(world: World, queue: Link) -> int:
    """Remove the first packet of a queue that has one."""
    index = queue.head
    queue.head = world.packets[index].next
    return index


@native
def is_supervision(world: World, frames: Bytes, start: int, length: int) -> bool:
    """Whether a frame is a probe, an echo or the controller's ARP, and so no traffic."""
    if length < headers.ETHERNET_BYTES:
        return False
    ethertype = frames.number(start + headers.ETHERTYPE, 2)
    if ethertype == world.probe_ethertype or ethertype == world.arp_ethertype:
        return True
    return ethertype == world.echo_ethertype


@native
def is_icmp(frames: Bytes, start: int, length: int) -> bool:
    """Whether a frame is ICMP, with a label or without."""
    if length < headers.TRANSPORT_START:
        return False
    ethertype = frames.number(start + headers.ETHERTYPE, 2)
    if ethertype == headers.ETHERTYPE_MPLS:
        start += headers.LABEL_BYTES
    elif ethertype != headers.ETHERTYPE_IPV4:
        return False
    return frames.number(start + _IPV4_PROTOCOL, 1) == _PROTOCOL_ICMP


@native
def ethernet_start(world: World, packet: Packet) -> int:
    """Where a packet's Ethernet header is, which from the CPU port is behind another."""
    return packet.start + (world.cpu_header_bytes if packet.port == world.cpu_port else 0)


@native
def count_switch_loss(world: World, switch: int, reason: int) -> None:
    """Count a packet that is lost at a switch, or at one of its hosts.

    A copy that a host refuses is for the ledger to count, since another may yet be received.
    """
    if world.ledger.is_at_host and reason < LossReason.NO_ROUTE:
        world.ledger.refusal = reason
    else:
        count_loss(world, len(world.links) + switch, reason)


@native
def count_loss(world: World, place: int, reason: int) -> None:
    """Count a lost packet. The places are the links, and then the switches."""
    index = place * REASON_COUNT + reason
    loss = world.losses[index]
    if not loss.count:
        world.new_losses[world.new_loss_count] = index
        loss.first_at = world.now
        world.new_loss_count += 1
    loss.count += 1
    loss.last_at = world.now
