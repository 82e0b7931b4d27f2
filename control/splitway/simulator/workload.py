"""The flows of a scenario's `traffic` section. Of the policy, only rules' fractions matter."""

import heapq
import itertools
import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from splitway.algorithms.bins.bins import apportion
from splitway.algorithms.planning.routing import Router
from splitway.formats.gravity import gravity_demands
from splitway.model.events import DemandsEvent
from splitway.model.flow_sizes import FlowSizes
from splitway.model.flows import Flow, FlowBatch, RateSchedule
from splitway.model.martians import UnusableAddresses
from splitway.model.network import Demands
from splitway.model.plan import max_utilisation
from splitway.model.policy_flows import PolicyFlow
from splitway.model.scenario import Scenario
from splitway.model.site import Site
from splitway.traffic.addresses import to_virtual_addresses, with_sampled_addresses
from splitway.traffic.flows import (
    all_to_all_flows,
    burst_flows,
    hosts_by_name,
    poisson_flows,
    random_flow,
    trace_flows,
)
from splitway.traffic.frames import TCP, UDP
from splitway.traffic.patterns import AllToAll
from splitway.traffic.rule_classes import RuleClasses
from splitway.traffic.sizes import draw_sizes

_PROTOCOLS = {"tcp": TCP, "udp": UDP}
_SIZES_AT_ONCE = 1024


class _Period(NamedTuple):
    """The rates of payload from `start` until `end`, between nodes or else `by_host`."""

    start: float
    end: float
    demands: Demands
    by_host: bool


def scenario_flows(scenario: Scenario, seed: int) -> Iterator[Flow | FlowBatch]:
    """A scenario's flows, in the order of their starts. There may be no end to them."""
    site = scenario.site
    flows = _uniform_flows(scenario, seed)
    if site.address_sample and not site.flows:
        flows = with_sampled_addresses(flows, site.address_sample, site.wiring, seed)
    classes = _rule_classes(scenario, seed)
    if classes:
        flows = classes.apply(flows)
    if scenario.programs and scenario.traffic.virtual_addresses:
        flows = to_virtual_addresses(flows, scenario.traffic.virtual_addresses, site.wiring)
    return flows


def traffic_notes(scenario: Scenario) -> list[str]:
    """Notes for the user, where the flows are not what the scenario may seem to say."""
    classes = _rule_classes(scenario, seed=0)
    notes = list(scenario.traffic_notes)
    if classes:
        notes += classes.notes()
    traffic = scenario.traffic
    if traffic.virtual_addresses and not scenario.programs:
        notes.append("only a program has virtual addresses, so flows go to the hosts' own")
    if "udp_checksum" in traffic.model_fields_set and not scenario.site.wiring.has_linux_hosts:
        notes.append("traffic.udp_checksum is for a program; without one, UDP has no checksums")
    has_sizes = traffic.flow_size or scenario.site.trace
    if traffic.replaces_demands and has_sizes and "kind" not in traffic.model_fields_set:
        rate = f"{traffic.flow_rate:g} Mbit/s"
        notes.append(f"the flows are UDP, each at {rate}; for TCP, give traffic.tcp, such as cubic")
    return notes


def _rule_classes(scenario: Scenario, seed: int) -> RuleClasses | None:
    rules = scenario.class_rules
    if scenario.site.flows or not rules:
        return None
    return RuleClasses(rules, scenario.site.wiring, _PROTOCOLS[scenario.traffic.kind], seed)


def _uniform_flows(scenario: Scenario, seed: int) -> Iterator[Flow | FlowBatch]:
    """The flows with uniformly random addresses and ports."""
    site = scenario.site
    traffic = scenario.traffic
    generator = random.Random(seed)
    protocol = _PROTOCOLS[traffic.kind]
    sizes = scenario.flow_sizes or traffic.pareto_sizes
    # The demands are loads on the links, so the headers' share is not the flows' to fill.
    payload_share = traffic.payload_share
    if site.trace:
        return trace_flows(site.wiring, site.trace, protocol, np.random.default_rng(seed))
    if site.flows and traffic.long_flows:
        return _long_policy_flows(site.scaled(payload_share), traffic.long_flows, generator)
    if site.flows:
        return _policy_flows(site.scaled(payload_share), sizes, seed)
    periods = _periods(scenario, seed)
    if traffic.long_flows:
        during = list(itertools.takewhile(lambda period: period.start < traffic.duration, periods))
        return _long_flows(site, during, traffic.long_flows, protocol, generator)
    return _arriving_flows(scenario, periods, sizes, np.random.default_rng(seed))


def _periods(scenario: Scenario, seed: int) -> Iterator[_Period]:
    """The periods of the `demand_timeline`. The first has the site's demands by host, if any."""
    share = scenario.traffic.payload_share
    host_demands = scenario.site.host_demands
    changes = itertools.chain(demand_timeline(scenario, seed), [(math.inf, {})])
    for (start, demands), (end, _) in itertools.pairwise(changes):
        rates = host_demands if host_demands and demands is scenario.site.demands else demands
        by_host = any(source not in scenario.site.network.numbers for source, _ in rates)
        yield _Period(start, end, {pair: rate * share for pair, rate in rates.items()}, by_host)


def demand_timeline(scenario: Scenario, seed: int) -> Iterator[tuple[float, Demands]]:
    """The demands from each time on: the site's or its series', the events' and `shift_every`'s.

    A series starts over at its end, and an event ends it.
    """
    events = [
        (event.at, event.demands) for event in scenario.events if isinstance(event, DemandsEvent)
    ]
    first_event = min((time for time, _ in events), default=math.inf)
    regular = _regular_demands(scenario, seed, series_end=first_event)
    return heapq.merge(regular, events, key=lambda change: change[0])


def _regular_demands(
    scenario: Scenario, seed: int, series_end: float
) -> Iterator[tuple[float, Demands]]:
    site = scenario.site
    replay_period = scenario.replay_period
    shift_period = scenario.traffic.shift_every
    if site.series and replay_period:
        for number in itertools.count():
            if number * replay_period >= series_end:
                return
            yield number * replay_period, site.series[number % len(site.series)]
    elif shift_period and site.demands:
        for number, demands in enumerate(demand_periods(site, seed)):
            yield number * shift_period, demands
    else:
        yield 0, site.demands


def demand_periods(site: Site, seed: int) -> Iterator[Demands]:
    """The site's demands, and then gravity matrices that load ECMP's busiest link as much."""
    yield site.demands
    network = site.network
    generator = random.Random(seed + 1)
    router = Router(network, network.weights)
    usual = max_utilisation(network, router.loads(site.demands))
    while True:
        drawn = gravity_demands(network, site.wiring.hosts_at, generator)
        factor = usual / max_utilisation(network, router.loads(drawn))
        yield {pair: rate * factor for pair, rate in drawn.items()}


def _arriving_flows(
    scenario: Scenario, periods: Iterator[_Period], sizes: FlowSizes, generator: np.random.Generator
) -> Iterator[FlowBatch]:
    """Flows that end, at each period's demands. A load lasts for the first period."""
    wiring = scenario.site.wiring
    traffic = scenario.traffic
    kind = traffic.pattern.kind
    protocol = _PROTOCOLS[traffic.kind]
    mix = [(1, sizes)]
    if traffic.load and kind != "permutation":
        first = next(periods)
        times = first.start, first.end
        if kind == "incast":
            yield from burst_flows(wiring, first.demands, mix, protocol, generator, times)
        else:
            pattern = AllToAll(wiring, is_cross_rack=kind == "cross_rack")
            rate = traffic.load * pattern.capacity * traffic.payload_share
            yield from all_to_all_flows(wiring, pattern, rate, mix, protocol, generator, times)
    for start, end, demands, by_host in periods:
        yield from poisson_flows(wiring, demands, mix, protocol, generator, (start, end), by_host)


def _flow_counts(rates: Sequence[float], count: int) -> list[int]:
    """Share `count` flows among some rates: at least one each, and all about equally fast."""
    if not rates:
        return []
    total = sum(rates)
    beyond_one = {index: max(rate * count / total - 1, 1e-12) for index, rate in enumerate(rates)}
    extra = apportion(beyond_one, max(count - len(rates), 0))
    return [1 + more for more in extra.values()]


def _long_flows(
    site: Site,
    periods: Sequence[_Period],
    count: int,
    protocol: int,
    generator: random.Random,
) -> Iterator[Flow]:
    """Flows that never end. When the demands change, the same flows go on at other rates."""
    hosts = {by_host: hosts_by_name(site.wiring, by_host) for by_host in (False, True)}
    pairs = dict.fromkeys((pair, period.by_host) for period in periods for pair in period.demands)
    timelines = [
        [period.demands.get(pair, 0) if period.by_host == by_host else 0 for period in periods]
        for pair, by_host in pairs
    ]
    counts = _flow_counts(list(map(max, timelines)), count)
    for (pair, by_host), timeline, flows in zip(pairs, timelines, counts, strict=True):
        steps = zip(periods, timeline, strict=True)
        rates = tuple((period.start, rate / flows) for period, rate in steps)
        for _ in range(flows):
            sender, receiver = (generator.choice(hosts[by_host][name]) for name in pair)
            five_tuple = random_flow(sender, receiver, protocol, generator)
            schedule = RateSchedule(rates, phase=generator.random())
            yield Flow(0, sender, receiver, five_tuple, size=0, rate_schedule=schedule)


def _long_policy_flows(site: Site, count: int, generator: random.Random) -> Iterator[Flow]:
    """Flows that never end, for the patterns of a rule placement."""
    unusable = UnusableAddresses(site.wiring.hosts)
    listed = [flow for flow in site.flows if flow.rate]
    counts = _flow_counts([flow.rate for flow in listed], count)
    for flow, flows in zip(listed, counts, strict=True):
        for _ in range(flows):
            schedule = RateSchedule(((0, flow.rate / flows),), phase=generator.random())
            yield _flow_of_pattern(site, flow, generator, unusable)._replace(rate_schedule=schedule)


def _policy_flows(site: Site, sizes: FlowSizes, seed: int) -> Iterator[Flow]:
    """Poisson arrivals of flows that end, for the patterns of a rule placement."""
    start = 0.0
    cumulative = list(itertools.accumulate(flow.rate for flow in site.flows))
    generator = random.Random(seed)
    size_generator = np.random.default_rng(seed)
    mean = sizes.mean
    unusable = UnusableAddresses(site.wiring.hosts)
    while cumulative[-1]:
        for size in draw_sizes([(1, sizes)], _SIZES_AT_ONCE, size_generator).tolist():
            start += generator.expovariate(cumulative[-1] * 1e6 / 8 / mean)
            (flow,) = generator.choices(site.flows, cum_weights=cumulative)
            yield _flow_of_pattern(site, flow, generator, unusable)._replace(start=start, size=size)


def _flow_of_pattern(
    site: Site, flow: PolicyFlow, generator: random.Random, unusable: UnusableAddresses
) -> Flow:
    """Datagrams of a pattern, which count as delivered at any egress that it allows."""
    hosts_at = site.wiring.hosts_at
    sender = hosts_at[flow.ingress][0]
    match = flow.pattern.match
    sources = (match.src,) if match.src.prefixlen else sender.prefixes
    matching_sender = replace(sender, prefixes=sources)
    matching_receiver = replace(sender, prefixes=(match.dst,))
    five_tuple = random_flow(matching_sender, matching_receiver, UDP, generator, unusable)
    exits = tuple(host for egress in flow.values if egress for host in hosts_at[egress])
    receiver = exits[0] if exits else sender
    return Flow(0, sender, receiver, five_tuple, size=0, exits=exits)
