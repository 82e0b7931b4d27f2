"""What becomes of a scenario's demands where a prefix is at several edges."""

import functools
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from splitway.algorithms.planning.exit_demands import EdgeChooser, Prefixes
from splitway.model.host_demands import between_switches
from splitway.model.multihoming import entrances
from splitway.model.network import Demands
from splitway.model.site import Site
from splitway.notes import Notes

_LOCAL = "left out {n} demand{s} for prefixes that leave at the source's own switch"
_MOVED = "moved {n} demand{s} to a nearer edge that has the same prefixes"
_PARTLY = "demands for {names} are planned as given, though some may leave at a nearer edge"

_Pair = tuple[str, str]


def with_multihomed_demands(site: Site) -> Site:
    """Send each demand to the edge at which it will leave, and note where that is not known."""
    groups = entrances(site.wiring)
    if not groups or site.flows or site.trace:
        return site
    exits = _Exits(site, groups)
    notes = Notes()
    given = site.host_demands or site.demands
    kept = {pair: rate for pair, rate in given.items() if exits.crosses(pair)}
    notes.count(_LOCAL, len(given) - len(kept))
    between = between_switches(kept, exits.node_of)
    series = site.series
    if series:
        columns = [number for number, pair in enumerate(series.pairs) if exits.crosses(pair)]
        pairs = [series.pairs[column] for column in columns]
        series = replace(series, pairs=pairs, rates=series.rates[:, columns])
    else:
        notes.count(_MOVED, sum(exits.nearest(pair) != pair for pair in between))
        between = exits.moved(between)
    if site.demands_are_drawn:
        notes = Notes()
    notes.name(_PARTLY, *(pair[1] for pair in between if exits.may_leave_elsewhere(pair)))
    return replace(
        site,
        demands=between,
        host_demands=kept if site.host_demands else {},
        series=series,
        assumptions=(*site.assumptions, *notes),
    )


class _Exits:
    """The edges of the `groups` of hosts that lead to the same prefixes."""

    def __init__(self, site: Site, groups: list[list[int]]) -> None:
        hosts = site.wiring.hosts
        self.node_of = {host.name: host.node for host in hosts}
        self._behind = {host.name: (host,) for host in hosts} | dict(site.wiring.hosts_at)
        self._shared = {hosts[number].name for group in groups for number in group}
        self._rivals: dict[str, set[str]] = defaultdict(set)
        for group in groups:
            nodes = {hosts[number].node for number in group}
            for node in nodes:
                self._rivals[node] |= nodes
        self._chooser = EdgeChooser(site)
        self._prefixes: Callable[[str], Prefixes] = functools.cache(self._prefixes_behind)
        self._alike = functools.cache(self._edges_like)

    def crosses(self, pair: _Pair) -> bool:
        """Whether any of a demand, by node or by host, has to leave its ingress."""
        source, destination = pair
        ingress = self.node_of.get(source, source)
        return not all(
            host.name in self._shared
            and host.node != ingress
            and self._prefixes(host.name) <= self._prefixes(ingress)
            for host in self._behind[destination]
        )

    def nearest(self, pair: _Pair) -> _Pair:
        """A demand's ingress, and the nearest of the edges that have just its egress's prefixes."""
        ingress, egress = pair
        if egress not in self._rivals:
            return pair
        return ingress, self._chooser.nearest(ingress, self._alike(egress)) or egress

    def moved(self, demands: Demands) -> dict[_Pair, float]:
        """The demands between nodes, each to its `nearest`."""
        sums: dict[_Pair, float] = defaultdict(float)
        for pair, rate in demands.items():
            sums[self.nearest(pair)] += rate
        return dict(sums)

    def may_leave_elsewhere(self, pair: _Pair) -> bool:
        """Whether an edge that has some of a demand's prefixes is nearer than its egress."""
        ingress, egress = pair
        if egress not in self._rivals:
            return False
        return self._chooser.nearest(ingress, self._rivals[egress]) not in (egress, None)

    def _prefixes_behind(self, name: str) -> Prefixes:
        if name in self.node_of:
            return frozenset(self._behind[name][0].prefixes)
        return self._chooser.prefixes_at(name)

    def _edges_like(self, egress: str) -> frozenset[str]:
        own = self._prefixes(egress)
        return frozenset(node for node in self._rivals[egress] if self._prefixes(node) == own)
