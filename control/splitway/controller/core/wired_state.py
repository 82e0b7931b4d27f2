"""The part of each switch's state that follows from the wiring alone."""

from collections import defaultdict
from collections.abc import Mapping

from splitway.controller.core.group_ids import port_group_id
from splitway.errors import InputError
from splitway.model.forwarding import (
    Group,
    Hop,
    Neighbor,
    PortRole,
    SubnetHop,
    SubnetPort,
    SwitchConfig,
)
from splitway.model.interfaces import Interface
from splitway.model.martians import directed_broadcasts, subnet_broadcasts
from splitway.model.site import Site
from splitway.model.wiring import LAST_PORT, Host, Wiring, port_mac


def wired_configs(site: Site) -> dict[str, SwitchConfig]:
    """Each switch's ports, neighbours and ARP answers, and the routes to its own hosts and subnets.

    A neighbour's id is its port.
    """
    numbers = site.network.switch_numbers
    configs = {node: SwitchConfig(hash_seed=number) for node, number in numbers.items()}
    for link, (out, into) in zip(site.network.links, site.wiring.link_ports, strict=True):
        if max(out, into) > LAST_PORT:
            node = link.src if out > into else link.dst
            cause = f"{node} needs more than a switch's {LAST_PORT} ports"
            raise InputError(site.network.name, cause)
        configs[link.src].ports[out] = PortRole.CORE
        configs[link.dst].ports[into] = PortRole.CORE
        src_mac = port_mac(numbers[link.src], out)
        dst_mac = port_mac(numbers[link.dst], into)
        configs[link.src].neighbors[out] = Neighbor(out, src_mac, dst_mac)
    assigned = {host.address.ip for host in site.wiring.direct_hosts}
    for host in site.wiring.direct_hosts:
        config = configs[host.node]
        config.ports[host.port] = PortRole.HOST
        config.neighbors[host.port] = Neighbor(host.port, host.gateway_mac, host.mac)
        config.mtus[host.port] = site.wiring.host_mtu
        config.broadcast_addresses |= directed_broadcasts(host) - assigned
        group_id = add_port_group(config, host.port)
        config.routes.update(dict.fromkeys(host.prefixes, group_id))
        _answer_arp(config, host, site.wiring)
    for interface in site.wiring.interfaces:
        _connect_subnets(configs[interface.node], interface, site.wiring.host_mtu)
    _add_static_neighbors(configs, site.wiring)
    return configs


def _add_static_neighbors(configs: Mapping[str, SwitchConfig], wiring: Wiring) -> None:
    """Give a listed MAC address to every switch on its host's LAN, or ARP could take it at one."""
    interfaces = defaultdict(list)
    for interface in wiring.interfaces:
        for subnet in interface.subnets:
            interfaces[subnet].append(interface)
    for host in wiring.hosts:
        if (host.node, host.port) in wiring.interface_at and not host.is_resolved:
            for interface in interfaces[host.address.network]:
                configs[interface.node].arp_entries[interface.port, host.address.ip] = host.mac


def _connect_subnets(config: SwitchConfig, interface: Interface, mtu: int) -> None:
    """Route an interface's subnets to its port, where the switch then finds each packet's host."""
    port = interface.port
    config.ports[port] = PortRole.HOST
    config.subnet_ports[port] = SubnetPort(interface.mac, interface.subnets)
    config.subnet_hops[port] = SubnetHop(port)
    config.mtus[port] = mtu
    config.routes.update(dict.fromkeys(interface.subnets, add_port_group(config, port)))
    for own in interface.addresses:
        config.arp_answers[port, own.ip] = interface.mac
        config.addresses.add(own.ip)
        config.broadcast_addresses |= subnet_broadcasts(own.network)


def _answer_arp(config: SwitchConfig, host: Host, wiring: Wiring) -> None:
    """Answer for the gateway, and by proxy ARP for the subnet's other hosts, on other ports."""
    config.arp_answers[host.port, host.gateway] = host.gateway_mac
    subnet = host.address.network
    for other in wiring.direct_hosts:
        if other is not host and other.address in subnet:
            config.arp_answers[host.port, other.address.ip] = host.gateway_mac


def add_port_group(config: SwitchConfig, port: int) -> int:
    """Give a switch the group that sends plain IPv4 out of a port, and return its id."""
    config.groups[port_group_id(port)] = Group((Hop(port),))
    return port_group_id(port)
