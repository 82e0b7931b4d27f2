"""Two backup labels for each egress, and the detours that lead onto them."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import NamedTuple

from splitway.algorithms.labels.allocator import LabelAllocator
from splitway.algorithms.labels.paths import Lsp
from splitway.algorithms.protection.trees import RedundantTrees, detour_costs
from splitway.controller.core.fabric import Fabric
from splitway.controller.routing.detours import alternatives
from splitway.model.forwarding import ANY_GROUP, LAST_LABEL, Hop, PinnedHop
from splitway.model.network import Link, Network
from splitway.pipeline import schema

LABELS_AN_EGRESS = 2

_Detours = dict[str, dict[PinnedHop, tuple[Hop, ...]]]


@dataclass(frozen=True)
class Backup:
    """The purpose of a backup label."""

    egress: str
    tree: int


class _Way(NamedTuple):
    """From a node along a tree: its first link, the nodes after it, and what it costs."""

    link: int
    nodes: frozenset[str]
    cost: float


def backup_pool(pool: range, table_size: int, primaries: int, egresses: int) -> range:
    """The end of the pool, or nothing if it lacks room. It has spares where the others have too.

    Backups have labels of their own, so that no switch ever takes one for a primary, however stale
    its entries are.
    """
    room = min(len(pool), table_size)
    least = LABELS_AN_EGRESS * egresses
    count = min(max(room - 2 * primaries, least), 2 * least) if room >= primaries + least else 0
    return pool[len(pool) - count :]


class Backups:
    """`trees` are for the network without the links in `avoided`. `loads` are the usual ones."""

    def __init__(self, fabric: Fabric, loads: Sequence[float]) -> None:
        self.trees: Mapping[Backup, Lsp] = {}
        self.avoided = frozenset[int]()
        self._fabric = fabric
        self._site = fabric.site
        self._costs = detour_costs(fabric.site.network, loads)
        self._known: dict[int, tuple[object, _Detours]] = {}

    def trees_without(self, excluded: frozenset[int]) -> Mapping[Backup, Lsp]:
        """This is slow on a large network, and may run in a thread."""
        network = self._site.network
        opposite = tuple(self._site.opposite.items())
        egresses = tuple(self._site.wiring.hosts_at)
        return _trees(network.nodes, network.links, opposite, self._costs, excluded, egresses)

    def write_detours(self, allocator: LabelAllocator, excluded: Set[int]) -> None:
        """For every hop of every primary label. If a table is short, the retired go without."""
        trees: dict[str, list[tuple[int, Lsp]]] = {}
        for purpose, label in allocator.current.items():
            if isinstance(purpose, Backup):
                trees.setdefault(purpose.egress, []).append((label, allocator.installed[label]))
        known = self._known
        self._known = {}
        for label in (*allocator.current.values(), *allocator.retired):
            if label not in allocator.backup_pool:
                paths = allocator.installed[label]
                state = paths, own = paths, trees.get(paths.egress, [])
                if label not in known or known[label][0] != (state, excluded):
                    known[label] = (state, excluded), self._of_label(label, paths, own, excluded)
                self._known[label] = known[label]
        size = self._fabric.table_sizes[schema.DETOURS_TABLE]
        for node, config in self._fabric.configs.items():
            entries = (each for _, at in self._known.values() for each in at.get(node, {}).items())
            config.detours = dict(itertools.islice(entries, size))
            self._prefer_other_planes(node, excluded)

    def _of_label(
        self, label: int, paths: Lsp, trees: Iterable[tuple[int, Lsp]], excluded: Set[int]
    ) -> _Detours:
        links = self._site.network.links
        ports = self._site.wiring.link_ports
        ways = [(backup, self._ways(tree, excluded)) for backup, tree in trees]
        detours: _Detours = {}
        for node, shares in paths.shares.items():
            siblings = [(link, label) for link in shares]
            for link in shares.keys() & self._site.opposite.keys():
                # A switch cannot tell a dead link from a dead neighbour, so it avoids both.
                ranked = sorted(
                    (links[link].dst in way.nodes, way.cost, way.link, backup)
                    for backup, of_tree in ways
                    if (way := of_tree.get(node)) and way.link != link
                )
                backups = [(first, backup) for *_, first, backup in ranked]
                if hops := alternatives(self._site, link, siblings, backups, self._costs, excluded):
                    detours.setdefault(node, {})[PinnedHop(ANY_GROUP, ports[link][0], label)] = hops
        return detours

    def _ways(self, tree: Lsp, excluded: Set[int]) -> dict[str, _Way]:
        """For each node whose way has no excluded link."""
        links = self._site.network.links
        entering = dict[str, list[int]]()
        for link in tree.links - excluded:
            entering.setdefault(links[link].dst, []).append(link)
        ways = {}
        waiting = [(tree.egress, frozenset[str](), 0.0)]
        while waiting:
            node, beyond, cost = waiting.pop()
            for link in entering.get(node, ()):
                ways[links[link].src] = way = _Way(link, beyond | {node}, cost + self._costs[link])
                waiting.append((links[link].src, way.nodes, way.cost))
        return ways

    def _prefer_other_planes(self, node: str, excluded: Set[int]) -> None:
        """Each plane has its own label, so at their ingress those are the other hops."""
        config = self._fabric.configs[node]
        link_at = self._site.link_at

        def as_links(hops: Iterable[Hop]) -> Iterator[tuple[int, int]]:
            return ((link_at[node, hop.next_hop], hop.label) for hop in hops)

        for group in (each for n, each in config.groups.items() if n > LAST_LABEL and each.shares):
            for hop in group.shares:
                if backups := config.detours.get(key := PinnedHop(ANY_GROUP, *hop)):
                    link = link_at[node, hop.next_hop]
                    planes = as_links(group.shares)
                    config.detours[key] = alternatives(
                        self._site, link, planes, list(as_links(backups)), self._costs, excluded
                    )


@functools.lru_cache(maxsize=2)
def _trees(
    nodes: tuple[str, ...],
    links: tuple[Link, ...],
    opposite: tuple[tuple[int, int], ...],
    costs: tuple[float, ...],
    excluded: frozenset[int],
    egresses: tuple[str, ...],
) -> dict[Backup, Lsp]:
    """A scenario is checked before it is used, and both need the same trees."""
    finder = RedundantTrees(Network("", nodes, links), dict(opposite), costs, excluded)
    pairs = ((egress, finder.toward(egress)) for egress in egresses)
    return {Backup(egress, n): tree for egress, both in pairs for n, tree in enumerate(both)}
