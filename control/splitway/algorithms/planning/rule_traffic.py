"""The traffic that `path` and `planes` rules carry, which a plan cannot move but must count."""

import functools
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from splitway.algorithms.masks.rules import Traffic, traffic_shares
from splitway.algorithms.masks.tuples import tuple_rules
from splitway.model.matrices import DemandSeries
from splitway.model.network import Demands, Network, links_along
from splitway.model.scenario import Scenario
from splitway.model.settings.rules import RuleSettings
from splitway.model.site import Site
from splitway.model.wiring import Host

_SAMPLES = 20_000  # flows, which puts a fraction within a point
_PROTOCOLS = {"tcp": 6, "udp": 17}
_EPHEMERAL_PORTS = 1024, 65536

ACTIONS_ARE_LEFT_OUT = (
    "traffic that a rule drops or sends to the controller is counted as forwarded"
)

PathRates = Mapping[tuple[str, ...], float]
"""The rate on each path that a rule names, by its nodes."""


class Workload(NamedTuple):
    """The demands that routing can move, and the traffic that rules hold to their paths."""

    demands: Demands
    on_paths: PathRates

    def fixed_loads(self, network: Network) -> list[float]:
        """What the rules put on each link."""
        loads = [0.0] * len(network.links)
        for path, rate in self.on_paths.items():
            for link in links_along(network, path):
                loads[link] += rate
        return loads


def expected_workload(scenario: Scenario, dead: Collection[int] | None = None) -> Workload:
    """The scenario's demands, divided as its rules will divide them while the links are dead.

    A rule takes its `fraction` of the demand between its ends. By default, that is what it would
    match of the `traffic` section's flows, whose addresses and ephemeral ports are uniform.
    `dead` are all the links that are out of use, and by default the drained ones.
    """
    site = scenario.site
    if not scenario.policy.rules:
        return Workload(site.demands, {})
    if dead is None:
        dead = site.detached.avoided
    in_force = [rule for rule in scenario.policy.rules if not _is_cut(site.network, rule, dead)]
    demands = dict(site.demands)
    on_paths: dict[tuple[str, ...], float] = {}
    for pair in dict.fromkeys(_ends(rule) for rule in in_force if rule.paths):
        source, destination = pair
        flows = _sample_flows(site.wiring.hosts_at[source], site.wiring.hosts_at[destination])
        rate = demands.get(pair, 0)
        unmatched = np.ones(_SAMPLES, bool)
        left = 1.0
        for rule in in_force:
            applies = _ends(rule) == pair if rule.paths else rule.applies_at(source)
            if not applies:
                continue
            matched = unmatched & _matches(rule, flows, _PROTOCOLS[scenario.traffic.kind])
            unmatched &= ~matched
            if not rule.paths:
                continue
            fraction = min(float(matched.mean()) if rule.fraction is None else rule.fraction, left)
            left -= fraction
            addresses = flows[scenario.policy.splitter.field]
            if matched.any():
                addresses = addresses[matched]
            for path, share in zip(rule.paths, _path_shares(rule, addresses), strict=True):
                on_paths[path] = on_paths.get(path, 0) + rate * fraction * share
        demands[pair] = rate * left
    return Workload({pair: rate for pair, rate in demands.items() if rate > 0}, on_paths)


def movable_demands(site: Site, workload: Workload) -> Demands | DemandSeries:
    """What to plan for. Rules take the same fraction of each matrix of a series."""
    if not site.series:
        return workload.demands
    left = (
        workload.demands.get(pair, 0) / (site.demands.get(pair) or 1) for pair in site.series.pairs
    )
    return site.series.scaled(np.fromiter(left, float))


def _is_cut(network: Network, rule: RuleSettings, dead: Collection[int]) -> bool:
    return any(link in dead for path in rule.paths for link in links_along(network, path))


def _ends(rule: RuleSettings) -> tuple[str, str]:
    return rule.paths[0][0], rule.paths[0][-1]


@functools.lru_cache(maxsize=1024)
def _address_ranges(hosts: tuple[Host, ...]) -> np.ndarray:
    """The first and last address of each prefix. Every new plan asks, and there may be many."""
    prefixes = (prefix for host in hosts for prefix in host.prefixes)
    return np.array([(int(prefix[0]), int(prefix[-1])) for prefix in prefixes])


def _sample_flows(senders: tuple[Host, ...], receivers: tuple[Host, ...]) -> dict[str, np.ndarray]:
    """Random flows, always the same, as an array for each header field."""
    generator = np.random.default_rng(0)

    def addresses(hosts: tuple[Host, ...]) -> np.ndarray:
        low, high = generator.choice(_address_ranges(hosts), _SAMPLES).T
        return np.asarray(generator.integers(low, high, endpoint=True), np.uint32)

    src_ports, dst_ports = generator.integers(*_EPHEMERAL_PORTS, (2, _SAMPLES))
    ends = {"src": addresses(senders), "dst": addresses(receivers)}
    return ends | {"src_port": src_ports, "dst_port": dst_ports}


def _matches(rule: RuleSettings, flows: Mapping[str, np.ndarray], protocol: int) -> np.ndarray:
    matches = np.full(_SAMPLES, rule.protocol in (None, protocol) and not rule.dscp)
    for key, prefix in (("src", rule.src), ("dst", rule.dst)):
        matches &= flows[key] & np.uint32(int(prefix.netmask)) == int(prefix.network_address)
    for key, ports in (("src_port", rule.src_port), ("dst_port", rule.dst_port)):
        if ports:
            matches &= (ports[0] <= flows[key]) & (flows[key] <= ports[1])
    return matches


def _path_shares(rule: RuleSettings, addresses: np.ndarray) -> list[float]:
    """The share of a rule's traffic on each of its paths."""
    masks = tuple_rules(rule)
    if masks:
        return traffic_shares(masks, Traffic(addresses, np.ones(len(addresses))), len(rule.planes))
    if not rule.planes:
        return [1.0]
    total = sum(plane.share for plane in rule.planes)
    return [plane.share / total for plane in rule.planes]
