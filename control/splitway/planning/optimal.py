"""The splits that minimise the maximum link utilisation: a multi-commodity flow program.

Traffic to one destination is one commodity. The variables are its flow on each link, then the
utilisation bound. The rows are flow conservation for each (commodity, node), then link capacity.
"""

from collections.abc import Mapping

import numpy as np

from splitway.model.network import Demands, Network, by_destination
from splitway.model.plan import Shares, Splits
from splitway.planning.linear import Floats, LinearProgram

# Flows are in units of the mean demand; below this they are the solver's rounding.
_NEGLIGIBLE_FLOW = 1e-9
_BOUND_SLACK = 1e-9


class FlowProgram:
    """The program for demands that can all be routed. Solving for the MLU comes first."""

    def __init__(self, network: Network, demands: Demands) -> None:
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

    def leanest_splits(self) -> Splits:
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
        links, nodes = self._network.links, self._network.nodes
        number = {node: index for index, node in enumerate(nodes)}
        supply = np.zeros((len(self._commodities), len(nodes)))
        for row, (destination, sources) in zip(supply, self._commodities.items(), strict=True):
            for source, rate in sources.items():
                row[number[source]] = rate / self._rate_unit
            row[number[destination]] = -np.inf  # the sink takes whatever arrives

        flow_columns = np.arange(self._bound_column)
        commodity, link = np.divmod(flow_columns, len(links))
        tails = np.array([number[each.src] for each in links])
        heads = np.array([number[each.dst] for each in links])
        capacities = np.array([each.capacity for each in links]) / self._capacity_unit
        ones = np.ones(self._bound_column)
        rows = (
            commodity * len(nodes) + tails[link],
            commodity * len(nodes) + heads[link],
            supply.size + link,
            supply.size + np.arange(len(links)),
        )
        columns = (*[flow_columns] * 3, np.full(len(links), self._bound_column))
        values = (ones, -ones, ones, -capacities)
        return LinearProgram(
            costs=np.append(np.zeros(self._bound_column), 1.0),
            matrix=(np.concatenate(rows), np.concatenate(columns), np.concatenate(values)),
            row_lower=np.append(supply, np.full(len(links), -np.inf)),
            row_upper=np.append(np.maximum(supply, 0), np.zeros(len(links))),
        )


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
        if out := [index for index in network.links_from[node] if index in used]:
            total = flow[out].sum()
            shares[node] = {index: float(flow[index] / total) for index in out}
    return shares
