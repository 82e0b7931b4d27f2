"""How a plug-in sends and sees frames at the hosts, in the simulator and in the lab alike."""

from collections.abc import Callable, Collection
from typing import Protocol

from splitway.errors import suggestion

_ETHERNET_BYTES = 14
_ROOM_FOR_HEADERS = 306  # of a program's own: as much as a packet-in may have in the simulator


class HostFrames(Protocol):
    """The hosts' interfaces, as a raw socket has them. Both calls raise ValueError if misused."""

    def send(self, host: str, frame: bytes) -> None:
        """Send a whole Ethernet frame from a host, now and as it is."""

    def listen(self, host: str, receive: Callable[[bytes], None]) -> None:
        """Have a copy of each frame that reaches a host, whether or not the host takes it.

        This replaces any earlier listener. `receive` should do no more than queue the frame.
        """


def require_host(name: str, names: Collection[str]) -> None:
    """Raise ValueError unless a host has this name."""
    if name not in names:
        raise ValueError(f"there is no host {name}" + suggestion(str(name), names))


def require_packet_out(frame: bytes, mtu: int, has_header: bool) -> None:
    """Raise ValueError for a packet-out that has no bytes, or that no port could send."""
    if not frame and not has_header:
        raise ValueError("the packet-out is empty")
    longest = _ETHERNET_BYTES + mtu + _ROOM_FOR_HEADERS
    if len(frame) > longest:
        limit = f"at most {longest:,} bytes where the MTU is {mtu:,}"
        raise ValueError(f"a packet-out has {limit}, and this has {len(frame):,}")


def require_sendable(frame: bytes, mtu: int) -> None:
    """Raise ValueError if an interface with this MTU would refuse a frame."""
    longest = _ETHERNET_BYTES + mtu
    if not _ETHERNET_BYTES <= len(frame) <= longest:
        limits = f"{_ETHERNET_BYTES} to {longest:,} bytes"
        raise ValueError(f"a host sends frames of {limits}, and this has {len(frame):,}")
