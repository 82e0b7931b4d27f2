"""Loop-free alternates for plain IP, after RFC 5286.

That RFC's alternates can loop when two links fail, or a node does. These are only those that leave
all the primary links and all the alternates together without a cycle, so no failures make a loop.
"""

from collections.abc import Mapping, Sequence, Set

from splitway.model.network import Network
from splitway.model.plan import Shares


def loop_free_alternates(
    network: Network,
    shares: Mapping[str, Shares],
    egress: str,
    costs: Sequence[float],
    dead: Set[int],
) -> dict[str, int]:
    """One more link for each node that can have one, if all its links lead to one neighbour."""
    links = network.links
    onward = {node: {links[link].dst for link in out} for node, out in shares.items()}

    def reach(start: str) -> set[str]:
        found = {start}
        waiting = [start]
        while waiting:
            waiting += (new := onward.get(waiting.pop(), set()) - found)
            found |= new
        return found

    alternates = {}
    for node in [node for node, heads in onward.items() if len(heads) == 1]:
        (primary,) = onward[node]
        ranked = []
        for link in network.links_from[node]:
            head = links[link].dst
            is_usable = link not in dead and link not in shares[node]
            if (
                is_usable
                and (head == egress or head in shares)
                and node not in (way := reach(head))
            ):
                ranked.append((primary in way and primary != egress, costs[link], link))
        if ranked:
            alternates[node] = min(ranked)[-1]
            onward[node].add(links[alternates[node]].dst)
    return alternates
