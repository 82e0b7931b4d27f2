"""A site, and what to do with it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real

from splitway.errors import InputError
from splitway.model.choices import FIRST_GRPC_PORT
from splitway.model.events import DemandsEvent, Event, scaled_event
from splitway.model.failures import Failure
from splitway.model.flow_sizes import MeasuredSizes
from splitway.model.plan import Plan
from splitway.model.programs import ProgramSetup, SwitchProgram
from splitway.model.settings.connections import Endpoint, default_endpoint
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.routing import PlacementSettings
from splitway.model.settings.rules import RuleSettings
from splitway.model.settings.traffic import TrafficSettings
from splitway.model.site import Site
from splitway.model.wiring import HOST_MTU

_SHORTEST_REPLAY = 0.05
_HEADER_BYTES = {"udp": 28, "tcp": 40}  # with IPv4's


@dataclass(frozen=True)
class Credentials:
    """The contents of the files that `TlsSettings` names."""

    ca: bytes
    certificate: bytes | None
    key: bytes | None = field(repr=False)
    server_name: str | None


@dataclass(frozen=True)
class Scenario:
    """A site, with the policy to run on it, and the traffic and events to try it with.

    `switches` holds the endpoints that the file gives, and `plan` one made earlier.
    `events` are in the order of their times, and `flow_sizes` is the file that the traffic names.
    `traffic_rules` are those of an earlier policy, whose fractions still describe the traffic.
    The rates are `rate_scale` times those that were given. If the scenario `is_scaled_to_fit` the
    simulator, nobody asked for that. `profile` is the pipeline's, if the file names one.

    With `programs`, which then has every node, the switches run those in place of Splitway's
    pipeline and policy. `controller` names the plug-in that drives them, if one does.
    """

    site: Site
    policy: PolicySettings = field(default_factory=PolicySettings)
    traffic: TrafficSettings = field(default_factory=TrafficSettings)
    switches: Mapping[str, Endpoint] = field(default_factory=dict)
    plan: Plan | None = None
    credentials: Credentials | None = None
    events: tuple[Event, ...] = ()
    flow_sizes: MeasuredSizes | None = None
    failure_groups: tuple[Failure, ...] = ()
    traffic_rules: tuple[RuleSettings, ...] = ()
    rate_scale: float = 1.0
    is_scaled_to_fit: bool = False
    profile: str | None = None
    programs: Mapping[str, SwitchProgram] = field(default_factory=dict)
    controller: str | None = None
    program_setup: ProgramSetup = field(default_factory=ProgramSetup, compare=False)

    def __post_init__(self) -> None:
        """Have the hosts suit the traffic and the programs, however the scenario came about."""
        if not (isinstance(self.site, Site) and isinstance(self.policy, PolicySettings)):
            remedy = "load_scenario(network, demands=...), which also takes a dict or a graph"
            raise InputError("Scenario", f"make one with {remedy}")
        needed = max(HOST_MTU, self.traffic.segment + _HEADER_BYTES[self.traffic.kind])
        if needed != self.site.wiring.least_host_mtu:
            wiring = replace(self.site.wiring, least_host_mtu=needed)
            object.__setattr__(self, "site", replace(self.site, wiring=wiring))
        if self.programs and not self.site.wiring.has_linux_hosts:
            object.__setattr__(self, "site", self.site.with_linux_hosts())

    @property
    def replay_period(self) -> float | None:
        """How long each matrix of the series is the traffic, if it is replayed."""
        series = self.site.series
        traffic = self.traffic
        if not series or traffic.shift_every or traffic.replay == 0:
            return None
        return traffic.replay or max(traffic.duration / len(series), _SHORTEST_REPLAY)

    @property
    def traffic_notes(self) -> list[str]:
        """Where a run of the traffic does other than the scenario may seem to say."""
        notes = []
        traffic = self.traffic
        given = (event.demands for event in self.events if isinstance(event, DemandsEvent))
        demands = self.site.host_demands or self.site.demands
        needed = len(self.site.flows) or len({*demands}.union(*given))
        if traffic.long_flows and traffic.long_flows < needed:
            notes.append(f"every demand needs a flow, so there are {needed:,} long flows")
        period = self.replay_period
        if self.site.series and period:
            played = min(math.ceil(traffic.duration / period - 1e-9), len(self.site.series))
            notes.append(f"{played:,} of the matrices are replayed, each for {period:.3g} s")
        late = len([event for event in self.events if event.at >= traffic.duration])
        if late:
            notes.append(f"the traffic ends at {traffic.duration:g} s, before {late} of the events")
        return notes

    @property
    def class_rules(self) -> tuple[RuleSettings, ...]:
        """The rules whose fractions divide the traffic into classes, if any states one."""
        rules = self.traffic_rules or tuple(self.policy.rules)
        return rules if any(rule.fraction is not None for rule in rules) else ()

    def with_policy(self, policy: PolicySettings, plan: Plan | None) -> "Scenario":
        """The same traffic under another policy, on whichever of our profiles that needs."""
        ours = replace(self, programs={}, controller=None, profile=None)
        return replace(ours, policy=policy, plan=plan, traffic_rules=self.class_rules)

    def with_linux_hosts(self) -> "Scenario":
        """The scenario with the hosts that a program has, so that it can be compared with one."""
        return replace(self, site=self.site.with_linux_hosts())

    def scaled(self, factor: float) -> "Scenario":
        """The same scenario with every capacity and demand multiplied by `factor`."""
        if not (isinstance(factor, float | Real) and 0 < factor < math.inf):
            raise InputError("scaled", f"expected a number above 0, not {factor!r}", place="factor")
        site = self.site.scaled(factor)
        plan = self.plan
        if plan:
            loads = tuple(factor * load for load in plan.loads)
            plan = replace(plan, network=site.network, loads=loads)
        events = tuple(scaled_event(event, factor) for event in self.events)
        return replace(
            self,
            site=site,
            policy=_scaled_policy(self.policy, factor),
            plan=plan,
            events=events,
            rate_scale=self.rate_scale * factor,
        )

    def with_demands_scaled(self, factor: float) -> "Scenario":
        """The same scenario with every demand multiplied by `factor`, on the same links."""
        capacities = {index: link.capacity for index, link in enumerate(self.site.network.links)}
        events = (
            scaled_event(event, factor) if isinstance(event, DemandsEvent) else event
            for event in self.events
        )
        scaled = self.scaled(factor).with_capacities(capacities)
        site = replace(scaled.site, wiring=self.site.wiring)
        return replace(
            scaled, site=site, policy=self.policy, events=tuple(events), rate_scale=self.rate_scale
        )

    def with_capacities(self, capacities: Mapping[int, float]) -> "Scenario":
        """The same scenario with other capacities on the links that have these indices."""
        links = tuple(
            replace(link, capacity=capacities.get(index, link.capacity))
            for index, link in enumerate(self.site.network.links)
        )
        site = replace(self.site, network=replace(self.site.network, links=links))
        return replace(self, site=site, plan=self.plan and replace(self.plan, network=site.network))

    def endpoints(self, first_port: int = FIRST_GRPC_PORT) -> dict[str, Endpoint]:
        """Every switch's endpoint. By default, ports and ids count up as in the P4 tutorials."""
        return {
            node: self.switches.get(node) or default_endpoint(number, first_port)
            for node, number in self.site.network.switch_numbers.items()
        }


def _scaled_policy(policy: PolicySettings, factor: float) -> PolicySettings:
    """The policy with its capacities scaled. Only a placement has any."""
    routing = policy.routing
    if not isinstance(routing, PlacementSettings):
        return policy
    limits = {
        "egress_capacity": routing.egress_capacity and factor * routing.egress_capacity,
        "egress_capacity_at": {node: factor * x for node, x in routing.egress_capacity_at.items()},
        "controller_capacity": routing.controller_capacity and factor * routing.controller_capacity,
    }
    return policy.model_copy(update={"routing": routing.model_copy(update=limits)})
