"""Keeps a copy of each frame that enters or leaves a switch, until Python writes it to a file."""

import struct

from softswitch.native.marks import bits_of, native
from splitway.simulator.engine.native.state import Packet, World

RECORD = struct.Struct(">dIH?xI")
"""What comes before each frame: the time, the switch, the port, whether it leaves, its length."""

_RECORD_BYTES = RECORD.size


@native
def record(world: World, packet: Packet, is_leaving: bool) -> None:
    """Add a frame that is now at its switch's port."""
    start = world.captured_bytes
    world.captured.put(start, 8, bits_of(world.now))
    world.captured.put(start + 8, 4, packet.switch)
    world.captured.put(start + 12, 4, packet.port << 16 | int(is_leaving) << 8)
    world.captured.put(start + 16, 4, packet.length)
    world.captured.copy(start + _RECORD_BYTES, world.frames, packet.start, packet.length)
    world.captured_bytes += _RECORD_BYTES + packet.length


@native
def is_half_full(world: World) -> bool:
    """Whether Python must take the frames. The other half has room for all of one event's."""
    return 2 * world.captured_bytes > len(world.captured)
