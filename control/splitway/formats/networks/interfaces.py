"""A file's `interfaces`: the ports at which a switch has addresses of its own on subnets."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from typing import Annotated, NamedTuple

from pydantic import Field

from splitway.formats.draft import Draft
from splitway.formats.files.document import Document, Place
from splitway.formats.networks.addresses import InterfaceAddress, Mac
from splitway.formats.numbering import PortNumber
from splitway.formats.scenarios.sections import ONE_OR_MORE, require_nodes
from splitway.model.addressing import SPARE_RANGE, USUAL_RANGE, switch_addresses
from splitway.model.interfaces import Interface
from splitway.model.network import Network
from splitway.model.prefixes import PrefixMap
from splitway.model.settings.base import Name, Settings
from splitway.model.site import Site
from splitway.model.wiring import Host, port_mac

MAX_INTERFACES = 10_000


class InterfaceSection(Settings):
    """A port of the switch that it is `at`, with the switch's own addresses there."""

    at: Name
    port: PortNumber
    addresses: Annotated[list[InterfaceAddress], ONE_OR_MORE, Field(min_length=1)]
    mac: Mac | None = None


InterfacesSection = Annotated[list[InterfaceSection], Field(max_length=MAX_INTERFACES)]


class ListedInterface(NamedTuple):
    """An interface, and the place in its file that errors should name."""

    interface: Interface
    place: Place


def listed_interfaces(
    document: Document, draft: Draft, network: Network, sections: Sequence[InterfaceSection]
) -> list[ListedInterface]:
    """The interfaces of a file's `interfaces`, if each has a port of its own."""
    found: dict[tuple[str, int], ListedInterface] = {}
    for number, given in enumerate(sections):
        place = ("interfaces", number)
        require_nodes(document, draft, [given.at], (*place, "at"))
        require_no_link(document, draft, given.at, given.port, place)
        if (given.at, given.port) in found:
            cause = f"port {given.port} of {given.at} has an interface already"
            raise document.error((*place, "port"), f"{cause}; list all its `addresses` there")
        mac = given.mac or port_mac(network.switch_numbers[given.at], given.port)
        interface = Interface(given.at, given.port, tuple(given.addresses), mac)
        found[given.at, given.port] = ListedInterface(interface, (*place, "addresses"))
    return list(found.values())


def require_no_link(document: Document, draft: Draft, node: str, port: int, place: Place) -> None:
    """Raise if a link names the port of the host or the interface at this place."""
    if (node, port) in draft.numbering.far_ends:
        raise document.error((*place, "port"), draft.numbering.clash(node, port))


def check_subnets(document: Document, listed: Sequence[ListedInterface]) -> None:
    """Raise unless addresses are distinct, and subnets are apart or the same at two switches."""
    owners: dict[IPv4Address, Interface] = {}
    for interface, place in listed:
        for address in interface.addresses:
            if address.ip in owners:
                owner = describe(owners[address.ip])
                raise document.error(place, f"{owner} has the address {address.ip} already")
            owners[address.ip] = interface
    subnets = sorted(
        (subnet, interface.node, number)
        for number, (interface, _) in enumerate(listed)
        for subnet in interface.subnets
    )
    # Prefixes only nest, so if any two overlap, then two neighbours in this order do.
    for pair in itertools.pairwise(subnets):
        earlier, later = sorted(pair, key=lambda item: item[-1])
        subnet, node, number = later
        other, other_node, other_number = earlier
        if subnet.overlaps(other) and (subnet != other or node == other_node):
            owner = describe(listed[other_number].interface)
            cause = f"{subnet} overlaps {other}, which is at {owner}"
            raise document.error(listed[number].place, cause)
    for subnet, members in itertools.groupby(subnets, key=lambda item: item[0]):
        if sum(address in subnet for address in _addresses_of(listed, members)) >= _room(subnet):
            cause = f"the switches have every address of {subnet}, and leave none for a neighbour"
            raise document.error(["interfaces"], cause)


def _addresses_of(
    listed: Sequence[ListedInterface], members: Iterable[tuple[IPv4Network, str, int]]
) -> Iterator[IPv4Address]:
    for _, _, number in members:
        yield from (address.ip for address in listed[number].interface.addresses)


def _room(subnet: IPv4Network) -> int:
    """The number of a subnet's addresses that are no broadcast."""
    return max(subnet.num_addresses - 2, 2)


def require_switch_addresses_free(document: Document, site: Site) -> None:
    """Raise if a subnet holds a switch's address, even in the spare range."""
    subnets = PrefixMap({net: port for port in site.wiring.interfaces for net in port.subnets})
    for node, address in switch_addresses(site).items():
        found = subnets.lookup(int(address))
        if found:
            subnet, interface = found
            cause = (
                f"{subnet}, at {describe(interface)}, holds {address}, the address of {node};"
                f" leave the switches either {USUAL_RANGE} or {SPARE_RANGE}"
            )
            raise document.error(["interfaces"], cause)


def host_on(interface: Interface, name: str, address: IPv4Interface, mac: int) -> Host:
    """A host on one of an interface's subnets, with the switch as its gateway."""
    gateway = next(own.ip for own in interface.addresses if address.ip in own.network)
    prefixes = (IPv4Network(address.ip),)
    return Host(
        name, interface.node, interface.port, address, mac, gateway, interface.mac, prefixes
    )


def describe(interface: Interface) -> str:
    """An interface's port, for a message."""
    return f"port {interface.port} of {interface.node}"


def free_addresses(subnet: IPv4Network, in_use: Collection[IPv4Address]) -> Iterator[IPv4Interface]:
    """A subnet's addresses that a host could take, from the lowest."""
    for address in subnet.hosts():
        if address not in in_use:
            yield IPv4Interface((address, subnet.prefixlen))
