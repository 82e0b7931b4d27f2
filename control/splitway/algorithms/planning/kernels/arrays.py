"""A network and a routing as the kernels see them: nodes and links by number."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from splitway.algorithms.planning.linear import Floats, Ints
from splitway.errors import InputError
from splitway.model.matrices import DemandMatrix
from splitway.model.network import Demands, Network

Numbers = NDArray[np.uint32]  # unsigned, so that indexing needs no check for a negative
Flags = NDArray[np.bool_]

MAX_FLOWS = 16_000_000  # a routing has two arrays of that size, and a search several routings


class Graph(NamedTuple):
    """The links that leave node v are `leaving[first_leaving[v] : first_leaving[v + 1]]`.

    Traffic to one node is a commodity, and has a row in `demand` and an entry in `targets`.
    """

    tails: Numbers
    heads: Numbers
    capacities: Floats
    first_leaving: Numbers
    leaving: Numbers
    first_entering: Numbers
    entering: Numbers
    targets: Numbers
    demand: Floats


class Routing(NamedTuple):
    """Each commodity has a row in the last four.

    A row of `order` starts with the target, and no share leads to a later node. The nodes that
    cannot reach the target are left out, and the target is repeated in their place.
    """

    weights: Floats
    is_sdn: Flags
    load: Floats
    distance: Floats
    order: Numbers
    share: Floats
    flow: Floats

    def copy(self) -> "Routing":
        """A routing with arrays of its own."""
        return Routing._make(array.copy() for array in self)


class Scratch(NamedTuple):
    """One thread's working memory. `imbalance` is all zero between calls."""

    heap_keys: Floats
    heap_nodes: Numbers
    waiting: NDArray[np.int64]
    position: NDArray[np.int64]
    value: Floats
    traffic: Floats
    imbalance: Floats
    price: Floats
    detour_links: Numbers
    detour_amounts: Floats


def graph_of(network: Network, demands: Demands) -> Graph:
    """The arrays for a network and its positive demands."""
    numbers = network.numbers
    count = len(network.nodes)
    tails = np.array([numbers[link.src] for link in network.links], np.uint32)
    heads = np.array([numbers[link.dst] for link in network.links], np.uint32)
    given = DemandMatrix.of(demands)
    sources, destinations = (
        np.array([numbers[node] for node in ends], int)
        for ends in (given.sources, given.destinations)
    )
    columns = [n for n in np.argsort(destinations) if given.rates[:, n].any()]
    require_plannable(network, len(columns))
    targets = destinations[columns].astype(np.uint32)
    matrix = np.zeros((len(columns), count))
    matrix[:, sources] = given.rates[:, columns].T
    capacities = np.array([link.capacity for link in network.links], float)
    return _joined(tails, heads, capacities, np.arange(len(tails)), targets, matrix)


def graph_without(graph: Graph, dead: Collection[int]) -> Graph:
    """The dead links keep their numbers, but leave and enter no node. The demand is a copy."""
    live = np.delete(np.arange(len(graph.tails)), list(dead))
    return _joined(*graph[:3], live, graph.targets, graph.demand.copy())


def _joined(
    tails: Numbers, heads: Numbers, capacities: Floats, live: Ints, targets: Numbers, demand: Floats
) -> Graph:
    def adjacency(ends: Numbers) -> tuple[Numbers, Numbers]:
        links = live[np.argsort(ends[live], kind="stable")]
        first = np.searchsorted(ends[links], np.arange(demand.shape[1] + 1))
        return first.astype(np.uint32), links.astype(np.uint32)

    return Graph(tails, heads, capacities, *adjacency(tails), *adjacency(heads), targets, demand)


def require_plannable(network: Network, destinations: int) -> None:
    """Raise if the arrays would not fit in memory."""
    if destinations * max(len(network.links), len(network.nodes)) > MAX_FLOWS:
        size = f"{destinations:,} destinations times {len(network.links):,} links"
        raise InputError(network.name, f"{size} is more than {MAX_FLOWS:,}, the planner's limit")


def blank_routing(graph: Graph, weights: Floats, is_sdn: Flags) -> Routing:
    """A routing that carries nothing yet."""
    by_node = graph.demand.shape
    by_link = (len(graph.targets), len(weights))
    return Routing(
        weights=np.array(weights, float),
        is_sdn=is_sdn.copy(),
        load=np.zeros(len(weights)),
        distance=np.zeros(by_node),
        order=np.zeros(by_node, np.uint32),
        share=np.zeros(by_link),
        flow=np.zeros(by_link),
    )


def scratch_for(graph: Graph) -> Scratch:
    """Working memory of the right size."""
    nodes = graph.demand.shape[1]
    links = len(graph.tails)
    return Scratch(
        heap_keys=np.zeros(links + 2),
        heap_nodes=np.zeros(links + 2, np.uint32),
        waiting=np.zeros(nodes, np.int64),
        position=np.zeros(nodes, np.int64),
        value=np.zeros(nodes),
        traffic=np.zeros(nodes),
        imbalance=np.zeros(nodes),
        price=np.zeros(links),
        detour_links=np.zeros(links + 2, np.uint32),
        detour_amounts=np.zeros(links + 2),
    )
