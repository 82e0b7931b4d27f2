"""A scenario's coarse rules, which treat a class of traffic differently from its destination's."""

import itertools
from collections.abc import Hashable, Mapping

from splitway.labels.paths import Paths
from splitway.model.forwarding import ANYWHERE, Match, Rule, SwitchConfig, Target, Verdict
from splitway.model.settings import PolicySettings, RuleSettings
from splitway.model.site import Site


def explicit_paths(site: Site, settings: PolicySettings) -> dict[tuple[str, ...], Paths]:
    """The paths that rules name, by their nodes."""
    network = site.network

    def link_between(near: str, far: str) -> int:
        return next(n for n in network.links_from[near] if network.links[n].dst == far)

    return {
        path: Paths(path[-1], {a: {link_between(a, b): 1.0} for a, b in itertools.pairwise(path)})
        for rule in settings.rules
        if (path := rule.path)
    }


def write_rules(
    configs: Mapping[str, SwitchConfig],
    site: Site,
    settings: PolicySettings,
    labels: Mapping[Hashable, int],
) -> None:
    """Give each edge its rules; the first in the scenario wins. `labels` has each path's label."""
    for node in site.wiring.hosts_at:
        rules: dict[Match, Rule] = {}
        for position, rule in enumerate(settings.rules):
            if node in (rule.path[:1] or rule.at or (node,)):
                target: Target = Verdict.DROP if rule.action == "drop" else Verdict.PUNT
                if rule.path:
                    target = labels[rule.path]
                for match in _matches(rule, site):
                    rules.setdefault(match, Rule(match, target, len(settings.rules) - position))
        configs[node].rules = list(rules.values())
        if settings.miss == "controller":
            configs[node].routes.setdefault(ANYWHERE, Verdict.PUNT)


def _matches(rule: RuleSettings, site: Site) -> list[Match]:
    """A path takes only the traffic for the hosts at its end."""
    destinations = [rule.dst]
    if rule.path:
        served = [
            prefix for host in site.wiring.hosts_at[rule.path[-1]] for prefix in host.prefixes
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
