"""The entries for the hosts of connected subnets."""

from ipaddress import IPV4LENGTH, IPv4Address

from splitway.model.forwarding import SwitchConfig
from splitway.p4runtime.entries import Action, Entries


def neighbor_entry(
    config: SwitchConfig, neighbor: tuple[int, IPv4Address], mac: int | None
) -> Entries:
    """A neighbour's entry in `neighbors`."""
    port, address = neighbor
    if mac is None:
        return {(port, int(address)): Action("unreachable")}
    return {(port, int(address)): Action("resolved", (config.subnet_ports[port].mac, mac))}


def known_sender(
    _config: SwitchConfig, neighbor: tuple[int, IPv4Address], _mac: int | None
) -> Entries:
    """A neighbour's entry in `arp_senders`."""
    port, address = neighbor
    return {(port, (int(address), IPV4LENGTH)): Action("from_neighbor")}


def subnet_senders(config: SwitchConfig) -> Entries:
    """The entries of `arp_senders` for the rest of each subnet."""
    return {
        (port, (int(subnet.network_address), subnet.prefixlen)): Action("from_stranger")
        for port, own in config.subnet_ports.items()
        for subnet in own.subnets
    }
