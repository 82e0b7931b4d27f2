"""The ways that frames enter and leave a stand-alone switch."""

from collections.abc import Callable
from typing import Protocol

Receive = Callable[[int, bytes], None]

# Frames taken from one port before the other ports and gRPC get their turn.
BURST = 64


class Ports(Protocol):
    """A set of ports that the running event loop watches."""

    def start(self, receive: Receive) -> None:
        """Call `receive` with the port and the frame of each arrival."""

    def send(self, port: int, frame: bytes) -> None:
        """Transmit a frame, or lose it if the port cannot take it."""

    def close(self) -> None:
        """Release everything."""
