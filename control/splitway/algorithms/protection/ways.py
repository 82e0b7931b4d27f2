"""What a backup tree offers each node: where its way starts, what it costs, and what it crosses."""

from array import array
from collections.abc import Iterable, Sequence, Set

from splitway.algorithms.labels.paths import Lsp
from splitway.model.network import Network

NO_WAY = -1


class Ways:
    """An index of one tree, which tells in constant time whether a way crosses a node.

    The arrays go by the nodes' numbers in the network. `first_link` is NO_WAY for the egress, and
    for a node that the tree does not join to it.

    Nodes are ranked depth first from the egress, so those upstream of each are one run of ranks.
    """

    def __init__(self, network: Network, tree: Lsp, costs: Sequence[float]) -> None:
        self._network = network
        numbers = network.numbers
        links = network.links
        count = len(numbers)
        first_link = [NO_WAY] * count
        parent = [NO_WAY] * count
        children: list[list[int]] = [[] for _ in range(count)]
        for (link,) in tree.shares.values():
            children[numbers[links[link].dst]].append(link)
        cost = [0.0] * count
        rank = [NO_WAY] * count
        ranked: list[int] = []
        waiting = [numbers[tree.egress]]
        while waiting:
            node = waiting.pop()
            rank[node] = len(ranked)
            ranked.append(node)
            for link in children[node]:
                child = numbers[links[link].src]
                first_link[child] = link
                parent[child] = node
                cost[child] = cost[node] + costs[link]
                waiting.append(child)
        upstream_count = [0] * count
        for node in ranked[:0:-1]:
            upstream_count[parent[node]] += upstream_count[node] + 1
        self.first_link = array("i", first_link)
        self.cost = array("d", cost)
        self._rank = array("i", rank)
        self._ranked = array("i", ranked)
        self._upstream_count = array("i", upstream_count)

    def crossed(self, node: int, others: Iterable[int]) -> tuple[bool, ...]:
        """For each of some other nodes, whether the way from a node leads to it, or through it."""
        rank = self._rank
        upstream_count = self._upstream_count
        own = rank[node]
        return tuple([0 < own - rank[other] <= upstream_count[other] for other in others])

    def nodes_over(self, links: Set[int]) -> set[str]:
        """The nodes whose way has any of these links."""
        network = self._network
        found: set[str] = set()
        for link in links:
            tail = network.numbers[network.links[link].src]
            if self.first_link[tail] == link:
                start = self._rank[tail]
                upstream = self._ranked[start : start + self._upstream_count[tail] + 1]
                found.update(map(network.nodes.__getitem__, upstream))
        return found
