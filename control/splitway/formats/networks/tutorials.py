"""The `topology.json` of the P4 tutorials, with its ports and addresses."""

import itertools
import re
from collections.abc import Sequence
from ipaddress import IPv4Interface, IPv4Network
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from splitway.errors import suggestion
from splitway.formats.draft import Draft, DraftLink
from splitway.formats.files.document import Document, Place
from splitway.formats.files.keys import ForeignSection
from splitway.formats.networks.graphs import note_host_link
from splitway.formats.networks.host_commands import HostCommands
from splitway.formats.networks.hosts import MAC, NO_GATEWAY, checked_hosts, mac_value
from splitway.formats.networks.interfaces import ListedInterface, check_subnets
from splitway.formats.programs.network_files import TUTORIAL_SWITCH_KEYS
from splitway.model.default_wiring import default_mac
from splitway.model.interfaces import Interface
from splitway.model.settings.base import Capacity
from splitway.model.wiring import EVERYWHERE, LAST_PORT, Host, HostSetup, Wiring, port_mac
from splitway.units.quantities import parse_number, parse_time

_SWITCH_PORT = re.compile(r"(.+)-p(\d{1,9})", re.ASCII)


def _latency(value: str | float) -> float:
    """Milliseconds, or a time with its unit."""
    try:
        return parse_number(value) / 1000
    except ValueError:
        return parse_time(value)


def _named_parts(link: Any) -> Any:
    if not (isinstance(link, list) and 2 <= len(link) <= 4):
        raise ValueError('expected two ends, such as ["s1-p2", "s2-p2"], then latency and Mbit/s')
    return dict(zip(("first", "second", "latency", "bandwidth"), link, strict=False))


class _Link(ForeignSection):
    owner = "links"

    first: str
    second: str
    latency: Annotated[float, BeforeValidator(_latency), Field(ge=0)] = 0
    bandwidth: Capacity | None = None


class _Host(ForeignSection):
    owner = "hosts"

    ip: IPv4Interface
    mac: str | None = Field(None, pattern=f"^{MAC}$")
    commands: list[str] = Field(default_factory=list)


class _Switch(ForeignSection):
    owner = "switches"
    read_elsewhere = TUTORIAL_SWITCH_KEYS


def _keys_or_none(switch: Any) -> Any:
    return switch if isinstance(switch, dict) else {}


class _Topology(ForeignSection):
    owner = "topology"

    hosts: dict[str, _Host]
    switches: dict[str, Annotated[_Switch, BeforeValidator(_keys_or_none)]]
    links: list[Annotated[_Link, BeforeValidator(_named_parts)]]


def read_tutorial(document: Document) -> Draft:
    """Read a topology. Of a host's commands, only the routes and ARP entries are taken."""
    return _Reader(document).read()


class _Reader:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._draft = Draft(document.source)
        self._topology = document.check(_Topology, self._draft.notes)
        self._numbers = {name: n for n, name in enumerate(self._topology.switches, start=1)}
        self._has_hosts: dict[tuple[str, int], bool] = {}  # of each port that is in use
        given = {mac_value(host.mac) for host in self._topology.hosts.values() if host.mac}
        self._spare_macs = (mac for mac in map(default_mac, itertools.count(1)) if mac not in given)

    def read(self) -> Draft:
        for name in self._topology.switches:
            self._draft.add_node(name)
        link_ports = []
        hosts: dict[str, Host] = {}
        for number, link in enumerate(self._topology.links):
            place = ("links", number)
            first = link.first
            second = link.second
            if second in self._topology.hosts:
                first, second = second, first
            node, port = self._switch_port(second, place, first in self._topology.hosts)
            if first in hosts:
                raise self._document.error(place, f"the host {first} has a second link")
            if first in self._topology.hosts:
                hosts[first] = self._host(first, node, port, link)
                self._draft.hosts[first] = node
                limits = {"bw": str(link.bandwidth), "delay": str(link.latency)}
                note_host_link(self._draft.notes, limits)
                continue
            near, near_port = self._switch_port(first, place)
            self._draft.add_cable(DraftLink(near, node, link.bandwidth, delay=link.latency))
            if near != node:
                link_ports += [(near_port, port), (port, near_port)]
        wired = checked_hosts(self._document, ["hosts"], self._topology.hosts, hosts)
        self._draft.wiring = Wiring(tuple(link_ports), wired, interfaces=self._interfaces(wired))
        return self._draft

    def _switch_port(self, end: str, place: Place, for_host: bool = False) -> tuple[str, int]:
        """Read an end such as `s1-p2`, and mark its port as in use. Only hosts may share one."""
        parts = _SWITCH_PORT.fullmatch(end)
        if parts is None:
            cause = f"{end} is neither a host nor a switch port such as s1-p2"
            raise self._document.error(place, cause)
        switch = parts[1]
        port = int(parts[2])
        if switch not in self._topology.switches:
            cause = f"there is no switch {switch}" + suggestion(switch, self._topology.switches)
            raise self._document.error(place, cause)
        if not port <= LAST_PORT:
            raise self._document.error(place, f"the port of {end} should be from 0 to {LAST_PORT}")
        if (switch, port) in self._has_hosts and not (for_host and self._has_hosts[switch, port]):
            raise self._document.error(place, f"{end} is already in use")
        self._has_hosts[switch, port] = for_host
        return switch, port

    def _host(self, name: str, node: str, port: int, link: _Link) -> Host:
        given = self._topology.hosts[name]
        commands = HostCommands()
        for number, command in enumerate(given.commands):
            with self._document.errors_at(("hosts", name, "commands", number)):
                commands.read(command)
        if commands.others:
            self._draft.notes.add("host commands other than route and arp are not run")
        default_route = commands.routes.get(EVERYWHERE)
        gateway = (default_route and default_route.via) or NO_GATEWAY
        routes = tuple(commands.routes.values())
        own_mac = port_mac(self._numbers[node], port)
        return Host(
            name=name,
            node=node,
            port=port,
            address=given.ip,
            mac=mac_value(given.mac) if given.mac else next(self._spare_macs),
            gateway=gateway,
            gateway_mac=commands.static_arp.get(gateway, own_mac),
            prefixes=(IPv4Network(given.ip.ip),),
            setup=HostSetup(
                routes, tuple(commands.static_arp.items()), link.bandwidth, link.latency
            ),
            is_resolved=given.mac is None,
        )

    def _interfaces(self, hosts: Sequence[Host]) -> tuple[Interface, ...]:
        """One for each port that has several hosts, or one without a MAC, with their gateways."""
        by_port: dict[tuple[str, int], list[Host]] = {}
        for host in hosts:
            by_port.setdefault((host.node, host.port), []).append(host)
        listed = []
        for (node, port), members in by_port.items():
            first = members[0]
            if len(members) > 1 or first.is_resolved:
                addresses = dict.fromkeys(self._gateway(host, hosts) for host in members)
                interface = Interface(node, port, tuple(addresses), first.gateway_mac)
                listed.append(ListedInterface(interface, ("hosts", first.name)))
        check_subnets(self._document, listed)
        return tuple(interface for interface, _ in listed)

    def _gateway(self, host: Host, hosts: Sequence[Host]) -> IPv4Interface:
        """The address from which a host's switch asks for it, on a subnet that is that port's."""
        subnet = host.address.network
        why = "it has no mac" if host.is_resolved else "it shares its port"
        place = ("hosts", host.name)
        if host.gateway not in subnet or any(host.gateway == other.address.ip for other in hosts):
            cause = f"{why}, so it needs a default route by an address of {subnet} for the switch"
            raise self._document.error(place, cause)
        for other in hosts:
            if other.address.ip in subnet and (other.node, other.port) != (host.node, host.port):
                cause = f"{why}, so all of {subnet} must be at its port, but {other.name} is not"
                raise self._document.error(place, cause)
        return IPv4Interface((host.gateway, subnet.prefixlen))
