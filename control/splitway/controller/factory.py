"""Builds the policy that a scenario asks for."""

from splitway.controller.planned import PlannedPolicy
from splitway.controller.policy import Policy
from splitway.model.scenario import Scenario
from splitway.planning.planner import make_plan


def make_policy(scenario: Scenario) -> Policy:
    """Plan if need be, and return the policy in its initial state."""
    site, settings = scenario.site, scenario.policy
    plan = make_plan(site.network, site.demands, settings.routing.method)
    return PlannedPolicy(site, plan, settings)
