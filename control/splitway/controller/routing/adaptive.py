"""Routing that measures the demands, and plans again when they change."""

import asyncio
from collections import deque
from typing import NamedTuple

from splitway.algorithms.labels.paths import Lsp
from splitway.algorithms.planning.adapting import adapted_splits
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.subjects import Component
from splitway.controller.routing.following import PlanFollowing
from splitway.controller.routing.workload_meter import WorkloadMeter
from splitway.model.forwarding import NoteKind
from splitway.model.matrices import DemandMatrix
from splitway.model.network import Demands
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.routing import AdaptiveSettings

_AS_PLANNED = 1.1  # a measured utilisation up to this much of the planned one bears the plan out
_SMALLEST_EXCESS = 0.005  # below which probes and echoes could be all the difference


class _NewPlan(NamedTuple):
    """When a plan was installed, and its MLU if it was made for any traffic."""

    time: float
    mlu: float | None


class _Busiest(NamedTuple):
    """The highest utilisation of a round, also as the log gives it."""

    utilisation: float
    in_words: str


class AdaptiveRouting(PlanFollowing):
    """Plans for the demands that it measures, so it needs to be told none.

    It starts on the shortest paths, or on those that it adopts. A plan says where new flows go, and
    pinned ones may stay. So the log gives only what was measured, before a move and after it.
    """

    def __init__(self, fabric: Fabric, settings: PolicySettings, routing: AdaptiveSettings) -> None:
        super().__init__(fabric, settings)
        self.interval = routing.interval
        self._routing = routing
        self._meter = WorkloadMeter(fabric, settings)
        self._measured: Workload | None = None
        self._history: deque[Demands] = deque(maxlen=routing.history)
        self._planning: asyncio.Task[None] | None = None
        self._unconfirmed: _NewPlan | None = None
        self._last_round = fabric.clock()
        self._measured_for = 0.0

    def workload(self, dead: frozenset[int]) -> Workload | None:
        """What was last measured."""
        return self._measured

    def note_adopted(self, lsps: dict[str, Lsp]) -> None:
        """Keep them until there is a better plan."""
        self._planned = lsps
        self._planned_without = self.fabric.excluded_links | self._drained_before()

    def prepare(self) -> None:
        """Also note the drained links in their switches, for whoever restores one."""
        super().prepare()
        site = self.fabric.site
        for (node, port), link in site.link_at.items():
            if link in site.detached.avoided:
                self.fabric.configs[node].notes[NoteKind.LINK_DRAINED, port] = 1

    def _drained_before(self) -> set[int]:
        """The links that an earlier controller has kept its LSPs off."""
        adopted = self.fabric.adopted
        return {
            link
            for (node, port), link in self.fabric.site.link_at.items()
            if node in adopted and (NoteKind.LINK_DRAINED, port) in adopted[node].notes
        }

    async def run_round(self) -> None:
        """Measure the demands, and plan for them beside the rounds."""
        measured_since = self._last_round
        self._last_round = self.fabric.clock()
        workload = await self._meter.measure(self.allocator.path_labels)
        self._measured = workload if workload.demands else None
        await super().run_round()
        self._measured_for = self._last_round - measured_since
        if self._unconfirmed and self._unconfirmed.time <= measured_since:
            self._log_outcome(self._unconfirmed.mlu)
        is_planning = self._planning and not self._planning.done()
        # The first round has measured nothing, and would take a busy network for an idle one.
        is_due = workload.demands or (self._has_link_returned and self._meter.loads)
        if is_due and not is_planning:
            self._planning = self.fabric.spawn(self._plan_again(workload, list(self._history)))
        if workload.demands:
            self._history.append(DemandMatrix.of(workload.demands))

    @property
    def _has_link_returned(self) -> bool:
        """Whether the plan avoids a link that is back. That is used again whatever the gain."""
        return not self._planned_without <= self.fabric.excluded_links

    def _busiest(self) -> _Busiest | None:
        """The busiest link of the last round, if there was any traffic."""
        loads = self._meter.loads
        if not (self._measured and loads):
            return None
        links = self.fabric.site.network.links
        index = max(loads, key=lambda link: loads[link] / links[link].capacity)
        link = links[index]
        utilisation = loads[index] / link.capacity
        where = f"{link.src} > {link.dst}, the mean over {self._measured_for:.2g} s"
        return _Busiest(utilisation, f"{utilisation:.1%} ({where})")

    def _log_outcome(self, planned: float | None) -> None:
        """Say what the first whole round under a new plan has measured."""
        self._unconfirmed = None
        busiest = self._busiest()
        if busiest is None:
            return
        measured, in_words = busiest
        news = f"since the new plan, the busiest link has been measured at {in_words}"
        if planned is not None:
            tolerated = max(planned * _AS_PLANNED, planned + _SMALLEST_EXCESS)
            if measured > tolerated:
                news += f", which is more than was planned ({planned:.1%})"
        self.fabric.announce(Component.ROUTING, news)

    async def _plan_again(self, workload: Workload, earlier: list[Demands]) -> None:
        """Plan for a workload, and move if that gains enough."""
        excluded = self.fabric.excluded_links
        present = self.wanted_lsps()
        before = await asyncio.to_thread(self._mlu, present, workload, excluded)
        splits = await asyncio.to_thread(
            adapted_splits,
            self.fabric.site.network,
            self._routing,
            workload,
            earlier,
            None if self._has_link_returned else before,
            excluded,
        )
        if splits is None:
            return
        lsps = await asyncio.to_thread(self._lsps_under, splits, excluded)
        after = await asyncio.to_thread(self._mlu, lsps, workload, excluded)
        if excluded != self.fabric.excluded_links:
            return
        busiest = self._busiest()
        self._planned = lsps
        self._planned_without = excluded
        self._stays_on_detours = False
        await self.follow_topology()
        if self._is_large:
            await self._move()  # for which a repair does not wait
        installed = self.installed_lsps()
        reachable = lsps.keys() - self.fabric.down
        is_installed = all(installed.get(egress) == lsps[egress] for egress in reachable)
        if self._installer.is_synchronised and is_installed:
            news = "a new plan is installed"
            if busiest:
                news += f"; before it, the busiest link was measured at {busiest.in_words}"
            self.fabric.announce(Component.ROUTING, news)
            self._unconfirmed = _NewPlan(self.fabric.clock(), after if workload.demands else None)
