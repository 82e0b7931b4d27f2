"""Routing around congestion, after Duliński, Rzym and Chołda."""

import math
from collections.abc import Mapping, Sequence

from splitway.algorithms.labels.fec import EgressFec
from splitway.algorithms.labels.metrics import Level, next_level
from splitway.algorithms.labels.paths import Lsp, length, lsp_from, one_link_each
from splitway.algorithms.planning.routing import Router
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.measurement import CounterDeltas, link_loads
from splitway.controller.routing.label_routing import LabelRouting
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.routing import CongestionSettings
from splitway.pipeline.counters import CounterName


class CongestionRouting(LabelRouting):
    """One shortest-path tree for each egress, under metrics that rise as links fill."""

    waits_for_labels = True  # as in the paper, a better tree disturbs no flow on the old one

    def __init__(
        self, fabric: Fabric, settings: PolicySettings, routing: CongestionSettings
    ) -> None:
        super().__init__(fabric, settings)
        self.interval = routing.interval
        self._routing = routing
        self._levels = [Level.NORM] * len(fabric.site.network.links)
        self._deltas = CounterDeltas()
        self._loads: dict[int, float] = {}  # the Mbit/s on each link in the last round

    async def run_round(self) -> None:
        """Measure the links' loads, and move to the trees that those call for."""
        readings = await self.fabric.read(CounterName.RECEIVED)
        deltas = self._deltas.update(readings, self.fabric.clock())
        self._loads = link_loads(self.fabric.site, deltas)
        await super().run_round()

    def wanted_lsps(self) -> Mapping[str, Lsp]:
        """The trees. One that is still among the shortest stays, and so keeps its label."""
        network = self.fabric.site.network
        for index, load in self._loads.items():
            utilisation = load / network.links[index].capacity
            self._levels[index] = next_level(self._levels[index], utilisation, self._routing)
        levels = zip(self._levels, network.weights, strict=True)
        metrics = [self._routing.metrics[level] * weight for level, weight in levels]
        router = Router(network, metrics, dead=self.fabric.excluded_links)
        return {
            egress: self._tree(egress, router, metrics)
            for egress in self.fabric.site.wiring.hosts_at
        }

    def _tree(self, egress: str, router: Router, metrics: Sequence[float]) -> Lsp:
        """The shortest tree, or the best installed one if the egress may have no more."""
        network = self.fabric.site.network
        edges = self.fabric.site.wiring.hosts_at
        current = self.allocator.lsp_for(EgressFec(egress))
        tree = one_link_each(router.shares_toward(egress), current.links if current else ())
        shortest = lsp_from(network, edges, egress, tree)
        excluded = self.fabric.excluded_links
        sources = edges.keys() & shortest.shares
        installed = [
            lsp
            for lsp in self.allocator.installed.values()
            if lsp.egress == egress
            and excluded.isdisjoint(lsp.links)
            and edges.keys() & lsp.shares == sources
        ]
        if current and current in installed and not self._loads:
            return current  # it was adopted, and nothing has been measured yet
        if len(installed) < (self._routing.trees_per_egress or math.inf):
            return shortest
        return min(
            installed, key=lambda lsp: (length(network, lsp, edges, metrics), lsp != current)
        )
