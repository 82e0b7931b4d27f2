"""Routing around congestion, after Duliński, Rzym and Chołda."""

from collections.abc import Mapping

from splitway.controller.fabric import Fabric
from splitway.controller.label_routing import LabelRouting
from splitway.labels.metrics import Level, next_level
from splitway.labels.paths import Paths, one_link_each, paths_from
from splitway.model.settings import CongestionSettings, PolicySettings
from splitway.planning.routing import Router


class CongestionRouting(LabelRouting):
    """One shortest-path tree for each egress, under metrics that rise as links fill."""

    def __init__(self, fabric: Fabric, settings: PolicySettings, own: CongestionSettings) -> None:
        super().__init__(fabric, settings)
        self.interval = own.interval
        self._own = own
        self._levels = [Level.NORM] * len(fabric.site.network.links)
        self._trees: dict[str, Paths] = {}

    def wanted_paths(self) -> Mapping[str, Paths]:
        """The trees. One that is still among the shortest stays, and so keeps its label."""
        network, edges = self.fabric.site.network, self.fabric.site.wiring.hosts_at
        levels = list(self._levels)
        for index, load in self.loads.items():
            levels[index] = next_level(
                levels[index], load / network.links[index].capacity, self._own
            )
        if levels != self._levels or not self._trees:
            self._levels = levels
            metrics = [self._own.metrics[level] for level in levels]
            router = Router(network, [m * w for m, w in zip(metrics, network.weights, strict=True)])
            for egress in edges:
                current = self.book.paths_for(egress)
                tree = one_link_each(router.shares_toward(egress), current.links if current else ())
                self._trees[egress] = paths_from(network, edges, egress, tree)
        return self._trees
