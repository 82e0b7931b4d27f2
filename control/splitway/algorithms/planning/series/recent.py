"""Splits for the traffic of the moment that also allow for how it has been moving."""

from collections.abc import Iterator, Sequence, Set

import numpy as np

from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.hybrid import balanced_routing, shortest_paths
from splitway.algorithms.planning.kernels.arrays import Routing, graph_of
from splitway.algorithms.planning.linear import Floats
from splitway.algorithms.planning.resplitting import without_links
from splitway.algorithms.planning.series.fitting import (
    MATRICES_PER_STEP,
    SHARE_UNITS,
    Anchor,
    fit_shares,
    round_shares,
)
from splitway.algorithms.planning.series.sampling import Sampler
from splitway.algorithms.planning.splits import non_ecmp_splits
from splitway.model.matrices import DemandSeries
from splitway.model.network import Demands, Network
from splitway.model.plan import Splits

_MAX_STEPS = 400
_MIN_STEPS = 100
_WORK = 1e8  # steps times matrices times commodities times links, which is under a second
_FEW_SHARES = 256  # so many are cheap to install as they are
_FEWER_UNITS = (64, 32, 16, 8)  # and no fewer, so that traffic which grows is still spread
_PARTS_OF_ROOM = (1, 1 / 4, 1 / 16, 0)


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
    present = sampler.seen[:, -1:]
    weights = np.array(network.weights, float)
    for candidate in _cheapest_first(sampler, routing, weights, room=max_mlu - target_mlu):
        if sampler.mlus(candidate, present)[0] <= max_mlu:
            return non_ecmp_splits(network, graph, candidate._replace(weights=weights))
    return None


def _cheapest_first(
    sampler: Sampler, routing: Routing, weights: Floats, room: float
) -> Iterator[Routing]:
    """The routing in forms that take fewer bins, each nearer to it than the one before.

    Descent spreads the traffic at most nodes, however little they carry, and each such split takes
    up to `SHARE_UNITS` bins. So shares are rounded further wherever that moves only a part of the
    `room` in utilisation. A node that carries nothing keeps its shortest paths, which forms no
    loop: those end at the destination, or at a node that carries traffic and sends only to such.
    """
    graph = sampler.graph
    is_split = (routing.share > 0) & (routing.share < 1)
    if is_split.sum() <= _FEW_SHARES:
        yield routing
        return
    ecmp = shortest_paths(graph, weights).share
    narrowest = np.full(graph.demand.shape[1], np.inf)
    np.minimum.at(narrowest, graph.tails, graph.capacities)
    utilisation = sampler.peak_traffic(routing) / narrowest
    for part in _PARTS_OF_ROOM:
        units = np.full(graph.demand.shape, SHARE_UNITS)
        for fewer in _FEWER_UNITS:
            units[utilisation / (2 * fewer) < part * room] = fewer
        rounded = routing.copy()
        round_shares(graph, rounded, units)
        is_idle = (sampler.peak_traffic(rounded) == 0)[:, graph.tails]
        rounded.share[is_idle] = ecmp[is_idle]
        yield rounded
