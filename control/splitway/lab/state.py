"""What a lab knows beside its scenario, and tells its controller: its scale, and how it is built.

Both judge an edited file by it, so they accept and refuse the same edits.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from pydantic import TypeAdapter

from splitway.errors import InputError
from splitway.formats.exports.files import write_file
from splitway.lab.namespaces import Namespace
from splitway.model.choices import FIRST_GRPC_PORT
from splitway.model.drains import Drain
from splitway.model.inventory import Inventory, Port, inventory_of
from splitway.model.renumbering import describe_renumbering, fit_to_inventory
from splitway.model.scenario import Scenario
from splitway.model.settings.connections import Endpoint
from splitway.model.site import Site
from splitway.model.wiring import HOST_MTU


@dataclass
class LabState:
    """How a running lab is built, which no edit of its scenario can change.

    `link_ports` has the port that each of the lab's links leaves by, and `hosts` each host's,
    with its address. `gateways` has the same ports, with the address that the host sends to.

    `capacities` has, by the lab's link, the capacity that an event replaced and the new one.
    `cut_links` are the lab's links that lose everything. `program_setups` has, by node, how it and
    its hosts were started for a user's own program.
    """

    scale: float
    inventory: Inventory
    link_ports: list[Port]
    hosts: list[tuple[Port, str]]
    endpoints: dict[int, Endpoint]
    capacities: dict[int, tuple[float, float]] = field(default_factory=dict)
    cut_links: frozenset[int] = frozenset()
    program_setups: dict[str, str] = field(default_factory=dict)
    host_namespaces: dict[str, Namespace] = field(default_factory=dict)
    host_mtu: int = HOST_MTU
    first_port: int = FIRST_GRPC_PORT
    gateways: list[tuple[Port, str]] = field(default_factory=list)
    drained: tuple[list[str], list[Drain]] | None = None
    """The names of the file's drains that an event replaced, and its own, by the lab's links."""

    @classmethod
    def of(cls, scenario: Scenario, scale: float, first_port: int = FIRST_GRPC_PORT) -> Self:
        """The state of a lab which is built as the scenario says."""
        site = scenario.site
        inventory = inventory_of(scenario.scaled(scale).site)
        endpoints = _endpoints(scenario, first_port)
        state = cls(scale, inventory, _link_ports(site), _hosts(site), endpoints)
        state.first_port = first_port
        state.program_setups = _program_setups(scenario)
        state.gateways = _gateways(site)
        return state

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a state that `write` has saved."""
        return TypeAdapter(cls).validate_json(path.read_bytes())

    def write(self, path: Path) -> None:
        """Save the state, for the controller's process."""
        write_file(path, TypeAdapter(LabState).dump_json(self).decode())

    def applied_to(self, scenario: Scenario) -> Scenario:
        """The scenario as this lab runs it. What an event has set holds until it is edited."""
        scenario = self.fitted(scenario)
        scenario = replace(scenario, site=self._with_events_drains(scenario.site))
        _, capacities = self.link_states(scenario.site)
        return scenario.with_capacities(dict(enumerate(capacities)))

    def _with_events_drains(self, site: Site) -> Site:
        if self.drained is None:
            return site
        in_file, drains = self.drained
        if in_file != [drain.name for drain in site.drained]:
            return site
        indices = {lab_index: index for index, lab_index in enumerate(self.links_of(site))}
        drained = []
        for drain in drains:
            links = frozenset(indices[link] for link in drain.links & indices.keys())
            if links:
                drained.append(replace(drain, links=links))
        return replace(site, drained=tuple(drained))

    def link_states(self, site: Site) -> tuple[set[int], list[float]]:
        """The links of a `fitted` site that are cut, and the present capacity of each."""
        cut = set()
        capacities = []
        for index, lab_index in enumerate(self.links_of(site)):
            if lab_index in self.cut_links:
                cut.add(index)
            old, new = self.capacities.get(lab_index, (None, 0.0))
            capacity = site.network.links[index].capacity
            capacities.append(new if capacity == old else capacity)
        return cut, capacities

    def fitted(self, scenario: Scenario) -> Scenario:
        """The scenario at the lab's scale and on its ports. Raises if it needs more."""
        written = scenario.site
        scenario, _ = fit_to_inventory(scenario.scaled(self.scale), self.inventory)
        lacking = self._first_lacking(scenario)
        if lacking:
            cause = f"a running lab cannot be wired anew, and has no {lacking}; restart the lab"
            raise InputError(scenario.site.network.name, cause)
        change = self._first_change_for_programs(written, scenario)
        if change:
            raise InputError(written.network.name, f"{change}; restart the lab")
        return scenario

    def links_of(self, site: Site) -> list[int]:
        """For each link of a `fitted` site, its index in the lab."""
        indices = {port: index for index, port in enumerate(self.link_ports)}
        return [indices[port] for port in _link_ports(site)]

    def _first_change_for_programs(self, written: Site, fitted: Scenario) -> str | None:
        """In words, the first edit that a lab with a user's own programs cannot follow."""
        if bool(fitted.programs) != bool(self.program_setups):
            return "a running lab cannot change between Splitway's pipeline and another program"
        if not fitted.programs:
            return None
        moved = describe_renumbering(written, fitted.site)
        if moved:
            return f"entries name the ports that the file gives, but in this lab {moved[0]}"
        for node, setup in _program_setups(fitted).items():
            if setup != self.program_setups.get(node):
                fixed = "its name, CPU port and queues, and its hosts' routes and MAC addresses"
                return f"the switch {node} keeps what it was started with: {fixed}"
        return None

    def _first_lacking(self, scenario: Scenario) -> str | None:
        """In words, the first switch, link or host that a scenario has and the lab does not."""
        site = scenario.site
        numbers = site.network.switch_numbers
        endpoints = _endpoints(scenario, self.first_port)
        for node, number in numbers.items():
            if number not in self.inventory.names:
                return f"switch {node}"
            if endpoints[number] != self.endpoints.get(number):
                return f"switch {node} at that address"
        link_ports = set(self.link_ports)
        for link, (out, into) in zip(site.network.links, site.wiring.link_ports, strict=True):
            near = Port(numbers[link.src], out)
            far = Port(numbers[link.dst], into)
            if near not in link_ports or not self.inventory.has_cable(near, far):
                return f"such link from {link.src} to {link.dst}"
        return self._first_lacking_host(site)

    def _first_lacking_host(self, site: Site) -> str | None:
        """A subnet's stand-in is not needed, as it only comes when the subnet's hosts have gone."""
        next_hops = {(hop.node, hop.address) for hop in site.wiring.next_hops}
        for host, gateway in zip(site.wiring.hosts, _gateways(site), strict=True):
            is_on_interface = (host.node, host.port) in site.wiring.interface_at
            if is_on_interface and gateway not in self.gateways:
                return f"interface {host.gateway} on port {host.port} of {host.node}"
        for host, place in zip(site.wiring.hosts, _hosts(site), strict=True):
            is_needed = not host.is_stand_in or (host.node, host.address.ip) in next_hops
            if is_needed and place not in self.hosts:
                return f"host {host.address.ip} at {host.node}"
        return None


def _link_ports(site: Site) -> list[Port]:
    numbers = site.network.switch_numbers
    ends = zip(site.network.links, site.wiring.link_ports, strict=True)
    return [Port(numbers[link.src], out) for link, (out, _) in ends]


def _hosts(site: Site) -> list[tuple[Port, str]]:
    numbers = site.network.switch_numbers
    return [(Port(numbers[host.node], host.port), str(host.address)) for host in site.wiring.hosts]


def _gateways(site: Site) -> list[tuple[Port, str]]:
    numbers = site.network.switch_numbers
    return [(Port(numbers[host.node], host.port), str(host.gateway)) for host in site.wiring.hosts]


def _program_setups(scenario: Scenario) -> dict[str, str]:
    setups = {}
    for node, switch in scenario.programs.items():
        at_node = scenario.site.wiring.hosts_at.get(node, ())
        hosts = sorted((host.port, host.mac, host.routes, host.static_arp) for host in at_node)
        setups[node] = repr((switch.cpu_port, switch.priority_queues, hosts))
    return setups


def _endpoints(scenario: Scenario, first_port: int) -> dict[int, Endpoint]:
    numbers = scenario.site.network.switch_numbers
    return {numbers[node]: endpoint for node, endpoint in scenario.endpoints(first_port).items()}
