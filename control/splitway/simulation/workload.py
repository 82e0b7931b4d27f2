"""The flows of a scenario's `traffic` section. The policy has no influence on them."""

import itertools
import math
import random
from collections.abc import Iterator
from dataclasses import replace

from splitway.inputs.draft import gravity_demands
from splitway.model.network import Demands
from splitway.model.plan import max_utilisation
from splitway.model.scenario import Scenario
from splitway.model.site import Site
from splitway.planning.routing import Router
from splitway.traffic.flows import Flow, Pareto, poisson_flows, random_flow
from splitway.traffic.frames import TCP, UDP

_TCP_FLOW_SIZE = 500_000
_HEADER_BYTES = {TCP: 58, UDP: 46}  # with a label


def scenario_flows(scenario: Scenario, seed: int) -> Iterator[Flow]:
    """Endless flows, in the order of their starts."""
    site, traffic, generator = scenario.site, scenario.traffic, random.Random(seed)
    protocol = TCP if traffic.kind == "tcp" else UDP
    if traffic.flow_size is None and protocol == UDP:
        sizes = Pareto(traffic.segment)
    else:
        sizes = Pareto(traffic.flow_size or _TCP_FLOW_SIZE, traffic.shape)
    # The demands are loads on the links, so the headers' share is not the flows' to fill.
    payload = traffic.segment / (traffic.segment + _HEADER_BYTES[protocol])
    if site.flows:
        yield from _policy_flows(site.scaled(payload), sizes, generator)
        return
    period = traffic.shift_every or math.inf
    for number, demands in enumerate(demand_periods(site, seed)):
        start, useful = (
            number * period if number else 0,
            {p: r * payload for p, r in demands.items()},
        )
        for flow in poisson_flows(site.wiring, useful, [(1, sizes)], protocol, generator, start):
            if flow.start >= start + period:
                break
            yield flow
        if period == math.inf or not demands:
            return


def demand_periods(site: Site, seed: int) -> Iterator[Demands]:
    """The site's demands, and then gravity matrices that load ECMP's busiest link as much."""
    yield site.demands
    network, generator = site.network, random.Random(seed + 1)
    router = Router(network, network.weights)
    usual = max_utilisation(network, router.loads(site.demands))
    while True:
        drawn = gravity_demands(network, site.wiring.hosts_at, generator)
        factor = usual / max_utilisation(network, router.loads(drawn))
        yield {pair: rate * factor for pair, rate in drawn.items()}


def _policy_flows(site: Site, sizes: Pareto, generator: random.Random) -> Iterator[Flow]:
    """Datagrams of each pattern, which count as delivered at any egress that it allows."""
    hosts_at, start = site.wiring.hosts_at, 0.0
    cumulative = list(itertools.accumulate(flow.rate for flow in site.flows))
    while cumulative[-1]:
        start += generator.expovariate(cumulative[-1] * 1e6 / 8 / sizes.mean)
        (flow,) = generator.choices(site.flows, cum_weights=cumulative)
        sender, match = hosts_at[flow.ingress][0], flow.pattern.match
        sources = (match.src,) if match.src.prefixlen else sender.prefixes
        ends = replace(sender, prefixes=sources), replace(sender, prefixes=(match.dst,))
        exits = tuple(host for egress in flow.values if egress for host in hosts_at[egress])
        identity = random_flow(*ends, UDP, generator)
        yield Flow(
            start, sender, exits[0] if exits else sender, identity, sizes.draw(generator), exits
        )
