"""The edge at which a demand leaves, where several edges have its prefixes."""

import functools
from collections import defaultdict
from collections.abc import Callable, Set
from ipaddress import IPv4Network

from splitway.algorithms.planning.exits import nearest_exits
from splitway.algorithms.planning.routing import Router
from splitway.model.multihoming import entrances
from splitway.model.network import Demands
from splitway.model.site import Site

Prefixes = frozenset[IPv4Network]


class EdgeChooser:
    """Chooses among a site's edges as the controller does while nothing is broken."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._router = Router(site.network, site.network.weights, dead=site.detached.avoided)
        self.prefixes_at: Callable[[str], Prefixes] = functools.cache(self._prefixes_at)
        self._holders = functools.cache(self._edges_with)
        self._nearest = functools.cache(self._nearest_edges)

    def nearest(self, ingress: str, edges: Set[str]) -> str | None:
        """The one of some edges that an ingress takes, if it can reach any."""
        return self._nearest(frozenset(edges)).get(ingress)

    def exit_for(self, ingress: str, prefixes: Prefixes) -> str | None:
        """The nearest edge that has all of some prefixes, if any has."""
        return self.nearest(ingress, self._holders(prefixes))

    def _prefixes_at(self, edge: str) -> Prefixes:
        hosts = self._site.wiring.hosts_at.get(edge, ())
        return frozenset().union(*(host.prefixes for host in hosts))

    def _edges_with(self, prefixes: Prefixes) -> frozenset[str]:
        edges = self._site.wiring.hosts_at if prefixes else ()
        return frozenset(edge for edge in edges if prefixes <= self.prefixes_at(edge))

    def _nearest_edges(self, edges: frozenset[str]) -> dict[str, str]:
        numbers = self._site.network.switch_numbers
        return nearest_exits(self._router, [sorted(edges, key=numbers.__getitem__)])


def after_edit(demands: Demands, old: Site, new: Site) -> Demands:
    """A site's demands as they will be once it is edited, between the edges that it then has.

    A demand that took the nearest exit follows its prefixes. Any other is where a fault put it.
    """
    names = new.names_of(old)
    edges = new.wiring.hosts_at
    has_exits = any(site.wiring.next_hops or entrances(site.wiring) for site in (old, new))
    before = EdgeChooser(old)
    after = EdgeChooser(new)
    moved: dict[tuple[str, str], float] = defaultdict(float)
    for (source, destination), rate in demands.items():
        ingress = names.get(source)
        if ingress is None or ingress not in edges:
            continue
        egress = names.get(destination)
        if has_exits and before.exit_for(source, before.prefixes_at(destination)) == destination:
            egress = after.exit_for(ingress, before.prefixes_at(destination)) or egress
        if egress is not None and egress != ingress and egress in edges:
            moved[ingress, egress] += rate
    return dict(moved)
