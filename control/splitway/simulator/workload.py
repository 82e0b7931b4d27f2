"""The flows of a scenario's `traffic` section. Of the policy, only rules' fractions matter."""

import heapq
import itertools
import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from splitway.algorithms.bins.bins import apportion
from splitway.algorithms.planning.routing import Router
from splitway.formats.gravity import gravity_demands
from splitway.model.events import DemandsEvent
from splitway.model.flow_sizes import FlowSizes, Pareto
from splitway.model.flows import Flow, FlowBatch, RateSchedule
from splitway.model.martians import UnusableAddresses
from splitway.model.network import Demands
from splitway.model.plan import max_utilisation
from splitway.model.policy_flows import PolicyFlow
from splitway.model.scenario import Scenario
from splitway.model.settings.traffic import TrafficSettings
from splitway.model.site import Site
from splitway.traffic.addresses import with_sampled_addresses
from splitway.traffic.flows import poisson_flows, random_flow
from splitway.traffic.frames import TCP, UDP
from splitway.traffic.rule_classes import RuleClasses
from splitway.traffic.sizes import draw_sizes

_TCP_FLOW_SIZE = 500_000  # the mean, in bytes, unless the scenario gives one
_PROTOCOLS = {"tcp": TCP, "udp": UDP}
_HEADER_BYTES = {TCP: 58, UDP: 46}  # with a label
_SIZES_AT_ONCE = 1024


def scenario_flows(scenario: Scenario, seed: int) -> Iterator[Flow | FlowBatch]:
    """A scenario's flows, in the order of their starts. There may be no end to them."""
    site = scenario.site
    flows = _uniform_flows(scenario, seed)
    if site.address_sample and not site.flows:
        flows = with_sampled_addresses(flows, site.address_sample, site.wiring, seed)
    classes = _rule_classes(scenario, seed)
    return classes.apply(flows) if classes else flows


def traffic_notes(scenario: Scenario) -> list[str]:
    """Notes for the user, where the flows are not what the scenario may seem to say."""
    classes = _rule_classes(scenario, seed=0)
    notes = list(scenario.traffic_notes)
    if classes:
        notes += classes.notes()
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
    sizes = scenario.flow_sizes or _pareto_sizes(traffic)
    # The demands are loads on the links, so the headers' share is not the flows' to fill.
    payload_share = traffic.segment / (traffic.segment + _HEADER_BYTES[protocol])
    if site.flows and traffic.long_flows:
        return _long_policy_flows(site.scaled(payload_share), traffic.long_flows, generator)
    if site.flows:
        return _policy_flows(site.scaled(payload_share), sizes, seed)
    periods = (
        (start, {pair: rate * payload_share for pair, rate in demands.items()})
        for start, demands in demand_timeline(scenario, seed)
    )
    if traffic.long_flows:
        during = list(itertools.takewhile(lambda period: period[0] < traffic.duration, periods))
        return _long_flows(site, during, traffic.long_flows, protocol, generator)
    return _arriving_flows(site, periods, sizes, protocol, np.random.default_rng(seed))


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


def _pareto_sizes(traffic: TrafficSettings) -> Pareto:
    if isinstance(traffic.flow_size, float):
        return Pareto(traffic.flow_size, traffic.shape)
    if traffic.kind == "tcp":
        return Pareto(_TCP_FLOW_SIZE, traffic.shape)
    return Pareto(traffic.segment)


def _arriving_flows(
    site: Site,
    periods: Iterator[tuple[float, Demands]],
    sizes: FlowSizes,
    protocol: int,
    generator: np.random.Generator,
) -> Iterator[FlowBatch]:
    """Poisson arrivals of flows that end, at each period's demands."""
    bounded = itertools.pairwise(itertools.chain(periods, [(math.inf, {})]))
    for (start, demands), (end, _) in bounded:
        yield from poisson_flows(
            site.wiring, demands, [(1, sizes)], protocol, generator, (start, end)
        )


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
    periods: Sequence[tuple[float, Demands]],
    count: int,
    protocol: int,
    generator: random.Random,
) -> Iterator[Flow]:
    """Flows that never end. When the demands change, the same flows go on at other rates."""
    pairs = list(dict.fromkeys(pair for _, demands in periods for pair in demands))
    peaks = [max(demands.get(pair, 0) for _, demands in periods) for pair in pairs]
    for pair, flows in zip(pairs, _flow_counts(peaks, count), strict=True):
        rates = tuple((start, demands.get(pair, 0) / flows) for start, demands in periods)
        for _ in range(flows):
            sender, receiver = (generator.choice(site.wiring.hosts_at[node]) for node in pair)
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
