"""Echoes: the BFD-like frames with which switches watch their links. See `link_watch.p4`.

A switch also sends one to its controller, when a link goes down or comes back up.
"""

from splitway.pipeline.lldp import is_lldp

ETHERTYPE_ECHO = 0x88B5
LONGEST_ECHO = 18  # with the header for the CPU port; no host's frame is as short

_ECHO_BYTES = 16  # Ethernet, and `echo_t`
_FLAGS_OFFSET = 15
_IS_DOWN = 0x08


def is_echo(frame: bytes) -> bool:
    """Whether a frame is an echo."""
    return len(frame) >= _ECHO_BYTES and int.from_bytes(frame[12:14]) == ETHERTYPE_ECHO


def says_dead(echo: bytes) -> bool:
    """Whether an echo's sender has declared the link down."""
    return bool(echo[_FLAGS_OFFSET] & _IS_DOWN)


def is_supervision(frame: bytes) -> bool:
    """Whether a frame is an LLDP probe or an echo, and so no host's traffic."""
    return is_lldp(frame) or is_echo(frame)
