"""Puts the detours of the primary LSPs into the switches' desired state."""

import functools
import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence, Set
from typing import NamedTuple

from splitway.algorithms.labels.allocator import LabelAllocator
from splitway.algorithms.labels.fec import BackupFec
from splitway.algorithms.labels.paths import Lsp, changed_nodes
from splitway.algorithms.protection.ways import NO_WAY, Ways
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_ids import is_label_group
from splitway.controller.routing.detours import LinkHop, alternatives, best_few, is_protected
from splitway.model.forwarding import ANY_GROUP, MOST_ALTERNATIVES, Hop, PinnedHop
from splitway.model.site import Site
from splitway.pipeline import schema

_MOST_FANS = 16384

_Detour = tuple[PinnedHop, tuple[Hop, ...]]
_Backup = tuple[Hop, tuple[bool, ...]]
"""A tree's hop at a node, and whether its way crosses the neighbour on each protected link."""


class _Tree(NamedTuple):
    """A backup LSP, with its label and its index."""

    label: int
    lsp: Lsp
    ways: Ways


class _Protected(NamedTuple):
    """A primary label, with all that its detours depend on."""

    label: int
    lsp: Lsp
    trees: tuple[_Tree, ...]
    excluded: frozenset[int]


class _Fan(NamedTuple):
    """A split's protected links, by their ports and their neighbours' numbers.

    `siblings` are the ports of enough of its usable links to fill the detour of any one.
    """

    ports: tuple[int, ...]
    neighbors: tuple[int, ...]
    siblings: tuple[int, ...]


_FanOf = Callable[[tuple[int, ...], frozenset[int]], _Fan]
"""Takes a split's links, and the excluded ones."""


class DetourWriter:
    """Gives every hop of every primary LSP its backup next hops.

    It rewrites a label only at the nodes that a change touches. `costs` are the links' for detours.
    """

    def __init__(self, fabric: Fabric, costs: Sequence[float]) -> None:
        self._configs = fabric.configs
        self._site = fabric.site
        self._size = fabric.table_sizes[schema.DETOURS_TABLE]
        self._costs = costs
        self._ports = [port for port, _ in fabric.site.wiring.link_ports]
        # A node has few sets of next hops, whatever the label.
        fan_of = functools.partial(_fan, fabric.site, costs)
        self._fan_of = functools.lru_cache(_MOST_FANS)(fan_of)
        self._trees: dict[int, _Tree] = {}  # by label
        self._written: dict[int, _Protected] = {}  # by label, the current ones first
        self._written_whole: set[str] = set()  # where the labels' detours depend on each other

    def write(
        self, allocator: LabelAllocator, excluded: frozenset[int], deferred: Collection[str] = ()
    ) -> None:
        """Protect the allocator's labels. If a table is short, the retired go without.

        The labels of the `deferred` egresses go on avoiding the links that they last did.
        """
        trees = self._trees_by_egress(allocator)
        earlier = self._written
        self._written = {}
        for label in (*allocator.current.values(), *allocator.retired):
            if label not in allocator.backup_pool:
                lsp = allocator.installed[label]
                is_deferred = lsp.egress in deferred and label in earlier
                avoided = earlier[label].excluded if is_deferred else excluded
                self._written[label] = _Protected(label, lsp, trees.get(lsp.egress, ()), avoided)
        for label in earlier.keys() - self._written.keys():
            self._remove(earlier[label], earlier[label].lsp.shares)
        for label, new in self._written.items():
            old = earlier.get(label)
            if old != new:
                self._update(old, new)
        crowded = {
            node for node, config in self._configs.items() if len(config.detours) > self._size
        }
        ingresses = {path[0] for path in allocator.path_labels}
        self._written_whole = {
            node
            for node in self._written_whole | crowded | ingresses
            if self._write_whole(node, excluded)
        }

    def _trees_by_egress(self, allocator: LabelAllocator) -> dict[str, tuple[_Tree, ...]]:
        known = self._trees
        self._trees = {}
        by_egress: dict[str, tuple[_Tree, ...]] = {}
        for fec, label in allocator.current.items():
            if isinstance(fec, BackupFec):
                lsp = allocator.installed[label]
                tree = known.get(label)
                if tree is None or tree.lsp != lsp:
                    tree = _Tree(label, lsp, Ways(self._site.network, lsp, self._costs))
                self._trees[label] = tree
                by_egress[fec.egress] = (*by_egress.get(fec.egress, ()), tree)
        return by_egress

    def _update(self, old: _Protected | None, new: _Protected) -> None:
        nodes = self._touched(old, new) if old else new.lsp.shares.keys()
        if old:
            self._remove(old, nodes & old.lsp.shares.keys())
        maker = _DetourMaker(self._site, self._fan_of, self._ports, new)
        for node in nodes & new.lsp.shares.keys():
            self._configs[node].detours.update(maker.at(node))

    def _touched(self, old: _Protected, new: _Protected) -> Set[str]:
        """The nodes at which a label's detours may have changed."""
        if old.trees != new.trees:
            return old.lsp.nodes | new.lsp.nodes
        nodes = changed_nodes(old.lsp, new.lsp)
        changed = old.excluded ^ new.excluded
        for index in changed:
            link = self._site.network.links[index]
            nodes |= {link.src, link.dst}
        for tree in new.trees:
            nodes |= tree.ways.nodes_over(changed)
        return nodes

    def _remove(self, protected: _Protected, nodes: Iterable[str]) -> None:
        for node in nodes:
            detours = self._configs[node].detours
            for link in protected.lsp.shares[node]:
                detours.pop(PinnedHop(ANY_GROUP, self._ports[link], protected.label), None)

    def _write_whole(self, node: str, excluded: Set[int]) -> bool:
        """Write all of a node's detours, and return whether its next change needs that too."""
        wanted = [
            detour
            for protected in self._written.values()
            if node in protected.lsp.shares
            for detour in _DetourMaker(self._site, self._fan_of, self._ports, protected).at(node)
        ]
        detours = dict(itertools.islice(wanted, self._size))
        over_planes = dict(self._over_other_planes(node, detours, excluded))
        self._configs[node].detours = detours | over_planes
        return len(wanted) > self._size or bool(over_planes)

    def _over_other_planes(
        self, node: str, detours: dict[PinnedHop, tuple[Hop, ...]], excluded: Set[int]
    ) -> Iterator[_Detour]:
        """At the ingress of a rule's planes, try the other planes before the backup trees."""
        link_at = self._site.link_at

        def by_link(hops: Iterable[Hop]) -> list[LinkHop]:
            return [LinkHop(link_at[node, hop.next_hop], hop.label) for hop in hops]

        for group_id, group in self._configs[node].groups.items():
            if is_label_group(group_id):
                continue
            for hop in group.shares:
                key = PinnedHop(ANY_GROUP, *hop)
                if key in detours:
                    link = link_at[node, hop.next_hop]
                    planes = by_link(group.shares)
                    backups = by_link(detours[key])
                    hops = alternatives(self._site, link, planes, backups, self._costs, excluded)
                    if hops:  # or else its detour is a deferred one, which is about to go
                        yield key, hops


class _DetourMaker:
    """Makes one label's detours. Equal ones are one object, which saves most of their memory.

    They depend only on a node's ports and hops, and many nodes of a regular network have the same.
    """

    def __init__(
        self, site: Site, fan_of: _FanOf, ports: Sequence[int], protected: _Protected
    ) -> None:
        self._site = site
        self._fan_of = fan_of
        self._ports = ports
        self._protected = protected
        self._own_hops = _Hops(protected.label)
        self._trees = [
            (tree.ways, _Hops(tree.label), tree.ways.nodes_over(protected.excluded))
            for tree in protected.trees
        ]
        self._over_drained = {
            tree.ways: tree.ways.nodes_over(site.drained_links) for tree in protected.trees
        }
        self._keys: dict[int, PinnedHop] = {}  # by port
        self._made: dict[tuple[Hop, ...], tuple[Hop, ...]] = {}
        self._known: dict[tuple[object, ...], list[_Detour]] = {}  # by all that they depend on

    def at(self, node: str) -> list[_Detour]:
        """The detour of each of a node's hops that has one."""
        _, lsp, _, excluded = self._protected
        ports, neighbors, siblings = self._fan_of(tuple(lsp.shares[node]), excluded)
        situation = ports, siblings, self._backups(node, neighbors)
        detours = self._known.get(situation)
        if detours is None:
            detours = list(self._detours(*situation))
            self._known[situation] = detours
        return detours

    def _detours(
        self, ports: Sequence[int], siblings: Sequence[int], backups: Sequence[_Backup]
    ) -> Iterator[_Detour]:
        for number, port in enumerate(ports):
            # A switch cannot tell a dead link from a dead neighbour, so the best avoids both.
            onto_trees = []
            avoiding = 0
            for hop, crosses in backups:
                if hop.next_hop == port:
                    continue
                if crosses[number]:
                    onto_trees.append(hop)
                else:
                    onto_trees.insert(avoiding, hop)
                    avoiding += 1
            others = [self._own_hops[other] for other in siblings if other != port]
            hops = best_few(others, onto_trees)
            if hops:
                if port not in self._keys:
                    self._keys[port] = PinnedHop(ANY_GROUP, port, self._protected.label)
                yield self._keys[port], self._made.setdefault(hops, hops)

    def _backups(self, node: str, neighbors: Sequence[int]) -> tuple[_Backup, ...]:
        """Each tree whose way from a node is whole, the cheapest first."""
        number = self._site.network.numbers[node]
        found = []
        for ways, hops, cut_off in self._trees:
            link = ways.first_link[number]
            if link != NO_WAY and node not in cut_off:
                crosses = ways.crossed(number, neighbors)
                if node in self._over_drained[ways]:  # which no avoided neighbour makes up for
                    crosses = (True,) * len(neighbors)
                backup = hops[self._ports[link]], crosses
                found.append((ways.cost[number], link, backup))
        found.sort()
        return tuple([backup for _, _, backup in found])


def _fan(
    site: Site, costs: Sequence[float], links: tuple[int, ...], excluded: frozenset[int]
) -> _Fan:
    network = site.network
    ports = site.wiring.link_ports
    protected = [
        link for link in links if link in site.opposite and is_protected(site, link, excluded)
    ]
    usable = sorted(set(links) - excluded, key=lambda link: (costs[link], link))
    return _Fan(
        tuple(ports[link][0] for link in protected),
        tuple(network.numbers[network.links[link].dst] for link in protected),
        tuple(ports[link][0] for link in usable[: MOST_ALTERNATIVES + 1]),
    )


class _Hops(dict[int, Hop]):
    """The hops with one label, by port."""

    def __init__(self, label: int) -> None:
        self._label = label

    def __missing__(self, port: int) -> Hop:
        return self.setdefault(port, Hop(port, self._label))
