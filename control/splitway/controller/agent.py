"""The parts that a policy is made of."""

from collections.abc import Sequence
from typing import NamedTuple

from splitway.controller.fabric import Fabric


class PacketIn(NamedTuple):
    """A frame that a switch sent to the controller, and where it entered that switch."""

    node: str
    port: int
    frame: bytes


class Agent:
    """Owns one part of the switches' desired state. Each method does nothing by default."""

    interval: float | None = None
    """The seconds between rounds, if the agent has any."""

    def __init__(self, fabric: Fabric) -> None:
        self.fabric = fabric

    def prepare(self) -> None:
        """Put the agent's initial state into the fabric's configs. Nothing is written yet."""

    async def run_round(self) -> None:
        """Measure and correct. A round may come late, so it reads the clock."""

    async def handle_packets(self, packets: Sequence[PacketIn]) -> None:
        """Deal with those of the packet-ins that concern this agent."""
