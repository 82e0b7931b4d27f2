"""p4-utils' `p4app.json`, with the ports and addresses that p4-utils gives it."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from ipaddress import IPv4Address, IPv4Interface, IPv4Network

from splitway.errors import InputError, suggestion
from splitway.formats.draft import Draft
from splitway.formats.files.document import Document
from splitway.formats.files.keys import note_ignored_keys
from splitway.formats.networks.graphs import draft_link, note_host_link
from splitway.formats.networks.hosts import MAC, NO_GATEWAY, checked_hosts, mac_value
from splitway.formats.networks.p4app_topology import App, Cable, End, ends_among
from splitway.formats.programs.network_files import APP_SWITCH_KEYS
from splitway.model.wiring import (
    EVERYWHERE,
    LAST_PORT,
    Host,
    HostSetup,
    PortOrigin,
    Route,
    Wiring,
    port_mac,
)
from splitway.notes import Notes
from splitway.units.link_attributes import WrongAttributeError, link_values
from splitway.units.titles import natural_order

_CPU_BRIDGE = "sw-cpu"
_PORT_KEYS = ("port1", "port2")
_MANUAL_HOST_KEYS = ("ip", "defaultRoute", "gw")
_MANUAL_LINK_KEYS = ("addr1", "addr2", "params1", "params2", "sw_ip1", "sw_ip2")
_HIGHEST_NUMBER = 253  # of a host, and of a switch under l3
_SWITCH_MAC_BIT = 1 << 32  # a strategy's MAC address for a switch's port is its host's, with this


def is_p4app(content: object) -> bool:
    """Whether a JSON file has p4-utils' `topology`."""
    topology = content.get("topology") if isinstance(content, dict) else None
    return isinstance(topology, dict) and not topology.keys().isdisjoint(("switches", "hosts"))


def read_p4app(document: Document) -> Draft:
    """Read the topology. Its scripts and tasks are not run."""
    return _Reader(document).read()


class _Reader:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._draft = Draft(document.source)
        self._topology = document.check(App, self._draft.notes).topology
        self._is_manual = self._topology.assignment_strategy == "manual"
        defaults = self._topology.link_defaults
        self._cables = [
            Cable(number, (near, far), defaults | options)
            for number, (near, far, options) in enumerate(self._topology.links)
            if _CPU_BRIDGE not in (near, far)
        ]
        # p4-utils numbers the links' ports and automatic addresses in this order.
        self._sorted = sorted(self._cables, key=lambda c: [natural_order(end) for end in c.ends])

    def read(self) -> Draft:
        topology = self._topology
        draft = self._draft
        if topology.routers:
            cause = "FRR routers are not P4 switches, and Splitway cannot program them"
            raise self._document.error(("topology", "routers"), cause)
        for name in sorted(topology.switches.keys() - {_CPU_BRIDGE}, key=natural_order):
            draft.add_node(name)
        self._note_unused_options()
        self._check_ends()
        self._number_ports()
        link_ports: list[tuple[int, int]] = []
        for cable in self._cables:
            link_ports += self._add_cable(cable)
        hosts = self._manual_hosts() if self._is_manual else self._assigned_hosts()
        by_name = {host.name: host for host in self._with_setups(list(hosts))}
        wired = checked_hosts(self._document, ("topology", "hosts"), topology.hosts, by_name)
        draft.wiring = Wiring(tuple(link_ports), wired, origin=PortOrigin.COUNTED)
        return draft

    def _add_cable(self, cable: Cable) -> list[tuple[int, int]]:
        """Add a cable if it joins two switches, and return the ports of the links that it gave."""
        notes = self._draft.notes
        attributes = {
            key: str(value) for key, value in cable.options.items() if key not in _PORT_KEYS
        }
        if not self._topology.hosts.keys().isdisjoint(cable.ends):
            note_host_link(notes, attributes)
            used = ("bw", "delay", *(_MANUAL_LINK_KEYS if self._is_manual else ()))
            note_ignored_keys(notes, "links to hosts", attributes, used)
            return []
        with self._document.errors_at(cable.place):
            link = draft_link(cable.ends, attributes, notes, delay_unit="ms")
        if re.fullmatch(r"[\d.]*[1-9][\d.]*", attributes.get("delay", "")):
            notes.count("took the delay of {n} link{s} as ms, as it has no unit")
        self._draft.add_cable(link)
        near, far = cable.ports
        return [(near, far), (far, near)] if link.is_up and link.src != link.dst else []

    def _note_unused_options(self) -> None:
        """Note the options of hosts and switches that the strategy has no use for."""
        notes = self._draft.notes
        for host in self._topology.hosts.values():
            note_ignored_keys(notes, "hosts", host, _MANUAL_HOST_KEYS if self._is_manual else ())
        for switch in self._topology.switches.values():
            used = APP_SWITCH_KEYS if self._is_manual else (*APP_SWITCH_KEYS, "device_id")
            note_ignored_keys(notes, "switches", switch, used)

    def _check_ends(self) -> None:
        hosts = self._topology.hosts
        switches = self._draft.nodes
        for cable in self._cables:
            for end in cable.ends:
                if (end in hosts) == (end in switches):
                    cause = f"{end} should be either a host or a switch"
                    raise self._error(cable, cause + suggestion(end, [*hosts, *switches]))
            host, node = sorted(cable.ends, key=lambda end: end in switches)  # a host first
            if node in hosts:
                raise self._error(cable, f"the hosts {host} and {node} have no switch between them")
            if host in self._draft.hosts:
                raise self._error(cable, f"the host {host} has a second link, and can use only one")
            if host in hosts:
                self._draft.hosts[host] = node

    def _number_ports(self) -> None:
        """Give the switches' ends the ports that the file names, and the rest the lowest free."""
        used: dict[str, set[int]] = defaultdict(set)
        ends = ends_among(self._sorted, self._draft.nodes)
        for end in sorted(ends, key=lambda end: end.key("port") not in end.cable.options):
            taken = used[end.name]
            lowest_free = next(port for port in itertools.count(1) if port not in taken)
            port = end.option("port", lowest_free)
            if type(port) is not int or not 1 <= port <= LAST_PORT or port in taken:
                raise self._error(end.cable, f"{end.name} needs a free port from 1 to {LAST_PORT}")
            taken.add(port)
            end.cable.ports[end.side] = port

    def _manual_hosts(self) -> Iterator[Host]:
        """The hosts with the addresses that the file gives, or else the lowest that are free."""
        ends = ends_among(self._sorted, self._draft.hosts)
        given = [self._given(end) for end in ends]
        taken = {address.ip for address, _ in given if address}
        automatic = (ip for ip in IPv4Network("10.0.0.0/8").hosts() if ip not in taken)
        switch_numbers = {node: number for number, node in enumerate(self._draft.nodes, start=1)}
        for end, (address, gateway) in zip(ends, given, strict=True):
            address = address or IPv4Interface((next(automatic), 8))
            mac = self._mac(end) or int(address.ip)
            usual_mac = port_mac(switch_numbers[end.far.name], end.far.port)
            yield _host(end, address, mac, gateway, self._mac(end.far) or usual_mac)

    def _assigned_hosts(self) -> Iterator[Host]:
        """The hosts with the addresses that the strategy assigns, in the order of their listing."""
        order = {name: position for position, name in enumerate(self._topology.hosts)}
        ends = sorted(ends_among(self._cables, self._draft.hosts), key=lambda end: order[end.name])
        device_ids = self._device_ids()
        numbers = self._host_numbers([end.name for end in ends])
        for end in ends:
            address, gateway = self._assigned(
                end.cable, device_ids[end.far.name], numbers[end.name]
            )
            mac = int(address.ip)
            yield _host(end, address, mac, gateway, _SWITCH_MAC_BIT | mac)

    def _with_setups(self, hosts: Sequence[Host]) -> Iterator[Host]:
        """The hosts with their links, and the routes and ARP entries that p4-utils would add."""
        ends = {end.name: end for end in ends_among(self._cables, self._draft.hosts)}
        subnets: dict[IPv4Network, list[tuple[IPv4Address, int]]] = defaultdict(list)
        if self._topology.has_static_arp("auto_arp_tables"):
            for host in hosts:
                subnets[host.address.network].append((host.address.ip, host.mac))
        for host in hosts:
            end = ends[host.name]
            static_arp = dict(subnets[host.address.network])
            static_arp.pop(host.address.ip, None)
            if self._knows_gateway(host, end):
                static_arp.setdefault(host.gateway, host.gateway_mac)
            routes = () if host.gateway == NO_GATEWAY else (Route(EVERYWHERE, host.gateway),)
            setup = HostSetup(routes, tuple(static_arp.items()), *_rate_and_delay(end.cable))
            yield replace(host, setup=setup)

    def _knows_gateway(self, host: Host, end: End) -> bool:
        """Whether a host gets an ARP entry for its gateway, which its switch's port must be."""
        if host.gateway == NO_GATEWAY or not self._topology.has_static_arp("auto_gw_arp"):
            return False
        port_address = str(end.far.option("sw_ip")).partition("/")[0]
        return not self._is_manual or port_address == str(host.gateway)

    def _device_ids(self) -> dict[str, int]:
        """Each switch's `device_id`, or else the lowest that is free."""
        ids = {node: self._topology.switches[node].get("device_id") for node in self._draft.nodes}
        given = {node: number for node, number in ids.items() if type(number) is int}
        taken = set(given.values())
        free = (number for number in itertools.count(1) if number not in taken)
        return {node: given[node] if node in given else next(free) for node in ids}

    def _host_numbers(self, names: Sequence[str]) -> dict[str, int]:
        """Each host's number: that in a name such as h3, or else the lowest free in its subnet."""
        is_flat = self._topology.assignment_strategy == "l2"
        numbers = {name: int(name[1:]) for name in names if re.fullmatch(r"h[0-9]{1,5}", name)}
        subnets = {name: "" if is_flat else self._draft.hosts[name] for name in names}
        taken = {(subnets[name], number) for name, number in numbers.items()}
        counters: dict[str, Iterator[int]] = defaultdict(lambda: itertools.count(1))
        for name, subnet in subnets.items():
            if name not in numbers:
                numbers[name] = next(n for n in counters[subnet] if (subnet, n) not in taken)
        return numbers

    def _assigned(self, cable: Cable, switch: int, host: int) -> tuple[IPv4Interface, IPv4Address]:
        """A host's address and gateway under the strategy."""
        match self._topology.assignment_strategy:
            case "l2":
                return IPv4Interface((10 << 24 | host & 0xFFFF, 16)), NO_GATEWAY
            case "mixed" if host <= _HIGHEST_NUMBER:
                subnet = 10 << 24 | (switch & 0xFFFF) << 8
                return IPv4Interface((subnet | host, 24)), IPv4Address(subnet | 254)
            case "l3" if host <= _HIGHEST_NUMBER and 0 <= switch <= _HIGHEST_NUMBER:
                subnet = 10 << 24 | switch << 16 | host << 8
                return IPv4Interface((subnet | 2, 24)), IPv4Address(subnet | 1)
        cause = f"this strategy numbers hosts and switches up to {_HIGHEST_NUMBER}"
        raise self._error(cable, cause)

    def _given(self, end: End) -> tuple[IPv4Interface | None, IPv4Address]:
        """The address and the gateway that the file gives a host."""
        own = self._topology.hosts[end.name]
        interface = end.option("params")
        address = (interface.get("ip") if isinstance(interface, dict) else None) or own.get("ip")
        route = own.get("defaultRoute") or own.get("gw") or end.far.option("sw_ip")
        with self._document.errors_at(end.cable.place):
            gateway = IPv4Interface(str(route).split(" ")[-1]).ip if route else NO_GATEWAY
            if address in (None, "auto"):
                return None, gateway
            return IPv4Interface(str(address) if "/" in str(address) else f"{address}/8"), gateway

    def _mac(self, end: End) -> int | None:
        text = end.option("addr")
        if text is None:
            return None
        if not re.fullmatch(MAC, str(text)):
            raise self._error(end.cable, f"{end.key('addr')} is not a MAC address")
        return mac_value(text)

    def _error(self, cable: Cable, cause: str) -> InputError:
        return self._document.error(cable.place, cause)


def _rate_and_delay(cable: Cable) -> tuple[float | None, float]:
    """Those of a host's link. If they cannot be read, which has been noted, it has none."""
    given = {key: str(value) for key, value in cable.options.items() if key in ("bw", "delay")}
    try:
        values = link_values(given, Notes(), delay_unit="ms")
    except WrongAttributeError:
        return None, 0.0
    return values.capacity, values.delay or 0.0


def _host(
    end: End, address: IPv4Interface, mac: int, gateway: IPv4Address, gateway_mac: int
) -> Host:
    prefixes = (IPv4Network(address.ip),)
    return Host(end.name, end.far.name, end.far.port, address, mac, gateway, gateway_mac, prefixes)
