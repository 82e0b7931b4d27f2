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
    """Whether each source, a row, has a path to each destination. A node reaches itself."""
    graph: nx.DiGraph[str] = nx.DiGraph((link.src, link.dst) for link in network.links)
    graph.add_nodes_from(network.nodes)
    components = nx.condensation(graph)
    component_of = components.graph["mapping"]
    reaches = np.zeros((len(components), len(destinations)), bool)
    reaches[[component_of[node] for node in destinations], np.arange(len(destinations))] = True
    for component in reversed(list(nx.topological_sort(components))):
        for onward in components.successors(component):
            reaches[component] |= reaches[onward]
    return np.asarray(reaches[[component_of[node] for node in sources]])


def unreachable_pairs(site: Site) -> tuple[int, tuple[str, str] | None]:
    """How many ordered pairs of edges have no path, and one of them."""
    edges = list(site.wiring.hosts_at)
    is_cut_off = ~reachable(site.network, edges, edges)
    count = int(is_cut_off.sum())
    if not count:
        return 0, None
    source, destination = divmod(int(is_cut_off.argmax()), len(edges))
    return count, (edges[source], edges[destination])
