"""The switches' own addresses, and the routes of their ICMP messages."""

import asyncio
import math
from collections.abc import Mapping
from ipaddress import IPv4Network, collapse_addresses

from splitway.algorithms.planning.routing import Router
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.model.addressing import cable_addresses, switch_addresses
from splitway.model.forwarding import IcmpSource
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.supervision import IcmpSettings

_Routes = dict[str, dict[IPv4Network, int]]


class IcmpRouting(Agent):
    """Gives every switch one shortest path to every host and every switch, and its links' MTUs."""

    interval = 0.5

    def __init__(self, fabric: Fabric, settings: PolicySettings, icmp: IcmpSettings) -> None:
        super().__init__(fabric)
        self._icmp = icmp
        self._addresses = switch_addresses(fabric.site)
        self._cables = cable_addresses(fabric.site) if fabric.daemons else {}
        # Under these, an ordinary route leads to the controller and not to the gateway.
        self._relays_to_gateways = settings.routing.kind in ("reactive", "placement")

    def prepare(self) -> None:
        """Give out the addresses, and the first routes."""
        hosts = self.fabric.site.wiring.hosts
        configs = self.fabric.configs
        of_hosts = {host.address.ip for host in hosts}
        relayed = [IPv4Network(address) for address in self._addresses.values()]
        relayed += (address.network for address in self._cables.values())
        if self._relays_to_gateways:
            relayed += (IPv4Network(host.gateway) for host in hosts if host.gateway not in of_hosts)
        prefixes = tuple(collapse_addresses(relayed))
        for node, address in self._addresses.items():
            configs[node].icmp = IcmpSource(address, self._icmp.rate, self._icmp.burst)
            configs[node].addresses = {address}
            configs[node].switch_prefixes = prefixes
        for (node, _), interface in self._cables.items():
            configs[node].addresses.add(interface.ip)
        for host in hosts:
            configs[host.node].addresses |= {host.gateway} - of_hosts
        self._set_routes(self._routes(self.fabric.excluded_links))
        self._set_mtus()

    async def run_round(self) -> None:
        """Tell a switch of a link that has been found to be narrow, or wide again."""
        async with self.fabric.lock:
            if self._set_mtus():
                await self.fabric.commit()

    async def follow_topology(self) -> None:
        """Route around the excluded links. A loop during the change is brief, and TTLs end it."""
        routes = await asyncio.to_thread(self._routes, self.fabric.excluded_links)
        async with self.fabric.lock:
            if self._set_routes(routes):
                await self.fabric.commit()

    def _set_routes(self, routes: _Routes) -> list[str]:
        """Put routes into the desired state, and return the nodes at which they are new."""
        configs = self.fabric.configs
        changed = [node for node, own in routes.items() if configs[node].switch_routes != own]
        for node in changed:
            configs[node].switch_routes = routes[node]
        return changed

    def _set_mtus(self) -> set[str]:
        """Put the links' MTUs into the desired state, and return the nodes at which one is new."""
        site = self.fabric.site
        changed = set()
        for (node, port), index in site.link_at.items():
            mtus = self.fabric.configs[node].mtus
            mtu = self.fabric.link_mtus.get(index) or site.wiring.link_mtu
            if mtus.get(port) != mtu:
                mtus[port] = mtu
                changed.add(node)
        return changed

    def _routes(self, dead: frozenset[int]) -> _Routes:
        """Each node's port toward every switch's address and every host's prefixes."""
        site = self.fabric.site
        costs = self.fabric.ospf_costs
        weights = [costs.get(index, weight) for index, weight in enumerate(site.network.weights)]
        router = Router(site.network, weights, dead=dead)
        routes: _Routes = {}
        ports = {}  # by destination, then node
        for node, address in self._addresses.items():
            shares = router.shares_toward(node).items()
            ports[node] = {other: site.wiring.link_ports[min(out)][0] for other, out in shares}
            hosts = site.wiring.hosts_at.get(node, ())
            local = {prefix: host.port for host in hosts for prefix in host.prefixes}
            routes.setdefault(node, {}).update(local)
            for prefix in (IPv4Network(address), *local):
                for other, port in ports[node].items():
                    routes.setdefault(other, {})[prefix] = port
        if self._cables:
            self._add_cables(routes, ports, router, weights)
        return routes

    def _add_cables(
        self,
        routes: _Routes,
        ports: Mapping[str, Mapping[str, int]],
        router: Router,
        weights: list[float],
    ) -> None:
        """Route each cable's subnet as OSPF does: to the end with the least distance plus cost."""
        least: dict[tuple[str, IPv4Network], float] = {}
        for (end, port), interface in self._cables.items():
            cost = weights[self.fabric.site.link_at[end, port]]
            subnet = interface.network
            for node, distance in router.distances_to(end).items():
                total = 0 if node == end else distance + cost
                if total < least.get((node, subnet), math.inf):
                    least[node, subnet] = total
                    routes[node][subnet] = ports[end].get(node, port)
