"""Which hosts are entrances to one network outside, such as a customer's at two edges."""

from collections.abc import Iterator

import networkx as nx

from splitway.model.wiring import Wiring


def entrances(wiring: Wiring) -> list[list[int]]:
    """The groups of several hosts, by their indices, of which any may get the others' packets.

    Those are hosts that have a prefix in common, and next hops whose prefixes nest.
    """
    routers = {(hop.node, hop.address) for hop in wiring.next_hops}
    is_router = [(host.node, host.address.ip) in routers for host in wiring.hosts]
    joined: nx.Graph[int] = nx.Graph()
    joined.add_edges_from(set(_overlapping(wiring, is_router)))
    return sorted(sorted(group) for group in nx.connected_components(joined) if len(group) > 1)


def _overlapping(wiring: Wiring, is_router: list[bool]) -> Iterator[tuple[int, int]]:
    """Pairs of hosts, enough to join each group. A prefix comes before those within it."""
    owned = sorted(
        (int(prefix.network_address), prefix.prefixlen, number)
        for number, host in enumerate(wiring.hosts)
        for prefix in host.prefixes
    )
    previous = (-1, -1, -1)
    outer_end = 0
    outer_router = 0
    for start, length, number in owned:
        if (start, length) == previous[:2]:
            yield previous[2], number
        previous = (start, length, number)
        if is_router[number] and start < outer_end:
            yield outer_router, number
        elif is_router[number]:
            outer_end = start + (1 << 32 - length)
            outer_router = number
