"""The part of each switch's state that follows from the wiring alone."""

from splitway.controller.core.group_ids import port_group_id
from splitway.errors import InputError
from splitway.model.forwarding import Group, Hop, Neighbor, PortRole, SwitchConfig
from splitway.model.martians import directed_broadcasts
from splitway.model.site import Site
from splitway.model.wiring import LAST_PORT, port_mac


def wired_configs(site: Site) -> dict[str, SwitchConfig]:
    """Ports, ARP, neighbours, whose ids are their ports, and routes to a switch's own hosts."""
    numbers = site.network.switch_numbers
    configs = {node: SwitchConfig(hash_seed=number) for node, number in numbers.items()}
    for link, (out, into) in zip(site.network.links, site.wiring.link_ports, strict=True):
        if max(out, into) > LAST_PORT:
            node = link.src if out > into else link.dst
            raise InputError(
                site.network.name, f"{node} needs more than a switch's {LAST_PORT} ports"
            )
        configs[link.src].ports[out] = configs[link.dst].ports[into] = PortRole.CORE
        configs[link.src].neighbors[out] = Neighbor(
            out, port_mac(numbers[link.src], out), port_mac(numbers[link.dst], into)
        )
    assigned = {host.address.ip for host in site.wiring.hosts}
    for host in site.wiring.hosts:
        config = configs[host.node]
        config.ports[host.port] = PortRole.HOST
        config.neighbors[host.port] = Neighbor(host.port, host.gateway_mac, host.mac)
        config.mtus[host.port] = site.wiring.host_mtu
        config.broadcast_addresses |= directed_broadcasts(host) - assigned
        config.routes.update(dict.fromkeys(host.prefixes, add_port_group(config, host.port)))
        # A host asks for those in its own subnet directly, though they are on other ports.
        subnet = host.address.network
        nearby = [h.address.ip for h in site.wiring.hosts if h is not host and h.address in subnet]
        for address in (host.gateway, *nearby):
            config.arp_answers[host.port, address] = host.gateway_mac
    return configs


def add_port_group(config: SwitchConfig, port: int) -> int:
    """Give a switch the group that sends plain IPv4 out of a port, and return its id."""
    config.groups[port_group_id(port)] = Group((Hop(port),))
    return port_group_id(port)
