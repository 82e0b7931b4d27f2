"""The copies of a network's switches, with their cables and a clock of their own."""

import asyncio
import functools
from collections.abc import Mapping
from pathlib import Path

from splitway.controller.ospf.database import OspfDaemons, View
from splitway.errors import SplitwayError
from splitway.model.inventory import Port
from splitway.model.ordering import link_ports
from splitway.model.settings.connections import Endpoint
from splitway.model.site import Site
from splitway.pipeline.compiled import pipeline_configs
from splitway.pipeline.lldp import is_lldp
from splitway.service.deployment import Deployment
from splitway.service.preview.state import NetworkState
from splitway.service.preview.switch_copy import SwitchCopy


class NetworkCopy:
    """The network that an edited deployment would meet. `switches` has its nodes' copies.

    What is down or dead stays so. A new switch is taken to be blank and to answer, and a new link
    to be plugged in and to work. Nothing crosses a link but the controller's probes.
    """

    def __init__(self, running: NetworkState | None, edited: Deployment) -> None:
        self.now = 0.0
        self._site = edited.scenario.site
        known = _copies_by_endpoint(running) if running else {}
        self.switches = {
            node: known.get(endpoint) or SwitchCopy() for node, endpoint in edited.endpoints.items()
        }
        silent = set()
        self._ospf_costs: dict[Port, int] = {}
        if running:
            ports = link_ports(running.scenario.site)
            silent = {ports[index] for index in running.conditions.silent_links}
            costs = running.conditions.ospf_costs
            self._ospf_costs = {ports[index]: cost for index, cost in costs.items()}
        self._ports = link_ports(self._site)
        self._working = {index for index, port in enumerate(self._ports) if port not in silent}
        self._in_flight: list[tuple[str, int, bytes]] = []
        for node, switch in self.switches.items():
            switch.on_frame = functools.partial(self._send, node)

    def clock(self) -> float:
        """The seconds that have been slept."""
        return self.now

    async def sleep(self, seconds: float) -> None:
        """Let some time pass at once, in which the frames that were sent arrive."""
        arriving = self._in_flight
        self._in_flight = []
        for node, port, frame in arriving:
            self.switches[node].receive(port, frame)
        self.now += seconds
        await asyncio.sleep(0)

    def ospf_daemons(self) -> OspfDaemons:
        """Daemons that tell of the links that work, at the costs that OSPF has now."""
        site = self._site
        costs = {}
        for index in self._working:
            weight = max(round(site.network.links[index].weight), 1)
            costs[index] = self._ospf_costs.get(self._ports[index], weight)
        subnets = {host.address.network.with_netmask for host in site.wiring.hosts}
        view = View(costs, set(site.network.nodes), subnets)
        return _SteadyDaemons(site, tuple(self.switches), view)

    def _send(self, node: str, port: int, frame: bytes) -> None:
        site = self._site
        index = site.link_at.get((node, port))
        if index is None or index not in self._working or not is_lldp(frame):
            return
        far = site.network.links[index].dst
        if far in self.switches:
            _, into = site.wiring.link_ports[index]
            self._in_flight.append((far, into, frame))


class _SteadyDaemons(OspfDaemons):
    """Daemons that all have one view, and no socket."""

    def __init__(self, site: Site, nodes: tuple[str, ...], view: View) -> None:
        super().__init__(site, Path(), nodes)
        self._view = view

    async def view(self, node: str) -> View:
        return self._view


def _copies_by_endpoint(running: NetworkState) -> Mapping[Endpoint, SwitchCopy]:
    conditions = running.conditions
    endpoints = running.scenario.endpoints(conditions.first_port)
    pipelines = {config.cookie.cookie: config for config in pipeline_configs()}
    copies = {endpoints[node]: SwitchCopy(is_answering=False) for node in conditions.down}
    for node, cookie in conditions.cookies.items():
        if cookie not in pipelines:
            raise SplitwayError("the controller is of another release; use that one's `diff`")
        copy = SwitchCopy()
        copy.restore(pipelines[cookie], running.tables[node])
        copies[endpoints[node]] = copy
    return copies
