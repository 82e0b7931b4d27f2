"""Local repair: leads an LSP round dead links by changing as few of its nodes as it can."""

from collections.abc import Iterable, Iterator, Mapping, Set
from heapq import heappop, heappush

from splitway.algorithms.labels.paths import Lsp
from splitway.model.network import Network
from splitway.model.plan import Shares


class Mender:
    """Mends the LSPs of a network that has lost its `dead` links.

    A node that has other next hops gives them the dead link's share. One that has none takes the
    shortest path to a node whose own ways are whole. A node that is cut off from the egress keeps
    its shares, in case its links only seem dead, and no other node sends to it.
    """

    def __init__(self, network: Network, dead: Set[int]) -> None:
        self._network = network
        self._dead = dead
        self._entering: dict[str, list[int]] = {node: [] for node in network.nodes}
        for index, link in enumerate(network.links):
            self._entering[link.dst].append(index)

    def steps(self, lsp: Lsp) -> list[Lsp]:
        """The LSPs to install in turn under the same label. A whole LSP needs none.

        The nodes of one step can change in any order, and no packet ever loops.
        """
        steps = []
        shares = dict(lsp.shares)
        for change in self._changes(lsp.egress, shares):
            shares.update(change)
            steps.append(Lsp(lsp.egress, dict(shares)))
        return steps

    def _changes(self, egress: str, shares: Mapping[str, Shares]) -> Iterator[dict[str, Shares]]:
        """The new shares of each step. The caller puts them into `shares` before the next."""
        links = self._network.links
        unusable = set(self._dead)
        cut_off: set[str] = set()
        stuck: set[str] = set()  # the nodes that have no usable next hop
        affected = self._senders(unusable, shares)
        while affected or stuck:
            narrowed = {node: _without(shares[node], unusable) for node in sorted(affected)}
            stuck |= {node for node, left in narrowed.items() if not left}
            if any(narrowed.values()):
                yield {node: left for node, left in narrowed.items() if left}
            affected = set()
            if not stuck:
                return
            upstream = self._upstream(stuck, shares)
            way, reached = self._way_out(min(stuck), egress, shares.keys() - upstream, unusable)
            for link in reversed(way):
                stuck.discard(links[link].src)
                if shares.get(links[link].src) != {link: 1.0}:
                    yield {links[link].src: {link: 1.0}}
            if not way:
                cut_off |= reached
                stuck -= reached
                entering = {link for node in reached for link in self._entering[node]}
                unusable |= entering
                affected = self._senders(entering, shares) - cut_off

    def _senders(self, links: Iterable[int], shares: Mapping[str, Shares]) -> set[str]:
        """The nodes that have any of these links among their shares."""
        tails = ((link, self._network.links[link].src) for link in links)
        return {tail for link, tail in tails if link in shares.get(tail, ())}

    def _upstream(self, nodes: Set[str], shares: Mapping[str, Shares]) -> set[str]:
        """These nodes, and all from which a packet may reach one."""
        links = self._network.links
        found = set(nodes)
        waiting = list(nodes)
        while waiting:
            for link in self._entering[waiting.pop()]:
                tail = links[link].src
                if tail not in found and link in shares.get(tail, ()):
                    found.add(tail)
                    waiting.append(tail)
        return found

    def _way_out(
        self, start: str, egress: str, whole: Set[str], unusable: Set[int]
    ) -> tuple[list[int], set[str]]:
        """The shortest path to the egress or a `whole` node, if any, and the nodes searched."""
        network = self._network
        reached: set[str] = set()
        heap: list[tuple[float, str, list[int]]] = [(0.0, start, [])]
        while heap:
            length, node, way = heappop(heap)
            if node == egress or node in whole:
                return way, reached
            if node in reached:
                continue
            reached.add(node)
            for index in network.links_from[node]:
                if index not in unusable:
                    link = network.links[index]
                    heappush(heap, (length + link.weight, link.dst, [*way, index]))
        return [], reached


def _without(shares: Shares, unusable: Set[int]) -> Shares:
    """The shares of the links that are left, in proportion. If none had any, they are equal."""
    left = {link: share for link, share in shares.items() if link not in unusable}
    total = sum(left.values())
    return {link: share / total if total else 1 / len(left) for link, share in left.items()}
