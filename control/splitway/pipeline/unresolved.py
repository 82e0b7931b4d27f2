"""The frames that wait for a MAC address. See `neighbors.p4`.

Such a frame is routed and unlabelled. It has the source address that it arrived with, and in place
of its destination, the port and the IPv4 address that must be resolved.
"""

from collections.abc import Mapping
from ipaddress import IPv4Address

_KEY_BYTES = 6


def is_unresolved(packet_in_header: Mapping[str, int]) -> bool:
    """Whether a packet-in is one of these. An older release's pipeline has none."""
    return bool(packet_in_header.get("is_unresolved"))


def unresolved_key(frame: bytes) -> tuple[int, IPv4Address]:
    """The port and the address that a frame waits for."""
    port, address = divmod(int.from_bytes(frame[:_KEY_BYTES]), 2**32)
    return port, IPv4Address(address)


def with_unresolved_key(frame: bytes, port: int, address: IPv4Address) -> bytes:
    """An unlabelled frame, as a switch would send it while it waits for an address on a port."""
    return (port << 32 | int(address)).to_bytes(_KEY_BYTES) + frame[_KEY_BYTES:]
