"""Follows up what the switches say of their own links."""

from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.packets import PacketIn
from splitway.controller.supervision.probes import new_probe
from splitway.pipeline.echoes import is_echo, says_dead

_TIME_TO_ANSWER = 0.02  # beside the link's delay


class AlarmMonitor(Agent):
    """Keeps the fabric's `detoured_links` and `alarmed_links`.

    A link that its switch has given up is probed at once, and is alarmed for as long as no probe
    crosses it, or until the link monitor has found it dead too. So a false alarm changes no route,
    and nor does the failure of a cable's other direction.
    """

    interval = 0.05

    def __init__(self, fabric: Fabric) -> None:
        super().__init__(fabric)
        self._frames = [new_probe(fabric.site, n) for n in range(len(fabric.site.network.links))]
        self._links = {frame: index for index, frame in enumerate(self._frames)}
        self._deadlines: dict[int, float] = {}
        fabric.packets.probe_listeners.append(self._hear)

    async def run_round(self) -> None:
        """Judge the links under suspicion, and probe them again."""
        fabric = self.fabric
        links = self.fabric.site.network.links
        fabric.detoured_links -= {n for n in fabric.detoured_links if links[n].src in fabric.down}
        for index, deadline in list(self._deadlines.items()):
            if index in fabric.silent_links:
                self._clear(index)
                continue
            if fabric.clock() >= deadline:
                fabric.alarmed_links.add(index)
                fabric.report(fabric.site.link_name(index), "it is dead")
            self._probe(index)

    def _hear(self, packet: PacketIn) -> None:
        fabric = self.fabric
        site = self.fabric.site
        if (index := self._links.get(packet.frame)) is not None:
            self._clear(index)
        elif is_echo(packet.frame) and (index := site.link_at.get(packet[:2])) is not None:
            if says_dead(packet.frame):
                fabric.detoured_links.add(index)
                allowance = _TIME_TO_ANSWER + site.network.links[index].delay
                self._deadlines[index] = fabric.clock() + allowance
                self._probe(index)
            else:
                fabric.detoured_links.discard(index)

    def _probe(self, index: int) -> None:
        site = self.fabric.site
        if (node := site.network.links[index].src) not in self.fabric.down:
            self.fabric.packets.probe(node, site.wiring.link_ports[index][0], self._frames[index])

    def _clear(self, index: int) -> None:
        fabric = self.fabric
        self._deadlines.pop(index, None)
        if index in fabric.alarmed_links - fabric.silent_links:
            fabric.report(fabric.site.link_name(index), None)
        fabric.alarmed_links.discard(index)
