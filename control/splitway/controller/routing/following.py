"""What the routings that follow a plan have in common."""

import asyncio
from collections.abc import Mapping

from splitway.controller.core.fabric import Fabric
from splitway.controller.routing.label_routing import LabelRouting
from splitway.labels.paths import Paths, paths_from
from splitway.model.network import Demands
from splitway.model.settings.policy import PolicySettings
from splitway.planning.planner import make_plan
from splitway.planning.routing import Router
from splitway.planning.rule_traffic import Workload


class PlanFollowing(LabelRouting):
    """Follows `_planned`, and at once takes the shortest paths to an egress where that fails."""

    def __init__(self, fabric: Fabric, settings: PolicySettings) -> None:
        super().__init__(fabric, settings)
        self._planned: Mapping[str, Paths] = {}
        self._shortest: tuple[frozenset[int], dict[str, Paths]] | None = None
        self._planning: asyncio.Task[None] | None = None

    def wanted_paths(self) -> Mapping[str, Paths]:
        """The planned paths of each egress for which they are whole and reach far enough."""
        site, excluded = self.fabric.site, self.fabric.excluded_links
        if not self._shortest or self._shortest[0] != excluded:
            self._shortest = (
                excluded,
                self._paths(Router(site.network, site.network.weights, dead=excluded)),
            )
        wanted = dict(self._shortest[1])
        for egress, paths in self._planned.items():
            sources = wanted[egress].shares.keys() & site.wiring.hosts_at.keys()
            if excluded.isdisjoint(paths.links) and sources <= paths.shares.keys():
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

    def _optimum(self, workload: Workload, dead: frozenset[int]) -> dict[str, Paths]:
        """The best paths without the dead links. This is slow, and runs in a thread."""
        network = self.fabric.site.network
        live, indices = network.without(dead)
        fixed = workload.fixed_loads(network)
        demands = self._routable(workload.demands, dead)
        plan = make_plan(live, demands, fixed_loads=[fixed[n] for n in indices])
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
