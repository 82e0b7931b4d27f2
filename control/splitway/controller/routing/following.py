"""What the routings that follow a plan have in common."""

import asyncio
import operator
from collections.abc import Mapping, Sequence

from splitway.algorithms.labels.paths import Lsp, lsp_from
from splitway.algorithms.planning.replanning import Replanner, loads_under
from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.algorithms.plugins.guard import PluginError
from splitway.controller.core.fabric import Fabric
from splitway.controller.forwarding.model import ForwardingModel
from splitway.controller.routing.label_routing import LabelRouting
from splitway.model.plan import Splits, max_utilisation
from splitway.model.settings.policy import PolicySettings


class PlanFollowing(LabelRouting):
    """Follows `_planned`, and plans anew when links go or return, if it knows the traffic.

    Until then, an egress whose plan is broken takes the shortest paths, unless the switches' own
    detours deliver everything and load the busiest link no more.
    """

    def __init__(
        self, fabric: Fabric, settings: PolicySettings, usual_loads: Sequence[float] = ()
    ) -> None:
        super().__init__(fabric, settings, usual_loads)
        self._planned: Mapping[str, Lsp] = {}
        self._planned_without = frozenset[int]()
        self._shortest: tuple[frozenset[int], dict[str, Lsp]] | None = None
        self._stays_on_detours = False
        self._replans = True
        self._replanner = Replanner(fabric.site.network)
        self._planning_around: asyncio.Task[None] | None = None

    def wanted_paths(self) -> Mapping[str, Lsp]:
        """The planned paths of each egress for which they are whole and reach far enough."""
        site = self.fabric.site
        excluded = self.fabric.excluded_links
        is_new = not self._shortest or self._shortest[0] != excluded
        if is_new or not self._shortest:
            router = Router(site.network, site.network.weights, dead=excluded)
            self._shortest = excluded, self._paths(router)
        wanted = dict(self._shortest[1])
        for egress, paths in self._planned.items():
            sources = wanted[egress].shares.keys() & site.wiring.hosts_at.keys()
            if excluded.isdisjoint(paths.links) and sources <= paths.shares.keys():
                wanted[egress] = paths
        if is_new:
            self._stays_on_detours = self._are_detours_as_good(wanted, excluded)
        return wanted | self.installed_paths() if self._stays_on_detours else wanted

    async def follow_topology(self) -> None:
        """Take the paths that are at hand, and start looking for the best."""
        await super().follow_topology()
        is_stale = self._planned_without != self.fabric.excluded_links
        if is_stale and (not self._planning_around or self._planning_around.done()):
            self._planning_around = self.fabric.spawn(self._plan_around())

    async def _plan_around(self) -> None:
        while (dead := self.fabric.excluded_links) != self._planned_without:
            if not (self._replans and (workload := self.workload(dead))):
                return
            try:
                paths = await asyncio.to_thread(self._optimum, workload, dead)
                self.fabric.report("planner", None)
            except PluginError as error:
                self.fabric.report("planner", f"{error}; the working paths stay")
                paths = dict(self._planned)
            finally:
                self._stays_on_detours &= dead != self.fabric.excluded_links
            if dead == self.fabric.excluded_links:
                self._planned = paths
                self._planned_without = dead
                await super().follow_topology()

    def _are_detours_as_good(self, other: Mapping[str, Lsp], dead: frozenset[int]) -> bool:
        fabric = self.fabric
        site = self.fabric.site
        will_plan = self._replans and fabric.detoured_links and dead != self._planned_without
        if not will_plan or not (workload := self.workload(dead)):
            return False
        edges = site.wiring.hosts_at
        pairs = {(src, dst): 1e-9 for dst in edges for src in edges.keys() & other[dst].shares}
        demands = {pair: workload.demands.get(pair) or least for pair, least in pairs.items()}
        loads, lost = ForwardingModel(site, fabric.configs, dead, fabric.detoured_links).carry(
            demands
        )
        both = map(operator.add, loads, workload.fixed_loads(site.network))
        limit = self._mlu(other, workload, dead) * (1 + 1e-6)
        return not lost and max_utilisation(site.network, list(both)) <= limit

    def _paths(self, router: Router) -> dict[str, Lsp]:
        network = self.fabric.site.network
        edges = self.fabric.site.wiring.hosts_at
        return {each: lsp_from(network, edges, each, router.shares_toward(each)) for each in edges}

    def _paths_under(self, splits: Splits, dead: frozenset[int]) -> dict[str, Lsp]:
        network = self.fabric.site.network
        return self._paths(Router(network, network.weights, splits, dead))

    def _optimum(self, workload: Workload, dead: frozenset[int]) -> dict[str, Lsp]:
        """The best paths without the dead links. This is slow, and runs in a thread."""
        return self._paths_under(self._replanner.respond(workload, dead).splits(), dead)

    def _mlu(self, paths: Mapping[str, Lsp], workload: Workload, dead: frozenset[int]) -> float:
        """What the paths give once every flow follows them."""
        network = self.fabric.site.network
        splits = {k: each.shares for k, each in paths.items()}
        router = Router(network, network.weights, splits, dead)
        return max_utilisation(network, loads_under(network, router, workload))
