"""A hybrid plan whose SDN nodes split anew when links fail or demand moves. The weights stay."""

import asyncio
import contextlib
from dataclasses import replace

from splitway.algorithms.planning.replanning import Replanner, fallback_router, loads_under
from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.controller.core.fabric import Fabric
from splitway.controller.routing.hop_by_hop import HopByHopRouting
from splitway.controller.routing.workload_meter import TransitMeter
from splitway.errors import SplitwayError
from splitway.model.matrices import DemandSeries
from splitway.model.network import Demands
from splitway.model.plan import Plan, Splits, max_utilisation
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.routing import ReplanningSettings


class HybridRouting(HopByHopRouting):
    """The plan knows the usual traffic, so it takes two measurements in a row to overrule it."""

    def __init__(
        self, fabric: Fabric, settings: PolicySettings, plan: Plan, own: ReplanningSettings
    ) -> None:
        super().__init__(fabric, settings, plan)
        self.interval = own.interval
        self._own = own
        self._replanner = Replanner(fabric.site.network, plan)
        self._meter = TransitMeter(fabric)
        self._splits_without: dict[frozenset[int], Splits] = {frozenset(): plan.splits}
        self._unusual: Demands | None = None
        self._planning: asyncio.Task[None] | None = None

    @property
    def name(self) -> str:
        """Metrics are public, so the label is the same with and without new splits."""
        return HopByHopRouting.__name__

    def prepare(self) -> None:
        """While links are dead, keep the splits that an earlier controller made for that."""
        super().prepare()
        network = self.fabric.site.network
        dead = self.fabric.excluded_links
        installed = self.installed_shares()
        sdn_nodes = set(self._plan.sdn_nodes)
        splits = {e: {n: at[n] for n in sdn_nodes & at.keys()} for e, at in installed.items()}
        router = Router(network, self._plan.weights, splits, dead)
        if not dead or any(dead & out.keys() for at in splits.values() for out in at.values()):
            return
        with contextlib.suppress(SplitwayError):  # an interrupted move may have left a loop
            for egress in splits:
                router.upstream_first(egress, router.shares_toward(egress))
            if self.fabric.adopted and installed == {e: router.shares_toward(e) for e in installed}:
                self._splits_without[dead] = splits

    async def run_round(self) -> None:
        """Measure the demands, and judge the splits by them beside the rounds."""
        await super().run_round()
        demands = await self._meter.measure(self.installed_shares(), self._group_id)
        if not self._planning or self._planning.done():
            self._planning = self.fabric.spawn(self._plan_again(demands))

    async def follow_topology(self) -> None:
        """Take the paths that are at hand, and start looking for the best splits."""
        await super().follow_topology()
        is_stale = self.fabric.excluded_links not in self._splits_without
        if is_stale and (not self._planning or self._planning.done()):
            self._planning = self.fabric.spawn(self._plan_again({}))

    def _router(self, dead: frozenset[int]) -> Router:
        known = self._splits_without
        if dead in known:
            return Router(self.fabric.site.network, self._plan.weights, known[dead], dead)
        return fallback_router(replace(self._plan, splits=known.get(frozenset(), {})), dead)

    async def _plan_again(self, measured: Demands) -> None:
        dead = self.fabric.excluded_links
        known = self._splits_without
        earlier = self._unusual
        self._unusual = None
        is_judged = bool(measured) and dead in known
        if is_judged and await asyncio.to_thread(self._is_overruled, measured, dead):
            if earlier:
                self._demands = DemandSeries.of([earlier, measured]).mean
                self._splits_without = {dead: await asyncio.to_thread(self._best_splits, dead)}
            else:
                self._unusual = measured
        while (dead := self.fabric.excluded_links) not in self._splits_without:
            splits = await asyncio.to_thread(self._best_splits, dead)
            whole = {key: each for key, each in self._splits_without.items() if not key}
            self._splits_without = whole | {dead: splits}
        if self._splits_without is not known:
            await super().follow_topology()
            if not self._has_pending_writes:
                self.fabric.announce("routing", "the SDN nodes have new splits")

    def _best_splits(self, dead: frozenset[int]) -> Splits:
        return self._replanner.respond(Workload(self._demands, {}), dead).splits()

    def _is_overruled(self, measured: Demands, dead: frozenset[int]) -> bool:
        network = self.fabric.site.network
        workload = Workload(measured, {})
        present = max_utilisation(network, loads_under(network, self._router(dead), workload))
        return present >= self._own.floor and self._own.is_worth_moving(
            present, self._replanner.respond(workload, dead).mlu
        )
