"""The ports, hosts and addresses that a network gets where its file names none."""

import itertools
from collections.abc import Collection, Sequence
from ipaddress import IPv4Interface, IPv4Network

from splitway.model.network import NamedPorts, Network, cables_of
from splitway.model.wiring import (
    FIRST_HOST_PORT,
    FIRST_LINK_PORT,
    Host,
    PortOrigin,
    Wiring,
    port_mac,
)


def default_wiring(
    network: Network, edges: Collection[str] | None = None, named: Sequence[NamedPorts] = ()
) -> Wiring:
    """Put one host on port 1 of each edge (every node by default), and links on ports from 2.

    The n-th node's host is `hn` at 10.0.n.1/24, as in the P4 tutorials. Where a link has `named`
    that port, the host takes the next that is free.
    """
    cabled = named_ends(network, named)
    hosts = tuple(
        default_host(number, node, default_host_port(node, cabled))
        for node, number in network.switch_numbers.items()
        if edges is None or node in edges
    )
    taken = {(host.node, host.port) for host in hosts}
    return Wiring(number_ports(network, taken, named), hosts, origin=PortOrigin.DEFAULT)


def named_ends(network: Network, named: Sequence[NamedPorts]) -> frozenset[tuple[str, int]]:
    """Each node and port that some link names."""
    return frozenset(
        (node, port)
        for link, ports in zip(network.links, named, strict=False)
        for node, port in zip((link.src, link.dst), ports, strict=True)
        if port is not None
    )


def default_host_port(switch: str | int, cabled: Collection[tuple[str | int, int]]) -> int:
    """The port of a switch's default host: the first from 1 that has no cable."""
    return next(port for port in itertools.count(FIRST_HOST_PORT) if (switch, port) not in cabled)


def default_mac(number: int) -> int:
    """The MAC address of the n-th host."""
    return 0x08 << 40 | number << 8 | 0x11


def default_host(number: int, node: str, port: int = FIRST_HOST_PORT) -> Host:
    """The host of the switch with this number."""
    subnet = IPv4Network((10 << 24 | number << 8, 24))
    return Host(
        name=f"h{number}",
        node=node,
        port=port,
        address=IPv4Interface((subnet[1], subnet.prefixlen)),
        mac=default_mac(number),
        gateway=subnet[254],
        gateway_mac=port_mac(number, port),
        prefixes=(subnet,),
    )


def number_ports(
    network: Network, taken: Collection[tuple[str, int]] = (), named: Sequence[NamedPorts] = ()
) -> tuple[tuple[int, int], ...]:
    """Give each link its `named` ports, or else the next that are neither those nor `taken`.

    A link and its opposite share a cable.
    """
    taken = named_ends(network, named).union(taken)
    candidates = {node: itertools.count(FIRST_LINK_PORT) for node in network.nodes}

    def port_at(node: str, given: int | None) -> int:
        if given is not None:
            return given
        return next(port for port in candidates[node] if (node, port) not in taken)

    ports = {}
    for first, *opposite in cables_of(network, named):
        link = network.links[first]
        out, into = named[first] if named else (None, None)
        ports[first] = port_at(link.src, out), port_at(link.dst, into)
        ports |= dict.fromkeys(opposite, ports[first][::-1])
    return tuple(ports[index] for index in range(len(ports)))
