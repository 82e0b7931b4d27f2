"""Route summarisation: the prefixes by which other switches reach each switch's hosts."""

from collections.abc import Sequence
from ipaddress import IPv4Network

import numpy as np

from splitway.model.wiring import Host, PortOrigin, Wiring


def announced_prefixes(wiring: Wiring) -> dict[str, list[IPv4Network]]:
    """The prefixes that lead to each edge. Where it can, one summary stands for its hosts' own.

    A summary may hold addresses that no host has, which the edge drops. So it must overlap no
    other edge's prefix. Only hosts that a scenario lists are summarised: those of another tool's
    file keep the routes that it would give them, and so does a network with interfaces.
    """
    prefixes = {node: list(own) for node, own in wiring.prefixes_at.items()}
    if wiring.origin is not PortOrigin.AROUND_HOSTS or wiring.interfaces:
        return prefixes
    firsts, lasts, owners = np.array(
        [
            (int(prefix[0]), int(prefix[-1]), number)
            for number, own in enumerate(prefixes.values())
            for prefix in own
        ]
    ).T
    for number, (node, hosts) in enumerate(wiring.hosts_at.items()):
        summary = _summary(hosts)
        if summary is None:
            continue
        overlaps = (firsts <= int(summary[-1])) & (lasts >= int(summary[0]))
        if (owners[overlaps] == number).all():
            outside = [prefix for prefix in prefixes[node] if not prefix.subnet_of(summary)]
            prefixes[node] = [summary, *outside]
    return prefixes


def _summary(hosts: Sequence[Host]) -> IPv4Network | None:
    """The longest prefix that holds each host's first, if those fill at least half of it."""
    subnets = [host.prefixes[0] for host in hosts]
    first = min(int(subnet[0]) for subnet in subnets)
    last = max(int(subnet[-1]) for subnet in subnets)
    summary = IPv4Network((first, 32 - (first ^ last).bit_length()), strict=False)
    used = sum(subnet.num_addresses for subnet in subnets)
    return summary if 2 * used >= summary.num_addresses else None
