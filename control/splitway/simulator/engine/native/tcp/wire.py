"""TCP's header and options, as a capture shows them. Both initial sequence numbers are 0."""

from softswitch.native.marks import native
from softswitch.native.memory import Bytes
from splitway.simulator.engine.native import connections, headers
from splitway.simulator.engine.native.state import World
from splitway.simulator.engine.native.tcp.state import Algorithm

SYN_OPTION_BYTES = 12
SACK_BLOCKS = headers.TCP_BYTES + 4
"""Where the first block is in a header: after two NOPs, and the option's kind and length."""
SACK_BLOCK_BYTES = 8

_MSS_OPTION = 0x0204
_MSS_OPTION_BYTES = 4
_SACK_PERMITTED_AND_WINDOW_SCALE = 0x01010402_0103030E  # with their NOPs; the scale is 14
_SACK_OPTION = 0x010105  # with its NOPs
_WINDOW = 0xFFFF  # only for show, since the sender knows `rwnd`

# From the start of the transport header, backward.
_TOS = 1 - headers.IPV4_BYTES
_IPV4_CHECKSUM = 10 - headers.IPV4_BYTES
_ECT_0 = 2
_CE = 3


@native
def write_header(frames: Bytes, header: int, seq: int, ack: int, flags: int, size: int) -> None:
    """Fill in a header of `size` bytes, but for its options. The SYN is byte -1 of its flow."""
    frames.put(header + headers.TCP_SEQ, 4, seq + 1)
    frames.put(header + headers.TCP_ACK, 4, ack + 1)
    frames.put(header + headers.TCP_FLAGS, 4, size << 26 | flags << 16 | _WINDOW)


@native
def send_syn(world: World, index: int, is_forward: bool) -> None:
    """Send the SYN or its answer. All but Reno ask for SACK, window scaling and ECN."""
    traffic = world.traffic
    algorithm = traffic.tcp.algorithm
    size = headers.TCP_BYTES
    flags = headers.SYN if is_forward else headers.SYN | headers.ACK
    if algorithm != Algorithm.RENO:
        size += SYN_OPTION_BYTES
        flags |= headers.ECE | headers.CWR if is_forward else headers.ECE
    elif traffic.has_linux_hosts:
        size += _MSS_OPTION_BYTES
    header = connections.new_frame(world, traffic.connections[index], is_forward, size)
    options = header + headers.TCP_BYTES
    write_header(world.frames, header, -1, -1 if is_forward else 0, flags, size)
    if size > headers.TCP_BYTES:
        world.frames.put(options, _MSS_OPTION_BYTES, _MSS_OPTION << 16 | traffic.mss)
    if algorithm != Algorithm.RENO:
        world.frames.put(options + _MSS_OPTION_BYTES, 8, _SACK_PERMITTED_AND_WINDOW_SCALE)
    if algorithm == Algorithm.DCTCP:
        set_ect(world.frames, header)
    connections.finish_frame(world, index, is_forward, header)


@native
def start_sack_option(frames: Bytes, header: int, blocks: int) -> None:
    """Write what comes before the blocks."""
    frames.put(header + headers.TCP_BYTES, 4, _SACK_OPTION << 8 | 2 + blocks * SACK_BLOCK_BYTES)


@native
def write_block(frames: Bytes, at: int, start: int, end: int) -> None:
    """Write one block of a SACK option."""
    frames.put(at, 4, start + 1)
    frames.put(at + 4, 4, end + 1)


@native
def sequence_number(frames: Bytes, at: int, near: int) -> int:
    """The byte of the flow that a field means. Its 32 bits wrap, so take the one `near` another."""
    ahead = frames.number(at, 4) - 1 - near
    return near + ((ahead + (1 << 31)) & 0xFFFFFFFF) - (1 << 31)


@native
def flags_of(frames: Bytes, header: int) -> int:
    """A header's flags."""
    return frames[header + headers.TCP_FLAGS + 1]


@native
def header_bytes(frames: Bytes, header: int) -> int:
    """A header's size, with its options."""
    return frames[header + headers.TCP_FLAGS] >> 4 << 2


@native
def set_ect(frames: Bytes, header: int) -> None:
    """Let switches mark a new packet."""
    frames[header + _TOS] |= _ECT_0
    checksum = frames.number(header + _IPV4_CHECKSUM, 2)
    checksum -= _ECT_0
    frames.put(header + _IPV4_CHECKSUM, 2, checksum + 0xFFFF if checksum < 0 else checksum)


@native
def is_marked(frames: Bytes, header: int) -> bool:
    """Whether a switch has marked the packet: congestion experienced (CE)."""
    return frames[header + _TOS] & _CE == _CE
