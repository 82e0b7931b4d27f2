"""The switches' own addresses, and the routes for ICMP to them and from them.

No switch needs other switches' hosts for this. Its message for a host goes back to the neighbour
that sent the cause, and from there by the ordinary routes. Under label routing a core switch has
none of those, so it gets a default route to its nearest edge.

Only where such a way round could outlast a TTL do the switches learn the shortest one.
"""

import asyncio
import math
from collections.abc import Mapping, Sequence
from ipaddress import IPv4Network, collapse_addresses
from typing import NamedTuple

from splitway.algorithms.planning.compact_routing import CompactRouter, Table
from splitway.algorithms.planning.routing import Router
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.model.addressing import cable_addresses, switch_addresses, switch_range
from splitway.model.forwarding import ANYWHERE, Egress, Hop, IcmpSource, Target
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.supervision import IcmpSettings
from splitway.model.ttl import HOST_TTL

VICINITY = 32
"""How many of the switches nearest to a switch have a shortest path to its address."""

_MOST_HOPS = HOST_TTL - 2  # between the first switch and the last, which each take one off too


class _Ways(NamedTuple):
    """All that one switch's routes for ICMP are made from, as links."""

    table: Table
    cables: Mapping[IPv4Network, int]
    stand_in: int | None  # for the way back of a message that has none
    to_edge: int | None
    to_remote_edges: Mapping[str, int]


class IcmpRouting(Agent):
    """Gives every switch its addresses, a way to every switch and host, and its links' MTUs.

    Under a routing that `has_labels`, it owns the routes of the core switches.
    """

    interval = 0.5

    def __init__(
        self, fabric: Fabric, settings: PolicySettings, icmp: IcmpSettings, has_labels: bool
    ) -> None:
        super().__init__(fabric)
        self._icmp = icmp
        self._addresses = switch_addresses(fabric.site)
        self._range = switch_range(fabric.site)
        self._cables = cable_addresses(fabric.site) if fabric.daemons else {}
        self._has_labels = has_labels
        # Under these, an ordinary route leads to the controller and not to the gateway.
        self._relays_to_gateways = settings.routing.kind in ("reactive", "placement")
        self._punts = settings.punts or self._relays_to_gateways
        self._prefixes = self._own_prefixes()
        self._written: dict[str, _Ways] = {}
        self._link_mtus: Mapping[int, int | None] = {}  # as they were last written

    def prepare(self) -> None:
        """Give out the addresses, and the first routes."""
        hosts = self.fabric.site.wiring.direct_hosts
        configs = self.fabric.configs
        of_hosts = {host.address.ip for host in hosts}
        relayed = [prefix for prefixes in self._prefixes.values() for prefix in prefixes]
        relayed += (address.network for address in self._cables.values())
        prefixes = tuple(collapse_addresses(relayed))
        for node, address in self._addresses.items():
            configs[node].icmp = IcmpSource(address, self._icmp.rate, self._icmp.burst)
            configs[node].addresses.add(address)
            configs[node].switch_prefixes = prefixes
        for (node, _), interface in self._cables.items():
            configs[node].addresses.add(interface.ip)
        for host in hosts:
            configs[host.node].addresses |= {host.gateway} - of_hosts
        self._set_routes(self._find_ways(self.fabric.excluded_links))
        self._set_mtus()

    async def run_round(self) -> None:
        """Tell a switch of a link that has been found to be narrow, or wide again."""
        if self.fabric.link_mtus != self._link_mtus:
            async with self.fabric.lock:
                self._set_mtus()
                await self.fabric.commit()

    async def follow_topology(self) -> None:
        """Route around the excluded links. A loop during the change is brief, and TTLs end it."""
        # A link that is wide again takes traffic now, which its old MTU would refuse.
        await self.run_round()
        ways = await asyncio.to_thread(self._find_ways, self.fabric.excluded_links)
        async with self.fabric.lock:
            if ways != self._written:
                self._set_routes(ways)
                await self.fabric.commit()

    def _own_prefixes(self) -> dict[str, list[IPv4Network]]:
        """The addresses that `switch_routes` leads to each switch. A shared one goes to one."""
        owners = {address: node for node, address in self._addresses.items()}
        if self._relays_to_gateways:
            wiring = self.fabric.site.wiring
            hosts = wiring.direct_hosts
            of_hosts = {host.address.ip for host in hosts}
            owners |= {host.gateway: host.node for host in hosts if host.gateway not in of_hosts}
            for interface in wiring.interfaces:
                owners |= {own.ip: interface.node for own in interface.addresses}
        prefixes: dict[str, list[IPv4Network]] = {node: [] for node in self._addresses}
        for address, node in owners.items():
            prefixes[node].append(IPv4Network(address))
        return prefixes

    def _set_mtus(self) -> None:
        """Put the links' MTUs into the desired state."""
        site = self.fabric.site
        self._link_mtus = dict(self.fabric.link_mtus)
        for (node, port), index in site.link_at.items():
            self.fabric.configs[node].mtus[port] = (
                self._link_mtus.get(index) or site.wiring.link_mtu
            )

    def _set_routes(self, ways: dict[str, _Ways]) -> None:
        """Put routes into the desired state, at the switches whose ways have changed."""
        wiring = self.fabric.site.wiring
        for node, own in ways.items():
            if own == self._written.get(node):
                continue
            config = self.fabric.configs[node]
            config.switch_routes = self._switch_routes(node, own)
            if self._has_labels and node not in wiring.hosts_at:
                config.routes = self._core_routes(own)
        self._written = ways

    def _core_routes(self, ways: _Ways) -> dict[IPv4Network, Target | Egress]:
        """A core switch's hop toward its nearest edge, and toward the hosts of remote ones."""
        wiring = self.fabric.site.wiring
        links = {} if ways.to_edge is None else {ANYWHERE: ways.to_edge}
        for edge, link in ways.to_remote_edges.items():
            links |= dict.fromkeys(self.fabric.site.announced[edge], link)
        return {prefix: Hop(wiring.link_ports[link][0]) for prefix, link in links.items()}

    def _switch_routes(self, node: str, ways: _Ways) -> dict[IPv4Network, int | None]:
        """A switch's port toward the switches that it knows, the root, and its own hosts."""
        wiring = self.fabric.site.wiring
        links: dict[IPv4Network, int | None] = {}
        if ways.table.uplink is not None:
            links[self._range if ways.stand_in is None else ANYWHERE] = ways.table.uplink
        elif ways.stand_in is not None:
            links[ANYWHERE] = ways.stand_in
            # What a root sent on for a switch that it does not know would only come back.
            links |= dict.fromkeys(self.fabric.configs[node].switch_prefixes)
        for destination, link in ways.table.links.items():
            links |= dict.fromkeys(self._prefixes[destination], link)
        links |= ways.cables
        ports = {
            prefix: None if link is None else wiring.link_ports[link][0]
            for prefix, link in links.items()
        }
        subnet_ports = self.fabric.configs[node].subnet_ports
        hosts = (host for host in wiring.hosts_at.get(node, ()) if host.port not in subnet_ports)
        return ports | {IPv4Network(host.address.ip): host.port for host in hosts}

    def _find_ways(self, dead: frozenset[int]) -> dict[str, _Ways]:
        site = self.fabric.site
        network = site.network
        costs = self.fabric.ospf_costs
        weights = [costs.get(index, weight) for index, weight in enumerate(network.weights)]
        # Routers take shortest paths to every address, and any other would loop with theirs.
        size = len(network.nodes) if self._cables else VICINITY
        router = CompactRouter(network, weights, size, dead)
        tables = router.tables(known_to_all=router.remote_nodes(_MOST_HOPS))
        cables = self._cable_links(tables, weights, dead)
        stand_ins = self._stand_ins(dead)
        to_edges = router.toward_nearest(site.wiring.hosts_at) if self._has_labels else {}
        to_remote_edges = self._links_to_remote_edges(router) if to_edges else {}
        return {
            node: _Ways(
                table,
                cables.get(node, {}),
                stand_ins.get(node),
                to_edges.get(node),
                to_remote_edges.get(node, {}),
            )
            for node, table in tables.items()
        }

    def _links_to_remote_edges(self, router: CompactRouter) -> dict[str, dict[str, int]]:
        """Each core switch's link toward the edges that may be too far by way of its nearest."""
        edges = self.fabric.site.wiring.hosts_at
        to_lsp = 1 + router.most_hops_to_nearest(edges)  # a message first goes one link back
        links: dict[str, dict[str, int]] = {}
        for edge in sorted(edges.keys() & router.remote_nodes(_MOST_HOPS - to_lsp)):
            for node, link in router.toward_nearest([edge]).items():
                if node not in edges:
                    links.setdefault(node, {})[edge] = link
        return links

    def _stand_ins(self, dead: frozenset[int]) -> dict[str, int]:
        """A live link from each switch that cannot always send a message back the way it came.

        A packet may come over a link that works only one way, or from the controller.
        """
        site = self.fabric.site
        live = {index: link for index, link in enumerate(site.network.links) if index not in dead}
        one_way = {link.dst for index, link in live.items() if site.opposite.get(index) not in live}
        return {
            link.src: index for index, link in live.items() if self._punts or link.src in one_way
        }

    def _cable_links(
        self, tables: Mapping[str, Table], weights: Sequence[float], dead: frozenset[int]
    ) -> dict[str, dict[IPv4Network, int]]:
        """Route each cable's subnet as OSPF does: to the end with the least distance plus cost."""
        site = self.fabric.site
        router = Router(site.network, weights, dead=dead)
        least: dict[tuple[str, IPv4Network], float] = {}
        links: dict[str, dict[IPv4Network, int]] = {}
        for (end, port), interface in self._cables.items():
            cable = site.link_at[end, port]
            subnet = interface.network
            for node, distance in router.distances_to(end).items():
                total = 0 if node == end else distance + weights[cable]
                if total < least.get((node, subnet), math.inf):
                    least[node, subnet] = total
                    links.setdefault(node, {})[subnet] = tables[node].links.get(end, cable)
        return links
