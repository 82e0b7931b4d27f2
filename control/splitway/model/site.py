"""Everything that is known about a network before anything is planned."""

from dataclasses import dataclass, replace

from splitway.model.network import Demands, Network
from splitway.model.wiring import Wiring


@dataclass(frozen=True)
class Site:
    """A network with its demands and wiring, and what was assumed where its source was silent."""

    network: Network
    demands: Demands
    wiring: Wiring
    assumptions: tuple[str, ...] = ()

    def scaled(self, factor: float) -> "Site":
        """The same site with every capacity and demand multiplied by `factor`."""
        links = tuple(replace(link, capacity=link.capacity * factor) for link in self.network.links)
        demands = {pair: rate * factor for pair, rate in self.demands.items()}
        return replace(self, network=replace(self.network, links=links), demands=demands)
