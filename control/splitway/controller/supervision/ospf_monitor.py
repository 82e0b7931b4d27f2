"""Follows the links and costs that OSPF really has. Routers would not answer a probe."""

from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.subjects import (
    HostSubject,
    LinkSubject,
    SwitchPart,
    SwitchSubject,
)
from splitway.controller.ospf.database import OspfDaemons, View
from splitway.errors import SplitwayError
from splitway.model.wiring import switch_names

_SHORTEST_INTERVAL = 0.2
_MOST_LINKS_A_SECOND = 1000


class OspfMonitor(Agent):
    """Polls the link-state database, and keeps the fabric's `silent_links` and `ospf_costs`.

    The routers of a connected network share one database, so one daemon is asked for each part.
    """

    def __init__(self, fabric: Fabric, daemons: OspfDaemons) -> None:
        super().__init__(fabric)
        links = fabric.site.network.links
        self.interval = max(_SHORTEST_INTERVAL, len(links) / _MOST_LINKS_A_SECOND)
        self._daemons = daemons
        self._switch_names = switch_names(fabric.site.network)

    async def run_round(self) -> None:
        """Read the database, and report the links that it lacks."""
        await self.read_database()
        site = self.fabric.site
        for index in range(len(site.network.links)):
            is_silent = index in self.fabric.silent_links
            self.fabric.report(
                LinkSubject.of(site, index), "OSPF does not use it" if is_silent else None
            )

    async def read_database(self) -> bool:
        """Update the fabric, and return whether any daemon answered. If none did, it stays."""
        fabric = self.fabric
        costs: dict[int, int] = {}
        seen: set[str] = set()
        for node in self._daemons.sockets:
            problem = None
            try:
                if node not in seen:
                    view = await self._daemons.view(node)
                    costs |= view.costs
                    seen |= view.nodes
                    self._report_unadvertised_hosts(view)
            except SplitwayError as error:
                problem = str(error)
            fabric.report(SwitchSubject(node, SwitchPart.OSPFD), problem)
        if seen:
            fabric.silent_links = set(range(len(fabric.site.network.links))) - costs.keys()
            fabric.ospf_costs = {**fabric.ospf_costs, **costs}
        return bool(seen)

    def _report_unadvertised_hosts(self, view: View) -> None:
        """A daemon advertises a subnet only while it has that subnet's interface."""
        for node in view.nodes & self._daemons.sockets.keys():
            for host in self.fabric.site.wiring.hosts_at.get(node, ()):
                subnet = host.address.network
                problem = (
                    f"OSPF does not advertise {subnet}, so routers cannot reach it; the daemon"
                    f" of {node} needs an interface {self._switch_names[node]}-eth{host.port}"
                    " that is up"
                )
                is_advertised = subnet.with_netmask in view.stub_networks
                self.fabric.report(HostSubject(host.name), None if is_advertised else problem)
