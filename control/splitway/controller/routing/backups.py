"""Fast reroute on labels: two backup LSPs (MRTs) for each egress, and the detours onto them."""

import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import NamedTuple

from splitway.algorithms.labels.allocator import LabelAllocator
from splitway.algorithms.labels.fec import BackupFec
from splitway.algorithms.labels.paths import Lsp
from splitway.algorithms.protection.trees import RedundantTrees, detour_costs
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_ids import is_label_group
from splitway.controller.routing.detours import LinkHop, alternatives
from splitway.model.forwarding import ANY_GROUP, Hop, PinnedHop
from splitway.model.network import Link, Network
from splitway.pipeline import schema

LABELS_AN_EGRESS = 2

_Detours = dict[str, dict[PinnedHop, tuple[Hop, ...]]]


class _Way(NamedTuple):
    """From a node along a tree: its first link, the nodes after it, and what it costs."""

    link: int
    nodes: frozenset[str]
    cost: float


def backup_pool(pool: range, table_size: int, primaries: int, egresses: int) -> range:
    """The labels at the pool's end that are set aside for backups, or none if it lacks room.

    Backups get spare labels only where the primaries have them too. They have labels of their own,
    so that no switch ever takes one for a primary, however stale its entries are.
    """
    room = min(len(pool), table_size)
    least = LABELS_AN_EGRESS * egresses
    count = 0
    if room >= primaries + least:
        count = min(max(room - 2 * primaries, least), 2 * least)
    return pool[len(pool) - count :]


class Backups:
    """Keeps the backup trees, and gives every hop of a primary LSP its backup next hops.

    `trees` are for the network without the links in `avoided`. `loads` are the usual ones.
    """

    def __init__(self, fabric: Fabric, loads: Sequence[float]) -> None:
        self.trees: Mapping[BackupFec, Lsp] = {}
        self.avoided = frozenset[int]()
        self._fabric = fabric
        self._site = fabric.site
        self._costs = detour_costs(fabric.site.network, loads)
        self._known: dict[int, tuple[object, _Detours]] = {}  # by label, with their inputs

    def trees_without(self, excluded: frozenset[int]) -> Mapping[BackupFec, Lsp]:
        """Both trees of every egress. This is slow on a large network, and may run in a thread."""
        network = self._site.network
        opposite = tuple(self._site.opposite.items())
        egresses = tuple(self._site.wiring.hosts_at)
        return _trees(network.nodes, network.links, opposite, self._costs, excluded, egresses)

    def write_detours(self, allocator: LabelAllocator, excluded: Set[int]) -> None:
        """Protect every hop of every primary label. If a table is short, the retired go without."""
        trees_of: dict[str, list[tuple[int, Lsp]]] = {}
        for fec, label in allocator.current.items():
            if isinstance(fec, BackupFec):
                trees_of.setdefault(fec.egress, []).append((label, allocator.installed[label]))
        earlier = self._known
        self._known = {}
        for label in (*allocator.current.values(), *allocator.retired):
            if label in allocator.backup_pool:
                continue
            lsp = allocator.installed[label]
            trees = trees_of.get(lsp.egress, [])
            inputs = lsp, trees, excluded
            if label in earlier and earlier[label][0] == inputs:
                self._known[label] = earlier[label]
            else:
                self._known[label] = inputs, self._of_label(label, lsp, trees, excluded)
        size = self._fabric.table_sizes[schema.DETOURS_TABLE]
        for node, config in self._fabric.configs.items():
            entries = itertools.chain.from_iterable(
                detours.get(node, {}).items() for _, detours in self._known.values()
            )
            config.detours = dict(itertools.islice(entries, size))
            self._prefer_other_planes(node, excluded)

    def _of_label(
        self, label: int, lsp: Lsp, trees: Iterable[tuple[int, Lsp]], excluded: Set[int]
    ) -> _Detours:
        """The detours of one primary LSP, onto its egress's `trees`, each with its label."""
        site = self._site
        ways = {backup: self._ways(tree, excluded) for backup, tree in trees}
        detours: _Detours = {}
        for node, shares in lsp.shares.items():
            siblings = [LinkHop(link, label) for link in shares]
            for link in shares.keys() & site.opposite.keys():
                backups = self._backups_for(link, ways)
                hops = alternatives(site, link, siblings, backups, self._costs, excluded)
                if hops:
                    port, _ = site.wiring.link_ports[link]
                    detours.setdefault(node, {})[PinnedHop(ANY_GROUP, port, label)] = hops
        return detours

    def _backups_for(self, index: int, ways: Mapping[int, Mapping[str, _Way]]) -> list[LinkHop]:
        """The first hop of each tree that does not start with this link, the best first.

        A switch cannot tell a dead link from a dead neighbour, so the best avoids both.
        """
        link = self._site.network.links[index]
        ranked = []
        for label, of_tree in ways.items():
            way = of_tree.get(link.src)
            if way and way.link != index:
                ranked.append((link.dst in way.nodes, way.cost, LinkHop(way.link, label)))
        return [hop for *_, hop in sorted(ranked)]

    def _ways(self, tree: Lsp, excluded: Set[int]) -> dict[str, _Way]:
        """The way along a tree from each node, if it has no excluded link."""
        links = self._site.network.links
        entering: dict[str, list[int]] = {}
        for link in tree.links - excluded:
            entering.setdefault(links[link].dst, []).append(link)
        ways = {}
        waiting: list[tuple[str, frozenset[str], float]] = [(tree.egress, frozenset(), 0.0)]
        while waiting:
            node, beyond, cost = waiting.pop()
            for link in entering.get(node, ()):
                way = _Way(link, beyond | {node}, cost + self._costs[link])
                ways[links[link].src] = way
                waiting.append((links[link].src, way.nodes, way.cost))
        return ways

    def _prefer_other_planes(self, node: str, excluded: Set[int]) -> None:
        """At the ingress of a rule's planes, try the other planes before the backup trees."""
        config = self._fabric.configs[node]
        link_at = self._site.link_at

        def by_link(hops: Iterable[Hop]) -> list[LinkHop]:
            return [LinkHop(link_at[node, hop.next_hop], hop.label) for hop in hops]

        for group_id, group in config.groups.items():
            if is_label_group(group_id):
                continue
            for hop in group.shares:
                key = PinnedHop(ANY_GROUP, *hop)
                if backups := config.detours.get(key):
                    link = link_at[node, hop.next_hop]
                    planes = by_link(group.shares)
                    config.detours[key] = alternatives(
                        self._site, link, planes, by_link(backups), self._costs, excluded
                    )


@functools.lru_cache(maxsize=2)
def _trees(
    nodes: tuple[str, ...],
    links: tuple[Link, ...],
    opposite: tuple[tuple[int, int], ...],
    costs: tuple[float, ...],
    excluded: frozenset[int],
    egresses: tuple[str, ...],
) -> dict[BackupFec, Lsp]:
    """The trees, cached: a scenario is checked before it is used, and both need the same."""
    finder = RedundantTrees(Network("", nodes, links), dict(opposite), costs, excluded)
    trees = {}
    for egress in egresses:
        for number, tree in enumerate(finder.toward(egress)):
            trees[BackupFec(egress, number)] = tree
    return trees
