"""Connects agents to switches. A driver, real or virtual, decides when they run."""

import asyncio
from collections.abc import Sequence
from typing import Self

from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.packets import Discard

_PACKETS_AT_ONCE = 64


class Controller:
    """A fabric and the agents that work on it.

    Entering it connects to the switches and programs them. Leaving it only disconnects.
    """

    def __init__(self, fabric: Fabric, agents: Sequence[Agent]) -> None:
        self.fabric = fabric
        self.agents = agents

    async def __aenter__(self) -> Self:
        try:
            await asyncio.gather(*(switch.open() for switch in self.fabric.switches.values()))
            outcome = await self.fabric.commit()
            outcome.require_complete()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await asyncio.gather(*(switch.close() for switch in self.fabric.switches.values()))

    @property
    def has_packets(self) -> bool:
        """Whether any packet-in waits."""
        return bool(self.fabric.packets.waiting)

    async def handle_packets(self) -> None:
        """Pass the oldest few packet-ins to the agents, so that rounds get a turn in between."""
        channel = self.fabric.packets
        count = min(len(channel.waiting), _PACKETS_AT_ONCE)
        packets = [channel.waiting.popleft() for _ in range(count)]
        for agent in self.agents:
            if await agent.handle_packets(packets):
                return
        for packet in packets:  # punted by an earlier policy's entries
            channel.discard(packet, Discard.POLICY)
