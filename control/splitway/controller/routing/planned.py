"""Routing that follows a plan, and makes a new one while links are out of use."""

from collections.abc import Mapping

from splitway.algorithms.labels.paths import Lsp
from splitway.algorithms.planning.replanning import Replanner
from splitway.algorithms.planning.routing import Router
from splitway.algorithms.planning.rule_traffic import Workload, expected_workload
from splitway.controller.core.fabric import Fabric
from splitway.controller.routing.following import PlanFollowing
from splitway.model.choices import Method
from splitway.model.plan import Plan
from splitway.model.scenario import Scenario


class PlannedRouting(PlanFollowing):
    """Splits as the plan says. While links are dead, a plan is made without them."""

    def __init__(self, fabric: Fabric, scenario: Scenario, plan: Plan) -> None:
        super().__init__(fabric, scenario.policy, plan.loads)
        self._scenario = scenario
        self._drained = fabric.site.detached.avoided  # which the plan keeps off already
        self._set_plan(plan)

    def workload(self, dead: frozenset[int]) -> Workload:
        """The traffic that the scenario expects."""
        return expected_workload(self._scenario, dead)

    def note_adopted(self, lsps: dict[str, Lsp]) -> None:
        """While links are dead, keep the LSPs that an earlier controller made for that."""
        if self.fabric.excluded_links != self._drained:
            self._planned = self._intact | lsps

    def wanted_lsps(self) -> Mapping[str, Lsp]:
        """Each egress's LSP. With no link out of use but the drained, those are the plan's own."""
        if self.fabric.excluded_links == self._drained:
            self._planned = self._intact
            self._planned_without = self._drained
        return super().wanted_lsps()

    def _set_plan(self, plan: Plan) -> None:
        self._intact = self._lsps(Router(plan.network, plan.weights, plan.splits))
        self._planned = self._intact
        self._planned_without = self._drained
        self._replans = plan.method != Method.ECMP
        self._replanner = Replanner(self.fabric.site.network, plan)
