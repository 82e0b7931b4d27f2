"""A scenario's coarse rules, which treat a class of traffic differently from its destination's."""

import itertools
from collections.abc import Hashable, Mapping

from splitway.controller.core.groups import make_group, mask_bits, mask_group
from splitway.labels.paths import Paths
from splitway.masks.tuples import compile_tuples
from splitway.model.forwarding import (
    ANYWHERE,
    Group,
    Hop,
    Match,
    Rule,
    SwitchConfig,
    Target,
    Verdict,
)
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.rules import RuleSettings
from splitway.model.site import Site

_FIRST_PLANES_GROUP = 0x201800  # above the ports' groups, and on turns that no label has


def explicit_paths(site: Site, settings: PolicySettings) -> dict[tuple[str, ...], Paths]:
    """The paths that rules name, by their nodes."""
    network = site.network

    def link_between(near: str, far: str) -> int:
        return next(n for n in network.links_from[near] if network.links[n].dst == far)

    return {
        path: Paths(path[-1], {a: {link_between(a, b): 1.0} for a, b in itertools.pairwise(path)})
        for rule in settings.rules
        for path in rule.paths
    }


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
            if node not in (rule.paths[0][:1] if rule.paths else rule.at or (node,)):
                continue
            if not all(path in labels for path in rule.paths):
                config.groups.pop(_FIRST_PLANES_GROUP + position, None)
                continue
            target: Target = Verdict.DROP if rule.action == "drop" else Verdict.PUNT
            if rule.path:
                target = labels[rule.path]
            elif rule.planes:
                target = _FIRST_PLANES_GROUP + position
                hops = [config.groups[labels[path]].bins[0] for path in rule.paths]
                if target not in config.groups or list(config.groups[target].shares) != hops:
                    config.groups[target] = _planes_group(rule, hops, site, settings)
            for match in _matches(rule, site):
                rules.setdefault(match, Rule(match, target, len(settings.rules) - position))
        config.rules = list(rules.values())
        if settings.miss == "controller":
            config.routes.setdefault(ANYWHERE, Verdict.PUNT)


def _planes_group(
    rule: RuleSettings, hops: list[Hop], site: Site, settings: PolicySettings
) -> Group:
    """The ingress chooses a plane, and from there on its label alone decides."""
    total, hosts_at, path = sum(p.share for p in rule.planes), site.wiring.hosts_at, rule.paths[0]
    shares = {hop: plane.share / total for hop, plane in zip(hops, rule.planes, strict=True)}
    varying = mask_bits(settings, hosts_at[path[0]], hosts_at[path[-1]])
    tuples = [(p.tuple.as_tuple(), number) for number, p in enumerate(rule.planes) if p.tuple]
    if tuples:
        return mask_group(compile_tuples(tuples, len(tuples)), shares, settings, varying)
    return make_group(shares, settings, varying=varying)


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
