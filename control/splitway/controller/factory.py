"""Puts together the agents that a policy asks for."""

import heapq
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import replace
from typing import Any

from splitway.algorithms.planning.draining import overload_warning
from splitway.algorithms.planning.planner import configured_plan
from splitway.controller.balancing.bin_balancing import Balancing
from splitway.controller.balancing.mask_tuning import MaskTuning
from splitway.controller.balancing.pin_release import PinRelease
from splitway.controller.core.agent import Agent
from splitway.controller.core.controller import Controller
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.subjects import Component
from splitway.controller.core.watches import watch_links
from splitway.controller.neighbors.resolver import NeighborResolver
from splitway.controller.ospf.database import OspfDaemons
from splitway.controller.routing.adaptive import AdaptiveRouting
from splitway.controller.routing.beside_ospf import RoutingBesideOspf
from splitway.controller.routing.congestion import CongestionRouting
from splitway.controller.routing.exits import ExitRouting
from splitway.controller.routing.hop_by_hop import HopByHopRouting
from splitway.controller.routing.hybrid import HybridRouting
from splitway.controller.routing.icmp import IcmpRouting
from splitway.controller.routing.label_routing import LabelRouting
from splitway.controller.routing.placement import PlacedRouting
from splitway.controller.routing.planned import PlannedRouting
from splitway.controller.routing.reactive import FlowInstaller, ReactiveRouting
from splitway.controller.supervision.alarm_monitor import AlarmMonitor
from splitway.controller.supervision.drain_monitor import DrainMonitor
from splitway.controller.supervision.link_monitor import LinkMonitor
from splitway.controller.supervision.loss_monitor import LossMonitor
from splitway.controller.supervision.ospf_monitor import OspfMonitor
from splitway.controller.supervision.switch_monitor import SwitchMonitor
from splitway.errors import InputError
from splitway.model.forwarding import SwitchConfig
from splitway.model.network import Network
from splitway.model.scenario import Scenario
from splitway.model.settings.splitting import BalancedSettings, MaskTuningSettings
from splitway.pipeline import schema
from splitway.pipeline.entries import entry_counts
from splitway.pipeline.profiles import profile_for, routes_table_size

_HEADER_BYTES = 58  # Ethernet, a label, IPv4 and TCP
_TIME_IN_QUEUES = 0.3  # seconds
_MOST_HOPS = 8  # of the links with the longest delays, that a path is taken to have
_OSPF_POLL = 0.2  # seconds
_TIME_TO_CONVERGE = 45.0  # seconds that OSPF gets on blank switches

_Compute = Callable[[Callable[[], Any]], Awaitable[Any]]


def make_agents(fabric: Fabric, scenario: Scenario) -> list[Agent]:
    """The routing agent and then any others of the policy, prepared."""
    agents = _policy_agents(fabric, scenario)
    _prepare(agents, fabric)
    return agents


async def _compute_here(work: Callable[[], Any]) -> Any:
    return work()


async def take_charge(
    fabric: Fabric,
    scenario: Scenario,
    sleep: Callable[[float], Awaitable[None]],
    compute: _Compute = _compute_here,
) -> Controller:
    """Program connected switches, starting from `fabric.adopted`, and watch them for faults.

    Links are probed before any path is written, so that no traffic returns to a dead one.
    `compute` runs the slow parts, which on the real clock belong in a thread.
    """
    if fabric.daemons:
        return await _take_charge_beside_ospf(fabric, fabric.daemons, scenario, sleep)
    links = LinkMonitor(fabric, scenario.policy.probes)
    if _has_adopted_routes(fabric):
        await fabric.open_new_ports()
        await links.survey(sleep)
    agents: list[Agent] = await compute(lambda: _all_agents(fabric, scenario))
    alarms = AlarmMonitor(fabric)
    routing = agents[0]
    if scenario.policy.protection and routing.unprotected:
        fabric.announce(Component.PROTECTION, f"it is off, since {routing.unprotected}")
    losses = LossMonitor(fabric, scenario.policy.probes, isinstance(routing, LabelRouting))
    losses.prepare()
    if scenario.policy.icmp:
        losses.discover_every_mtu()
    await compute(lambda: _prepare(agents, fabric))
    if fabric.site.drained:
        fabric.report(Component.DRAINS, await compute(lambda: overload_warning(scenario)))
        agents.append(DrainMonitor(fabric))
    switches = SwitchMonitor(fabric, agents)
    await fabric.load_routes()
    async with fabric.keeping_old_paths():
        async with fabric.lock:
            await fabric.commit()
        await switches.follow_topology()
        if _has_lost_links(fabric):
            await sleep(_time_in_flight(fabric.site.network))
    return Controller(fabric, [*agents, links, losses, alarms, switches])


async def _take_charge_beside_ospf(
    fabric: Fabric,
    daemons: OspfDaemons,
    scenario: Scenario,
    sleep: Callable[[float], Awaitable[None]],
) -> Controller:
    """`take_charge`, for switches that run OSPF among real routers.

    OSPF cannot start before the switches pass it on, so blank ones get the plan first, and OSPF
    then gets time to converge. Switches that were at work get nothing before OSPF has been asked.
    """
    ospf = OspfMonitor(fabric, daemons)
    was_at_work = _has_adopted_routes(fabric)
    while was_at_work and not await ospf.read_database():
        await sleep(_OSPF_POLL)
    agents = _all_agents(fabric, scenario)
    _prepare(agents, fabric)
    await fabric.load_routes()
    async with fabric.lock:
        await fabric.commit()
    deadline = fabric.clock() + (0 if was_at_work else _TIME_TO_CONVERGE)
    while fabric.clock() < deadline and (not await ospf.read_database() or fabric.silent_links):
        await sleep(_OSPF_POLL)
    switches = SwitchMonitor(fabric, agents)
    await switches.follow_topology()
    return Controller(fabric, [*agents, ospf, switches])


def _has_adopted_routes(fabric: Fabric) -> bool:
    """Whether an earlier controller has left any switch forwarding."""
    return any(held.groups for held in fabric.adopted.values())


def _has_lost_links(fabric: Fabric) -> bool:
    """Whether a switch that has all its new entries also has a port that the scenario has lost."""
    for node in fabric.adopted:
        held, _ = fabric.table_use(node).get(schema.PORTS_TABLE, (0, 0))
        if held > len(fabric.configs[node].ports):
            return True
    return False


def _time_in_flight(network: Network) -> float:
    """The seconds for the packets on an old path to leave the network."""
    delays = heapq.nlargest(_MOST_HOPS, (link.delay for link in network.links))
    return _TIME_IN_QUEUES + sum(delays)


def with_plan(scenario: Scenario) -> Scenario:
    """The scenario with its plan made, if its routing has one."""
    has_plan = scenario.policy.routing.kind == "plan"
    return replace(scenario, plan=configured_plan(scenario)) if has_plan else scenario


def initial_configs(scenario: Scenario) -> Mapping[str, SwitchConfig]:
    """What the controller would first write to each switch. Raises if that would not fit."""
    fabric = _offline_fabric(scenario)
    prepare_offline(fabric, scenario)
    return fabric.configs


def prepare_offline(fabric: Fabric, scenario: Scenario) -> tuple[list[Agent], Counter[str]]:
    """Put the first desired state into a fabric without switches. Raises if it would not fit.

    Returns the agents, the routing first, and the entries of all switches in each table.
    """
    routes_size = {schema.ROUTES_TABLE: routes_table_size(profile_for(scenario))}
    fabric.table_sizes = {**fabric.table_sizes, **routes_size}
    agents = _all_agents(fabric, scenario)
    _prepare(agents, fabric)
    total: Counter[str] = Counter()
    for node, config in fabric.configs.items():
        counts = entry_counts(config)
        _require_room(fabric, node, counts)
        total.update(counts)
    return agents, total


def require_tables_fit(scenario: Scenario) -> None:
    """Raise an InputError if the controller could not program the switches for a scenario."""
    initial_configs(scenario)


def _require_room(fabric: Fabric, node: str, counts: Mapping[str, int]) -> None:
    needs = dict(counts)
    if shortage := fabric.shortages.get(node):
        needs[shortage.table] = shortage.wanted
    for table, needed in needs.items():
        size = fabric.table_sizes[table]
        if needed > size:
            cause = f"{table} holds {size:,} entries, and the policy needs {needed:,}"
            if table == schema.BINS_TABLE:
                cause += "; without `bins`, the splitter takes only what fits"
            raise InputError(fabric.site.network.name, cause, place=f"switch {node}")


def _offline_fabric(scenario: Scenario) -> Fabric:
    """A fabric without switches, in which agents can only prepare their state."""
    return Fabric(scenario.site, transports={}, clock=lambda: 0.0)


def _all_agents(fabric: Fabric, scenario: Scenario) -> list[Agent]:
    """The policy's agents, and those that route ICMP and resolve neighbours."""
    agents = _policy_agents(fabric, scenario)
    icmp = scenario.policy.icmp
    if icmp:
        has_labels = isinstance(agents[0], LabelRouting)
        agents.append(IcmpRouting(fabric, scenario.policy, icmp, has_labels))
    if fabric.site.wiring.interfaces:
        agents.append(NeighborResolver(fabric, scenario.policy.arp))
    return agents


def _policy_agents(fabric: Fabric, scenario: Scenario) -> list[Agent]:
    """The routing agent first, and then those for punted flows, balancing and pins."""
    settings = scenario.policy
    routing = _routing_agent(fabric, scenario)
    agents = [routing]
    has_groups = isinstance(routing, LabelRouting | HopByHopRouting)
    if fabric.site.exit_sets or (has_groups and fabric.site.wiring.interfaces):
        agents.append(ExitRouting(fabric, settings, routing))
    if settings.protection and not routing.unprotected:
        frame_bytes = max(scenario.traffic.segment, fabric.site.wiring.host_mtu) + _HEADER_BYTES
        watch_links(fabric, settings.protection, frame_bytes)
    for config in fabric.configs.values():
        config.cached_pins = settings.splitter.cache
        config.ecn_threshold = scenario.traffic.marking_threshold
    if settings.punts and not isinstance(routing, FlowInstaller):
        agents.append(FlowInstaller(fabric, settings))
    if isinstance(settings.balancer, MaskTuningSettings):
        agents.append(MaskTuning(fabric, settings.balancer))
    elif settings.balancer:
        agents.append(Balancing(fabric, settings.balancer))
    if has_groups and settings.pin_idle and settings.release:
        holds_shares = isinstance(settings.balancer, BalancedSettings)
        agents.append(PinRelease(fabric, settings.release, holds_shares))
    return agents


def _prepare(agents: list[Agent], fabric: Fabric) -> None:
    for node, held in fabric.adopted.items():
        fabric.configs[node].epoch = held.epoch  # so that the pins stay
    for agent in agents:
        agent.prepare()


def _routing_agent(fabric: Fabric, scenario: Scenario) -> Agent:
    settings = scenario.policy
    routing = settings.routing
    if routing.kind == "plan":
        plan = configured_plan(scenario)
        if fabric.daemons:
            return RoutingBesideOspf(fabric, settings, plan)
        if plan.uses_labels:
            return PlannedRouting(fabric, scenario, plan)
        if plan.sdn_nodes and routing.resplit:
            return HybridRouting(fabric, settings, plan, routing.resplit)
        return HopByHopRouting(fabric, settings, plan)
    if routing.kind == "adaptive":
        return AdaptiveRouting(fabric, settings, routing)
    if routing.kind == "congestion":
        return CongestionRouting(fabric, settings, routing)
    if routing.kind == "placement":
        return PlacedRouting(fabric, settings, routing)
    return ReactiveRouting(fabric, settings)
