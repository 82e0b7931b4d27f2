"""The default search for weights and SDN nodes: two annealers that compare notes."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from splitway.algorithms.planning.budget import Budget, Effort, Report
from splitway.algorithms.planning.hybrid import FROM_SCRATCH, TO_FINISH, settle, shortest_paths
from splitway.algorithms.planning.kernels import annealing
from splitway.algorithms.planning.kernels.annealing import MAX_WEIGHT
from splitway.algorithms.planning.kernels.arrays import Flags, Graph, Routing, scratch_for
from splitway.algorithms.planning.kernels.balance import busiest
from splitway.algorithms.planning.linear import Floats

CLOSE_TO_BOUND = 1.0005

_ROUNDS = 12  # after each, the annealer that is behind takes over the other's routing
# Roughly the links that one call visits, which keeps it to some hundredths of a second.
_WORK_A_CALL = 1e6


@dataclass(frozen=True)
class Cooling:
    """The first and the last sharpness and temperature, in units of the best MLU so far."""

    sharpness: tuple[float, float]
    temperature: tuple[float, float]

    def at(self, cooled: float) -> tuple[float, float]:
        """The sharpness and the temperature when that fraction of the search is done."""
        sharpness, temperature = (
            first * (last / first) ** cooled for first, last in (self.sharpness, self.temperature)
        )
        return sharpness, temperature


HYBRID_COOLING = Cooling(sharpness=(60, 200), temperature=(1e-3, 1e-4))
PLAIN_COOLING = Cooling(sharpness=(15, 150), temperature=(1e-2, 3e-4))
SWAPS = 0.3


def allowed_weights(weights: Floats) -> Floats:
    """The weights if they are whole numbers up to MAX_WEIGHT, and else the nearest such."""
    if weights.max() <= MAX_WEIGHT and (weights == weights.round()).all():
        return weights
    return _rounded(weights * MAX_WEIGHT / weights.max(), 1, MAX_WEIGHT)


def search(
    graph: Graph,
    weights: Floats,
    is_sdn: Flags,
    may_swap: bool,
    bound: float,
    effort: Effort,
    report: Report,
) -> Routing:
    """The best routing found from `weights`. `may_swap` lets it choose other SDN nodes."""
    starts = (allowed_weights(weights), _weights_by_capacity(graph))
    generators = np.random.default_rng(effort.seed).spawn(len(starts))
    swaps = SWAPS if may_swap and is_sdn.any() else 0.0
    with ThreadPoolExecutor(len(starts)) as pool:
        annealers = list(
            pool.map(
                lambda start, generator: _Annealer(graph, start, is_sdn, swaps, generator, effort),
                starts,
                generators,
            )
        )
        for done in range(_ROUNDS):
            mlu = min(each.mlu for each in annealers)
            report(done / _ROUNDS, mlu)
            if mlu <= bound * CLOSE_TO_BOUND or not effort.budget.left:
                break
            budget = effort.budget.part(1 / (_ROUNDS - done))
            moves = effort.moves(done, _ROUNDS)
            cooled = done / (_ROUNDS - 1)
            for running in [
                pool.submit(a.run, cooled, mlu, bound, moves, budget) for a in annealers
            ]:
                running.result()
            ahead, behind = sorted(annealers, key=lambda each: each.mlu)
            if done >= _ROUNDS // 3:
                behind.resume_from(ahead.best)
    return min(annealers, key=lambda each: each.mlu).finished


def _weights_by_capacity(graph: Graph) -> Floats:
    """Slow links count for more, and every weight has room to move both ways."""
    slowness = np.sqrt(np.median(graph.capacities) / graph.capacities)
    return _rounded(6 * slowness, 2, MAX_WEIGHT - 2)


def _rounded(weights: Floats, least: int, greatest: int) -> Floats:
    return np.asarray(weights.round().clip(least, greatest))


class _Annealer:
    """`finished` is the best routing so far, after its shares were balanced finely."""

    def __init__(
        self,
        graph: Graph,
        weights: Floats,
        is_sdn: Flags,
        swaps: float,
        generator: np.random.Generator,
        effort: Effort,
    ) -> None:
        self._graph = graph
        self._swaps = swaps
        self._generator = generator
        self._budget = effort.budget
        self._scratch = scratch_for(graph)
        self._touched = np.zeros(len(graph.targets), bool)
        self.best = shortest_paths(graph, weights, is_sdn)
        self.finished, self.mlu = self.best.copy(), busiest(graph, self.best)
        settle(graph, self.best, FROM_SCRATCH, self._budget)
        self.resume_from(self.best)
        self._finish()

    def resume_from(self, routing: Routing) -> None:
        self._kept = routing.copy()
        self._trial = routing.copy()

    def run(self, cooled: float, mlu: float, bound: float, moves: float, budget: Budget) -> None:
        has_sdn = bool(self.best.is_sdn.any())
        sharpness, temperature = (HYBRID_COOLING if has_sdn else PLAIN_COOLING).at(cooled)
        schedule = annealing.Schedule(sharpness / mlu, temperature * mlu, self._swaps, has_sdn)
        batch = math.ceil(_WORK_A_CALL / self.best.flow.size / (4 if has_sdn else 0.25))
        at_start = unchecked = busiest(self._graph, self.best)
        while moves > 0 and budget.left and self.mlu > bound * CLOSE_TO_BOUND:
            draws = self._generator.random((int(min(batch, moves)), annealing.DRAWS_A_MOVE))
            routings = self._kept, self._trial, self.best
            annealing.anneal(self._graph, *routings, self._scratch, self._touched, schedule, draws)
            moves -= len(draws)
            lowest = busiest(self._graph, self.best)
            if lowest < min(unchecked * 0.997, bound * 1.01):
                unchecked = lowest
                self._finish()
        if busiest(self._graph, self.best) < min(at_start, unchecked):
            self._finish()

    def _finish(self) -> None:
        routing = self.best.copy()
        settle(self._graph, routing, TO_FINISH, self._budget)
        if (mlu := busiest(self._graph, routing)) < self.mlu:
            self.finished = routing
            self.mlu = mlu
