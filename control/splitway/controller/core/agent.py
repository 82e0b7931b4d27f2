"""The parts that a policy is made of."""

from collections.abc import Sequence

from splitway.controller.core.fabric import Fabric
from splitway.controller.core.packets import PacketIn


class Agent:
    """One job of the controller, such as routing, balancing or watching the links.

    The controller calls these methods, each of which does nothing by default.
    """

    interval: float | None = None
    """The seconds between rounds, if the agent has any."""

    unprotected: str | None = "this routing has no route that a switch could repair by itself"
    """For the agent that routes: why it gives the switches no detours."""

    def __init__(self, fabric: Fabric) -> None:
        self.fabric = fabric

    @property
    def name(self) -> str:
        """The agent's label in the metrics. It is public, so renaming a subclass changes them."""
        return type(self).__name__

    def prepare(self) -> None:
        """Put the initial state into the fabric's configs, from what it has adopted if anything."""

    async def run_round(self) -> None:
        """Measure and correct. A round may come late, so it reads the clock."""

    async def follow_topology(self) -> None:
        """Route around the fabric's excluded links, and over those that are back."""

    async def handle_packets(self, packets: Sequence[PacketIn]) -> bool:
        """Forward or discard every one of the packets, or else return false."""
        return False
