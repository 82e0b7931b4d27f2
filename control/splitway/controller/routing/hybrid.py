"""A hybrid plan whose SDN nodes split anew when links fail or demand moves. The weights stay."""

import asyncio
from dataclasses import replace

from splitway.algorithms.planning.replanning import Replanner, fallback_router, loads_under
from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.subjects import Component
from splitway.controller.routing.hop_by_hop import HopByHopRouting, uses_any
from splitway.controller.routing.workload_meter import TransitMeter
from splitway.errors import SplitwayError
from splitway.model.matrices import DemandSeries
from splitway.model.network import Demands
from splitway.model.plan import Plan, Splits, max_utilisation
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.routing import ReplanningSettings


class HybridRouting(HopByHopRouting):
    """Hop-by-hop routing that measures the demands, and gives the SDN nodes new splits for them.

    The plan knows the usual traffic, so it takes two measurements in a row to overrule it.
    """

    def __init__(
        self, fabric: Fabric, settings: PolicySettings, plan: Plan, replanning: ReplanningSettings
    ) -> None:
        super().__init__(fabric, settings, plan)
        self.interval = replanning.interval
        self._replanning = replanning
        self._replanner = Replanner(fabric.site.network, plan)
        self._meter = TransitMeter(fabric)
        self._drained = fabric.site.detached.avoided  # which the plan keeps off already
        self._splits_without: dict[frozenset[int], Splits] = {self._drained: plan.splits}
        self._unusual: Demands | None = None  # the last measurement, if it spoke for a move
        self._planning: asyncio.Task[None] | None = None

    @property
    def name(self) -> str:
        """The label in the metrics. It is public, so it is the same without new splits."""
        return HopByHopRouting.__name__

    def prepare(self) -> None:
        """While links are dead, keep the splits that an earlier controller made for that."""
        super().prepare()
        dead = self.fabric.excluded_links
        if dead == self._drained or not self.fabric.adopted:
            return
        installed = self.installed_shares()
        sdn_nodes = set(self._plan.sdn_nodes)
        splits = {
            egress: {node: shares[node] for node in sdn_nodes & shares.keys()}
            for egress, shares in installed.items()
        }
        if uses_any(splits, dead):
            return
        router = Router(self.fabric.site.network, self._plan.weights, splits, dead)
        try:
            expected = {egress: router.shares_toward(egress) for egress in installed}
            _require_no_loop(router, expected)
        except SplitwayError:
            return  # an interrupted move has left a loop
        if installed == expected:
            self._splits_without[dead] = splits

    async def run_round(self) -> None:
        """Measure the demands, and judge the splits by them beside the rounds."""
        await super().run_round()
        demands = await self._meter.measure(self.installed_shares())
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
        return fallback_router(replace(self._plan, splits=known.get(self._drained, {})), dead)

    async def _plan_again(self, measured: Demands) -> None:
        """Find new splits if the measured demands call for them, or if links have changed."""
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
        while self.fabric.excluded_links not in self._splits_without:
            dead = self.fabric.excluded_links
            splits = await asyncio.to_thread(self._best_splits, dead)
            intact = {
                links: kept
                for links, kept in self._splits_without.items()
                if links == self._drained
            }
            self._splits_without = intact | {dead: splits}
        if self._splits_without is not known:
            await super().follow_topology()
            if not self._has_pending_writes:
                self.fabric.announce(Component.ROUTING, "the SDN nodes have new splits")

    def _best_splits(self, dead: frozenset[int]) -> Splits:
        return self._replanner.respond(Workload(self._demands, {}), dead).splits()

    def _is_overruled(self, measured: Demands, dead: frozenset[int]) -> bool:
        """Whether new splits would serve the measured demands enough better to be worth a move."""
        network = self.fabric.site.network
        workload = Workload(measured, {})
        present = max_utilisation(network, loads_under(network, self._router(dead), workload))
        if present < self._replanning.floor:
            return False
        best = self._replanner.respond(workload, dead).mlu
        return self._replanning.is_worth_moving(present, best)


def _require_no_loop(router: Router, splits: Splits) -> None:
    for egress, shares in splits.items():
        router.upstream_first(egress, shares)  # there is no such order if there is a loop
