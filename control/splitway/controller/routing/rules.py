"""A scenario's coarse rules, which treat a class of traffic differently from its destination's."""

from collections.abc import Hashable, Iterator, Mapping

from splitway.algorithms.labels.paths import Lsp
from splitway.algorithms.masks.tuples import tuple_rules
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
from splitway.model.network import links_along
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.rules import RuleSettings
from splitway.model.site import Site

_FIRST_PLANES_GROUP = 0x201800  # above the ports' groups, and on turns that no label has


def explicit_paths(site: Site, settings: PolicySettings) -> dict[tuple[str, ...], Lsp]:
    """The paths that rules name, by their nodes."""
    network = site.network
    return {
        path: Lsp(path[-1], {network.links[n].src: {n: 1.0} for n in links_along(network, path)})
        for rule in settings.rules
        for path in rule.paths
    }


def planes_splits(
    site: Site, settings: PolicySettings, labels: Mapping[Hashable, int], maker: GroupMaker
) -> Iterator[tuple[str, int, Split]]:
    """The ingress, group and split of each rule whose planes are all in `labels`.

    The ingress chooses a plane, and from there on its label alone decides.
    """
    for position, rule in enumerate(settings.rules):
        if not rule.planes or not all(path in labels for path in rule.paths):
            continue
        (ingress, *_, egress) = rule.paths[0]
        total = sum(plane.share for plane in rule.planes)
        shares = {
            Hop(site.wiring.link_ports[links[0]][0], labels[plane.path]): plane.share / total
            for plane in rule.planes
            for links in [links_along(site.network, plane.path)]
        }
        onward = {ingress: [(egress, s) for s in shares.values()]}
        hosts_at = site.wiring.hosts_at
        found, varying = maker.masks.rules(onward, onward, hosts_at[ingress], hosts_at[egress])
        rules = tuple(tuple_rules(rule)) or found.get(ingress, ())
        yield ingress, planes_group_id(position), Split(shares, rules, varying)


def planes_group_id(position: int) -> int:
    """The group of the rule at a position in the scenario, if it has planes."""
    return _FIRST_PLANES_GROUP + position


def write_rules(
    configs: Mapping[str, SwitchConfig],
    site: Site,
    settings: PolicySettings,
    labels: Mapping[Hashable, int],
) -> None:
    """Give each edge its rules; the first in the scenario wins.

    `labels` has the label of each path that is whole. A rule with another path is left out.
    """
    for node in site.wiring.hosts_at:
        config = configs[node]
        rules: dict[Match, Rule] = {}
        for position, rule in enumerate(settings.rules):
            if not rule.applies_at(node) or not all(path in labels for path in rule.paths):
                continue
            target: Target = Verdict.DROP if rule.action == "drop" else Verdict.PUNT
            if rule.paths:
                target = labels[rule.path] if rule.path else planes_group_id(position)
            for match in _matches(rule, site):
                rules.setdefault(match, Rule(match, target, len(settings.rules) - position))
        config.rules = list(rules.values())
        if settings.miss == "controller":
            config.routes.setdefault(ANYWHERE, Verdict.PUNT)


def _matches(rule: RuleSettings, site: Site) -> list[Match]:
    """A path takes only the traffic for the hosts at its end."""
    destinations = [rule.dst]
    if rule.paths:
        served = [
            prefix for host in site.wiring.hosts_at[rule.paths[0][-1]] for prefix in host.prefixes
        ]
        destinations = [
            max(p, rule.dst, key=lambda each: each.prefixlen)
            for p in served
            if p.overlaps(rule.dst)
        ]
    return [
        Match(dst, rule.src, rule.protocol, rule.dscp, rule.src_port, rule.dst_port)
        for dst in destinations
    ]
