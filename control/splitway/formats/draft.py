"""A network as a reader found it, and the assumptions that make it whole."""

import random
import statistics
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from splitway.errors import InputError, suggestion
from splitway.formats.files.text import too_many
from splitway.formats.fitting_capacity import fitting_capacity
from splitway.formats.gravity import even_host_demands, gravity_demands, within_host_links
from splitway.formats.numbering import Numbering
from splitway.formats.spellings import lookalikes, spellings
from splitway.model.default_wiring import default_wiring
from splitway.model.host_demands import between_hosts, between_switches, series_between_switches
from splitway.model.matrices import DemandSeries
from splitway.model.network import Demands, Link, NamedPorts, Network
from splitway.model.plan import Plan
from splitway.model.policy_flows import PolicyFlow
from splitway.model.site import Site
from splitway.model.wiring import PortOrigin, Wiring
from splitway.notes import Notes, some
from splitway.units.link_attributes import ASSUMED_CAPACITY
from splitway.units.quantities import SMALLEST

MAX_NODES = 10_000
MAX_LINKS = 200_000

NO_DEMANDS = "no demands are given"
SELF_DEMANDS = "left out {n} demand{s} from a node to itself"
TINY_DEMANDS = f"left out {{n}} demand{{s}} below {SMALLEST:g} Mbit/s"
IGNORED_HOST_LINKS = "ignored the capacity and delay of {n} link{s} to a host"
REPEATED_DEMANDS = "added {n} demand{s} to an earlier one between the same nodes"


@dataclass(frozen=True)
class DraftLink:
    """A link whose capacity may be unknown."""

    src: str
    dst: str
    capacity: float | None = None
    weight: float = 1
    delay: float = 0.0
    is_up: bool = True
    ports: NamedPorts = (None, None)


class Draft:
    """Collects what a reader finds. `finish` fills the gaps and says how.

    `nodes` has each node's position, if it is known. `hosts` has the node of each host that the
    file names, so that demands may name it too. `edges` are the nodes with hosts, if not all are.
    `plan` gives the plan that the file holds, once the site is finished. If the scenario
    `has_workload`, such as a load or a trace, no demands are drawn. `program_file` is the network's
    file, if its format can say what the switches run.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.notes = Notes()
        self.nodes: dict[str, tuple[float, float] | None] = {}
        self.links: list[DraftLink] = []
        self.numbering = Numbering()
        self.hosts: dict[str, str] = {}
        self.flows: tuple[PolicyFlow, ...] = ()
        self.edges: Collection[str] | None = None
        self.wiring: Wiring | None = None
        self.plan: Callable[[Site], Plan] | None = None
        self.program_file: Path | None = None
        self.is_yates = False
        self.has_workload = False
        self.demands: dict[tuple[str, str], float] = {}
        self.series: DemandSeries | None = None
        self.demand_notes = Notes()
        self._has_listed_demands = False
        self._has_program = False
        self._repeats: Counter[str] = Counter()
        self._renamed: list[str] = []
        self._self_loops: list[str] = []

    @property
    def listed_hosts(self) -> Mapping[str, str]:
        """The node of each host that can be a demand's end. Any other stands for its node."""
        wiring = self.wiring
        is_listed = wiring and (wiring.origin is PortOrigin.AROUND_HOSTS or wiring.has_linux_hosts)
        return self.hosts if is_listed else {}

    @property
    def named_ports(self) -> list[NamedPorts]:
        """The ports that each link names."""
        return [link.ports for link in self.links]

    def use_linux_hosts(self) -> None:
        """Take the hosts as their file sets them up, with their links, as a program needs."""
        self._has_program = True
        if self.wiring:
            self.wiring = self.wiring.with_linux_hosts()
            if any(host.setup for host in self.wiring.hosts):
                self.notes.forget(IGNORED_HOST_LINKS)

    def has_hosts(self, node: str) -> bool:
        """Whether traffic can start and end at a node."""
        edges = self.wiring.hosts_at if self.wiring else self.edges
        return edges is None or node in edges

    def node_named(self, name: str) -> str:
        """The node of this name, or the one that has this host. Raises ValueError."""
        for spelling in spellings(name):
            if spelling in self.nodes:
                return spelling
            if spelling in self.hosts:
                return self.hosts[spelling]
        what = "node or host" if self.listed_hosts else "node"
        known = [*self.nodes, *self.listed_hosts]
        raise ValueError(f"there is no {what} {name[:80]}" + suggestion(name, known))

    def end_named(self, name: str) -> str:
        """The listed host or else the node that a demand means. Raises ValueError."""
        return name if name in self.listed_hosts else self.node_named(name)

    def add_node(self, name: str, position: Sequence[float] | None = None) -> str:
        """Add a node, and return its name, which gets a number if it was taken."""
        if len(self.nodes) == MAX_NODES:
            raise too_many(self.name, MAX_NODES, "nodes")
        unique = name
        while unique in self.nodes:
            self._repeats[name] += 1
            unique = f"{name}#{self._repeats[name] + 1}"
        if unique != name:
            self._renamed.append(unique)
        self.nodes[unique] = (position[0], position[1]) if position else None
        return unique

    def add_link(self, link: DraftLink) -> None:
        """Add one direction. A link from a node to itself is dropped, as is one that is down.

        Raises ValueError if it names a port that is taken.
        """
        if len(self.links) + len(self._self_loops) == MAX_LINKS:
            raise too_many(self.name, MAX_LINKS, "links")
        if link.src == link.dst:
            self._self_loops.append(link.src)
        elif link.is_up:
            self.numbering.name_ports(link.src, link.dst, link.ports)
            self.links.append(link)

    def add_cable(self, link: DraftLink) -> None:
        """Add both directions."""
        self.add_link(link)
        if link.src != link.dst:
            self.add_link(replace(link, src=link.dst, dst=link.src, ports=link.ports[::-1]))

    def clear_demands(self) -> None:
        """Forget the demands, and what was noted of them."""
        self.demands = {}
        self.series = None
        self.demand_notes = Notes()
        self._has_listed_demands = False

    def add_demand(self, source: str, destination: str, rate: float) -> None:
        """Add to a demand. Traffic from a node to itself crosses no link and is left out."""
        self._has_listed_demands = True
        if rate < SMALLEST:
            if rate > 0:
                self.demand_notes.count(TINY_DEMANDS)
        elif source == destination:
            self.demand_notes.count(SELF_DEMANDS)
        elif (source, destination) in self.demands:
            self.demand_notes.count(REPEATED_DEMANDS)
            self.demands[source, destination] += rate
        else:
            self.demands[source, destination] = rate

    def finish(self, seed: int = 0) -> Site:
        """Make the site. `seed` draws the demands if none were given."""
        if self.series:
            self._sum_series_by_switch(self.series)
        if not self.links and not self.wiring:
            between = " between switches, and so nothing to route" if self.hosts else ""
            cause = "; ".join([f"the network has no links{between}", *self.notes])
            raise InputError(self.name, cause)
        assumptions = [*self.notes, *self.demand_notes, *self._keep_demands_between_hosts()]
        assumptions += self._notes_on_nodes()
        capacity = self._assumed_capacity()
        assumptions += self._notes_on_capacity(capacity)
        network = self.network(capacity)
        wiring = self.wiring or default_wiring(network, self.edges, self.named_ports)
        host_demands = self.host_demands()
        demands: Demands = self.demands
        if host_demands:
            demands = between_switches(demands, self.hosts)
        is_drawn = not (self.demands or self.flows or self.has_workload)
        if is_drawn:
            demands = gravity_demands(network, wiring.hosts_at, random.Random(seed))
            demands = within_host_links(demands, wiring)
            drawn = f"a gravity model drew them (seed {seed})"
            if wiring.has_linux_hosts and not demands:
                host_demands = even_host_demands(wiring)
                drawn = "each host sends the same to every other at its switch"
            assumptions.append(f"{NO_DEMANDS}, so {drawn}")
        site = Site(network, demands, wiring, tuple(assumptions), self.flows, is_drawn, self.series)
        return replace(
            site,
            host_demands=host_demands,
            named_numbers=frozenset(self.numbering.numbers),
            named_ports=frozenset(self.numbering.far_ends),
        )

    def host_demands(self) -> Demands:
        """All the demands by host, if any of them names one, and otherwise none."""
        if self.wiring and self._names_hosts():
            return between_hosts(self.demands, self.wiring)
        return {}

    def _sum_series_by_switch(self, series: DemandSeries) -> None:
        if not self._names_hosts():
            return
        self.demand_notes.add("in a series, a host stands for all the hosts of its switch")
        hosts = self.listed_hosts
        within = [(a, b) for a, b in self.demands if hosts.get(a, a) == hosts.get(b, b)]
        self.demand_notes.count(SELF_DEMANDS, len(within))
        self.demands = between_switches(self.demands, hosts)
        self.series = series_between_switches(series, hosts)

    def _names_hosts(self) -> bool:
        hosts = self.listed_hosts
        return bool(hosts) and any(end in hosts for pair in self.demands for end in pair)

    def _notes_on_nodes(self) -> list[str]:
        listed = {
            "duplicate node names were numbered:": self._renamed,
            "took names that are nearly the same as different nodes:": lookalikes(self.nodes),
            "self-loops were dropped at": self._self_loops,
        }
        return [f"{text} {some(names)}" for text, names in listed.items() if names]

    def _notes_on_capacity(self, assumed: float) -> list[str]:
        missing = [link.capacity for link in self.links].count(None)
        if not missing:
            return []
        which = ", so every link is"
        if missing < len(self.links):
            which = f" for {missing:,} of the {len(self.links):,} links, so each is"
        return [f"no capacity is given{which} assumed to have {assumed:,.10g} Mbit/s"]

    def _keep_demands_between_hosts(self) -> Notes:
        notes = Notes()
        is_given = self._has_listed_demands or self.demands
        hostless = {node for node in self.nodes if not self.has_hosts(node)}
        if hostless:
            kept = {pair: rate for pair, rate in self.demands.items() if hostless.isdisjoint(pair)}
            note = "left out {n} demand{s} of nodes without hosts"
            notes.count(note, len(self.demands) - len(kept))
            self.demands = kept
            if self.series:
                columns = [n for n, pair in enumerate(self.series.pairs) if pair in kept]
                pairs = [self.series.pairs[column] for column in columns]
                self.series = replace(self.series, pairs=pairs, rates=self.series.rates[:, columns])
        if is_given and not (self.demands or self.flows):
            cause = "no demand is above 0 and between two nodes with hosts; leave them out to have"
            raise InputError(self.name, f"{cause} some drawn", place="demands")
        return notes

    def network(self, assumed_capacity: float) -> Network:
        """The nodes and links so far. Links of unknown capacity get the assumed one."""
        links = tuple(
            Link(link.src, link.dst, link.capacity or assumed_capacity, link.weight, link.delay)
            for link in self.links
        )
        positions = {node: position for node, position in self.nodes.items() if position}
        numbers = self.numbering.all_numbers(self.nodes)
        return Network(self.name, tuple(self.nodes), links, positions, numbers)

    def _assumed_capacity(self) -> float:
        """The median of the known capacities, or else a round figure that fits the demands.

        The P4 tutorials and p4-utils leave a link without a rate unlimited, so under a program
        it is no bottleneck here either.
        """
        known = [link.capacity for link in self.links if link.capacity]
        if known and self._has_program and self.program_file:
            return max(ASSUMED_CAPACITY, *known)
        if known:
            return statistics.median_high(known)
        hosts = self.listed_hosts
        demands = between_switches(self.demands, hosts) if hosts else self.demands
        if not demands:
            return ASSUMED_CAPACITY
        # A program may well put a demand on just one of its paths.
        return fitting_capacity(self.network(1.0), demands, on_any_path=self._has_program)
