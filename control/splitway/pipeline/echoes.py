"""The frames with which switches watch their links. `link_watch.p4` makes them."""

from splitway.pipeline.lldp import is_lldp

ETHERTYPE_ECHO = 0x88B5
LONGEST_ECHO = 18  # with the header for the CPU port; no host's frame is as short

_IS_DEAD = 0x08


def is_echo(frame: bytes) -> bool:
    """Whether a frame is one. A switch sends one to its controller when a link dies or returns."""
    return len(frame) >= 16 and int.from_bytes(frame[12:14]) == ETHERTYPE_ECHO


def says_dead(echo: bytes) -> bool:
    """Whether its sender has given the link up."""
    return bool(echo[15] & _IS_DEAD)


def is_supervision(frame: bytes) -> bool:
    """Whether a frame is the network's own, and not a host's."""
    return is_lldp(frame) or is_echo(frame)
