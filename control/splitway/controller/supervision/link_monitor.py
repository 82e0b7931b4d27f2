"""Watches every link with LLDP probes, which go out and come back over P4Runtime."""

import math
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.packets import PacketIn
from splitway.controller.core.subjects import (
    Component,
    LinkSubject,
)
from splitway.controller.supervision.probes import (
    SHORTEST_INTERVAL,
    ProbeSchedule,
    new_probe,
    probe_interval,
)
from splitway.model.settings.supervision import ProbeSettings
from splitway.pipeline.counters import CounterName

_MISSES_TO_SUSPECT = 2


@dataclass
class _LinkState:
    """What the probes have shown of one link.

    Misses are counted in turns, so that a pause of the controller kills no link. `hold` is the
    hold-down time, for which a dead link must answer before it is used again.
    """

    misses: int = 0
    packets: int | None = None  # that had arrived when probes went missing
    leads_elsewhere: str | None = None
    heard_since: float = math.inf
    hold: float = 0.0
    failed_at: float = -math.inf


class LinkMonitor(Agent):
    """Finds dead and miswired links, and keeps them in the fabric's `silent_links`.

    A full queue loses probes too, so a link whose far end still receives packets is not dead.
    Nor is any link until some probe has come back, since the switches may lack a CPU port.
    A link whose last probe still waits in the controller skips its turn, so that a slow controller
    neither kills links nor falls behind.

    An idle link is probed seldom, until it misses a probe or any link seems to be failing. Links
    often fail together, and the traffic of a dead one is about to move to the others.
    """

    def __init__(self, fabric: Fabric, settings: ProbeSettings) -> None:
        super().__init__(fabric)
        network = fabric.site.network
        self._settings = settings
        self._schedule = ProbeSchedule(network, settings)
        self.interval = self._schedule.round_interval
        self._probe_interval = probe_interval(network, settings)
        self._ports = fabric.site.wiring.link_ports
        self._states = [_LinkState() for _ in network.links]
        self._frames = [new_probe(fabric.site, index) for index in range(len(network.links))]
        # The turns that a link's first probe is on its way.
        self._turns_in_flight = [int(link.delay / self._probe_interval) for link in network.links]
        self._link_of_probe = {frame: index for index, frame in enumerate(self._frames)}
        self._is_counting = False
        self._has_heard = False
        fabric.packets.probe_listeners.append(self._on_packet)

    async def survey(self, sleep: Callable[[float], Awaitable[None]]) -> None:
        """Probe until every link is known to be alive or dead."""
        longest = max((link.delay for link in self.fabric.site.network.links), default=0)
        step = min(self._probe_interval, max(SHORTEST_INTERVAL, longest))
        for _ in range(self._settings.misses + max(self._turns_in_flight, default=0) + 1):
            self._probe(range(len(self._states)))
            await sleep(step)
            unheard = {index for index, state in enumerate(self._states) if state.misses}
            if unheard <= self.fabric.dead_links:
                return

    async def run_round(self) -> None:
        """Probe the links whose turn it is."""
        turns = self._schedule.next_round()
        if not self._is_any_failing():
            turns = [index for index in turns if self._needs_probe(index)]
        self._probe(turns)

    def _is_any_failing(self) -> bool:
        """Whether a link that is not yet dead has missed more than the probe that is on its way."""
        silent = self.fabric.silent_links
        return any(
            state.misses > 1 and index not in silent for index, state in enumerate(self._states)
        )

    def _needs_probe(self, index: int) -> bool:
        """Whether a link uses its turn while none is failing."""
        fabric = self.fabric
        if index not in fabric.idle_links or self._schedule.is_due_if_idle(index):
            return True
        return self._states[index].misses > 0 or index in fabric.silent_links

    def _probe(self, indices: Sequence[int]) -> None:
        """Judge some links by their probes so far, and send the next."""
        fabric = self.fabric
        now = fabric.clock()
        for index in indices:
            link = fabric.site.network.links[index]
            port, _ = self._ports[index]
            if link.src not in fabric.down and fabric.packets.is_probe_waiting(link.src, port):
                continue
            if self._has_heard:
                self._judge(index, now)
            self._states[index].misses += 1
            if link.src not in fabric.down:
                fabric.packets.probe(link.src, port, self._frames[index])
        if not self._has_heard:
            waited = self._settings.misses + max(self._turns_in_flight, default=0)
            if self._states and self._states[0].misses > waited:
                fabric.report(
                    Component.PROBES, "none comes back; do the switches have --cpu-port 510?"
                )
            return
        suspects = [
            index
            for index in indices
            if self._states[index].misses > _MISSES_TO_SUSPECT and index not in fabric.silent_links
        ]
        if suspects and not self._is_counting:
            self._is_counting = True
            fabric.spawn(self._count_arrivals(suspects))

    def _judge(self, index: int, now: float) -> None:
        """Take a link out of use, or put it back. One that flaps doubles its hold-down time."""
        state = self._states[index]
        settings = self._settings
        silent = self.fabric.silent_links
        subject = LinkSubject.of(self.fabric.site, index)
        if state.misses >= settings.misses + self._turns_in_flight[index] or state.leads_elsewhere:
            state.heard_since = math.inf
            if index not in silent:
                is_flapping = now - state.failed_at < 2 * settings.longest_hold
                doubled = min(2 * state.hold, settings.longest_hold)
                state.hold = doubled if is_flapping else settings.hold
                state.failed_at = now
                silent.add(index)
            wrong = state.leads_elsewhere
            self.fabric.report(subject, f"it leads to {wrong} instead" if wrong else "it is dead")
        elif index in silent and now - state.heard_since >= state.hold:
            silent.remove(index)
            self.fabric.report(subject, None)

    def _on_packet(self, packet: PacketIn) -> None:
        index = self._link_of_probe.get(packet.frame)
        if index is None:
            return
        if not self._has_heard:  # so the others count from here
            self._has_heard = True
            self.fabric.report(Component.PROBES, None)
            for state in self._states:
                state.misses = 1
        state = self._states[index]
        _, far_port = self._ports[index]
        if (packet.node, packet.port) == (self.fabric.site.network.links[index].dst, far_port):
            state.misses = 0
            state.packets = None
            state.leads_elsewhere = None
            state.heard_since = min(state.heard_since, self.fabric.clock())
        else:
            state.leads_elsewhere = f"{packet.node} port {packet.port}"

    async def _count_arrivals(self, suspects: list[int]) -> None:
        """Forgive the missed probes of links whose far ends still receive packets."""
        links = self.fabric.site.network.links
        far_ends = dict.fromkeys(links[index].dst for index in suspects)
        readings = await self.fabric.read_for_supervision(CounterName.RECEIVED, nodes=far_ends)
        self._is_counting = False
        for index in suspects:
            reading = readings.get(links[index].dst)
            if reading and links[index].src not in self.fabric.down:
                state = self._states[index]
                packets = reading[CounterName.RECEIVED][self._ports[index][1]].packets
                if state.packets is not None and packets > state.packets:
                    state.misses = min(state.misses, _MISSES_TO_SUSPECT)
                state.packets = packets
