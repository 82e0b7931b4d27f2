"""The splits that minimise the maximum link utilisation (MLU): a multi-commodity flow LP.

Traffic to one destination is one commodity. The variables are its flow on each link, then the
utilisation bound. The rows are flow conservation for each (commodity, node), then link capacity.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from splitway.algorithms.planning.linear import Floats, Ints, LinearProgram
from splitway.model.network import Demands, Network, by_destination
from splitway.model.plan import Shares, Splits

# Flows are in units of the mean demand; below this they are the solver's rounding.
_NEGLIGIBLE_FLOW = 1e-9
_BOUND_SLACK = 1e-9


class FlowProgram:
    """The LP for demands that can all be routed. It is solved for the MLU when it is made.

    The links already carry `fixed_loads`, if any are given.
    """

    def __init__(
        self, network: Network, demands: Demands, fixed_loads: Sequence[float] = ()
    ) -> None:
        self._fixed_loads = np.array(fixed_loads or [0.0] * len(network.links))
        self._network = network
        self._commodities = by_destination(demands)
        rates = [rate for sources in self._commodities.values() for rate in sources.values()]
        # Scaling both sides to about 1 keeps the solver's absolute tolerances meaningful.
        self._rate_unit = float(np.mean(rates))
        self._capacity_unit = float(np.median([link.capacity for link in network.links]))
        self._bound_column = len(self._commodities) * len(network.links)
        self._program = self._build()
        self._bound = float(self._program.solve()[self._bound_column])

    @property
    def mlu(self) -> float:
        """The least maximum utilisation of any routing."""
        return self._bound * self._rate_unit / self._capacity_unit

    def least_load_splits(self) -> Splits:
        """Among the optimal routings, the one with the least total load.

        It has no loop, because taking the flow off a loop would lower the total.
        """
        self._program.cap(self._bound_column, self._bound * (1 + _BOUND_SLACK))
        self._program.set_costs(np.append(np.ones(self._bound_column), 0.0))
        flows = self._program.solve()[: self._bound_column].reshape(len(self._commodities), -1)
        return {
            destination: shares_of_flow(self._network, destination, flow)
            for destination, flow in zip(self._commodities, flows, strict=True)
        }

    def _build(self) -> LinearProgram:
        links = self._network.links
        supply = supplies(self._network, self._commodities) / self._rate_unit
        rows, columns, values = flow_matrix(self._network, len(self._commodities))
        capacities = np.array([link.capacity for link in links]) / self._capacity_unit
        return LinearProgram(
            costs=np.append(np.zeros(self._bound_column), 1.0),
            matrix=(
                np.append(rows, supply.size + np.arange(len(links))),
                np.append(columns, np.full(len(links), self._bound_column)),
                np.append(values, -capacities),
            ),
            row_lower=np.append(supply, np.full(len(links), -np.inf)),
            row_upper=np.append(np.maximum(supply, 0), -self._fixed_loads / self._rate_unit),
        )


def max_throughput(network: Network, demands: Demands) -> float:
    """The largest total rate that fits the capacities, with no pair sending above its demand."""
    commodities = by_destination(demands)
    supply = supplies(network, commodities).ravel()
    matrix = flow_matrix(network, len(commodities))
    rows, columns, values = matrix
    # What a destination receives is the negative of its conservation row.
    at_sink = np.isin(rows, np.flatnonzero(supply < 0))
    costs = np.bincount(columns[at_sink], values[at_sink], len(commodities) * len(network.links))
    capacities = [link.capacity for link in network.links]
    lower = np.append(np.minimum(supply, 0), np.zeros(len(capacities)))
    upper = np.append(np.maximum(supply, 0), capacities)
    return float(-costs @ LinearProgram(costs.astype(float), matrix, lower, upper).solve())


def supplies(network: Network, commodities: Mapping[str, Mapping[str, float]]) -> Floats:
    """What each node sends of each commodity. The sink has -inf: it takes whatever arrives."""
    supply = np.zeros((len(commodities), len(network.nodes)))
    for row, (destination, sources) in zip(supply, commodities.items(), strict=True):
        for source, rate in sources.items():
            row[network.numbers[source]] = rate
        row[network.numbers[destination]] = -np.inf
    return supply


def flow_matrix(network: Network, commodity_count: int) -> tuple[Ints, Ints, Floats]:
    """The flow variables' coefficients in the conservation rows and the capacity rows."""
    links = network.links
    node_count = len(network.nodes)
    columns = np.arange(commodity_count * len(links))
    commodity_of, link_of = np.divmod(columns, len(links))
    tails = np.array([network.numbers[link.src] for link in links])
    heads = np.array([network.numbers[link.dst] for link in links])
    rows = (
        commodity_of * node_count + tails[link_of],
        commodity_of * node_count + heads[link_of],
        commodity_count * node_count + link_of,
    )
    return np.concatenate(rows), np.tile(columns, 3), np.repeat([1.0, -1.0, 1.0], len(columns))


def shares_of_flow(network: Network, destination: str, flow: Floats) -> Mapping[str, Shares]:
    """Turn one commodity's loop-free flow into the shares of the nodes that carry it.

    No share leads to a node without shares, whose shortest path could lead back and loop.
    """
    used = {int(index) for index in np.flatnonzero(flow > _NEGLIGIBLE_FLOW)}
    while True:
        onward = {network.links[index].src for index in used} | {destination}
        dead_ends = {index for index in used if network.links[index].dst not in onward}
        if not dead_ends:
            break
        used -= dead_ends
    shares = {}
    for node in network.nodes:
        out = [index for index in network.links_from[node] if index in used]
        if out:
            total = flow[out].sum()
            shares[node] = {index: float(flow[index] / total) for index in out}
    return shares
