"""Splits for the traffic of the moment that also allow for how it has been moving."""

from collections.abc import Sequence, Set

import numpy as np

from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.hybrid import balanced_routing
from splitway.algorithms.planning.kernels.arrays import graph_of
from splitway.algorithms.planning.resplitting import without_links
from splitway.algorithms.planning.series.fitting import MATRICES_PER_STEP, Anchor, fit_shares
from splitway.algorithms.planning.series.sampling import Sampler
from splitway.algorithms.planning.splits import non_ecmp_splits
from splitway.model.matrices import DemandSeries
from splitway.model.network import Demands, Network
from splitway.model.plan import Splits

_MAX_STEPS = 400
_MIN_STEPS = 100
_WORK = 1e8  # steps times matrices times commodities times links, which is under a second


def hedged_splits(
    network: Network,
    history: Sequence[Demands],
    fixed_loads: Sequence[float],
    dead: Set[int],
    target_mlu: float,
    max_mlu: float,
) -> Splits | None:
    """The best splits for matrices like those of the history, which ends with the present one.

    For that one, it aims at `target_mlu`. None means that it is above `max_mlu`, or that the
    network is too large for this to be quick.
    """
    series = DemandSeries.of(history)
    fixed = np.array(fixed_loads)
    whole = graph_of(network, series.mean)
    steps = min(int(_WORK / (MATRICES_PER_STEP * whole.demand.shape[0] * len(fixed))), _MAX_STEPS)
    if steps < _MIN_STEPS:
        return None
    graph, routing = without_links(whole, balanced_routing(whole, Budget(), fixed), dead)
    sampler = Sampler(network, graph, series, fixed, seed=0)
    fit_shares(sampler, routing, steps, Budget(), Anchor(sampler.seen[:, -1], target_mlu))
    if sampler.mlus(routing, sampler.seen[:, -1:])[0] > max_mlu:
        return None
    return non_ecmp_splits(
        network, graph, routing._replace(weights=np.array(network.weights, float))
    )
