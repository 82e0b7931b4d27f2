"""Everything that is known about a network before anything is planned."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from ipaddress import IPv4Network

from splitway.model.address_sample import AddressSample
from splitway.model.drains import Detached, Drain, detach
from splitway.model.exits import ExitSet, exit_sets
from splitway.model.flows import FlowTrace
from splitway.model.matrices import DemandSeries
from splitway.model.network import Demands, Network
from splitway.model.policy_flows import PolicyFlow
from splitway.model.summaries import announced_prefixes
from splitway.model.wiring import Wiring


@dataclass(frozen=True)
class Site:
    """A network with its demands and wiring, and what was assumed where its source was silent."""

    network: Network
    demands: Demands
    wiring: Wiring
    assumptions: tuple[str, ...] = ()
    flows: tuple[PolicyFlow, ...] = ()
    """For rule placement, which has these in place of demands."""
    demands_are_drawn: bool = False
    series: DemandSeries | None = None
    """The matrices of which `demands` is the mean, if there were several."""
    address_sample: AddressSample | None = None
    """How the traffic is spread over the addresses, if that has been measured."""
    host_demands: Demands = field(default_factory=dict)
    """All the demands by host, if any names one. `demands` has their sums between switches."""
    trace: FlowTrace | None = None
    """The flows to send, if they are given one by one. `demands` are then only for the planners."""
    named_numbers: frozenset[str] = frozenset()
    """The nodes whose switches' numbers the file gives. A running network may differ in others."""
    named_ports: frozenset[tuple[str, int]] = frozenset()
    """Likewise, the nodes and ports that its links name."""
    drained: tuple[Drain, ...] = ()
    """The links and switches that are to carry nothing, unless there is no other way."""
    controller_node: str | None = None
    """Under rule placement, the switch to which all others need a path."""

    @property
    def total_rate(self) -> float:
        """All the traffic that enters."""
        demands = self.host_demands or self.demands
        return sum(flow.rate for flow in self.flows) or sum(demands.values())

    @cached_property
    def announced(self) -> Mapping[str, Sequence[IPv4Network]]:
        """The prefixes that the other switches route to each edge."""
        return announced_prefixes(self.wiring)

    @cached_property
    def exit_sets(self) -> Mapping[int, ExitSet]:
        """The prefixes whose exit the switches choose, in sets by number."""
        return exit_sets(self.wiring, self.network.switch_numbers)

    @cached_property
    def link_at(self) -> Mapping[tuple[str, int], int]:
        """The index of the link that leaves each switch's port."""
        ends = zip(self.network.links, self.wiring.link_ports, strict=True)
        return {(link.src, out): index for index, (link, (out, _)) in enumerate(ends)}

    @cached_property
    def opposite(self) -> Mapping[int, int]:
        """For each link whose cable has both directions, the other one."""
        opposite = {}
        for index, link in enumerate(self.network.links):
            _, into = self.wiring.link_ports[index]
            if (link.dst, into) in self.link_at:
                opposite[index] = self.link_at[link.dst, into]
        return opposite

    def cable_of(self, link: int) -> frozenset[int]:
        """A link, with its other direction if it has one."""
        return frozenset((link, self.opposite.get(link, link)))

    @property
    def ends(self) -> tuple[str, ...]:
        """The switches at which traffic starts or ends."""
        others = [self.controller_node] if self.controller_node else []
        return (*self.wiring.hosts_at, *others)

    @cached_property
    def drained_links(self) -> frozenset[int]:
        """The links of all the drains."""
        return frozenset(link for drain in self.drained for link in drain.links)

    @cached_property
    def detached(self) -> Detached:
        """What the drains take out of use while nothing is broken."""
        return self.detached_while(frozenset())

    def detached_while(self, dead: Set[int]) -> Detached:
        """What stays out of use while links are dead. Of the drains, the last is needed first."""
        links = (link for drain in self.drained for link in sorted(drain.links))
        cables = dict.fromkeys(map(self.cable_of, links))
        return detach(self.network, self.ends, cables, dead)

    def names_of(self, other: "Site") -> dict[str, str]:
        """For the nodes of an `other` site, their names here. A renamed one keeps its number."""
        names = {number: node for node, number in self.network.switch_numbers.items()}
        numbers = other.network.switch_numbers
        return {node: names[number] for node, number in numbers.items() if number in names}

    def with_linux_hosts(self) -> "Site":
        """The same site with hosts that behave as Linux, and so use only their own addresses."""
        return replace(self, wiring=self.wiring.with_linux_hosts(), address_sample=None)

    def scaled(self, factor: float) -> "Site":
        """The same site with every capacity and demand multiplied by `factor`."""
        links = tuple(replace(link, capacity=link.capacity * factor) for link in self.network.links)
        demands = {pair: rate * factor for pair, rate in self.demands.items()}
        flows = tuple(flow.at_rate(flow.rate * factor) for flow in self.flows)
        network = replace(self.network, links=links)
        series = self.series and self.series.scaled(factor)
        return replace(
            self,
            network=network,
            demands=demands,
            wiring=self.wiring.scaled(factor),
            flows=flows,
            series=series,
            host_demands={pair: rate * factor for pair, rate in self.host_demands.items()},
        )
