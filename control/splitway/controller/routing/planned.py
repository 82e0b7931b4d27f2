"""Routing that follows a plan, and makes a new one when links fail or the demands change."""

import asyncio
import logging
from collections.abc import Mapping

from splitway.controller.core.fabric import Fabric
from splitway.controller.core.measurement import DemandMeter
from splitway.controller.routing.label_routing import LabelRouting
from splitway.labels.paths import Paths, paths_from
from splitway.model.choices import Method
from splitway.model.network import Demands
from splitway.model.plan import Plan, max_utilisation
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.routing import AdaptiveSettings
from splitway.pipeline.counters import Tally
from splitway.planning.planner import make_plan
from splitway.planning.routing import Router

logger = logging.getLogger(__name__)


class _Following(LabelRouting):
    """Follows `_planned`, and at once takes the shortest paths to an egress where that fails."""

    def __init__(self, fabric: Fabric, settings: PolicySettings) -> None:
        super().__init__(fabric, settings)
        self._planned: Mapping[str, Paths] = {}
        self._shortest: tuple[frozenset[int], dict[str, Paths]] | None = None
        self._planning: asyncio.Task[None] | None = None

    def wanted_paths(self) -> Mapping[str, Paths]:
        """The planned paths of each egress for which they are whole and reach far enough."""
        site, dead = self.fabric.site, self.fabric.dead_links
        if not self._shortest or self._shortest[0] != dead:
            self._shortest = (
                dead,
                self._paths(Router(site.network, site.network.weights, dead=dead)),
            )
        wanted = dict(self._shortest[1])
        for egress, paths in self._planned.items():
            sources = wanted[egress].shares.keys() & site.wiring.hosts_at.keys()
            if dead.isdisjoint(paths.links) and sources <= paths.shares.keys():
                wanted[egress] = paths
        return wanted

    @property
    def _is_planning(self) -> bool:
        return self._planning is not None and not self._planning.done()

    def _paths(self, router: Router) -> dict[str, Paths]:
        network, edges = self.fabric.site.network, self.fabric.site.wiring.hosts_at
        return {
            each: paths_from(network, edges, each, router.shares_toward(each)) for each in edges
        }

    def _optimum(self, demands: Demands, dead: frozenset[int]) -> dict[str, Paths]:
        """The best paths without the dead links. This is slow, and runs in a thread."""
        network = self.fabric.site.network
        live, indices = network.without(dead)
        plan = make_plan(live, self._routable(demands, dead))
        splits = {
            egress: {
                node: {indices[n]: s for n, s in shares.items()} for node, shares in at.items()
            }
            for egress, at in plan.splits.items()
        }
        return self._paths(Router(network, network.weights, splits, dead))

    def _routable(self, demands: Demands, dead: frozenset[int]) -> Demands:
        router = Router(self.fabric.site.network, self.fabric.site.network.weights, dead=dead)
        reaching = {each: router.distances_to(each) for each in {pair[1] for pair in demands}}
        return {pair: rate for pair, rate in demands.items() if pair[0] in reaching[pair[1]]}


class PlannedRouting(_Following):
    """Splits as the plan says. While links are dead, an optimal plan is made without them."""

    def __init__(self, fabric: Fabric, settings: PolicySettings, plan: Plan) -> None:
        super().__init__(fabric, settings)
        self._set_plan(plan)

    def note_adopted(self, paths: dict[str, Paths]) -> None:
        """While links are dead, keep the detours."""
        if self.fabric.dead_links:
            self._planned = self._whole | paths

    async def change_to(self, plan: Plan) -> None:
        """Follow another plan, moving as few bins as possible."""
        self._set_plan(plan)
        await self.follow_topology()

    async def follow_topology(self) -> None:
        """Take the detours that are at hand, and start looking for better ones."""
        if not self.fabric.dead_links:
            self._planned = self._whole
        await super().follow_topology()
        if self.fabric.dead_links and self._is_optimal and not self._is_planning:
            self._planning = self.fabric.spawn(self._plan_around())

    def _set_plan(self, plan: Plan) -> None:
        self._planned = self._whole = self._paths(Router(plan.network, plan.weights, plan.splits))
        self._is_optimal = plan.method == Method.OPTIMAL

    async def _plan_around(self) -> None:
        planned_for = None
        while (dead := self.fabric.dead_links) and dead != planned_for:
            paths = await asyncio.to_thread(self._optimum, self.fabric.site.demands, dead)
            if (planned_for := dead) == self.fabric.dead_links:
                self._planned = paths
                await super().follow_topology()


class AdaptiveRouting(_Following):
    """Starts on the shortest paths, or on those that it adopts, and needs to be told no demands."""

    def __init__(self, fabric: Fabric, settings: PolicySettings, own: AdaptiveSettings) -> None:
        super().__init__(fabric, settings)
        self.interval = own.interval
        self._own = own
        self._meter = DemandMeter(fabric.site)
        self._planned_without = fabric.dead_links

    def note_adopted(self, paths: dict[str, Paths]) -> None:
        """Keep them until there is a better plan."""
        self._planned = paths

    async def run_round(self) -> None:
        """Measure the demands, and plan for them beside the rounds."""
        demands = self._meter.update(await self.fabric.read(Tally.ROUTES), self.fabric.clock())
        if (demands or self._has_link_returned) and not self._is_planning:
            self._planning = self.fabric.spawn(self._plan_again(demands))
        await super().run_round()

    @property
    def _has_link_returned(self) -> bool:
        """Such a link is taken back into use whatever the gain."""
        return not self._planned_without <= self.fabric.dead_links

    async def _plan_again(self, demands: Demands) -> None:
        network, dead, present = (
            self.fabric.site.network,
            self.fabric.dead_links,
            self.wanted_paths(),
        )

        def mlu(paths: Mapping[str, Paths]) -> float:
            splits = {egress: each.shares for egress, each in paths.items()}
            loads = Router(network, network.weights, splits, dead).loads(
                self._routable(demands, dead)
            )
            return max_utilisation(network, loads)

        before = await asyncio.to_thread(mlu, present)
        if before < self._own.floor and not self._has_link_returned:
            return
        paths = await asyncio.to_thread(self._optimum, demands, dead)
        after = await asyncio.to_thread(mlu, paths)
        is_due = after * (1 + self._own.threshold) < before or self._has_link_returned
        if is_due and dead == self.fabric.dead_links:
            text = "a new plan takes the busiest link from %.1f%% to %.1f%%"
            logger.info(text, 100 * before, 100 * after, extra={"subject": "routing"})
            self._planned, self._planned_without = paths, dead
            await self.follow_topology()
