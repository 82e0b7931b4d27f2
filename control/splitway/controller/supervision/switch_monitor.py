"""Brings switches back, and tells the other agents when the topology has changed."""

import asyncio
from collections.abc import Sequence

import networkx as nx

from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.errors import SplitwayError
from splitway.runtime.transport import Role

_RETRY_AFTER = 0.25


class DeposedError(SplitwayError):
    """Another controller has become the primary."""


class SwitchMonitor(Agent):
    """Its rounds only start jobs, so one switch's trouble holds up no other's."""

    interval = 0.05

    def __init__(self, fabric: Fabric, agents: Sequence[Agent]) -> None:
        super().__init__(fabric)
        self._agents = agents
        self._followed: tuple[frozenset[int], frozenset[str]] | None = None
        self._following: asyncio.Task[None] | None = None
        self._attempts: dict[str, tuple[float, asyncio.Task[None]]] = {}

    @property
    def name(self) -> str:
        """Metrics are public, so the label differs from the class's name."""
        return "Keeper"

    async def run_round(self) -> None:
        """Raises DeposedError once this controller may no longer write."""
        fabric, now = self.fabric, self.fabric.clock()
        if fabric.is_deposed:
            raise DeposedError("another controller is the primary")
        for node, switch in fabric.switches.items():
            if switch.role is Role.ABSENT:
                fabric.mark_down(node, "the connection has closed")
            started, attempt = self._attempts.get(node, (-_RETRY_AFTER, None))
            if (
                node in fabric.down
                and now >= started + _RETRY_AFTER
                and (not attempt or attempt.done())
            ):
                self._attempts[node] = now, fabric.spawn(fabric.bring_back(node))
        is_changed = self._followed != (fabric.dead_links, frozenset(fabric.down))
        if is_changed and (not self._following or self._following.done()):
            self._following = fabric.spawn(self.follow_topology())

    async def follow_topology(self) -> None:
        """Have each agent follow, and report a partition."""
        self._followed = self.fabric.dead_links, frozenset(self.fabric.down)
        for agent in self._agents:
            await agent.follow_topology()
        cut_off = self._cut_off(self._followed[0]) - self._cut_off(frozenset()) - self._followed[1]
        problem = f"it is partitioned, with {', '.join(sorted(cut_off))} cut off from the rest"
        self.fabric.report("network", problem if cut_off else None)

    def _cut_off(self, dead: frozenset[int]) -> set[str]:
        """The nodes outside the largest part in which each can reach each."""
        network = self.fabric.site.network
        graph: nx.DiGraph[str] = nx.DiGraph((x.src, x.dst) for x in network.without(dead)[0].links)
        graph.add_nodes_from(network.nodes)
        return set(network.nodes) - max(nx.strongly_connected_components(graph), key=len)
