"""How a network is plugged together: ports, hosts and addresses."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from typing import NamedTuple

from splitway.model.interfaces import Interface, NextHop
from splitway.model.network import Link, Network

HOST_MTU = 1500
LABEL_BYTES = 4
FIRST_HOST_PORT = 1
FIRST_LINK_PORT = FIRST_HOST_PORT + 1
LAST_PORT = 509  # 510 is the CPU port, and 511 drops
EVERYWHERE = IPv4Network("0.0.0.0/0")
_LOCAL_MAC = 0x02 << 40  # the bit that marks a locally administered address


class Route(NamedTuple):
    """A host's route: `via` a gateway, or else straight to the destination, on its link."""

    prefix: IPv4Network
    via: IPv4Address | None = None


@dataclass(frozen=True)
class HostSetup:
    """How another tool's file sets a host up. It counts only where hosts behave as Linux."""

    routes: tuple[Route, ...] = ()
    static_arp: tuple[tuple[IPv4Address, int], ...] = ()
    capacity: float | None = None
    delay: float = 0.0


@dataclass(frozen=True)
class Host:
    """A machine on a switch port. The network routes `prefixes` to it.

    Its link has the same `capacity` and `delay` both ways. Without a capacity it has no limit.
    Splitway's pipeline does not depend on its `setup`, so hosts that differ only there are equal.

    On an interface, the switch finds a host that `is_resolved` by ARP: its `mac` is only for the
    simulator and the lab. One that `is_stand_in` is not in the scenario at all. It stands for the
    hosts of a subnet or for a next hop, so that traffic can start and end there, and the controller
    relies on nothing about it.
    """

    name: str
    node: str
    port: int
    address: IPv4Interface
    mac: int
    gateway: IPv4Address
    gateway_mac: int
    prefixes: tuple[IPv4Network, ...] = field(hash=False)  # there may be very many
    capacity: float | None = None
    delay: float = 0.0
    setup: HostSetup | None = field(default=None, compare=False)
    is_resolved: bool = False
    is_stand_in: bool = False

    @property
    def routes(self) -> tuple[Route, ...]:
        """Its routes as a Linux host, beside the one that its address gives to its subnet."""
        return self.setup.routes if self.setup else (Route(EVERYWHERE, self.gateway),)

    @property
    def static_arp(self) -> tuple[tuple[IPv4Address, int], ...]:
        """The addresses whose MAC addresses it knows as a Linux host, with no need to ask."""
        return self.setup.static_arp if self.setup else ((self.gateway, self.gateway_mac),)

    def next_hop(self, destination: IPv4Address) -> IPv4Address | None:
        """Whose MAC address it needs as a Linux host, or None if it has no route."""
        routes = (Route(self.address.network), *self.routes)
        matching = [route for route in routes if destination in route.prefix]
        if not matching:
            return None
        return max(matching, key=lambda route: route.prefix.prefixlen).via or destination

    def mac_toward(self, receiver: "Host") -> int:
        """The MAC address that it sends another host's packets to, once any ARP is answered."""
        next_hop = self.next_hop(receiver.address.ip) or self.gateway
        answer = receiver.mac if next_hop == receiver.address.ip else self.gateway_mac
        return dict(self.static_arp).get(next_hop, answer)

    def as_linux(self) -> "Host":
        """The host with no address but its own, and with the link that its file gives."""
        link = self.setup or self
        prefixes = (IPv4Network(self.address.ip),)
        return replace(self, prefixes=prefixes, capacity=link.capacity, delay=link.delay)

    def scaled(self, factor: float) -> "Host":
        """The host with the capacity of its link multiplied by `factor`."""
        setup = self.setup
        if setup and setup.capacity:
            setup = replace(setup, capacity=setup.capacity * factor)
        return replace(self, capacity=self.capacity and self.capacity * factor, setup=setup)


class PortOrigin(Enum):
    """Where a wiring's ports come from, which decides whether an edit of its file may move them.

    Whatever the origin, an edit moves none of a site's `named_ports` unless it names another.
    """

    DEFAULT = auto()  # from `default_wiring`, so a running network can keep its own instead
    NAMED = auto()  # the file gives each
    COUNTED = auto()  # another tool counts them off, so they shift when the file is edited
    AROUND_HOSTS = auto()  # the file lists the hosts, and the links' ports are as with DEFAULT


@dataclass(frozen=True)
class Wiring:
    """The hosts, and for each link of a network its (source port, destination port).

    `core_mtu` is the largest payload of a frame between switches, if the scenario gives one.
    `least_host_mtu` is what the scenario's traffic needs, and counts unless one is given.
    `cable_order` has one (node, port) of each cable by its number, where that is not the file's.
    If it `has_linux_hosts`, they do all that a user's own program could tell of Linux.
    Each of the `interfaces` has at least one host, and each of the `next_hops` is one.
    """

    link_ports: tuple[tuple[int, int], ...]
    hosts: tuple[Host, ...]
    core_mtu: int | None = None
    given_host_mtu: int | None = None
    origin: PortOrigin = PortOrigin.NAMED
    cable_order: Mapping[int, tuple[str, int]] = field(default_factory=dict)
    least_host_mtu: int = HOST_MTU
    has_linux_hosts: bool = False
    interfaces: tuple[Interface, ...] = ()
    next_hops: tuple[NextHop, ...] = ()

    @property
    def host_mtu(self) -> int:
        """The MTU of the hosts' ports. By default, Ethernet's, or a jumbo link's less the label."""
        return self.given_host_mtu or max(self.least_host_mtu, (self.core_mtu or 0) - LABEL_BYTES)

    @property
    def link_mtu(self) -> int:
        """The MTU of the links between switches. By default, a host's packet and a label fit."""
        return self.core_mtu or self.host_mtu + LABEL_BYTES

    @cached_property
    def hosts_at(self) -> Mapping[str, tuple[Host, ...]]:
        """The hosts of each edge node. Core nodes are absent."""
        grouped: dict[str, tuple[Host, ...]] = {}
        for host in self.hosts:
            grouped[host.node] = (*grouped.get(host.node, ()), host)
        return grouped

    @cached_property
    def interface_at(self) -> Mapping[tuple[str, int], Interface]:
        """The interfaces by node and port."""
        return {(interface.node, interface.port): interface for interface in self.interfaces}

    @cached_property
    def direct_hosts(self) -> tuple[Host, ...]:
        """The hosts that are on no interface. Each has a port to itself, and a known MAC."""
        return tuple(host for host in self.hosts if (host.node, host.port) not in self.interface_at)

    @cached_property
    def prefixes_at(self) -> Mapping[str, tuple[IPv4Network, ...]]:
        """All that leaves the network at each edge: its hosts' prefixes, its subnets and routes."""
        found: dict[str, list[IPv4Network]] = {node: [] for node in self.hosts_at}
        for host in self.direct_hosts:
            found[host.node] += host.prefixes
        for interface in self.interfaces:
            found[interface.node] += interface.subnets
        for next_hop in self.next_hops:
            found[next_hop.node] += next_hop.prefixes
        return {node: tuple(dict.fromkeys(prefixes)) for node, prefixes in found.items()}

    @cached_property
    def host_by_prefix(self) -> Mapping[IPv4Network, Host]:
        """A host at the port by which each prefix leaves. For a subnet, it is any of its hosts."""
        found: dict[IPv4Network, Host] = {}
        for host in self.hosts:
            found |= dict.fromkeys(host.prefixes, host)
            interface = self.interface_at.get((host.node, host.port))
            if interface:
                found.pop(IPv4Network(host.address.ip), None)
                found |= dict.fromkeys(interface.subnets, host)
        return found

    def scaled(self, factor: float) -> "Wiring":
        """The same wiring with the capacity of every host's link multiplied by `factor`."""
        return replace(self, hosts=tuple(host.scaled(factor) for host in self.hosts))

    def with_linux_hosts(self) -> "Wiring":
        """The same wiring, with hosts that behave as Linux."""
        if self.has_linux_hosts:
            return self
        hosts = tuple(host.as_linux() for host in self.hosts)
        return replace(self, hosts=hosts, has_linux_hosts=True)


def port_mac(node_number: int, port: int) -> int:
    """A locally administered MAC address for a port of the n-th switch."""
    return _LOCAL_MAC | node_number << 16 | port


def port_of_mac(mac: int) -> tuple[int, int] | None:
    """The switch's number and the port, if `port_mac` could have made this address."""
    if mac >> 40 != _LOCAL_MAC >> 40:
        return None
    return divmod(mac - _LOCAL_MAC, 1 << 16)


def switch_names(network: Network) -> dict[str, str]:
    """Each node's name in Mininet: its own if all are like `s1`, or else `s` and its number."""
    if all(re.fullmatch(r"s[A-Za-z0-9]{1,7}", node) for node in network.nodes):
        return {node: node for node in network.nodes}
    return {node: f"s{number}" for node, number in network.switch_numbers.items()}


def node_names(network: Network) -> dict[str, str]:
    """The node that each name stands for: its own, or its switch's in Mininet."""
    aliases = {name: node for node, name in switch_names(network).items()}
    return aliases | {node: node for node in network.nodes}


def cables(network: Network, wiring: Wiring) -> list[tuple[Link, int, int]]:
    """One link of each cable, with its source and destination ports."""
    found: dict[frozenset[tuple[str, int]], tuple[Link, int, int]] = {}
    for link, (out, into) in zip(network.links, wiring.link_ports, strict=True):
        found.setdefault(frozenset({(link.src, out), (link.dst, into)}), (link, out, into))
    return list(found.values())


def cable_ends(network: Network, wiring: Wiring) -> dict[int, tuple[tuple[str, int], ...]]:
    """The node and port at both ends of each cable, by the cable's number."""
    pairs = [((link.src, out), (link.dst, into)) for link, out, into in cables(network, wiring)]
    if not wiring.cable_order:
        return dict(enumerate(pairs))
    far_ends = dict(pairs) | {far: near for near, far in pairs}
    return {number: (near, far_ends[near]) for number, near in wiring.cable_order.items()}


def mac_text(mac: int) -> str:
    """A MAC address with colons."""
    return mac.to_bytes(6).hex(":")
