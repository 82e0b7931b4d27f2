"""Anneals one set of weights and SDN nodes on the whole network and on some failures at once.

Each case has shares of its own, because the controller splits anew after a failure.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np

from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.hybrid import FROM_SCRATCH, TO_FINISH, settle
from splitway.algorithms.planning.kernels import annealing
from splitway.algorithms.planning.kernels.arrays import Graph, Routing, scratch_for
from splitway.algorithms.planning.kernels.balance import set_prices
from splitway.algorithms.planning.linear import Floats
from splitway.algorithms.planning.resplitting import without_links
from splitway.algorithms.planning.weight_search import HYBRID_COOLING, PLAIN_COOLING, SWAPS

WHOLE_NETWORK_WEIGHT = 0.15
"""What a percent more on the whole network costs, where one on the worst failure costs 1."""


class _Case:
    """`score` is the kept routing's soft MLU, in units of `reference`."""

    def __init__(self, graph: Graph, routing: Routing, reference: float, budget: Budget) -> None:
        settle(graph, routing, FROM_SCRATCH, budget)
        self.graph = graph
        self.kept = routing
        self.trial = routing.copy()
        self.scratch = scratch_for(graph)
        self.touched = np.zeros(len(graph.targets), bool)
        self.reference = reference
        self.score = 0.0

    def begin(self, sharpness: float, has_sdn: bool) -> None:
        self._schedule = annealing.Schedule(sharpness / self.reference, 0.0, 0.0, has_sdn)
        self.end_move(is_taken=False)

    def score_move(self, source: Routing, allowed: float) -> float:
        """The score under the source's weights and SDN nodes."""
        self.trial.weights[:] = source.weights
        self.trial.is_sdn[:] = source.is_sdn
        arrays = self.graph, self.kept, self.trial, self.scratch, self.touched
        limits = self.score * self.reference, allowed * self.reference
        return annealing.score_move(*arrays, self._schedule, *limits) / self.reference

    def end_move(self, is_taken: bool) -> None:
        source, target = (self.trial, self.kept) if is_taken else (self.kept, self.trial)
        annealing.copy_rows(source, target, self.touched)
        soft = set_prices(self.graph, self.kept, self.scratch, self._schedule.sharpness)
        self.score = soft / self.reference


class JointAnnealer:
    """`optimums` are the least MLUs of the whole network and of the worst failure.

    `budget` is that of the whole search, and bounds the work before and after a run.
    """

    def __init__(
        self,
        graph: Graph,
        routing: Routing,
        failures: Sequence[Collection[int]],
        optimums: tuple[float, float],
        generator: np.random.Generator,
        budget: Budget,
    ) -> None:
        self._budget = budget
        self._cases = [_Case(graph, routing, optimums[0], budget)]
        self._cases += [
            _Case(*without_links(graph, routing, each), optimums[1], budget) for each in failures
        ]
        self._generator = generator
        self._has_sdn = bool(routing.is_sdn.any())
        self._sharpness = 1.0
        self._swaps = 0.0
        self._may_change_weights = True

    def allow(self, weights: bool, swaps: bool) -> None:
        """Say which kinds of move there are."""
        self._may_change_weights = weights
        self._swaps = (SWAPS if weights else 1.0) * swaps

    def run(self, cooled: float, moves: float, budget: Budget) -> Routing:
        """Return the whole network's routing at the lowest cost that was seen."""
        cooling = HYBRID_COOLING if self._has_sdn else PLAIN_COOLING
        self._sharpness, temperature = cooling.at(cooled)
        for case in self._cases:
            case.begin(self._sharpness, self._has_sdn)
        whole = self._cases[0]
        best = whole.kept.copy()
        lowest = self._cost(self._scores())
        while moves > 0 and budget.left:
            moves -= 1
            draw = self._generator.random(annealing.DRAWS_A_MOVE)
            self._move(draw, -temperature * math.log1p(-draw[0]))
            if (cost := self._cost(self._scores())) < lowest:
                best = whole.kept.copy()
                lowest = cost
        settle(whole.graph, best, TO_FINISH, self._budget)
        return best

    def _scores(self) -> Floats:
        return np.array([case.score for case in self._cases])

    def _cost(self, scores: Floats) -> float:
        worst = np.logaddexp.reduce(self._sharpness * scores[1:]) / self._sharpness
        return float(worst + WHOLE_NETWORK_WEIGHT * scores[0])

    def _move(self, draw: Floats, leeway: float) -> None:
        """One case proposes. The others are asked, the worst first, while the move can pass."""
        scores = self._scores()
        allowed = self._cost(scores) + leeway
        odds = np.exp(self._sharpness * (scores - scores[1:].max()).clip(max=0))
        odds[0] = odds[1:].sum() / 2
        leader = int(self._generator.choice(len(odds), p=odds / odds.sum()))
        case = self._cases[leader]
        annealing.propose(case.graph, case.trial, case.scratch, self._swaps, draw)
        if not self._may_change_weights and (case.trial.weights != case.kept.weights).any():
            case.trial.weights[:] = case.kept.weights
            return
        asked = []
        for number in dict.fromkeys([leader, *np.argsort(-odds).tolist()]):
            asked.append(self._cases[number])
            scores[number] = asked[-1].score_move(case.trial, self._room(scores, number, allowed))
            if self._cost(scores) > allowed:
                break
        for each in asked:
            each.end_move(is_taken=self._cost(scores) <= allowed)

    def _room(self, scores: Floats, number: int, allowed: float) -> float:
        """The score up to which one case keeps the cost within what is allowed."""
        if not number:
            return float(scores[0] + (allowed - self._cost(scores)) / WHOLE_NETWORK_WEIGHT)
        ceiling = allowed - WHOLE_NETWORK_WEIGHT * scores[0]
        others = np.exp(self._sharpness * (np.delete(scores, [0, number]) - ceiling)).sum()
        return float(ceiling + math.log(max(1 - others, 1e-9)) / self._sharpness)
