"""Who is cut off by a failure."""

from itertools import compress
from typing import NamedTuple

import networkx as nx
import numpy as np

from splitway.algorithms.planning.reachability import reachable
from splitway.model.failures import Failure
from splitway.model.matrices import DemandMatrix
from splitway.model.network import Network


class Partition(NamedTuple):
    """The working switches that are cut off from the rest, and the Mbit/s that this strands."""

    cut_off: tuple[str, ...]
    rate: float


def partition_after(failure: Failure, network: Network, demands: DemandMatrix) -> Partition:
    """Find the switches that a failure cuts off from the largest part that holds together.

    Only switches that lose traffic are named. A failed switch's own traffic does not count, as no
    network could deliver it.
    """
    live, _ = network.without(failure.dead_links(network))
    is_stranded = ~reachable(live, demands.sources, demands.destinations) & (demands.rates > 0)
    is_stranded[[node in failure.nodes for node in demands.sources]] = False
    is_stranded[:, [node in failure.nodes for node in demands.destinations]] = False
    if not is_stranded.any():
        return Partition((), 0.0)
    losing = {
        *compress(demands.sources, list(np.any(is_stranded, axis=1))),
        *compress(demands.destinations, list(np.any(is_stranded, axis=0))),
    }
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(node for node in network.nodes if node not in failure.nodes)
    graph.add_edges_from((link.src, link.dst) for link in live.links)
    rest = max(nx.strongly_connected_components(graph), key=len)
    cut_off = tuple(node for node in network.nodes if node in losing and node not in rest)
    return Partition(cut_off, float(demands.rates[is_stranded].sum()))
