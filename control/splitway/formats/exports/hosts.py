"""Hosts, interfaces and routes as the keys that a scenario and a saved plan share."""

from collections.abc import Collection

from splitway.model.interfaces import Interface, NextHop
from splitway.model.wiring import Host, Wiring, mac_text


def listed_host_keys(wiring: Wiring, nodes: Collection[str]) -> dict[str, object]:
    """The `hosts` at these nodes, and their `interfaces` and `routes` if the wiring has any."""
    listed = (host for host in wiring.hosts if host.node in nodes and not host.is_stand_in)
    keys: dict[str, object] = {"hosts": {host.name: _host_as_json(host) for host in listed}}
    if wiring.interfaces:
        interfaces = (interface for interface in wiring.interfaces if interface.node in nodes)
        keys["interfaces"] = list(map(_interface_as_json, interfaces))
        keys["routes"] = [_route_as_json(hop) for hop in wiring.next_hops if hop.node in nodes]
    return keys


def _host_as_json(host: Host) -> dict[str, object]:
    """A host as a scenario's `hosts` would give it."""
    return {
        "at": host.node,
        "capacity": host.capacity,
        "delay": host.delay,
        "port": host.port,
        "address": str(host.address),
        "mac": None if host.is_resolved else mac_text(host.mac),
    }


def _interface_as_json(interface: Interface) -> dict[str, object]:
    return {
        "at": interface.node,
        "port": interface.port,
        "addresses": list(map(str, interface.addresses)),
        "mac": mac_text(interface.mac),
    }


def _route_as_json(next_hop: NextHop) -> dict[str, object]:
    return {
        "at": next_hop.node,
        "via": str(next_hop.address),
        "prefix": list(map(str, next_hop.prefixes)),
    }
