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

_TCP_FLOW_SIZE = 500_000
_PROTOCOLS = {"tcp": TCP, "udp": UDP}
_HEADER_BYTES = {TCP: 58, UDP: 46}  # with a label


def scenario_flows(scenario: Scenario, seed: int) -> Iterator[Flow | FlowBatch]:
    """Endless flows, in the order of their starts."""
    site = scenario.site
    flows = _uniform_flows(scenario, seed)
    if site.address_sample and not site.flows:
        flows = with_sampled_addresses(flows, site.address_sample, site.wiring, seed)
    classes = _rule_classes(scenario, seed)
    return classes.apply(flows) if classes else flows


def traffic_notes(scenario: Scenario) -> list[str]:
    """Where these flows are other than the scenario may seem to say."""
    classes = _rule_classes(scenario, seed=0)
    return [*scenario.traffic_notes, *(classes.notes() if classes else ())]


def _rule_classes(scenario: Scenario, seed: int) -> RuleClasses | None:
    rules = scenario.class_rules
    if scenario.site.flows or not rules:
        return None
    return RuleClasses(rules, scenario.site.wiring, _PROTOCOLS[scenario.traffic.kind], seed)


def _uniform_flows(scenario: Scenario, seed: int) -> Iterator[Flow | FlowBatch]:
    site = scenario.site
    traffic = scenario.traffic
    generator = random.Random(seed)
    protocol = _PROTOCOLS[traffic.kind]
    sizes = scenario.flow_sizes or _pareto_sizes(traffic)
    # The demands are loads on the links, so the headers' share is not the flows' to fill.
    payload = traffic.segment / (traffic.segment + _HEADER_BYTES[protocol])
    if site.flows and traffic.long_flows:
        return _long_policy_flows(site.scaled(payload), traffic.long_flows, generator)
    if site.flows:
        return _policy_flows(site.scaled(payload), sizes, seed)
    periods = (
        (start, {pair: rate * payload for pair, rate in demands.items()})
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
    site = scenario.site
    period = scenario.traffic.shift_every
    drawn = demand_periods(site, seed) if period and site.demands else [site.demands]
    shifts = ((number * (period or 0), demands) for number, demands in enumerate(drawn))
    given = ((e.at, e.demands) for e in scenario.events if isinstance(e, DemandsEvent))
    if site.series and (replay := scenario.replay_period):
        end = min((e.at for e in scenario.events if isinstance(e, DemandsEvent)), default=math.inf)
        numbers = itertools.takewhile(lambda n: n * replay < end, itertools.count())
        shifts = ((n * replay, site.series[n % len(site.series)]) for n in numbers)
    return heapq.merge(shifts, given, key=lambda change: change[0])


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
    return (
        Pareto(_TCP_FLOW_SIZE, traffic.shape) if traffic.kind == "tcp" else Pareto(traffic.segment)
    )


def _arriving_flows(
    site: Site,
    periods: Iterator[tuple[float, Demands]],
    sizes: FlowSizes,
    protocol: int,
    generator: np.random.Generator,
) -> Iterator[FlowBatch]:
    bounded = itertools.pairwise(itertools.chain(periods, [(math.inf, {})]))
    for (start, demands), (end, _) in bounded:
        yield from poisson_flows(
            site.wiring, demands, [(1, sizes)], protocol, generator, (start, end)
        )


def _flow_counts(rates: Sequence[float], count: int) -> list[int]:
    """One flow for each rate, and the rest of `count` so that the flows are about equal."""
    beyond_one = {n: max(rate * count / sum(rates) - 1, 1e-12) for n, rate in enumerate(rates)}
    extra = apportion(beyond_one, max(count - len(rates), 0)) if rates else {}
    return [1 + more for more in extra.values()]


def _long_flows(
    site: Site,
    periods: Sequence[tuple[float, Demands]],
    count: int,
    protocol: int,
    generator: random.Random,
) -> Iterator[Flow]:
    """When the demands change, the same flows go on at other rates."""
    pairs = list(dict.fromkeys(pair for _, demands in periods for pair in demands))
    peaks = [max(demands.get(pair, 0) for _, demands in periods) for pair in pairs]
    for pair, flows in zip(pairs, _flow_counts(peaks, count), strict=True):
        rates = tuple((start, demands.get(pair, 0) / flows) for start, demands in periods)
        for _ in range(flows):
            sender, receiver = (generator.choice(site.wiring.hosts_at[node]) for node in pair)
            identity = random_flow(sender, receiver, protocol, generator)
            yield Flow(
                0,
                sender,
                receiver,
                identity,
                0,
                rate_schedule=RateSchedule(rates, generator.random()),
            )


def _long_policy_flows(site: Site, count: int, generator: random.Random) -> Iterator[Flow]:
    unusable = UnusableAddresses(site.wiring.hosts)
    listed = [flow for flow in site.flows if flow.rate]
    for flow, flows in zip(listed, _flow_counts([f.rate for f in listed], count), strict=True):
        for _ in range(flows):
            pace = RateSchedule(((0, flow.rate / flows),), generator.random())
            yield _flow_of_pattern(site, flow, generator, unusable)._replace(rate_schedule=pace)


def _policy_flows(site: Site, sizes: FlowSizes, seed: int) -> Iterator[Flow]:
    start = 0.0
    cumulative = list(itertools.accumulate(flow.rate for flow in site.flows))
    generator = random.Random(seed)
    for_sizes = np.random.default_rng(seed)
    mean = sizes.mean
    unusable = UnusableAddresses(site.wiring.hosts)
    while cumulative[-1]:
        for size in draw_sizes([(1, sizes)], 1024, for_sizes).tolist():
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
    ends = replace(sender, prefixes=sources), replace(sender, prefixes=(match.dst,))
    exits = tuple(host for egress in flow.values if egress for host in hosts_at[egress])
    identity = random_flow(*ends, UDP, generator, unusable)
    return Flow(0, sender, exits[0] if exits else sender, identity, 0, exits)
