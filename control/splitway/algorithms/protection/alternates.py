"""Loop-free alternates (LFAs) for plain IP, after RFC 5286.

That RFC's alternates can loop when two links fail, or a node does. These are only those that leave
all the primary links and all the alternates together without a cycle, so no failures make a loop.
"""

from collections.abc import Collection, Mapping, Sequence, Set

from splitway.algorithms.labels.paths import lsp_from
from splitway.model.network import Network
from splitway.model.plan import Shares


def loop_free_alternates(
    network: Network,
    shares: Mapping[str, Shares],
    egress: str,
    costs: Sequence[float],
    dead: Set[int],
    drained: Set[int] = frozenset(),
    edges: Collection[str] = (),
) -> dict[str, int]:
    """The link to an LFA toward `egress`, for each node that has one next hop and can have an LFA.

    An alternate that avoids the primary next hop, and so protects against its failure too, is
    preferred to a cheaper one that does not. One over a `drained` link is the last resort, of a
    node that the traffic of the `edges` crosses.
    """
    links = network.links
    next_hops = {node: {links[link].dst for link in out} for node, out in shares.items()}
    unprotected = [node for node, neighbors in next_hops.items() if len(neighbors) == 1]
    alternates = {}
    # An LFA can rule others out, so those that involve a drained link are chosen last.
    in_use = [node for node in unprotected if drained.isdisjoint(shares[node])]
    turns = [(node, drained) for node in in_use]
    if drained:
        carrying = lsp_from(network, edges, egress, shares).shares
        turns += ((node, frozenset()) for node in in_use if node in carrying)
    for node, barred in turns:
        if node in alternates:
            continue
        (primary,) = next_hops[node]
        candidates = []
        for link in network.links_from[node]:
            neighbor = links[link].dst
            has_route = neighbor == egress or neighbor in shares
            if link in dead or link in barred or link in shares[node] or not has_route:
                continue
            downstream = _downstream(next_hops, neighbor)
            if node not in downstream:
                crosses_primary = primary in downstream and primary != egress
                candidates.append((crosses_primary, costs[link], link))
        if candidates:
            *_, best = min(candidates)
            alternates[node] = best
            next_hops[node].add(links[best].dst)
    return alternates


def _downstream(next_hops: Mapping[str, set[str]], start: str) -> set[str]:
    """Every node that a packet at `start` may cross, that one included."""
    found = {start}
    waiting = [start]
    while waiting:
        new = next_hops.get(waiting.pop(), set()) - found
        waiting += new
        found |= new
    return found
