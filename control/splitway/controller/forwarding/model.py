"""The switches' desired state on a network in which links have failed and no controller acts."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Mapping, Set
from typing import NamedTuple

from splitway.controller.forwarding.switch import Decision, Place, Table, forward
from splitway.controller.forwarding.traffic import ToEgress, Traffic
from splitway.controller.forwarding.walk import Step, Visit, Walk
from splitway.model.forwarding import SwitchConfig
from splitway.model.network import Demands, by_destination
from splitway.model.site import Site
from splitway.model.ttl import HOST_TTL

NEGLIGIBLE = 1e-6
"""A fraction of some traffic that is no more than rounding."""

_NONE: frozenset[int] = frozenset()


class Carried(NamedTuple):
    """Each link's load, and the fraction that does not arrive for each pair that loses any."""

    loads: list[float]
    lost: dict[tuple[str, str], float]


class ForwardingModel:
    """Says where traffic goes, given each switch's config and the `dead` links.

    The switches take their detours round the `noticed` links, which by default are all dead ones
    that they watch. The configs are not copied, so a new walk sees any change to them.
    """

    def __init__(
        self,
        site: Site,
        configs: Mapping[str, SwitchConfig],
        dead: Set[int] = _NONE,
        noticed: Set[int] | None = None,
    ) -> None:
        self._site = site
        self._configs = configs
        self._dead = dead
        self._dead_ports = _dead_ports(site, configs, dead if noticed is None else noticed)

    def decide(self, traffic: Traffic, place: Place, ttl: int = HOST_TTL) -> Decision:
        """What the switch at a place does with the traffic."""
        dead_ports = self._dead_ports.get(place.node, _NONE)
        return forward(self._configs[place.node], dead_ports, traffic, place, ttl)

    def visit(self, traffic: Traffic, place: Place) -> Visit:
        """Where the traffic at a place goes next."""
        node = place.node
        decision = self.decide(traffic, place)
        if traffic.ends_at(node) and Table.ROUTES in decision.tables:
            return Visit([], has_arrived=True, loses_some=False)
        links = self._site.network.links
        steps = []
        for chosen, share in decision.shares.items():
            port, label = decision.detours.get(chosen, chosen)
            link = self._site.link_at.get((node, port))
            if link is not None and link not in self._dead:
                steps.append(Step(share, link, Place(links[link].dst, label)))
        loses_some = not steps or len(steps) < len(decision.shares)
        return Visit(steps, False, loses_some)

    def walk(self, traffic: Traffic, starts: Iterable[Place] = ()) -> Walk:
        """Follow traffic from some places, over every next hop that it takes."""
        walk = Walk(functools.partial(self.visit, traffic))
        for start in starts:
            walk.explore(start)
        return walk

    def carry(self, demands: Demands) -> Carried:
        """The loads and losses of some demands, which must be between nodes with hosts."""
        carried = Carried([0.0] * len(self._site.network.links), {})
        for egress, sources in by_destination(demands).items():
            entering = {Place(source): rate for source, rate in sources.items()}
            walk = self.walk(ToEgress(self._site, egress), entering)
            walk.spread(entering, carried.loads)
            arriving = walk.arriving()
            for place in entering:
                lost = 1 - arriving[place]
                if lost > NEGLIGIBLE:
                    carried.lost[place.node, egress] = lost
        return carried


def _dead_ports(
    site: Site, configs: Mapping[str, SwitchConfig], noticed: Set[int]
) -> Mapping[str, Set[int]]:
    """Each switch's watched ports whose cable has failed, in either direction."""
    ports = defaultdict(set)
    for index in noticed:
        link = site.network.links[index]
        out, into = site.wiring.link_ports[index]
        for node, port in (link.src, out), (link.dst, into):
            if port in configs[node].watches:
                ports[node].add(port)
    return ports
