"""Fits a scenario to what switches refuse to forward: oversized packets, and martians."""

from dataclasses import replace

from splitway.model.martians import MARTIANS
from splitway.model.settings.traffic import TrafficSettings
from splitway.model.site import Site

_HEADER_BYTES = {"udp": 28, "tcp": 40}  # with IPv4's


def with_mtus(
    site: Site, core_mtu: int | None, host_mtu: int | None, traffic: TrafficSettings
) -> Site:
    """Set the MTUs that a scenario gives. Unless it gives the hosts', its traffic fits that."""
    wiring = replace(site.wiring, core_mtu=core_mtu, given_host_mtu=host_mtu)
    largest_packet = traffic.segment + _HEADER_BYTES[traffic.kind]
    if host_mtu is None and largest_packet > wiring.host_mtu:
        wiring = replace(wiring, given_host_mtu=largest_packet)
    return replace(site, wiring=wiring)


def with_martians_noted(site: Site) -> Site:
    """Add a note for each host that has a prefix in which no address is forwarded."""
    notes = [
        f"{host.name} has {prefix}, but switches forward nothing from or to {martian}"
        for host in site.wiring.hosts
        for prefix in host.prefixes
        for martian in MARTIANS
        if prefix.network_address in martian and prefix.prefixlen >= martian.prefixlen
    ]
    return replace(site, assumptions=(*site.assumptions, *notes))
