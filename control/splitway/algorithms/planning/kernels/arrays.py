"""A network and a routing as the kernels see them: nodes and links by number."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from splitway.algorithms.planning.linear import Floats, Ints
from splitway.errors import InputError
from splitway.model.matrices import DemandMatrix
from splitway.model.network import Demands, Network

Indices = NDArray[np.uint32]  # unsigned, so that indexing needs no check for a negative
Flags = NDArray[np.bool_]

MAX_FLOWS = 16_000_000  # a routing has two arrays of that size, and a search several routings


class Graph(NamedTuple):
    """A network and its demands. A link leads from its tail node to its head node.

    The adjacency lists are in compressed sparse row form: the links that leave node v are
    `leaving[first_leaving[v] : first_leaving[v + 1]]`, and likewise for those that enter it. The
    kernels call an index into `leaving` or `entering` a slot.

    All the traffic to one node is a commodity.
    """

    tails: Indices
    heads: Indices
    capacities: Floats
    first_leaving: Indices
    leaving: Indices
    first_entering: Indices
    entering: Indices
    destinations: Indices  # by commodity
    demand: Floats  # by commodity and source node


class Routing(NamedTuple):
    """OSPF weights, the SDN nodes' WCMP shares, and the flows that result.

    A row of `order` is a topological order of the nodes: it starts with the destination, and no
    share leads to a later node. The nodes that cannot reach the destination are left out, and the
    destination is repeated in their place.
    """

    weights: Floats  # by link
    is_sdn: Flags  # by node
    load: Floats  # by link: all commodities together
    distance: Floats  # by commodity and node: of the shortest path to the destination
    order: Indices  # by commodity and position
    share: Floats  # by commodity and link: the fraction of the traffic at the link's tail
    flow: Floats  # by commodity and link

    def copy(self) -> "Routing":
        """A routing with arrays of its own."""
        return Routing._make(array.copy() for array in self)


class Scratch(NamedTuple):
    """One thread's working memory, since a kernel cannot allocate.

    Where a kernel borrows one of these arrays for another job, it gives it another name.
    """

    heap_keys: Floats
    heap_nodes: Indices
    unplaced_next_hops: NDArray[np.int64]  # by node, during a topological sort
    position_of: NDArray[np.int64]  # by node: where it is in the commodity's order
    onward_price: Floats  # by node: the mean price of its paths to the destination
    traffic: Floats  # by node: what it sends and forwards of the commodity
    imbalance: Floats  # by node: what a detour adds to that; all zero between calls
    price: Floats  # by link
    listed_links: Indices  # a list of links, whose length the kernel keeps
    listed_amounts: Floats  # a number for each of those


def graph_of(network: Network, demands: Demands) -> Graph:
    """The arrays for a network and its positive demands."""
    numbers = network.numbers
    tails = np.array([numbers[link.src] for link in network.links], np.uint32)
    heads = np.array([numbers[link.dst] for link in network.links], np.uint32)
    given = DemandMatrix.of(demands)
    sources = np.array([numbers[node] for node in given.sources], int)
    node_of_column = np.array([numbers[node] for node in given.destinations], int)
    columns = [column for column in np.argsort(node_of_column) if given.rates[:, column].any()]
    require_plannable(network, len(columns))
    destinations = node_of_column[columns].astype(np.uint32)
    demand = np.zeros((len(columns), len(network.nodes)))
    demand[:, sources] = given.rates[:, columns].T
    capacities = np.array([link.capacity for link in network.links], float)
    return _with_adjacency(tails, heads, capacities, np.arange(len(tails)), destinations, demand)


def graph_without(graph: Graph, dead: Collection[int]) -> Graph:
    """The graph after some links have failed, with a copy of the demand.

    The dead links keep their numbers, but are in no adjacency list.
    """
    live = np.delete(np.arange(len(graph.tails)), list(dead))
    return _with_adjacency(
        graph.tails, graph.heads, graph.capacities, live, graph.destinations, graph.demand.copy()
    )


def _with_adjacency(
    tails: Indices,
    heads: Indices,
    capacities: Floats,
    live: Ints,
    destinations: Indices,
    demand: Floats,
) -> Graph:
    def adjacency(ends: Indices) -> tuple[Indices, Indices]:
        links = live[np.argsort(ends[live], kind="stable")]
        first = np.searchsorted(ends[links], np.arange(demand.shape[1] + 1))
        return first.astype(np.uint32), links.astype(np.uint32)

    return Graph(
        tails, heads, capacities, *adjacency(tails), *adjacency(heads), destinations, demand
    )


def require_plannable(network: Network, destinations: int) -> None:
    """Raise if the arrays would not fit in memory."""
    if destinations * max(len(network.links), len(network.nodes)) > MAX_FLOWS:
        size = f"{destinations:,} destinations times {len(network.links):,} links"
        raise InputError(network.name, f"{size} is more than {MAX_FLOWS:,}, the planner's limit")


def blank_routing(graph: Graph, weights: Floats, is_sdn: Flags) -> Routing:
    """A routing that carries nothing yet."""
    by_node = graph.demand.shape
    by_link = (len(graph.destinations), len(weights))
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
        unplaced_next_hops=np.zeros(nodes, np.int64),
        position_of=np.zeros(nodes, np.int64),
        onward_price=np.zeros(nodes),
        traffic=np.zeros(nodes),
        imbalance=np.zeros(nodes),
        price=np.zeros(links),
        listed_links=np.zeros(links + 2, np.uint32),
        listed_amounts=np.zeros(links + 2),
    )
