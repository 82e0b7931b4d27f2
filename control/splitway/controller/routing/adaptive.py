"""Routing that measures the demands, and plans again when they change."""

import asyncio
from collections import deque

from splitway.algorithms.labels.paths import Lsp
from splitway.algorithms.planning.adapting import adapted_splits
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.controller.core.fabric import Fabric
from splitway.controller.routing.following import PlanFollowing
from splitway.controller.routing.workload_meter import WorkloadMeter
from splitway.model.matrices import DemandMatrix
from splitway.model.network import Demands
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.routing import AdaptiveSettings

_AS_PLANNED = 1.1  # a measured utilisation up to this much of the planned one bears the plan out
_SMALLEST_EXCESS = 0.005  # below which probes and echoes could be all the difference


class AdaptiveRouting(PlanFollowing):
    """Starts on the shortest paths, or on those that it adopts, and needs to be told no demands.

    A plan says where new flows go, and pinned ones may stay. So the log gives only what was
    measured, before a move and after it.
    """

    def __init__(self, fabric: Fabric, settings: PolicySettings, own: AdaptiveSettings) -> None:
        super().__init__(fabric, settings)
        self.interval = own.interval
        self._own = own
        self._meter = WorkloadMeter(fabric, settings)
        self._measured: Workload | None = None
        self._history = deque[Demands](maxlen=own.history)
        self._planning: asyncio.Task[None] | None = None
        self._unconfirmed: tuple[float, float | None] | None = None  # when, and the planned MLU
        self._last_round = fabric.clock()
        self._measured_for = 0.0

    def workload(self, dead: frozenset[int]) -> Workload | None:
        """What was last measured."""
        return self._measured

    def note_adopted(self, paths: dict[str, Lsp]) -> None:
        """Keep them until there is a better plan."""
        self._planned = paths
        self._planned_without = self.fabric.excluded_links

    async def run_round(self) -> None:
        """Measure the demands, and plan for them beside the rounds."""
        measured_since = self._last_round
        self._last_round = self.fabric.clock()
        workload = await self._meter.measure(self.allocator.current)
        self._measured = workload if workload.demands else None
        await super().run_round()
        self._measured_for = self._last_round - measured_since
        if self._unconfirmed and self._unconfirmed[0] <= measured_since:
            self._judge(self._unconfirmed[1])
        is_planning = self._planning and not self._planning.done()
        # The first round has measured nothing, and would take a busy network for an idle one.
        is_due = workload.demands or (self._has_link_returned and self.loads)
        if is_due and not is_planning:
            self._planning = self.fabric.spawn(self._plan_again(workload, [*self._history]))
        if workload.demands:
            self._history.append(DemandMatrix.of(workload.demands))

    @property
    def _has_link_returned(self) -> bool:
        """Such a link is taken back into use whatever the gain."""
        return not self._planned_without <= self.fabric.excluded_links

    def _busiest(self) -> tuple[float, str] | None:
        """The highest utilisation of the last round, also in words. Without traffic, none."""
        if not (self._measured and self.loads):
            return None
        links = self.fabric.site.network.links
        index = max(self.loads, key=lambda n: self.loads[n] / links[n].capacity)
        link = links[index]
        utilisation = self.loads[index] / link.capacity
        where = f"{link.src} > {link.dst}, the mean over {self._measured_for:.2g} s"
        return utilisation, f"{utilisation:.1%} ({where})"

    def _judge(self, planned: float | None) -> None:
        self._unconfirmed = None
        busiest = self._busiest()
        if busiest is None:
            return
        measured, in_words = busiest
        news = f"since the new plan, the busiest link has been measured at {in_words}"
        if planned is not None and measured > max(
            planned * _AS_PLANNED, planned + _SMALLEST_EXCESS
        ):
            news += f", which is more than was planned ({planned:.1%})"
        self.fabric.announce("routing", news)

    async def _plan_again(self, workload: Workload, earlier: list[Demands]) -> None:
        excluded = self.fabric.excluded_links
        present = self.wanted_paths()
        before = await asyncio.to_thread(self._mlu, present, workload, excluded)
        splits = await asyncio.to_thread(
            adapted_splits,
            self.fabric.site.network,
            self._own,
            workload,
            earlier,
            None if self._has_link_returned else before,
            excluded,
        )
        if splits is None:
            return
        paths = await asyncio.to_thread(self._paths_under, splits, excluded)
        after = await asyncio.to_thread(self._mlu, paths, workload, excluded)
        if excluded != self.fabric.excluded_links:
            return
        busiest = self._busiest()
        self._planned = paths
        self._planned_without = excluded
        self._stays_on_detours = False
        await self.follow_topology()
        installed = self.installed_paths()
        if self._is_synchronised and all(
            installed.get(egress) == paths[egress] for egress in paths.keys() - self.fabric.down
        ):
            news = "a new plan is installed"
            if busiest:
                news += f"; before it, the busiest link was measured at {busiest[1]}"
            self.fabric.announce("routing", news)
            self._unconfirmed = self.fabric.clock(), after if workload.demands else None
