"""The ways that frames enter and leave a stand-alone switch."""

import selectors
from collections.abc import Callable
from typing import Protocol

from softswitch.device import Device

# Frames taken from one port before the other ports and gRPC get their turn.
BURST = 64
PORT_COUNT = 512


class Ports(Protocol):
    """A set of ports. The event loop must wait with their `selector`."""

    selector: selectors.BaseSelector

    def start(
        self, device: Device, cpu_port: int | None, packet_in: Callable[[bytes], None]
    ) -> None:
        """Take each arrival through the device, and send on what leaves."""

    def send(self, port: int, frame: bytes) -> None:
        """Transmit a frame, or lose it if the port cannot take it."""

    def close(self) -> None:
        """Release everything."""
