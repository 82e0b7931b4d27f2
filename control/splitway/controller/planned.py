"""Routing that follows a plan."""

from collections.abc import Mapping

from splitway.controller.fabric import Fabric
from splitway.controller.label_routing import LabelRouting
from splitway.labels.paths import Paths, paths_from
from splitway.model.plan import Plan
from splitway.model.settings import PolicySettings
from splitway.planning.routing import Router


class PlannedRouting(LabelRouting):
    """Splits as the plan says."""

    def __init__(self, fabric: Fabric, settings: PolicySettings, plan: Plan) -> None:
        super().__init__(fabric, settings)
        self._wanted = self._paths_of(plan)

    def wanted_paths(self) -> Mapping[str, Paths]:
        """The plan's paths."""
        return self._wanted

    async def adopt(self, plan: Plan) -> None:
        """Change to another plan, moving as few bins as possible."""
        self._wanted = self._paths_of(plan)
        await self.reroute()

    def _paths_of(self, plan: Plan) -> dict[str, Paths]:
        router, edges = (
            Router(plan.network, plan.weights, plan.splits),
            self.fabric.site.wiring.hosts_at,
        )
        return {
            egress: paths_from(plan.network, edges, egress, router.shares_toward(egress))
            for egress in edges
        }
