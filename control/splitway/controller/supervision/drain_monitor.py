"""Finds out when a drained link or switch is empty, and so safe to unplug."""

from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.subjects import Component, DrainSubject
from splitway.model.drains import Drain, DrainState
from splitway.pipeline.counters import CounterName

QUIET_TIME = 2.0
"""The seconds for which no packet must have been routed to a drained link, for it to be empty."""

_NEEDED = "it is drained, but carries traffic, as there is no other way"
# While either has a problem, entries may still lead to a link that only happens to be quiet.
_MOVERS = (Component.ROUTING, Component.LABEL_POOL)


class DrainMonitor(Agent):
    """Keeps the fabric's `drain_states`, from what each switch has routed to its drained ports.

    That counter has no probes and no echoes in it. An isolated switch is not read: it gets nothing
    that its neighbours have not counted, and it may be off.
    """

    interval = 0.25

    def __init__(self, fabric: Fabric) -> None:
        super().__init__(fabric)
        self._packets: dict[int, int] = {}
        self._quiet_since: dict[int, float] = {}

    async def run_round(self) -> None:
        """Read the drained ports, and judge each drain."""
        fabric = self.fabric
        site = fabric.site
        senders = {link: site.network.links[link].src for link in site.detached.avoided}
        nodes = sorted(set(senders.values()))
        readings = await fabric.read_for_supervision(CounterName.OFFERED, nodes=nodes)
        now = fabric.clock()
        for link, node in senders.items():
            if node not in readings:
                self._packets.pop(link, None)
                continue
            port, _ = site.wiring.link_ports[link]
            packets = readings[node][CounterName.OFFERED][port].packets
            if packets != self._packets.get(link) or link not in fabric.detached.idle:
                self._packets[link] = packets
                self._quiet_since[link] = now
        for drain in site.drained:
            self._publish(drain, self._state_of(drain, now))

    def _state_of(self, drain: Drain, now: float) -> DrainState:
        fabric = self.fabric
        if not drain.links <= fabric.detached.idle:
            return DrainState.NEEDED
        is_quiet = all(
            link in self._packets and now - self._quiet_since[link] >= QUIET_TIME
            for link in drain.links & fabric.site.detached.avoided
        )
        has_moved = fabric.problems.keys().isdisjoint(_MOVERS)
        return DrainState.EMPTY if is_quiet and has_moved else DrainState.DRAINING

    def _publish(self, drain: Drain, state: DrainState) -> None:
        fabric = self.fabric
        subject = DrainSubject(drain.name)
        fabric.report(subject, _NEEDED if state is DrainState.NEEDED else None)
        if state is DrainState.EMPTY and fabric.drain_states[drain] is not state:
            fabric.announce(subject, "it is empty, and safe to unplug")
        fabric.drain_states[drain] = state
