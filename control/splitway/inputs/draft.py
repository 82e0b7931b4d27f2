"""A network as a reader found it, and the assumptions that make it whole."""

import math
import random
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import networkx as nx

from splitway.errors import InputError
from splitway.model.network import Demands, Link, Network
from splitway.model.plan import Plan, max_utilisation
from splitway.model.policy_flows import PolicyFlow
from splitway.model.site import Site
from splitway.model.wiring import Wiring, default_wiring
from splitway.planning.routing import Router

FIBRE_KM_PER_SECOND = 200_000
MAX_NODES = 10_000
MAX_EDGES_TO_DRAW_DEMANDS = 2_000

# An assumed capacity or an assumed demand matrix leaves ECMP's busiest link at most this full.
_ASSUMED_UTILISATION = 0.9
_CAPACITY_WITHOUT_DEMANDS = 1000.0


@dataclass(frozen=True)
class DraftLink:
    """A link whose capacity may be unknown."""

    src: str
    dst: str
    capacity: float | None = None
    weight: float = 1
    delay: float = 0.0


class Draft:
    """Collects what a reader finds. `finish` fills the gaps and says how."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.nodes: dict[str, tuple[float, float] | None] = {}
        self.links: list[DraftLink] = []
        self.demands: dict[tuple[str, str], float] = {}
        self.flows: tuple[PolicyFlow, ...] = ()
        self.edges: Collection[str] | None = None
        self.wiring: Wiring | None = None
        self.plan: Callable[[Site], Plan] | None = None
        self._assumptions: dict[str, None] = {}
        self._repeats = Counter[str]()
        self._renamed: list[str] = []
        self._self_loops: list[str] = []

    def assume(self, assumption: str) -> None:
        """Note something for the user to be told, once."""
        self._assumptions[assumption] = None

    def has_hosts(self, node: str) -> bool:
        """Whether traffic can start and end at a node."""
        edges = self.wiring.hosts_at if self.wiring else self.edges
        return edges is None or node in edges

    def add_node(self, name: str, position: Sequence[float] | None = None) -> str:
        """Add a node, and return its name, which gets a number if it was taken."""
        if len(self.nodes) == MAX_NODES:
            raise InputError(self.name, f"it has more than {MAX_NODES:,} nodes, the limit")
        unique = name
        while unique in self.nodes:
            self._repeats[name] += 1
            unique = f"{name}#{self._repeats[name] + 1}"
        if unique != name:
            self._renamed.append(unique)
        self.nodes[unique] = (position[0], position[1]) if position else None
        return unique

    def add_link(self, link: DraftLink) -> None:
        """Add one direction. A link from a node to itself is dropped."""
        if link.src == link.dst:
            self._self_loops.append(link.src)
        else:
            self.links.append(link)

    def add_cable(self, link: DraftLink) -> None:
        """Add both directions."""
        self.add_link(link)
        if link.src != link.dst:
            self.add_link(replace(link, src=link.dst, dst=link.src))

    def add_demand(self, source: str, destination: str, rate: float) -> None:
        """Add to a demand. Traffic from a node to itself crosses no link and is left out."""
        if rate > 0 and source != destination:
            self.demands[source, destination] = self.demands.get((source, destination), 0) + rate

    def finish(self, seed: int = 0) -> Site:
        """Make the site. `seed` draws the demands if there are none."""
        if not self.links and not self.wiring:
            raise InputError(self.name, "the network has no links")
        assumptions = list(self._assumptions)
        if left_out := [pair for pair in self.demands if not all(map(self.has_hosts, pair))]:
            assumptions.append(f"{len(left_out)} demands of nodes without hosts were left out")
            for pair in left_out:
                del self.demands[pair]
        if self._renamed:
            assumptions.append(f"duplicate node names were numbered: {_some(self._renamed)}")
        if self._self_loops:
            assumptions.append(f"self-loops were dropped at {_some(self._self_loops)}")
        capacity = self._assumed_capacity()
        network = self._network(capacity)
        if missing := sum(link.capacity is None for link in self.links):
            which = "every link" if missing == len(self.links) else f"each of {missing} links"
            assumptions.append(
                f"no capacity is given, so {which} is assumed to have {capacity:,.10g} Mbit/s"
            )
        demands: Demands = self.demands
        wiring = self.wiring or default_wiring(network, self.edges)
        if is_drawn := not (demands or self.flows):
            demands = gravity_demands(network, wiring.hosts_at, random.Random(seed))
            assumptions.append(f"no demands are given, so a gravity model drew them (seed {seed})")
        return Site(network, demands, wiring, tuple(assumptions), self.flows, is_drawn)

    def _network(self, assumed_capacity: float) -> Network:
        links = tuple(
            Link(link.src, link.dst, link.capacity or assumed_capacity, link.weight, link.delay)
            for link in self.links
        )
        positions = {node: position for node, position in self.nodes.items() if position}
        return Network(self.name, tuple(self.nodes), links, positions)

    def _assumed_capacity(self) -> float:
        """The median of the known capacities, or else a round figure that fits the demands."""
        if known := sorted(link.capacity for link in self.links if link.capacity):
            return known[len(known) // 2]
        if not self.demands:
            return _CAPACITY_WITHOUT_DEMANDS
        network = self._network(1.0)
        needed = max(Router(network, network.weights).loads(self.demands)) / _ASSUMED_UTILISATION
        magnitude = 10.0 ** math.floor(math.log10(needed))
        return math.ceil(needed / magnitude) * magnitude


def gravity_demands(network: Network, edges: Collection[str], generator: random.Random) -> Demands:
    """Demands in proportion to an exponential mass at each end, between edges that connect."""
    if len(edges) > MAX_EDGES_TO_DRAW_DEMANDS:
        cause = f"demands are drawn for at most {MAX_EDGES_TO_DRAW_DEMANDS:,} edges; give some"
        raise InputError(network.name, cause)
    sent = {node: generator.expovariate(1) for node in network.nodes}
    received = {node: generator.expovariate(1) for node in network.nodes}
    graph: nx.DiGraph[str] = nx.DiGraph((link.src, link.dst) for link in network.links)
    demands = {
        (source, destination): sent[source] * received[destination]
        for source in filter(edges.__contains__, graph)
        for destination in sorted(nx.descendants(graph, source))
        if destination in edges
    }
    if not demands:
        return demands
    loads = Router(network, network.weights).loads(demands)
    scale = _ASSUMED_UTILISATION / max_utilisation(network, loads)
    return {pair: rate * scale for pair, rate in demands.items()}


def _some(names: Sequence[str], shown: int = 3) -> str:
    unique = list(dict.fromkeys(names))
    rest = f" and {len(unique) - shown} more" if len(unique) > shown else ""
    return ", ".join(unique[:shown]) + rest
