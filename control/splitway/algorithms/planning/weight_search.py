"""The default search for weights and SDN nodes: simulated annealing in two threads."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from splitway.algorithms.planning.budget import Budget, Effort, Report
from splitway.algorithms.planning.hybrid import (
    FROM_SCRATCH,
    TO_FINISH,
    balance_shares,
    shortest_paths,
)
from splitway.algorithms.planning.kernels import annealing
from splitway.algorithms.planning.kernels.annealing import MAX_WEIGHT
from splitway.algorithms.planning.kernels.arrays import Flags, Graph, Routing, scratch_for
from splitway.algorithms.planning.kernels.balance import mlu_of
from splitway.algorithms.planning.linear import Floats

CLOSE_TO_BOUND = 1.0005

_ROUNDS = 12  # after each, the annealer that is behind takes over the other's routing
# Roughly the links that one call visits, which keeps it to some hundredths of a second.
_WORK_PER_CALL = 1e6
# Fine balancing is slow, so it is for a routing that gains this much, or is this near the bound.
_WORTH_FINISHING = 0.997
_NEAR_BOUND = 1.01


@dataclass(frozen=True)
class Cooling:
    """A cooling schedule: the first and the last values, in units of the best MLU so far."""

    sharpness: tuple[float, float]
    temperature: tuple[float, float]

    def at(self, cooled: float) -> tuple[float, float]:
        """The sharpness and the temperature when that fraction of the search is done."""
        return geometric_step(self.sharpness, cooled), geometric_step(self.temperature, cooled)


def geometric_step(ends: tuple[float, float], fraction: float) -> float:
    """The value that is a fraction of the way from the first end to the last, by ratio."""
    first, last = ends
    return float(first * (last / first) ** fraction)


HYBRID_COOLING = Cooling(sharpness=(60, 200), temperature=(1e-3, 1e-4))
PLAIN_COOLING = Cooling(sharpness=(15, 150), temperature=(1e-2, 3e-4))
SWAP_PROBABILITY = 0.3


def allowed_weights(weights: Floats) -> Floats:
    """The weights if they are whole numbers up to MAX_WEIGHT, and else the nearest such."""
    if weights.max() <= MAX_WEIGHT and (weights == weights.round()).all():
        return weights
    return _rounded(weights * MAX_WEIGHT / weights.max(), 1, MAX_WEIGHT)


def search_weights(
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
    swap_probability = SWAP_PROBABILITY if may_swap and is_sdn.any() else 0.0

    def start_annealer(start: Floats, generator: np.random.Generator) -> _Annealer:
        return _Annealer(graph, start, is_sdn, swap_probability, generator, effort)

    with ThreadPoolExecutor(len(starts)) as pool:
        annealers = list(pool.map(start_annealer, starts, generators))
        for done in range(_ROUNDS):
            mlu = min(annealer.mlu for annealer in annealers)
            report(done / _ROUNDS, mlu)
            if mlu <= bound * CLOSE_TO_BOUND or not effort.budget.left:
                break
            budget = effort.budget.part(1 / (_ROUNDS - done))
            moves = effort.moves(done, _ROUNDS)
            cooled = done / (_ROUNDS - 1)
            runs = [
                pool.submit(annealer.run, cooled, mlu, bound, moves, budget)
                for annealer in annealers
            ]
            for run in runs:
                run.result()
            ahead, behind = sorted(annealers, key=lambda annealer: annealer.mlu)
            if done >= _ROUNDS // 3:
                behind.resume_from(ahead.best)
    return min(annealers, key=lambda annealer: annealer.mlu).finished


def _weights_by_capacity(graph: Graph) -> Floats:
    """Slow links count for more, and every weight has room to move both ways."""
    slowness = np.sqrt(np.median(graph.capacities) / graph.capacities)
    return _rounded(6 * slowness, 2, MAX_WEIGHT - 2)


def _rounded(weights: Floats, least: int, greatest: int) -> Floats:
    return np.asarray(weights.round().clip(least, greatest))


class _Annealer:
    """One chain of simulated annealing.

    `best` is the best routing that it has met. `finished` is the best after fine balancing of the
    shares, and `mlu` is that one's.
    """

    def __init__(
        self,
        graph: Graph,
        weights: Floats,
        is_sdn: Flags,
        swap_probability: float,
        generator: np.random.Generator,
        effort: Effort,
    ) -> None:
        self._graph = graph
        self._swap_probability = swap_probability
        self._generator = generator
        self._budget = effort.budget
        self._scratch = scratch_for(graph)
        self._is_affected = np.zeros(len(graph.destinations), bool)
        self.best = shortest_paths(graph, weights, is_sdn)
        self.finished = self.best.copy()
        self.mlu = mlu_of(graph, self.best)
        balance_shares(graph, self.best, FROM_SCRATCH, self._budget)
        self.resume_from(self.best)
        self._finish()

    def resume_from(self, routing: Routing) -> None:
        self._current = routing.copy()
        self._trial = routing.copy()

    def run(self, cooled: float, mlu: float, bound: float, moves: float, budget: Budget) -> None:
        """One round, at the temperature for that fraction of the search and the best `mlu` yet."""
        has_sdn = bool(self.best.is_sdn.any())
        sharpness, temperature = (HYBRID_COOLING if has_sdn else PLAIN_COOLING).at(cooled)
        schedule = annealing.Schedule(
            sharpness / mlu, temperature * mlu, self._swap_probability, has_sdn
        )
        passes_per_move = 4 if has_sdn else 0.25  # over the flows, roughly
        batch = math.ceil(_WORK_PER_CALL / self.best.flow.size / passes_per_move)
        last_finished = mlu_of(self._graph, self.best)
        while moves > 0 and budget.left and self.mlu > bound * CLOSE_TO_BOUND:
            draws = self._generator.random((int(min(batch, moves)), annealing.DRAWS_PER_MOVE))
            routings = self._current, self._trial, self.best
            annealing.anneal(
                self._graph, *routings, self._scratch, self._is_affected, schedule, draws
            )
            moves -= len(draws)
            lowest = mlu_of(self._graph, self.best)
            if lowest < min(last_finished * _WORTH_FINISHING, bound * _NEAR_BOUND):
                last_finished = lowest
                self._finish()
        if mlu_of(self._graph, self.best) < last_finished:
            self._finish()

    def _finish(self) -> None:
        routing = self.best.copy()
        balance_shares(self._graph, routing, TO_FINISH, self._budget)
        mlu = mlu_of(self._graph, routing)
        if mlu < self.mlu:
            self.finished = routing
            self.mlu = mlu
