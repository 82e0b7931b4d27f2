"""Label-switched paths, and other work on the shares that lead to one egress."""

import operator
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from graphlib import TopologicalSorter
from itertools import compress

from splitway.model.network import Network
from splitway.model.plan import Shares


@dataclass(frozen=True)
class Lsp:
    """A label-switched path to `egress`. It is multipoint-to-point, and may branch at any node.

    Every node knows it by the same label. `shares` is free of loops, and has only the nodes that
    traffic from the edges can reach.
    """

    egress: str
    shares: Mapping[str, Shares]

    @property
    def nodes(self) -> set[str]:
        """Every node that holds the label."""
        return {*self.shares, self.egress}

    @cached_property
    def links(self) -> frozenset[int]:
        """Every link that the label may cross."""
        return frozenset(link for shares in self.shares.values() for link in shares)


def lsp_from(
    network: Network, sources: Iterable[str], egress: str, shares: Mapping[str, Shares]
) -> Lsp:
    """The LSP over the part of `shares` that traffic from `sources` uses."""
    used: dict[str, Shares] = {}
    waiting = list(sources)
    while waiting:
        node = waiting.pop()
        if node in shares and node not in used:
            used[node] = shares[node]
            waiting += [network.links[link].dst for link in shares[node]]
    return Lsp(egress, used)


def changed_nodes(old: Lsp, new: Lsp) -> set[str]:
    """The nodes whose shares differ between two LSPs, or that only one of them has."""
    before = old.shares
    after = new.shares
    if list(before) == list(after):  # as after mending, when most shares are the same objects too
        replaced = compress(after, map(operator.is_not, before.values(), after.values()))
        return {node for node in replaced if before[node] != after[node]}
    changed = {node for node, shares in after.items() if before.get(node) != shares}
    return changed | (before.keys() - after.keys())


def one_link_each(
    shares: Mapping[str, Shares], preferred: Collection[int] = ()
) -> dict[str, Shares]:
    """Make a tree of equal-cost shares. A `preferred` link wins a tie, so trees change little."""
    return {
        node: {min(links, key=lambda link: (link not in preferred, link)): 1.0}
        for node, links in shares.items()
    }


def length(network: Network, lsp: Lsp, sources: Iterable[str], metrics: Sequence[float]) -> float:
    """The mean metric of the way from a source to the egress, summed over the sources."""

    @cache
    def remaining(node: str) -> float:
        return sum(
            share * (metrics[link] + remaining(network.links[link].dst))
            for link, share in lsp.shares.get(node, {}).items()
        )

    return sum(map(remaining, sources))


def next_nodes(
    network: Network, shares: Mapping[str, Shares]
) -> dict[str, list[tuple[str, float]]]:
    """The same shares, each with the neighbour that its link leads to."""
    return {
        node: [(network.links[link].dst, share) for link, share in out.items()]
        for node, out in shares.items()
    }


def depths(network: Network, shares: Mapping[str, Shares]) -> dict[str, int]:
    """The most links on any way from each node that has shares to where they end."""
    onward = {node: [network.links[link].dst for link in out] for node, out in shares.items()}
    depth: dict[str, int] = {}
    for node in TopologicalSorter(onward).static_order():
        depth[node] = max((depth[next_hop] + 1 for next_hop in onward.get(node, ())), default=0)
    return depth


def steps_between(network: Network, old: Lsp, new: Lsp) -> Iterator[Lsp]:
    """The steps that change a label's LSP in place, the nodes nearest to the egress first.

    A node that has moved sends only to others that have. So the nodes of one step can move in any
    order, and no packet ever loops.
    """
    depth = depths(network, new.shares)
    mixed = dict(old.shares)
    for level in sorted({depth[node] for node in new.shares}):
        moved = {node: out for node, out in new.shares.items() if depth[node] == level}
        if any(mixed.get(node) != out for node, out in moved.items()):
            mixed = mixed | moved
            yield Lsp(new.egress, mixed)
    yield new
