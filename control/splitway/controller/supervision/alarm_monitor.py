"""Verifies the alarms that switches raise when their own BFD-like echoes go unanswered."""

from collections import Counter

from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.packets import PacketIn
from splitway.controller.core.subjects import (
    LinkSubject,
)
from splitway.controller.supervision.probes import new_probe
from splitway.pipeline.echoes import is_echo, says_dead

_INTERVAL = 0.05
_TIME_TO_ANSWER = 0.02  # beside the link's delay
_MOST_LATE_ROUNDS = 2  # that excuse a probe, whose answer a busy controller may not have read


class AlarmMonitor(Agent):
    """Checks each link that a switch reports dead. Keeps `detoured_links` and `alarmed_links`.

    A link that its switch has given up is probed at once, and is alarmed for as long as no probe
    crosses it, or until the link monitor has found it dead too. So a false alarm changes no route,
    and nor does the failure of a cable's other direction.
    """

    interval = _INTERVAL

    def __init__(self, fabric: Fabric) -> None:
        super().__init__(fabric)
        self._frames = [new_probe(fabric.site, n) for n in range(len(fabric.site.network.links))]
        self._link_of_probe = {frame: index for index, frame in enumerate(self._frames)}
        self._deadlines: dict[int, float] = {}
        self._late_rounds: Counter[int] = Counter()
        self._last_round = fabric.clock()
        fabric.packets.probe_listeners.append(self._on_packet)

    async def run_round(self) -> None:
        """Judge the links under suspicion, and probe them again."""
        fabric = self.fabric
        links = fabric.site.network.links
        fabric.detoured_links -= {
            index for index in fabric.detoured_links if links[index].src in fabric.down
        }
        now = fabric.clock()
        is_late = now - self._last_round > 1.5 * _INTERVAL
        self._last_round = now
        for index, deadline in list(self._deadlines.items()):
            if index in fabric.silent_links:
                self._clear(index)
                continue
            if now >= deadline and is_late and self._late_rounds[index] < _MOST_LATE_ROUNDS:
                self._late_rounds[index] += 1
            elif now >= deadline:
                fabric.alarmed_links.add(index)
                fabric.report(LinkSubject.of(fabric.site, index), "it is dead")
            self._probe(index)

    def _on_packet(self, packet: PacketIn) -> None:
        """Take one of our probes that has crossed its link, or a switch's report on a port."""
        if packet.frame in self._link_of_probe:
            self._clear(self._link_of_probe[packet.frame])
            return
        fabric = self.fabric
        index = fabric.site.link_at.get((packet.node, packet.port))
        if index is None or not is_echo(packet.frame):
            return
        if says_dead(packet.frame):
            fabric.detoured_links.add(index)
            allowance = _TIME_TO_ANSWER + fabric.site.network.links[index].delay
            self._deadlines[index] = fabric.clock() + allowance
            self._probe(index)
        else:
            fabric.detoured_links.discard(index)

    def _probe(self, index: int) -> None:
        site = self.fabric.site
        node = site.network.links[index].src
        port, _ = site.wiring.link_ports[index]
        if node not in self.fabric.down:
            self.fabric.packets.probe(node, port, self._frames[index])

    def _clear(self, index: int) -> None:
        fabric = self.fabric
        self._deadlines.pop(index, None)
        self._late_rounds.pop(index, None)
        if index in fabric.alarmed_links - fabric.silent_links:
            fabric.report(LinkSubject.of(fabric.site, index), None)
        fabric.alarmed_links.discard(index)
