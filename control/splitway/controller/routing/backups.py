"""Fast reroute on labels: the two backup LSPs (MRTs) of each egress, and the labels for them."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from splitway.algorithms.labels.fec import BackupFec
from splitway.algorithms.labels.paths import Lsp
from splitway.algorithms.protection.trees import RedundantTrees
from splitway.model.network import Link, Network
from splitway.model.site import Site

LABELS_AN_EGRESS = 2


class _Topology(NamedTuple):
    """All that the trees depend on, as a key of their cache."""

    nodes: tuple[str, ...]
    links: tuple[Link, ...]
    opposite: tuple[tuple[int, int], ...]
    costs: tuple[float, ...]
    egresses: tuple[str, ...]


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
    """Keeps the backup `trees`, which are for the network without the links in `avoided`."""

    def __init__(self, site: Site, costs: Sequence[float]) -> None:
        self.trees: Mapping[BackupFec, Lsp] = {}
        self.avoided = frozenset[int]()
        self._site = site
        self._topology = _Topology(
            site.network.nodes,
            site.network.links,
            tuple(site.opposite.items()),
            tuple(costs),
            tuple(site.wiring.hosts_at),
        )

    def trees_without(self, excluded: frozenset[int]) -> Mapping[BackupFec, Lsp]:
        """Both trees of every egress. This is slow on a large network, and may run in a thread.

        An egress keeps the trees of the whole network unless they cross an excluded cable.
        """
        intact = _intact_trees(self._topology)
        opposite = self._site.opposite
        links = self._site.network.links
        cables = excluded | {opposite[link] for link in excluded & opposite.keys()}
        broken = [
            fec.egress
            for fec, tree in intact.items()
            if any(link in tree.shares.get(links[link].src, ()) for link in cables)
        ]
        return intact | _trees(self._topology, excluded, broken) if broken else intact


@functools.lru_cache(maxsize=1)
def _intact_trees(topology: _Topology) -> dict[BackupFec, Lsp]:
    """These are cached, since a scenario is checked before it is used, and both need them."""
    return _trees(topology, frozenset(), topology.egresses)


def _trees(
    topology: _Topology, excluded: frozenset[int], egresses: Sequence[str]
) -> dict[BackupFec, Lsp]:
    network = Network("", topology.nodes, topology.links)
    finder = RedundantTrees(network, dict(topology.opposite), topology.costs, excluded)
    trees = {}
    for egress in dict.fromkeys(egresses):
        for number, tree in enumerate(finder.toward(egress)):
            trees[BackupFec(egress, number)] = tree
    return trees
