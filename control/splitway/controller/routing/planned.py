"""Routing that follows a plan, and makes a new one while links are out of use."""

import asyncio

from splitway.controller.core.fabric import Fabric
from splitway.controller.routing.following import PlanFollowing
from splitway.labels.paths import Paths
from splitway.model.choices import Method
from splitway.model.plan import Plan
from splitway.model.scenario import Scenario
from splitway.planning.routing import Router
from splitway.planning.rule_traffic import expected_workload


class PlannedRouting(PlanFollowing):
    """Splits as the plan says. While links are dead, an optimal plan is made without them."""

    def __init__(self, fabric: Fabric, scenario: Scenario, plan: Plan) -> None:
        super().__init__(fabric, scenario.policy)
        self._scenario = scenario
        self._set_plan(plan)

    def note_adopted(self, paths: dict[str, Paths]) -> None:
        """While links are dead, keep the detours."""
        if self.fabric.excluded_links:
            self._planned = self._whole | paths

    async def change_to(self, plan: Plan) -> None:
        """Follow another plan, moving as few bins as possible."""
        self._set_plan(plan)
        await self.follow_topology()

    async def follow_topology(self) -> None:
        """Take the detours that are at hand, and start looking for better ones."""
        if not self.fabric.excluded_links:
            self._planned = self._whole
        await super().follow_topology()
        if self.fabric.excluded_links and self._is_optimal and not self._is_planning:
            self._planning = self.fabric.spawn(self._plan_around())

    def _set_plan(self, plan: Plan) -> None:
        self._planned = self._whole = self._paths(Router(plan.network, plan.weights, plan.splits))
        self._is_optimal = plan.method == Method.OPTIMAL

    async def _plan_around(self) -> None:
        planned_for = None
        while (dead := self.fabric.excluded_links) and dead != planned_for:
            paths = await asyncio.to_thread(
                self._optimum, expected_workload(self._scenario, dead), dead
            )
            if (planned_for := dead) == self.fabric.excluded_links:
                self._planned = paths
                await super().follow_topology()
