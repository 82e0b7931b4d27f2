"""Puts together the agents that a policy asks for."""

from collections.abc import Mapping

from splitway.controller.agent import Agent
from splitway.controller.balancing import Balancing
from splitway.controller.congestion import CongestionRouting
from splitway.controller.fabric import Fabric
from splitway.controller.hop_by_hop import HopByHopRouting
from splitway.controller.mask_tuning import MaskTuning
from splitway.controller.planned import PlannedRouting
from splitway.controller.reactive import FlowInstaller, ReactiveRouting
from splitway.model.choices import Method
from splitway.model.forwarding import SwitchConfig
from splitway.model.plan import Plan
from splitway.model.scenario import Scenario
from splitway.model.settings import (
    CongestionSettings,
    MaskTuningSettings,
    PlanSettings,
    PolicySettings,
)
from splitway.planning.planner import plan_as_set


def make_agents(fabric: Fabric, settings: PolicySettings, plan: Plan | None = None) -> list[Agent]:
    """The routing agent and then any others, prepared. `plan` replaces the settings' own."""
    site, routing = fabric.site, settings.routing
    agents: list[Agent]
    if isinstance(routing, PlanSettings):
        plan = plan or plan_as_set(site.network, site.demands, routing)
        follow = PlannedRouting if Method(plan.method).uses_labels else HopByHopRouting
        agents = [follow(fabric, settings, plan)]
    elif isinstance(routing, CongestionSettings):
        agents = [CongestionRouting(fabric, settings, routing)]
    else:
        agents = [ReactiveRouting(fabric, settings)]
    if settings.punts and not isinstance(agents[0], FlowInstaller):
        agents.append(FlowInstaller(fabric, settings))
    if isinstance(settings.balancer, MaskTuningSettings):
        agents.append(MaskTuning(fabric, settings.balancer))
    elif settings.balancer:
        agents.append(Balancing(fabric, settings.balancer))
    for agent in agents:
        agent.prepare()
    return agents


def initial_configs(scenario: Scenario) -> Mapping[str, SwitchConfig]:
    """What the controller would first write to each switch."""
    fabric = Fabric(scenario.site, transports={}, clock=lambda: 0.0)
    make_agents(fabric, scenario.policy, scenario.plan)
    return fabric.configs
