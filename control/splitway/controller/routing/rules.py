"""A scenario's coarse rules, which treat a class of traffic differently from its destination's."""

import functools
from collections.abc import Collection, Iterator, Mapping
from ipaddress import IPv4Network

from splitway.algorithms.labels.fec import PathFec
from splitway.algorithms.labels.paths import Lsp
from splitway.algorithms.masks.tuples import tuple_rules
from splitway.controller.core.group_ids import label_group_id, planes_group_id
from splitway.controller.core.groups import GroupMaker, Split
from splitway.model.forwarding import (
    ANYWHERE,
    Hop,
    Match,
    Rule,
    SwitchConfig,
    Target,
    Verdict,
)
from splitway.model.interfaces import Interface
from splitway.model.network import links_along
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.rules import RuleSettings
from splitway.model.site import Site
from splitway.model.wiring import Host

PathLabels = Mapping[tuple[str, ...], int]
"""The label of each explicit path that is whole, by its nodes."""


def explicit_lsps(site: Site, settings: PolicySettings) -> dict[PathFec, Lsp]:
    """An LSP for each path that the rules name."""
    network = site.network
    lsps = {}
    for rule in settings.rules:
        for path in rule.paths:
            shares = {network.links[link].src: {link: 1.0} for link in links_along(network, path)}
            lsps[PathFec(path)] = Lsp(path[-1], shares)
    return lsps


def planes_splits(
    site: Site, settings: PolicySettings, labels: PathLabels, maker: GroupMaker
) -> Iterator[tuple[str, int, Split]]:
    """The ingress, group and split of each rule whose planes are all in `labels`.

    The ingress chooses a plane, and from there on its label alone decides.
    """
    for position, rule in enumerate(settings.rules):
        if not rule.planes or not all(path in labels for path in rule.paths):
            continue
        ingress, *_, egress = rule.paths[0]
        total = sum(plane.share for plane in rule.planes)
        shares = {}
        for plane in rule.planes:
            first_link = links_along(site.network, plane.path)[0]
            port = site.wiring.link_ports[first_link][0]
            shares[Hop(port, labels[plane.path])] = plane.share / total
        onward = {ingress: [(egress, share) for share in shares.values()]}
        hosts_at = site.wiring.hosts_at
        found, varying = maker.masks.rules(onward, onward, hosts_at[ingress], hosts_at[egress])
        rules = tuple(tuple_rules(rule)) or found.get(ingress, ())
        yield ingress, planes_group_id(position), Split(shares, rules, varying)


def write_rules(
    configs: Mapping[str, SwitchConfig],
    site: Site,
    settings: PolicySettings,
    labels: PathLabels,
) -> None:
    """Give each edge its rules; the first in the scenario wins.

    A rule is left out if one of its paths is not in `labels`.
    """
    for node in site.wiring.hosts_at:
        config = configs[node]
        rules: dict[Match, Rule] = {}
        for position, rule in enumerate(settings.rules):
            if not rule.applies_at(node) or not all(path in labels for path in rule.paths):
                continue
            target = _target(rule, position, labels)
            priority = len(settings.rules) - position
            for match in _matches(rule, site):
                rules.setdefault(match, Rule(match, target, priority))
        config.rules = list(rules.values())
        if settings.miss == "controller":
            config.routes.setdefault(ANYWHERE, Verdict.PUNT)


def _target(rule: RuleSettings, position: int, labels: PathLabels) -> Target:
    if rule.path:
        return label_group_id(labels[rule.path])
    if rule.paths:
        return planes_group_id(position)
    return Verdict.DROP if rule.action == "drop" else Verdict.PUNT


def _matches(rule: RuleSettings, site: Site) -> list[Match]:
    """What a rule matches. One with a path takes only the traffic for the hosts at its end."""
    destinations = [rule.dst]
    if rule.paths:
        hosts = site.wiring.hosts_at[rule.paths[0][-1]]
        destinations = _parts_behind(rule.dst, hosts, site.wiring.interfaces)
    return [
        Match(dst, rule.src, rule.protocol, rule.dscp, rule.src_port, rule.dst_port)
        for dst in destinations
    ]


@functools.lru_cache(maxsize=1024)
def _parts_behind(
    dst: IPv4Network, hosts: tuple[Host, ...], interfaces: tuple[Interface, ...]
) -> list[IPv4Network]:
    """The parts of a prefix that an edge has. A repair must not search all of its own again.

    A wide route of its own, such as a default route, does not give it the subnets of other edges.
    """
    edge = hosts[0].node
    subnets = [subnet for own in interfaces if own.node == edge for subnet in own.subnets]
    elsewhere = {subnet for other in interfaces for subnet in other.subnets}.difference(subnets)
    prefixes = [*subnets, *(prefix for host in hosts for prefix in host.prefixes)]
    parts = [prefix for prefix in prefixes if prefix.overlaps(dst)]
    is_whole = any(part.prefixlen <= dst.prefixlen for part in parts)
    return [rest for part in ([dst] if is_whole else parts) for rest in _without(part, elsewhere)]


def _without(prefix: IPv4Network, holes: Collection[IPv4Network]) -> Iterator[IPv4Network]:
    """The fewest prefixes that cover all of one but the `holes`."""
    holes = [hole for hole in holes if hole.overlaps(prefix)]
    if not holes:
        yield prefix
    elif all(hole.prefixlen > prefix.prefixlen for hole in holes):
        for half in prefix.subnets():
            yield from _without(half, holes)
