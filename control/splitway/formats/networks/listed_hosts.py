"""Hosts that a file lists by name, and the ports and addresses of those that give none."""

import bisect
import itertools
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from typing import Annotated, NamedTuple

from pydantic import BeforeValidator, Field, PlainValidator

from splitway.formats.draft import Draft
from splitway.formats.files.document import Document, Place
from splitway.formats.networks.hosts import HOST_NAME, MAC, NO_GATEWAY, mac_value
from splitway.formats.scenarios.sections import require_nodes
from splitway.model.martians import is_martian
from splitway.model.network import Network
from splitway.model.settings.base import Capacity, Name, Settings, Time
from splitway.model.wiring import (
    LAST_PORT,
    Host,
    PortOrigin,
    Wiring,
    default_mac,
    node_names,
    number_ports,
    port_mac,
)

MAX_HOSTS = 10_000

_DEFAULT_RANGE = IPv4Network("10.0.0.0/8")
_SUBNET_LENGTH = 24
_SUBNETS = 1 << (_SUBNET_LENGTH - _DEFAULT_RANGE.prefixlen)
_OCTET = 256
_MULTICAST_MAC = 0x01 << 40


def _parse_address(given: object) -> IPv4Interface:
    text = str(given)
    try:
        address = IPv4Interface(text if "/" in text else f"{text}/{_SUBNET_LENGTH}")
    except ValueError:
        raise ValueError(f"expected an address such as 10.0.1.1/24, not {text[:40]!r}") from None
    subnet = address.network
    if is_martian(int(address.ip)):
        raise ValueError(f"switches forward nothing from or to {address.ip}")
    if subnet.prefixlen < 31 and address.ip in (subnet[0], subnet[-1]):
        raise ValueError(f"{address.ip} is a broadcast address of {subnet}")
    return address


def _parse_mac(given: object) -> int:
    text = str(given)
    if not re.fullmatch(MAC, text):
        raise ValueError(f"expected a MAC address such as 08:00:00:00:01:11, not {text[:40]!r}")
    mac = mac_value(text)
    if not mac or mac & _MULTICAST_MAC:
        raise ValueError(f"{text} is not a unicast address")
    return mac


class HostSection(Settings):
    """A host, and its link to the switch that it is `at`."""

    at: Name
    capacity: Capacity | None = None
    delay: Time = 0.0
    port: Annotated[int, Field(ge=1, le=LAST_PORT)] | None = None
    address: Annotated[IPv4Interface, PlainValidator(_parse_address)] | None = None
    mac: Annotated[int, PlainValidator(_parse_mac)] | None = None


HostsSection = dict[
    Name,
    Annotated[
        HostSection, BeforeValidator(lambda host: {"at": host} if isinstance(host, str) else host)
    ],
]
"""Hosts by name. One that has only defaults can be written as just its switch."""


class ListedHost(NamedTuple):
    """A host as its file gives it, and the place there that errors should name."""

    name: str
    given: HostSection
    place: Place


def listed_hosts(section: Mapping[str, HostSection]) -> list[ListedHost]:
    """The hosts of a file's `hosts`."""
    return [ListedHost(name, given, ("hosts", name)) for name, given in section.items()]


def wire_hosts(document: Document, draft: Draft, listed: Sequence[ListedHost]) -> None:
    """Give a network these hosts and no others. Its links take the ports that they leave."""
    if len(listed) > MAX_HOSTS:
        raise document.error(["hosts"], f"there are more than {MAX_HOSTS:,} hosts, the limit")
    network = draft.network(assumed_capacity=1.0)
    _check_names(document, draft, network, listed)
    ports = _ports(document, draft, listed)
    addresses = _addresses(document, listed)
    macs = [host.given.mac or default_mac(number) for number, host in enumerate(listed, start=1)]
    _require_distinct(document, listed, "mac", macs)
    assigned = sorted(address.ip for address in addresses)
    in_use = set(assigned)
    hosts = tuple(
        Host(
            name=name,
            node=given.at,
            port=port,
            address=address,
            mac=mac,
            gateway=_gateway(address.network, in_use),
            gateway_mac=port_mac(network.switch_numbers[given.at], port),
            prefixes=(_routed_prefix(address, assigned),),
            capacity=given.capacity,
            delay=given.delay,
        )
        for (name, given, _), port, address, mac in zip(listed, ports, addresses, macs, strict=True)
    )
    link_ports = number_ports(
        network, {(host.node, host.port) for host in hosts}, draft.named_ports
    )
    for link, (out, into) in zip(network.links, link_ports, strict=True):
        if max(out, into) > LAST_PORT:
            raise _out_of_ports(document, ["hosts"], link.src if out > into else link.dst)
    draft.hosts = {host.name: host.node for host in hosts}
    draft.wiring = Wiring(link_ports, hosts, origin=PortOrigin.AROUND_HOSTS)
    draft.edges = None


def _check_names(
    document: Document, draft: Draft, network: Network, listed: Sequence[ListedHost]
) -> None:
    """Demands, traces and the lab's prompt take hosts and switches alike, so no name is both."""
    switches = node_names(network)
    seen = set()
    for name, given, place in listed:
        require_nodes(document, draft, [given.at], (*place, "at"))
        if not re.fullmatch(HOST_NAME, name):
            raise document.error(place, "a host's name is a letter, then letters, digits or _")
        if name in switches:
            where = "" if switches[name] == name else " in the lab"
            raise document.error(place, f"the switch {switches[name]} has this name{where}")
        if name in seen:
            raise document.error(place, "the network already has a host of this name")
        seen.add(name)


def _ports(document: Document, draft: Draft, listed: Sequence[ListedHost]) -> list[int]:
    """Each host's port: its own, or else its switch's lowest free one."""
    named = [host for host in listed if host.given.port]
    taken = [(host.given.at, host.given.port) for host in named]
    _require_distinct(document, named, "port", taken)
    for _, given, place in named:
        if given.port and (given.at, given.port) in draft.numbering.far_ends:
            raise document.error((*place, "port"), draft.numbering.clash(given.at, given.port))
    reserved = {*taken, *draft.numbering.far_ends}
    candidates = {host.given.at: itertools.count(1) for host in listed}
    ports = []
    for _, given, place in listed:
        free = (port for port in candidates[given.at] if (given.at, port) not in reserved)
        port = given.port or next(free)
        if port > LAST_PORT:
            raise _out_of_ports(document, place, given.at)
        ports.append(port)
    return ports


def _out_of_ports(document: Document, place: Place, node: str) -> Exception:
    return document.error(place, f"{node} needs more than a switch's {LAST_PORT} ports")


def _addresses(document: Document, listed: Sequence[ListedHost]) -> list[IPv4Interface]:
    """Each host's address: its own, or else 10.e.i.1/24 for the i-th host of the e-th edge.

    So one prefix covers a switch's hosts. Where e or i needs more than an octet, i gets just the
    bits that it needs, and e the rest.
    """
    counts = Counter(host.given.at for host in listed)
    most = max(counts.values())
    block = _OCTET if max(len(counts), most) < _OCTET else 1 << most.bit_length()
    subnets = {node: itertools.count(e * block + 1) for e, node in enumerate(counts, start=1)}
    addresses = []
    for _, given, place in listed:
        subnet = next(subnets[given.at])
        if subnet >= _SUBNETS and not given.address:
            raise document.error(place, f"{_DEFAULT_RANGE} has no subnet left for this many hosts")
        first = int(_DEFAULT_RANGE[0]) + subnet * _OCTET + 1
        addresses.append(given.address or IPv4Interface((first, _SUBNET_LENGTH)))
    _require_distinct(document, listed, "address", [address.ip for address in addresses])
    return addresses


def _require_distinct(
    document: Document, listed: Sequence[ListedHost], key: str, values: Sequence[object]
) -> None:
    """Raise if two hosts have the same value, at one of them that gives it in the file."""
    owners: dict[object, ListedHost] = {}
    for host, value in zip(listed, values, strict=True):
        other = owners.setdefault(value, host)
        if other is not host:
            blamed, owner = (host, other) if getattr(host.given, key) else (other, host)
            raise document.error((*blamed.place, key), f"{owner.name} has this {key} too")


def _gateway(subnet: IPv4Network, in_use: Collection[IPv4Address]) -> IPv4Address:
    """The subnet's highest address that no host has."""
    candidates = (subnet[index] for index in range(subnet.num_addresses - 2, 0, -1))
    return next((address for address in candidates if address not in in_use), NO_GATEWAY)


def _routed_prefix(address: IPv4Interface, assigned: Sequence[IPv4Address]) -> IPv4Network:
    """A host's whole subnet if it is alone there, or else its address. `assigned` is sorted."""
    subnet = address.network
    sharing = bisect.bisect_right(assigned, subnet[-1]) - bisect.bisect_left(assigned, subnet[0])
    return subnet if sharing == 1 else IPv4Network(address.ip)
