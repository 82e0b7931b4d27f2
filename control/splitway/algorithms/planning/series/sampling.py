"""Matrices like those of a series, and how a routing does on them."""

import numpy as np

from splitway.algorithms.planning.kernels.arrays import Graph, Routing, scratch_for
from splitway.algorithms.planning.kernels.series import Batch, carry_all
from splitway.algorithms.planning.linear import Floats
from splitway.model.matrices import DemandSeries
from splitway.model.network import Network

_NOISE = 0.5  # of the spread that the series' pairs have
_RATES_PER_BATCH = 2_000_000


class Sampler:
    """Draws matrices like those of a series, with enough noise that no plan can overfit them.

    A draw is one of the matrices, with log-normal noise on every pair. Each is scaled to the mean
    total, so that the loads which no plan can move keep their proportion.
    """

    def __init__(
        self, network: Network, graph: Graph, series: DemandSeries, fixed_loads: Floats, seed: int
    ) -> None:
        self.graph = graph
        self.fixed_loads = fixed_loads
        self.generator = np.random.default_rng(seed)
        commodity_to = {
            network.nodes[node]: commodity for commodity, node in enumerate(graph.destinations)
        }
        known = []
        cells = []  # of the demand array, flattened
        for index, (source, destination) in enumerate(series.pairs):
            if destination in commodity_to:
                known.append(index)
                cells.append(
                    commodity_to[destination] * len(network.nodes) + network.numbers[source]
                )
        self._cells = np.array(cells, int)
        self.seen = np.ascontiguousarray(series.rates[:, known].T)  # by pair and matrix
        totals = self.seen.sum(axis=0)
        self._shapes = self.seen[:, totals > 0] * (totals.mean() / totals[totals > 0])
        mean = self._shapes.mean(axis=1)
        spread = np.sqrt(np.log1p((self._shapes.std(axis=1) / (mean + 1e-300)) ** 2))
        self._sigma = _NOISE * float(np.average(spread, weights=mean))

    def draw(self, count: int) -> Floats:
        """New matrices, with a row for each pair and a column for each matrix."""
        random = self.generator
        rates = self._shapes[:, random.integers(self._shapes.shape[1], size=count)]
        noise = self._sigma * random.standard_normal(rates.shape) - self._sigma**2 / 2
        return np.asarray(rates * np.exp(noise))

    def batch(self, rates: Floats) -> Batch:
        """The kernels' arrays for some columns of rates, with no routed load yet."""
        shape = self.graph.demand.shape
        count = rates.shape[1]
        demand = np.zeros((*shape, count))
        demand.reshape(-1, count)[self._cells] = rates
        load = np.repeat(self.fixed_loads[:, None], count, axis=1)
        return Batch(
            demand=demand,
            traffic=np.empty_like(demand),
            load=load,
            price=np.zeros_like(load),
            onward_price=np.zeros((shape[1], count)),
        )

    def peak_traffic(self, routing: Routing) -> Floats:
        """By commodity and node, the traffic if every pair sent its highest rate."""
        batch = self.batch(self.seen.max(axis=1, keepdims=True))
        carry_all(self.graph, routing, scratch_for(self.graph), batch)
        return batch.traffic[:, :, 0]

    def mlus(self, routing: Routing, rates: Floats) -> Floats:
        """The MLU under each column of rates."""
        graph = self.graph
        found = []
        width = _RATES_PER_BATCH // graph.demand.size + 1
        for start in range(0, rates.shape[1], width):
            batch = self.batch(rates[:, start : start + width])
            carry_all(graph, routing, scratch_for(graph), batch)
            found.append((batch.load / graph.capacities[:, None]).max(axis=0))
        return np.concatenate(found)


def set_batch_prices(graph: Graph, batch: Batch, sharpness: float) -> float:
    """Return the mean logarithm of the matrices' soft MLUs, and set `batch.price` to its gradient.

    Its minimum is that of the MLUs over their optimums, which need therefore not be known.
    """
    capacities = graph.capacities[:, None]
    utilisation = batch.load / capacities
    mlus = utilisation.max(axis=0) + 1e-300
    softmax = np.exp(sharpness * (utilisation / mlus - 1))
    total = softmax.sum(axis=0)
    # The floor keeps paths short where no link is busy.
    batch.price[:] = (softmax / total + 1e-3 / len(capacities)) / (capacities * mlus)
    return float(np.mean(np.log(mlus) + np.log(total) / sharpness))
