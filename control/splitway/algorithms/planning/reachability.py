"""Which nodes have a path to which."""

from collections.abc import Sequence

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from splitway.model.network import Network
from splitway.model.site import Site


def reachable(
    network: Network, sources: Sequence[str], destinations: Sequence[str]
) -> NDArray[np.bool_]:
    """A row for each source, and a column for each destination. A node reaches itself."""
    graph: nx.DiGraph[str] = nx.DiGraph((link.src, link.dst) for link in network.links)
    graph.add_nodes_from(network.nodes)
    parts = nx.condensation(graph)
    part_of = parts.graph["mapping"]
    reaches = np.zeros((len(parts), len(destinations)), bool)
    reaches[[part_of[node] for node in destinations], np.arange(len(destinations))] = True
    for part in reversed(list(nx.topological_sort(parts))):
        for onward in parts.successors(part):
            reaches[part] |= reaches[onward]
    return np.asarray(reaches[[part_of[node] for node in sources]])


def unreachable_pairs(site: Site) -> tuple[int, tuple[str, str] | None]:
    """How many ordered pairs of edges have no path, and one of them."""
    edges = list(site.wiring.hosts_at)
    is_cut_off = ~reachable(site.network, edges, edges)
    if not (count := int(is_cut_off.sum())):
        return 0, None
    source, destination = divmod(int(is_cut_off.argmax()), len(edges))
    return count, (edges[source], edges[destination])
