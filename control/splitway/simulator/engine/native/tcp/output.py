"""Puts a sender's segments on its host's link, a few at a time.

Like Linux's TCP small queues, this keeps a flow from filling its own host's queue, where it would
meet neither loss nor mark, and delay every other flow of that host.
"""

import math

from softswitch.native.marks import native
from splitway.simulator.engine.native import connections, headers, uplinks
from splitway.simulator.engine.native.state import World
from splitway.simulator.engine.native.tcp import timers, wire
from splitway.simulator.engine.native.tcp.state import Algorithm, Sender
from splitway.simulator.engine.native.tcp.timers import Timer

MOST_PER_EVENT = 64
"""A sender that may send more segments at once goes on in another event of the same time."""

_MOST_WAITING = 8


@native
def start(sender: Sender) -> None:
    """Set up a new connection."""
    sender.burst = 0
    sender.burst_ends_at = -math.inf
    sender.resumes_at = -math.inf
    sender.owes_cwr = False


@native
def has_room(world: World, sender: Sender, sent: int) -> bool:
    """Whether a segment may follow those `sent` in this event. If not, wake the sender in time."""
    is_queue_full = sender.burst >= _MOST_WAITING and world.now < sender.burst_ends_at
    if not is_queue_full and sent < MOST_PER_EVENT:
        return True
    if sender.resumes_at < world.now:
        sender.resumes_at = max(sender.burst_ends_at, world.now)
        timers.schedule(world, sender.resumes_at, sender.index, Timer.ROOM_AT_HOST)
    return False


@native
def transmit(world: World, sender: Sender, start: int, end: int) -> None:
    """Send the bytes from `start` to `end`, for the first time or again."""
    connection = world.traffic.connections[sender.index]
    algorithm = world.traffic.tcp.algorithm
    is_new = start >= sender.snd_max
    sender.snd_max = max(sender.snd_max, end)
    flags = headers.ACK | headers.PSH if end == sender.flow_bytes else headers.ACK
    if not is_new:
        connection.retransmits += 1
    elif sender.owes_cwr:
        sender.owes_cwr = False
        flags |= headers.CWR
    # After a change of the MSS, too few bytes may be left for a stamp. Then some are repeated.
    start = min(start, end - headers.STAMP_BYTES)
    header = connections.new_frame(world, connection, True, headers.TCP_BYTES + end - start)
    wire.write_header(world.frames, header, start, 0, flags, headers.TCP_BYTES)
    connections.stamp(world, connection, header + headers.TCP_BYTES)
    # RFC 3168, 6.1.5 bars ECT from a retransmission, but Linux's DCTCP sets it on every packet.
    if algorithm == Algorithm.DCTCP or (is_new and algorithm != Algorithm.RENO):
        wire.set_ect(world.frames, header)
    connections.finish_frame(world, sender.index, True, header)
    sender.burst = sender.burst + 1 if world.now < sender.burst_ends_at else 1
    sender.burst_ends_at = world.now + uplinks.backlog(world, connection.sender)


@native
def next_end(sender: Sender) -> int:
    """Where the segment that starts at `snd_nxt` ends."""
    return min(sender.snd_nxt + sender.mss, sender.written)


@native
def acknowledge(world: World, sender: Sender, ack: int) -> None:
    """Move `snd_una` forward, and complete the flow if that is its end."""
    sender.snd_una = ack
    sender.snd_nxt = max(sender.snd_nxt, ack)
    sender.timeouts = 0
    if ack == sender.flow_bytes:
        connection = world.traffic.connections[sender.index]
        connection.finished_at = world.now
        connections.count_completion(world, connection)
