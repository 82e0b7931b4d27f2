"""Hosts that a file lists by name, and the ports and addresses of those that give none."""

import bisect
import itertools
import re
from collections import Counter
from collections.abc import Collection, Sequence
from ipaddress import IPv4Address, IPv4Interface, IPv4Network

from splitway.formats.draft import Draft
from splitway.formats.files.document import Document, Place
from splitway.formats.networks.addresses import USUAL_LENGTH, is_broadcast
from splitway.formats.networks.host_sections import ListedHost, require_distinct
from splitway.formats.networks.hosts import HOST_NAME, NO_GATEWAY
from splitway.formats.networks.interfaces import (
    InterfaceSection,
    ListedInterface,
    check_subnets,
    listed_interfaces,
    require_no_link,
)
from splitway.formats.networks.routes import RouteSection, next_hops_on_subnets
from splitway.formats.networks.stand_ins import with_stand_ins
from splitway.formats.networks.subnets import Subnets
from splitway.formats.scenarios.sections import require_nodes
from splitway.model.default_wiring import default_mac, number_ports
from splitway.model.interfaces import Interface
from splitway.model.network import Network
from splitway.model.wiring import LAST_PORT, Host, PortOrigin, Wiring, node_names, port_mac

MAX_HOSTS = 10_000

_DEFAULT_RANGE = IPv4Network("10.0.0.0/8")
_SUBNETS = 1 << (USUAL_LENGTH - _DEFAULT_RANGE.prefixlen)
_OCTET = 256


def wire_hosts(
    document: Document,
    draft: Draft,
    listed: Sequence[ListedHost],
    interfaces: Sequence[InterfaceSection] = (),
    routes: Sequence[RouteSection] = (),
) -> None:
    """Give a network these hosts and interfaces, and no others. Its links take the other ports.

    The next hops of the `routes` become hosts too. Their prefixes are added by `with_routes`.
    """
    if len(listed) > MAX_HOSTS:
        raise document.error(["hosts"], f"there are more than {MAX_HOSTS:,} hosts, the limit")
    network = draft.network(assumed_capacity=1.0)
    _check_names(document, draft, network, listed)
    given = listed_interfaces(document, draft, network, interfaces)
    check_subnets(document, given)
    hosts, all_interfaces = _hosts(document, draft, network, listed, given)
    taken = {(host.node, host.port) for host in hosts}
    taken |= {(interface.node, interface.port) for interface in all_interfaces}
    link_ports = number_ports(network, taken, draft.named_ports)
    for link, (out, into) in zip(network.links, link_ports, strict=True):
        if max(out, into) > LAST_PORT:
            raise _out_of_ports(document, ["hosts"], link.src if out > into else link.dst)
    wiring = Wiring(link_ports, hosts, origin=PortOrigin.AROUND_HOSTS, interfaces=all_interfaces)
    next_hops = next_hops_on_subnets(document, wiring, routes)
    names = {*node_names(network), *(host.name for host in hosts)}
    draft.wiring = with_stand_ins(wiring, next_hops, names)
    draft.hosts = {host.name: host.node for host in draft.wiring.hosts}
    draft.edges = None


def _hosts(
    document: Document,
    draft: Draft,
    network: Network,
    listed: Sequence[ListedHost],
    given: Sequence[ListedInterface],
) -> tuple[tuple[Host, ...], tuple[Interface, ...]]:
    """The hosts, and the interfaces: those `given`, and one for each port that hosts share."""
    macs = [host.given.mac or default_mac(number) for number, host in enumerate(listed, start=1)]
    require_distinct(document, listed, "mac", macs)
    mac_of = {host.name: mac for host, mac in zip(listed, macs, strict=True)}
    subnets = Subnets(document, given)
    apart = [host for host in listed if not subnets.interface_of(host)]
    ports = _ports(document, draft, apart, subnets.ports)
    addresses = _addresses(document, apart)
    assigned = sorted(address.ip for address in addresses)
    in_use = set(assigned)
    sharing: dict[tuple[str, int], list[tuple[ListedHost, IPv4Interface]]] = {}
    for host, port, address in zip(apart, ports, addresses, strict=True):
        sharing.setdefault((host.given.at, port), []).append((host, address))
    interfaces = list(given)
    hosts = {}
    for (node, port), members in sharing.items():
        gateway_mac = port_mac(network.switch_numbers[node], port)
        (name, section, place), address = members[0]
        if len(members) > 1:
            own = _gateways(document, members, in_use)
            interfaces.append(ListedInterface(Interface(node, port, own, gateway_mac), place))
            continue
        hosts[name] = Host(
            name=name,
            node=node,
            port=port,
            address=address,
            mac=mac_of[name],
            gateway=_gateway(address.network, in_use),
            gateway_mac=gateway_mac,
            prefixes=(_routed_prefix(address, assigned),),
            capacity=section.capacity,
            delay=section.delay,
        )
    check_subnets(document, interfaces)
    subnets = Subnets(document, interfaces)
    for host in listed:
        if host.name in hosts:
            subnets.require_apart(host, hosts[host.name].address)
    hosts |= subnets.hosts([host for host in listed if host.name not in hosts], mac_of)
    return tuple(hosts[host.name] for host in listed), tuple(port for port, _ in interfaces)


def _gateways(
    document: Document,
    members: Sequence[tuple[ListedHost, IPv4Interface]],
    in_use: Collection[IPv4Address],
) -> tuple[IPv4Interface, ...]:
    """The switch's addresses at a port that hosts share: one on each subnet that they give."""
    with_address = [(host, address) for host, address in members if host.given.address]
    gateways = []
    for host, address in with_address or members[:1]:
        subnet = address.network
        gateway = _gateway(subnet, in_use)
        if gateway == NO_GATEWAY:
            cause = f"hosts share this port, and {subnet} has no address left for their gateway"
            raise document.error((*host.place, "address"), cause)
        gateways.append(IPv4Interface((gateway, subnet.prefixlen)))
    return tuple(dict.fromkeys(gateways))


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


def _ports(
    document: Document,
    draft: Draft,
    listed: Sequence[ListedHost],
    taken: Collection[tuple[str, int]],
) -> list[int]:
    """Each host's port: its own, or else its switch's lowest free one."""
    named = {(host.given.at, host.given.port) for host in listed}
    reserved = {*taken, *named, *draft.numbering.far_ends}
    candidates = {host.given.at: itertools.count(1) for host in listed}
    ports = []
    for _, given, place in listed:
        free = (port for port in candidates[given.at] if (given.at, port) not in reserved)
        port = next(free) if given.port is None else given.port
        require_no_link(document, draft, given.at, port, place)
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
    most = max(counts.values(), default=0)
    block = _OCTET if max(len(counts), most) < _OCTET else 1 << most.bit_length()
    subnets = {node: itertools.count(e * block + 1) for e, node in enumerate(counts, start=1)}
    addresses = []
    for _, given, place in listed:
        subnet = next(subnets[given.at])
        if subnet >= _SUBNETS and not given.address:
            raise document.error(place, f"{_DEFAULT_RANGE} has no subnet left for this many hosts")
        first = int(_DEFAULT_RANGE[0]) + subnet * _OCTET + 1
        address = given.address or IPv4Address(first)
        if not isinstance(address, IPv4Interface):
            address = IPv4Interface((address, USUAL_LENGTH))
        if is_broadcast(address.ip, address.network):
            cause = f"{address.ip} is a broadcast address of {address.network}"
            raise document.error((*place, "address"), cause)
        addresses.append(address)
    require_distinct(document, listed, "address", [address.ip for address in addresses])
    return addresses


def _gateway(subnet: IPv4Network, in_use: Collection[IPv4Address]) -> IPv4Address:
    """The subnet's highest address that no host has."""
    candidates = (subnet[index] for index in range(subnet.num_addresses - 2, 0, -1))
    return next((address for address in candidates if address not in in_use), NO_GATEWAY)


def _routed_prefix(address: IPv4Interface, assigned: Sequence[IPv4Address]) -> IPv4Network:
    """A host's whole subnet if it is alone there, or else its address. `assigned` is sorted."""
    subnet = address.network
    sharing = bisect.bisect_right(assigned, subnet[-1]) - bisect.bisect_left(assigned, subnet[0])
    return subnet if sharing == 1 else IPv4Network(address.ip)
