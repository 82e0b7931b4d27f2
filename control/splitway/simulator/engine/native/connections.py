"""What UDP and TCP have in common: frames, pacing, and the count of what arrives."""

import math

from softswitch.native.marks import bits_of, float_of, native
from softswitch.native.memory import Array, Bytes
from splitway.simulator.engine.native import events, packets
from splitway.simulator.engine.native.state import Happening, Traffic, Transfer, World

TRANSPORT_START = 34
STAMP_BYTES = 12
"""The start of every payload: when it was sent, and how many its flow had sent before it."""

LARGEST_SMALL_FLOW = 100_000
SMALLEST_LARGE_FLOW = 1_000_000
# A histogram's bins are the top bits of a float: 128 to each doubling, from 2**-24 s to 2**24 s.
BIN_SHIFT = 45
BIN_COUNT = 48 * 128
FIRST_BIN = bits_of(2.0**-24) >> BIN_SHIFT


@native
def new_frame(world: World, transfer: Transfer, is_forward: bool, size: int) -> int:
    """Send a frame with `size` bytes after its IPv4 header, and return where those start.

    They are the ports, zeros for the rest of the header, and whatever the slot last held.
    """
    host = world.traffic.hosts[transfer.sender if is_forward else transfer.receiver]
    index = packets.new_packet(world, TRANSPORT_START + size, host.switch, host.port)
    packet = world.packets[index]
    frames = world.frames
    start = packet.start
    packet.departure = world.now
    packet.order = events.new_order(world)
    packets.append(world, world.access, index)
    world.traffic.packets_sent += 1
    addresses = transfer.addresses
    ports = transfer.ports
    first_words = 0x4500 << 16 | 20 + size
    last_words = world.traffic.ttl << 8 | transfer.protocol
    if is_forward:
        first_words |= transfer.dscp << 18
        transfer.last_forward = world.now
    else:
        addresses = reversed_halves(addresses, 32)
        ports = reversed_halves(ports, 16)
        transfer.last_backward = world.now
    total = first_words + last_words + (addresses >> 32 & 0xFFFFFFFF) + (addresses & 0xFFFFFFFF)
    frames.put(start, 6, host.gateway_mac)
    frames.put(start + 6, 8, host.mac << 16 | 0x0800)
    frames.put(start + 14, 8, first_words << 32)
    frames.put(start + 22, 4, last_words << 16 | (0xFFFF - total % 0xFFFF) % 0xFFFF)
    frames.put(start + 26, 8, addresses)
    frames.put(start + TRANSPORT_START, 4, ports)
    frames.clear(start + TRANSPORT_START + 4, 16)
    return start + TRANSPORT_START


@native
def reversed_halves(pair: int, bits: int) -> int:
    """Two addresses or two ports the other way round."""
    mask = (1 << bits) - 1
    return (pair & mask) << bits | pair >> bits & mask


@native
def segment_size(traffic: Traffic, transfer: Transfer, segment: int) -> int:
    """The bytes of payload."""
    return transfer.last_size if segment == transfer.segments - 1 else traffic.segment


@native
def stamp(world: World, transfer: Transfer, start: int) -> None:
    """Start a payload, and count its packet."""
    world.frames.put(start, 8, bits_of(world.now))
    world.frames.put(start + 8, 4, transfer.packets_sent)
    transfer.packets_sent += 1
    world.traffic.hosts[transfer.receiver].sent += 1


@native
def count_arrival(
    world: World, transfer: Transfer, frames: Bytes, start: int, segment: int
) -> None:
    """Count the payload at `start`."""
    host = world.traffic.hosts[transfer.receiver]
    serial = frames.number(start + 8, 4)
    host.received += 1
    host.delay += world.now - float_of(frames.number(start, 8))
    host.reordered += serial < transfer.latest_serial
    host.out_of_sequence += segment != transfer.previous_segment + 1
    transfer.latest_serial = max(serial, transfer.latest_serial)
    transfer.previous_segment = segment
    transfer.packets_received += 1


@native
def follow_pace(world: World, index: int, time: float, fraction: float) -> None:
    """Schedule the moment at which a flow that never ends has made a fraction of a segment."""
    transfer = world.traffic.transfers[index]
    missing = fraction * (world.traffic.segment * 8e-6)
    while True:
        step = world.traffic.paces[transfer.rate_schedule]
        if step.rate and time + missing / step.rate < step.end:
            due = time + missing / step.rate
            events.schedule(
                world, due, events.new_order(world), Happening.APPLICATION_WRITES, index
            )
            return
        if step.end == math.inf:
            return
        missing -= step.rate * (step.end - time)
        time = step.end
        transfer.rate_schedule += 1


@native
def size_class(traffic: Traffic, transfer: Transfer) -> int:
    """0 for a small flow, 2 for a large one, and otherwise 1."""
    octets = (transfer.segments - 1) * traffic.segment + transfer.last_size
    return (octets > LARGEST_SMALL_FLOW) + (octets >= SMALLEST_LARGE_FLOW)


@native
def is_measured(traffic: Traffic, transfer: Transfer) -> bool:
    """Whether a flow counts toward the completion times."""
    return not transfer.rate_schedule and transfer.started_at >= traffic.measured_from


@native
def count_time(
    traffic: Traffic, transfer: Transfer, seconds: float, histograms: Array[int]
) -> None:
    """Add a time of a measured flow to the histogram for its size. Infinity takes the last bin."""
    if is_measured(traffic, transfer):
        place = min(max((bits_of(seconds) >> BIN_SHIFT) - FIRST_BIN, 0), BIN_COUNT - 1)
        histograms[size_class(traffic, transfer) * BIN_COUNT + place] += 1


@native
def count_completion(world: World, transfer: Transfer) -> None:
    """Note how long a flow has taken."""
    count_time(world.traffic, transfer, world.now - transfer.started_at, world.traffic.completions)
