"""The packets that the model follows: a single one, or all that have something in common."""

from collections.abc import Mapping
from ipaddress import IPv4Address, IPv4Network

from splitway.model.forwarding import (
    FiveTuple,
    Group,
    Hop,
    MaskEntry,
    Masks,
    Match,
    Rule,
    SwitchConfig,
    Target,
)
from splitway.model.prefixes import PrefixMap, longest_match
from splitway.model.site import Site
from splitway.pipeline.hashing import flow_bin
from splitway.traffic.frames import TCP, UDP


def shares_of(group: Group) -> Mapping[Hop, float]:
    """The share that each next hop of a group is meant to get: its WCMP weight, or else ECMP's."""
    return group.shares or dict.fromkeys(group.bins, 1 / len(set(group.bins)))


class Traffic:
    """Some packets, known by the entry that they match in each table of a switch.

    A look-up gives that entry's target, or None for a miss. This base class misses everywhere, and
    so goes as far as its label takes it. The order of the tables is in `switch.forward`.
    Only a `Packet` has addresses. Any other traffic is taken to be admitted, and to be for hosts.
    """

    goal: str | None = None
    """The switch whose routes end the walk, if it does not matter which of its hosts is meant."""

    def ends_at(self, node: str) -> bool:
        """Whether the packets have arrived once they meet a switch's routes."""
        return node == self.goal

    def rule(self, _node: str, _config: SwitchConfig, /) -> Target | None:
        """Look the packets up among a switch's rules."""
        return None

    def route(self, _node: str, _config: SwitchConfig, /) -> Target | None:
        """Look them up among its routes."""
        return None

    def exact_flow(self, _node: str, _config: SwitchConfig, /) -> Target | None:
        """Look them up among its exact entries."""
        return None

    def split(self, _config: SwitchConfig, group: Group, /) -> Mapping[Hop, float]:
        """The share of the packets that each next hop of a group gets."""
        return shares_of(group)


class ToEgress(Traffic):
    """All traffic for the hosts of one switch that no rule matches."""

    def __init__(self, site: Site, egress: str) -> None:
        self.egress = egress
        self.goal = egress
        self._number = site.network.switch_numbers[egress]

    def route(self, _node: str, config: SwitchConfig, /) -> Target | None:
        """The group toward the egress, which all of its routes share."""
        return config.egresses.get(self._number)


class Packet(Traffic):
    """The first packet of a flow, which no pin holds yet, and the port at which it enters."""

    def __init__(self, node: str, flow: FiveTuple, dscp: int, port: int) -> None:
        self.node = node
        self.port = port
        self.flow = flow
        self.dscp = dscp

    def rule(self, _node: str, config: SwitchConfig, /) -> Target | None:
        """The target of `best_rule`."""
        rule = self.best_rule(config)
        return rule.target if rule else None

    def route(self, _node: str, config: SwitchConfig, /) -> Target | None:
        """The target of `longest_prefix`."""
        prefix = self.longest_prefix(config)
        return config.route_target(prefix) if prefix else None

    def exact_flow(self, _node: str, config: SwitchConfig, /) -> Target | None:
        """The entry for its five-tuple."""
        return config.flows.get(self.flow)

    def split(self, config: SwitchConfig, group: Group, /) -> Mapping[Hop, float]:
        """One next hop gets all of it."""
        if group.masks:
            return {self.mask_entry(group.masks).hop: 1.0}
        return {group.bins[self.bin(config, group)]: 1.0}

    def best_rule(self, config: SwitchConfig) -> Rule | None:
        """The matching rule with the highest priority."""
        matching = (rule for rule in config.rules if self._matches(rule.match))
        return max(matching, key=lambda rule: rule.priority, default=None)

    def longest_prefix(self, config: SwitchConfig) -> IPv4Network | None:
        """The prefix of the route that it takes."""
        return longest_match(config.routes, self.flow.dst)

    def mask_entry(self, masks: Masks) -> MaskEntry:
        """The first entry that its address matches."""
        address = self.flow.src if masks.field == "src" else self.flow.dst
        return next(entry for entry in masks.entries if address & entry.mask == entry.value)

    def bin(self, config: SwitchConfig, group: Group) -> int:
        """The bin that it hashes to. Round robin is taken to be at its first."""
        if group.rotates:
            return 0
        flow = self.flow
        seed = None if group.modulo else config.hash_seed
        return flow_bin(flow.src, flow.dst, flow.src_port, flow.dst_port, seed, len(group.bins))

    def is_for_other_switch(self, config: SwitchConfig) -> bool:
        """Whether a prefix of the switches' own addresses matches better than any route."""
        route = self.longest_prefix(config)
        length = route.prefixlen if route else -1
        dst = IPv4Address(self.flow.dst)
        return any(dst in prefix and prefix.prefixlen > length for prefix in config.switch_prefixes)

    def switch_route(self, config: SwitchConfig) -> tuple[IPv4Network, int] | None:
        """The prefix and the next hop by which it goes on to another switch's address."""
        route = PrefixMap(config.switch_routes).lookup(self.flow.dst)
        if route is None:
            return None
        prefix, next_hop = route
        return None if next_hop is None else (prefix, next_hop)

    def _matches(self, match: Match) -> bool:
        flow = self.flow
        return (
            IPv4Address(flow.dst) in match.dst
            and IPv4Address(flow.src) in match.src
            and match.protocol in (None, flow.protocol)
            and match.dscp in (None, self.dscp)
            and (flow.protocol in (TCP, UDP) or not match.needs_ports)
            and _is_within(flow.src_port, match.src_ports)
            and _is_within(flow.dst_port, match.dst_ports)
        )


def _is_within(port: int, ports: tuple[int, int] | None) -> bool:
    return ports is None or ports[0] <= port <= ports[1]
