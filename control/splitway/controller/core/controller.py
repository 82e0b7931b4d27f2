"""Connects agents to switches. A driver, real or virtual, decides when they run."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from typing import Self

from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric, PacketIn

_WAITING_PACKETS = 1024
_PACKETS_AT_ONCE = 64


class Controller:
    """Entering it connects to the switches and programs them. Leaving it changes nothing."""

    def __init__(self, fabric: Fabric, agents: Sequence[Agent]) -> None:
        self.fabric = fabric
        self.agents = agents
        self.on_packet: Callable[[], None] = lambda: None
        """Tells the driver that `handle_packets` has work."""
        self._packets: deque[PacketIn] = deque(maxlen=_WAITING_PACKETS)
        fabric.on_packet = self._receive

    async def __aenter__(self) -> Self:
        try:
            await asyncio.gather(*(switch.open() for switch in self.fabric.switches.values()))
            (await self.fabric.commit()).require_complete()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await asyncio.gather(*(switch.close() for switch in self.fabric.switches.values()))

    @property
    def has_packets(self) -> bool:
        """Whether any packet-in waits."""
        return bool(self._packets)

    async def handle_packets(self) -> None:
        """Pass the oldest few packet-ins to the agents, so that rounds get a turn in between."""
        packets = [
            self._packets.popleft() for _ in range(min(len(self._packets), _PACKETS_AT_ONCE))
        ]
        for agent in self.agents:
            await agent.handle_packets(packets)

    def _receive(self, packet: PacketIn) -> None:
        self._packets.append(packet)
        self.on_packet()
