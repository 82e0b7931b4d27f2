"""Everything that is known about a network before anything is planned."""

from dataclasses import dataclass, replace

from splitway.model.network import Demands, Network
from splitway.model.policy_flows import PolicyFlow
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

    @property
    def total_rate(self) -> float:
        """All the traffic that enters."""
        return sum(flow.rate for flow in self.flows) or sum(self.demands.values())

    def scaled(self, factor: float) -> "Site":
        """The same site with every capacity and demand multiplied by `factor`."""
        links = tuple(replace(link, capacity=link.capacity * factor) for link in self.network.links)
        demands = {pair: rate * factor for pair, rate in self.demands.items()}
        flows = tuple(flow.at_rate(flow.rate * factor) for flow in self.flows)
        network = replace(self.network, links=links)
        return replace(self, network=network, demands=demands, flows=flows)
