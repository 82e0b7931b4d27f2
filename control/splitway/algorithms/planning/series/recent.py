"""Splits for the traffic of the moment that also allow for how it has been moving."""

from collections.abc import Sequence, Set

import numpy as np

from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.hybrid import balanced_routing
from splitway.algorithms.planning.kernels.arrays import graph_of
from splitway.algorithms.planning.resplitting import without_links
from splitway.algorithms.planning.series.fitting import MATRICES_A_STEP, Anchor, fit_shares
from splitway.algorithms.planning.series.sampling import Sampler
from splitway.algorithms.planning.splits import departures
from splitway.model.matrices import DemandSeries
from splitway.model.network import Demands, Network
from splitway.model.plan import Splits

_MOST_STEPS = 400
_FEWEST_STEPS = 100
_WORK = 1e8  # steps times matrices times commodities times links, which is under a second


def hedged_splits(
    network: Network,
    history: Sequence[Demands],
    fixed_loads: Sequence[float],
    dead: Set[int],
    limits: tuple[float, float],
) -> Splits | None:
    """The best for matrices like those of the history, which ends with the present one.

    For that one, it aims at an MLU of `limits[0]`. None means that it is above `limits[1]`, or
    that the network is too large for this to be quick.
    """
    series = DemandSeries.of(history)
    fixed = np.array(fixed_loads)
    whole = graph_of(network, series.mean)
    steps = min(int(_WORK / (MATRICES_A_STEP * whole.demand.shape[0] * len(fixed))), _MOST_STEPS)
    if steps < _FEWEST_STEPS:
        return None
    graph, routing = without_links(whole, balanced_routing(whole, Budget(), fixed), dead)
    sampler = Sampler(network, graph, series, fixed, seed=0)
    fit_shares(sampler, routing, steps, Budget(), Anchor(sampler.seen[:, -1], limits[0]))
    if sampler.mlus(routing, sampler.seen[:, -1:])[0] > limits[1]:
        return None
    return departures(network, graph, routing._replace(weights=np.array(network.weights, float)))
