"""Reconnects to switches, and tells the other agents when the topology has changed."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx

from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.subjects import (
    Component,
    SwitchPart,
    SwitchSubject,
)
from splitway.errors import SplitwayError, switches_in_words
from splitway.p4runtime.transport import Role

_RETRY_AFTER = 0.25
_RECEIVES_NOTHING = (
    "it sends, but receives on no port; BMv2 does that while any one of its interfaces is down,"
    " so see `ip link` on its machine"
)


class DeposedError(SplitwayError):
    """Another controller has become the primary."""


class _Attempt(NamedTuple):
    """The latest try at reconnecting to a switch."""

    started: float
    job: asyncio.Task[None]


class SwitchMonitor(Agent):
    """Watches the switches' connections and the topology, on behalf of the other `agents`.

    Its rounds only start jobs, so one switch's trouble holds up no other's.
    """

    interval = 0.05

    def __init__(self, fabric: Fabric, agents: Sequence[Agent]) -> None:
        super().__init__(fabric)
        self._agents = agents
        self._followed: object = None
        self._following: asyncio.Task[None] | None = None
        self._attempts: dict[str, _Attempt] = {}

    @property
    def name(self) -> str:
        """The label in the metrics, which was released, and so is not the class's name."""
        return "Keeper"

    async def run_round(self) -> None:
        """Start the jobs that are due. Raises DeposedError once this controller may not write."""
        fabric = self.fabric
        now = fabric.clock()
        lost = fabric.lost_switches
        if lost:
            raise DeposedError(f"another controller has taken over {switches_in_words(lost)}")
        for node, switch in fabric.switches.items():
            if switch.role is Role.ABSENT:
                fabric.mark_down(node, "the connection has closed")
            if node in fabric.down and self._is_retry_due(node, now):
                self._attempts[node] = _Attempt(now, fabric.spawn(fabric.bring_back(node)))
        is_changed = self._followed != self._topology
        if is_changed and (not self._following or self._following.done()):
            self._following = fabric.spawn(self.follow_topology())

    async def follow_topology(self) -> None:
        """Have each agent follow, and report a partition or a switch that receives nothing."""
        fabric = self.fabric
        self._followed = self._topology
        for agent in self._agents:
            await agent.follow_topology()
        deaf = self._deaf_switches()
        for node in fabric.configs:
            fabric.report(
                SwitchSubject(node, SwitchPart.PORTS), _RECEIVES_NOTHING if node in deaf else None
            )
        cut_off = self._cut_off(fabric.dead_links) - self._cut_off(frozenset()) - fabric.down - deaf
        if fabric.site.drained:
            cut_off -= fabric.site.detached.isolated
        problem = f"it is partitioned, with {', '.join(sorted(cut_off))} cut off from the rest"
        fabric.report(Component.NETWORK, problem if cut_off else None)

    def _is_retry_due(self, node: str, now: float) -> bool:
        attempt = self._attempts.get(node)
        return attempt is None or (now >= attempt.started + _RETRY_AFTER and attempt.job.done())

    @property
    def _topology(self) -> tuple[object, ...]:
        """All that the agents' routes depend on, to compare with what they last followed."""
        fabric = self.fabric
        faults = fabric.dead_links, frozenset(fabric.down), fabric.neighbors.dead
        return fabric.excluded_links, fabric.faulty_links, faults, fabric.ospf_costs

    def _deaf_switches(self) -> set[str]:
        """Those that still send, but hear nothing over several links."""
        network = self.fabric.site.network
        dead = self.fabric.dead_links
        entering = defaultdict(list)
        for index, link in enumerate(network.links):
            if link.src not in self.fabric.down:
                entering[link.dst].append(index)
        return {
            node
            for node, links in entering.items()
            if len(links) > 1
            and dead.issuperset(links)
            and not dead.issuperset(network.links_from[node])
        }

    def _cut_off(self, dead: frozenset[int]) -> set[str]:
        """The nodes outside the largest strongly connected component."""
        network = self.fabric.site.network
        graph: nx.DiGraph[str] = nx.DiGraph(
            (link.src, link.dst) for index, link in enumerate(network.links) if index not in dead
        )
        graph.add_nodes_from(network.nodes)
        return set(network.nodes) - max(nx.strongly_connected_components(graph), key=len)
