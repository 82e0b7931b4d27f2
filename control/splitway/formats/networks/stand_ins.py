"""The hosts that a scenario does not list, at which its traffic starts and ends."""

import itertools
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from ipaddress import IPv4Address, IPv4Interface

from splitway.formats.networks.interfaces import free_addresses, host_on
from splitway.model.default_wiring import default_mac
from splitway.model.interfaces import Interface
from splitway.model.wiring import Host, Wiring


def with_stand_ins(
    wiring: Wiring, next_hops: Iterable[tuple[Interface, IPv4Address]], names: Collection[str]
) -> Wiring:
    """Add `via1` and so on for the next hops that are no hosts, and `lan1` and so on for the rest.

    So every interface has a host. The `names` are taken.
    """
    present = {(host.node, host.address.ip) for host in wiring.hosts}
    routers = [
        (interface, _on_subnet(interface, address))
        for interface, address in dict.fromkeys(next_hops)
        if (interface.node, address) not in present
    ]
    occupied = {(host.node, host.port) for host in wiring.hosts}
    occupied |= {(interface.node, interface.port) for interface, _ in routers}
    own = {address.ip for interface in wiring.interfaces for address in interface.addresses}
    lans = [
        (interface, _unlisted_address(interface, own))
        for interface in wiring.interfaces
        if (interface.node, interface.port) not in occupied
    ]
    stand_ins = _stand_ins(wiring, {"lan": lans, "via": routers}, names)
    return replace(wiring, hosts=(*wiring.hosts, *stand_ins))


def _stand_ins(
    wiring: Wiring,
    places: Mapping[str, list[tuple[Interface, IPv4Interface]]],
    taken: Collection[str],
) -> Iterable[Host]:
    in_use = {host.mac for host in wiring.hosts} | {port.mac for port in wiring.interfaces}
    macs = (mac for mac in map(default_mac, itertools.count(1)) if mac not in in_use)
    # A host that is listed at one switch of a LAN is the same machine at the others.
    static = {host.address.ip: host.mac for host in wiring.hosts if not host.is_resolved}
    for stem, found in places.items():
        numbered = map(f"{stem}{{}}".format, itertools.count(1))
        names = (name for name in numbered if name not in taken)
        for interface, address in found:
            host = host_on(interface, next(names), address, static.get(address.ip) or next(macs))
            yield replace(host, is_resolved=True, is_stand_in=True)


def _on_subnet(interface: Interface, address: IPv4Address) -> IPv4Interface:
    subnet = next(subnet for subnet in interface.subnets if address in subnet)
    return IPv4Interface((address, subnet.prefixlen))


def _unlisted_address(interface: Interface, own: Collection[IPv4Address]) -> IPv4Interface:
    return next(free_addresses(interface.subnets[0], own))
