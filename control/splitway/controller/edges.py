"""The part of each switch's state that follows from the wiring alone."""

from splitway.model.forwarding import Group, Hop, Neighbor, PortRole, SwitchConfig, Verdict
from splitway.model.site import Site
from splitway.model.wiring import port_mac

# A label's group has the label as its id, so the hosts' groups start above every label.
_FIRST_HOST_GROUP = 1 << 20


def wired_configs(site: Site) -> dict[str, SwitchConfig]:
    """Ports, ARP, neighbours, whose ids are their ports, and routes to a switch's own hosts."""
    numbers = {node: number for number, node in enumerate(site.network.nodes, start=1)}
    configs = {node: SwitchConfig(hash_seed=number) for node, number in numbers.items()}
    for link, (out, into) in zip(site.network.links, site.wiring.link_ports, strict=True):
        configs[link.src].ports[out] = configs[link.dst].ports[into] = PortRole.CORE
        configs[link.src].neighbors[out] = Neighbor(
            out, port_mac(numbers[link.src], out), port_mac(numbers[link.dst], into)
        )
    for host in site.wiring.hosts:
        config, group = configs[host.node], _FIRST_HOST_GROUP + host.port
        config.ports[host.port] = PortRole.HOST
        config.neighbors[host.port] = Neighbor(host.port, host.gateway_mac, host.mac)
        config.groups[group] = Group((Hop(host.port),))
        config.routes.update(dict.fromkeys(host.prefixes, group))
        # A host asks for those in its own subnet directly, though they are on other ports.
        subnet = host.address.network
        nearby = [h.address.ip for h in site.wiring.hosts if h is not host and h.address in subnet]
        for address in (host.gateway, *nearby):
            config.arp_answers[host.port, address] = host.gateway_mac
    return configs


def hop_over(site: Site, link: int, label: int) -> Hop:
    """The hop that sends a packet down a link with `label` on it."""
    return Hop(site.wiring.link_ports[link][0], label)


def add_label(
    configs: dict[str, SwitchConfig], label: int, egress: str, groups: dict[str, Group]
) -> None:
    """Let `label` carry traffic to `egress` through the given group at each node."""
    configs[egress].labels[label] = Verdict.POP
    for node, group in groups.items():
        configs[node].groups[label] = group
        configs[node].labels[label] = label


def steer_to_label(site: Site, configs: dict[str, SwitchConfig], label: int, egress: str) -> None:
    """Make every other edge that has a group for `label` use it for the hosts of `egress`."""
    prefixes = [prefix for host in site.wiring.hosts_at[egress] for prefix in host.prefixes]
    for node in site.wiring.hosts_at:
        if label in configs[node].groups:
            configs[node].routes.update(dict.fromkeys(prefixes, label))
