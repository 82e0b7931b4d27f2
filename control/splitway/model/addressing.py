"""The switches' own addresses and ports, the same in the pipeline, the lab and FRR's files."""

from ipaddress import IPv4Address, IPv4Interface, IPv4Network

from splitway.model.site import Site
from splitway.model.wiring import cable_ends

TWIN_PORT_OFFSET = 256
"""Where a switch runs OSPF, each port has a twin for the daemon, numbered this much higher."""

_FIRST_CABLE = IPv4Address("172.16.0.0")  # each has a /30
USUAL_RANGE = IPv4Network("172.31.0.0/16")
SPARE_RANGE = IPv4Network("198.18.0.0/16")


def switch_range(site: Site) -> IPv4Network:
    """Where the switches' addresses are: 172.31.0.0/16, or 198.18.0.0/16 if hosts are in that."""
    subnets = (subnet for interface in site.wiring.interfaces for subnet in interface.subnets)
    has_hosts = any(host.address.ip in USUAL_RANGE for host in site.wiring.hosts)
    is_taken = has_hosts or any(map(USUAL_RANGE.overlaps, subnets))
    return SPARE_RANGE if is_taken else USUAL_RANGE


def switch_addresses(site: Site) -> dict[str, IPv4Address]:
    """Each switch's address and router ID, which has its number: by default, 172.31.0.n."""
    first = switch_range(site)[0]
    return {node: first + number for node, number in site.network.switch_numbers.items()}


def cable_addresses(site: Site) -> dict[tuple[str, int], IPv4Interface]:
    """The address at each end of each cable, by node and port, for a network that runs OSPF."""
    return {
        end: IPv4Interface((_FIRST_CABLE + 4 * number + side, 30))
        for number, ends in cable_ends(site.network, site.wiring).items()
        for side, end in enumerate(ends, start=1)
    }
