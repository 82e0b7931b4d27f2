"""Puts together the agents that a policy asks for."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import replace

from splitway.controller.balancing.bin_balancing import Balancing
from splitway.controller.balancing.mask_tuning import MaskTuning
from splitway.controller.core.agent import Agent
from splitway.controller.core.controller import Controller
from splitway.controller.core.fabric import Fabric
from splitway.controller.routing.adoption import carry_over
from splitway.controller.routing.congestion import CongestionRouting
from splitway.controller.routing.hop_by_hop import HopByHopRouting
from splitway.controller.routing.placement import PlacedRouting
from splitway.controller.routing.planned import AdaptiveRouting, PlannedRouting
from splitway.controller.routing.reactive import FlowInstaller, ReactiveRouting
from splitway.controller.supervision.link_monitor import LinkMonitor
from splitway.controller.supervision.switch_monitor import SwitchMonitor
from splitway.errors import InputError
from splitway.model.choices import Method
from splitway.model.forwarding import SwitchConfig
from splitway.model.plan import Plan
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.splitting import MaskTuningSettings
from splitway.pipeline import schema
from splitway.pipeline.compiled import pipeline_codec
from splitway.planning.planner import plan_as_set


def make_agents(fabric: Fabric, settings: PolicySettings, plan: Plan | None = None) -> list[Agent]:
    """The routing agent and then any others, prepared. `plan` replaces the settings' own."""
    agents = [_routing_agent(fabric, settings, plan)]
    if settings.punts and not isinstance(agents[0], FlowInstaller):
        agents.append(FlowInstaller(fabric, settings))
    if isinstance(settings.balancer, MaskTuningSettings):
        agents.append(MaskTuning(fabric, settings.balancer))
    elif settings.balancer:
        agents.append(Balancing(fabric, settings.balancer))
    for agent in agents:
        agent.prepare()
    carry_over(fabric.configs, fabric.adopted, is_balanced=bool(settings.balancer))
    return agents


def _routing_agent(fabric: Fabric, settings: PolicySettings, plan: Plan | None) -> Agent:
    site, routing = fabric.site, settings.routing
    if routing.kind == "plan":
        plan = plan or plan_as_set(site.network, site.demands, routing)
        follow = PlannedRouting if Method(plan.method).uses_labels else HopByHopRouting
        return follow(fabric, settings, plan)
    if routing.kind == "adaptive":
        return AdaptiveRouting(fabric, settings, routing)
    if routing.kind == "congestion":
        return CongestionRouting(fabric, settings, routing)
    if routing.kind == "placement":
        return PlacedRouting(fabric, settings, routing)
    return ReactiveRouting(fabric, settings)


async def take_charge(
    fabric: Fabric,
    settings: PolicySettings,
    plan: Plan | None,
    sleep: Callable[[float], Awaitable[None]],
) -> Controller:
    """Program connected switches, starting from `fabric.adopted`, and watch them for faults.

    Links are probed before anything is written, so that no traffic returns to a dead one.
    """
    monitor = LinkMonitor(fabric, settings.probes)
    if any(held.groups for held in fabric.adopted.values()):
        await monitor.survey(sleep)
    agents = make_agents(fabric, settings, plan)
    switch_monitor = SwitchMonitor(fabric, agents)
    controller = Controller(fabric, [*agents, monitor, switch_monitor])
    async with fabric.lock:
        await fabric.commit()
    await switch_monitor.follow_topology()
    return controller


def with_plan(scenario: Scenario) -> Scenario:
    """The scenario with its plan made, if its routing has one."""
    site, routing = scenario.site, scenario.policy.routing
    if routing.kind != "plan" or scenario.plan:
        return scenario
    return replace(scenario, plan=plan_as_set(site.network, site.demands, routing))


def initial_configs(scenario: Scenario) -> Mapping[str, SwitchConfig]:
    """What the controller would first write to each switch. Raises if that would not fit."""
    fabric = Fabric(scenario.site, transports={}, clock=lambda: 0.0)
    make_agents(fabric, scenario.policy, scenario.plan)
    for node, config in fabric.configs.items():
        for table, entries in schema.table_entries(config).items():
            if len(entries) > (size := pipeline_codec().sizes[table]):
                cause = f"{table} holds {size:,} entries, and the policy needs {len(entries):,}"
                raise InputError(scenario.site.network.name, cause, place=f"switch {node}")
    return fabric.configs
