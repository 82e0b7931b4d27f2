"""Queues between ingress and egress, for a caller that has them.

The caller keeps the queues and the clock, and says only until when each port is busy. A packet that
finds its port free goes straight on to egress. Any other is `Held`: the program saves its headers
and metadata, and takes them up again when the caller says that it leaves its queue.
"""

from softswitch.native.marks import call, native
from softswitch.native.memory import Array, Bytes, Struct
from softswitch.state import LONGEST_FRAME, Plane

NO_QUEUE = -1
"""In `Queues.busy_until`, a port that takes any number of frames at once."""
MOST_HELD = 1024


class Held(Struct):
    """A packet that must wait for its port. Each offset is into the plane's `output`.

    The caller keeps its saved state, and the frame that it was parsed from. That is the one that
    came, unless it `is_recirculated`. `headers` and `length` show it as ingress has left it. If
    the parser stopped short of an Ethernet header, the payload counts among the `headers`.

    `priority` says which of the port's queues it joins, and is below the plane's `priority_queues`.
    As in BMv2, the highest is served first, and each queue has a limit and a depth of its own.
    Only a program that `has_priority` writes it, so such a one must not share its records.
    """

    port: int
    state: int
    state_bytes: int
    is_recirculated: bool
    frame: int
    frame_length: int
    headers: int
    header_bytes: int
    length: int
    is_clone: bool
    priority: int


class Queues(Struct):
    """What one switch's program and the keeper of its queues tell each other.

    `time` and `busy_until` are in any one unit. A frame that departs keeps its port busy for one
    of them, which holds back the other copies of its packet until the caller knows better.
    """

    time: int
    busy_until: Array[int]  # for each port
    held: Array[Held]
    held_count: int
    has_failed: bool  # set when a packet is dropped whole, as `state.process` says
    # Of the packet that leaves its queue.
    is_leaving: bool
    states: Bytes
    state: int  # where in `states`, which has room for the program's `state_bytes` from there
    enq_qdepth: int
    deq_qdepth: int


@native
def run(
    plane: Plane, queues: Queues, port: int, frames: Bytes, start: int, length: int, now_us: int
) -> int:
    """As `state.process`, but packets may also be held. `port` is where the frame has arrived.

    If the packet `is_leaving`, that is instead the port whose queue it leaves, for egress.
    """
    queues.held_count = 0
    if not plane.code or length > LONGEST_FRAME:
        return 0
    count = call(plane.code, plane, port, frames, start, length, now_us, queues)
    if count < 0:
        queues.has_failed = True
        queues.held_count = 0
    return max(count, 0)
