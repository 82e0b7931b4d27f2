"""The splits with the least total cost, where a link's cost rises ever faster as it fills.

The least MLU says nothing of the other links, so `optimal` fills many of them as far as the worst.
That does harm once the worst is overloaded. This keeps every link as empty as it can.
"""

import numpy as np

from splitway.algorithms.planning.linear import LinearProgram
from splitway.algorithms.planning.optimal import flow_matrix, shares_of_flow, supplies
from splitway.model.network import Demands, Network, by_destination
from splitway.model.plan import Splits

# Fortz and Thorup's costs: from each utilisation on, a unit of load costs this much.
_SLOPES = {0: 1, 1 / 3: 3, 2 / 3: 10, 9 / 10: 70, 1: 500, 11 / 10: 5000}


def spread(network: Network, demands: Demands) -> Splits:
    """The planner `spread`: an LP with a piecewise linear cost for each link.

    The variables are each commodity's flow on each link, and then each piece of each link's load.
    """
    commodities = by_destination(demands)
    if not commodities:
        return {}
    unit = np.mean([rate for sources in commodities.values() for rate in sources.values()])
    supply = supplies(network, commodities).ravel() / unit
    link_count = len(network.links)
    rows, columns, values = flow_matrix(network, len(commodities))
    flow_count = len(commodities) * link_count
    pieces = np.arange(len(_SLOPES) * link_count)
    program = LinearProgram(
        costs=np.append(np.zeros(flow_count), np.repeat(list(_SLOPES.values()), link_count)),
        matrix=(
            np.append(rows, supply.size + pieces % link_count),
            np.append(columns, flow_count + pieces),
            np.append(values, -np.ones(len(pieces))),
        ),
        row_lower=np.append(supply, np.full(link_count, -np.inf)),
        row_upper=np.append(np.maximum(supply, 0), np.zeros(link_count)),
    )
    widths = np.outer(np.diff(list(_SLOPES)), [link.capacity / unit for link in network.links])
    for column, width in enumerate(widths.ravel().tolist(), flow_count):
        program.cap(column, width)
    flows = program.solve()[:flow_count].reshape(len(commodities), -1)
    return {
        destination: shares_of_flow(network, destination, flow)
        for destination, flow in zip(commodities, flows, strict=True)
    }
