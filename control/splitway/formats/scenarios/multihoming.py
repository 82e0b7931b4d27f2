"""What becomes of a scenario's demands where a prefix is at several edges."""

import functools
from dataclasses import replace
from ipaddress import IPv4Network

from splitway.model.host_demands import between_switches
from splitway.model.multihoming import entrances
from splitway.model.site import Site
from splitway.notes import Notes

_LOCAL = "left out {n} demand{s} for prefixes that leave at the source's own switch"
_NEAREST = (
    "demands are planned toward the edge that they name, but what {names} have in common goes to"
    " the nearest"
)


def with_multihomed_demands(site: Site) -> Site:
    """Leave out the demands between a customer's own entrances, and note what planners assume."""
    hosts = site.wiring.hosts
    groups = entrances(site.wiring)
    if not groups or site.flows or site.trace:
        return site
    notes = Notes()
    for group in groups:
        nodes = dict.fromkeys(hosts[number].node for number in group)
        if len(nodes) > 1:
            notes.name(_NEAREST, *nodes)
    shared = {hosts[number].name for group in groups for number in group}
    node_of = {host.name: host.node for host in hosts}
    behind = {host.name: (host,) for host in hosts} | dict(site.wiring.hosts_at)

    @functools.cache
    def prefixes_at(node: str) -> frozenset[IPv4Network]:
        return frozenset(prefix for host in behind[node] for prefix in host.prefixes)

    def crosses(pair: tuple[str, str]) -> bool:
        source, destination = pair
        ingress = node_of.get(source, source)
        return not all(
            host.name in shared
            and host.node != ingress
            and prefixes_at(ingress).issuperset(host.prefixes)
            for host in behind[destination]
        )

    given = site.host_demands or site.demands
    kept = {pair: rate for pair, rate in given.items() if crosses(pair)}
    if not site.demands_are_drawn:
        notes.count(_LOCAL, len(given) - len(kept))
    series = site.series
    if series:
        columns = [number for number, pair in enumerate(series.pairs) if crosses(pair)]
        pairs = [series.pairs[column] for column in columns]
        series = replace(series, pairs=pairs, rates=series.rates[:, columns])
    return replace(
        site,
        demands=between_switches(kept, node_of) if site.host_demands else kept,
        host_demands=kept if site.host_demands else {},
        series=series,
        assumptions=(*site.assumptions, *notes),
    )
