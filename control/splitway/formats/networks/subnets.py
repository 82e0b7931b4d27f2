"""Puts listed hosts on the subnets of interfaces."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from ipaddress import IPv4Address, IPv4Interface, IPv4Network

from splitway.formats.files.document import Document
from splitway.formats.networks.addresses import is_broadcast
from splitway.formats.networks.host_sections import ListedHost, require_distinct
from splitway.formats.networks.interfaces import ListedInterface, describe, free_addresses, host_on
from splitway.model.interfaces import Interface
from splitway.model.prefixes import PrefixMap
from splitway.model.wiring import Host
from splitway.notes import some


class Subnets:
    """A network's interfaces. A host is on one if it names its port, or else an address there."""

    def __init__(self, document: Document, listed: Sequence[ListedInterface]) -> None:
        self._document = document
        interfaces = [interface for interface, _ in listed]
        self.ports = {(interface.node, interface.port): interface for interface in interfaces}
        self._own = {own.ip: interface for interface in interfaces for own in interface.addresses}
        by_subnet: dict[IPv4Network, list[Interface]] = {}
        for interface in interfaces:
            for subnet in interface.subnets:
                by_subnet.setdefault(subnet, []).append(interface)
        self._by_subnet = PrefixMap(by_subnet)

    def interface_of(self, host: ListedHost) -> Interface | None:
        """The interface that a host is on, if any."""
        given = host.given
        if given.port is not None:
            return self.ports.get((given.at, given.port))
        found = given.address and self._by_subnet.lookup(int(given.address))
        return next((port for port in found[1] if port.node == given.at), None) if found else None

    def require_apart(self, host: ListedHost, address: IPv4Interface) -> None:
        """Raise if the subnet of a host with a port to itself overlaps an interface's."""
        for interface in self.ports.values():
            for subnet in interface.subnets:
                if subnet.overlaps(address.network):
                    which = "address" if host.given.address else "default address"
                    cause = (
                        f"its {which} {address} overlaps {subnet}, which is at"
                        f" {describe(interface)}; put the host there, or give it another address"
                    )
                    raise self._document.error(host.place, cause)

    def hosts(self, listed: Sequence[ListedHost], macs: Mapping[str, int]) -> dict[str, Host]:
        """Hosts that are on interfaces, by name. One without an address gets the lowest free."""
        given = [IPv4Address(int(host.given.address)) for host in listed if host.given.address]
        in_use = {*self._own, *given}
        hosts = {}
        for host in listed:
            interface = self.interface_of(host)
            assert interface, "the caller has set the others apart"
            if host.given.address:
                address = self._checked(host, host.given.address, interface)
            else:
                address = self._first_free(host, interface, in_use)
                in_use.add(address.ip)
            hosts[host.name] = replace(
                host_on(interface, host.name, address, macs[host.name]),
                capacity=host.given.capacity,
                delay=host.given.delay,
                is_resolved=host.given.mac is None,
            )
        addresses = [host.address.ip for host in hosts.values()]
        require_distinct(self._document, listed, "address", addresses)
        return hosts

    def _checked(self, host: ListedHost, given: IPv4Address, interface: Interface) -> IPv4Interface:
        """The address that a host gives, with the length of the interface's subnet."""
        place = (*host.place, "address")
        address = IPv4Address(int(given))
        own = interface.address_toward(address)
        if own is None or (isinstance(given, IPv4Interface) and given.network != own.network):
            subnets = some(map(str, interface.subnets))
            cause = f"{given} is not on a subnet of {describe(interface)}, which has {subnets}"
            raise self._document.error(place, cause)
        if address in self._own:
            cause = f"{address} is the switch's own address at {describe(self._own[address])}"
            raise self._document.error(place, cause)
        if is_broadcast(address, own.network):
            raise self._document.error(place, f"{address} is a broadcast address of {own.network}")
        return IPv4Interface((address, own.network.prefixlen))

    def _first_free(
        self, host: ListedHost, interface: Interface, in_use: set[IPv4Address]
    ) -> IPv4Interface:
        for subnet in interface.subnets:
            for address in free_addresses(subnet, in_use):
                return address
        raise self._document.error(host.place, f"{describe(interface)} has no address left")
