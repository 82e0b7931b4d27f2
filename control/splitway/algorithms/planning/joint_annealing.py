"""Anneals one set of weights and SDN nodes on the whole network and on some failures at once.

Each case has shares of its own, because the controller splits anew after a failure.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np

from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.hybrid import FROM_SCRATCH, TO_FINISH, balance_shares
from splitway.algorithms.planning.kernels import annealing
from splitway.algorithms.planning.kernels.arrays import Graph, Routing, scratch_for
from splitway.algorithms.planning.kernels.balance import set_prices
from splitway.algorithms.planning.linear import Floats
from splitway.algorithms.planning.resplitting import without_links
from splitway.algorithms.planning.weight_search import (
    HYBRID_COOLING,
    PLAIN_COOLING,
    SWAP_PROBABILITY,
)

WHOLE_NETWORK_WEIGHT = 0.15
"""What a percent more on the whole network costs, where one on the worst failure costs 1."""


class _Case:
    """The whole network, or one failure. `score` is its soft MLU, in units of `reference`."""

    def __init__(self, graph: Graph, routing: Routing, reference: float, budget: Budget) -> None:
        balance_shares(graph, routing, FROM_SCRATCH, budget)
        self.graph = graph
        self.current = routing
        self.trial = routing.copy()
        self.scratch = scratch_for(graph)
        self.is_affected = np.zeros(len(graph.destinations), bool)
        self.reference = reference
        self.score = 0.0

    def begin(self, sharpness: float, has_sdn: bool) -> None:
        """Start a run, in which scores are at this sharpness."""
        self._schedule = annealing.Schedule(sharpness / self.reference, 0.0, 0.0, has_sdn)
        self.end_move(is_taken=False)

    def score_move(self, source: Routing, allowed: float) -> float:
        """The score under the source's weights and SDN nodes."""
        self.trial.weights[:] = source.weights
        self.trial.is_sdn[:] = source.is_sdn
        soft_mlu = annealing.score_move(
            self.graph,
            self.current,
            self.trial,
            self.scratch,
            self.is_affected,
            self._schedule,
            self.score * self.reference,
            allowed * self.reference,
        )
        return soft_mlu / self.reference

    def end_move(self, is_taken: bool) -> None:
        """Keep the move that was scored, or undo it."""
        if is_taken:
            annealing.copy_commodities(self.trial, self.current, self.is_affected)
        else:
            annealing.copy_commodities(self.current, self.trial, self.is_affected)
        soft = set_prices(self.graph, self.current, self.scratch, self._schedule.sharpness)
        self.score = soft / self.reference


class JointAnnealer:
    """Minimises the worst failure's MLU and a little of the whole network's, each over its optimum.

    Case 0 is the whole network. `budget` is that of the whole search, and bounds the work before
    and after a run.
    """

    def __init__(
        self,
        graph: Graph,
        routing: Routing,
        failures: Sequence[Collection[int]],
        *,
        whole_optimum: float,
        failure_optimum: float,
        may_change_weights: bool,
        may_swap: bool,
        generator: np.random.Generator,
        budget: Budget,
    ) -> None:
        self._budget = budget
        self._cases = [_Case(graph, routing, whole_optimum, budget)]
        for dead in failures:
            self._cases.append(_Case(*without_links(graph, routing, dead), failure_optimum, budget))
        self._generator = generator
        self._has_sdn = bool(routing.is_sdn.any())
        self._sharpness = 1.0
        self._may_change_weights = may_change_weights
        self._swap_probability = 0.0
        if may_swap:
            self._swap_probability = SWAP_PROBABILITY if may_change_weights else 1.0

    def run(self, cooled: float, moves: float, budget: Budget) -> Routing:
        """Return the whole network's routing at the lowest cost that was seen."""
        cooling = HYBRID_COOLING if self._has_sdn else PLAIN_COOLING
        self._sharpness, temperature = cooling.at(cooled)
        for case in self._cases:
            case.begin(self._sharpness, self._has_sdn)
        whole = self._cases[0]
        best = whole.current.copy()
        lowest = self._cost(self._scores())
        while moves > 0 and budget.left:
            moves -= 1
            draw = self._generator.random(annealing.DRAWS_PER_MOVE)
            self._move(draw, -temperature * math.log1p(-draw[annealing.DRAW_ACCEPTANCE]))
            cost = self._cost(self._scores())
            if cost < lowest:
                best = whole.current.copy()
                lowest = cost
        balance_shares(whole.graph, best, TO_FINISH, self._budget)
        return best

    def _scores(self) -> Floats:
        return np.array([case.score for case in self._cases])

    def _cost(self, scores: Floats) -> float:
        worst = np.logaddexp.reduce(self._sharpness * scores[1:]) / self._sharpness
        return float(worst + WHOLE_NETWORK_WEIGHT * scores[0])

    def _move(self, draw: Floats, leeway: float) -> None:
        """Try one move, which is taken unless it raises the cost by more than `leeway`.

        One case proposes it. The others score it, the worst first, for as long as it can pass.
        """
        scores = self._scores()
        allowed = self._cost(scores) + leeway
        odds = np.exp(self._sharpness * (scores - scores[1:].max()).clip(max=0))
        odds[0] = odds[1:].sum() / 2
        leader = int(self._generator.choice(len(odds), p=odds / odds.sum()))
        proposer = self._cases[leader]
        annealing.propose_move(
            proposer.graph, proposer.trial, proposer.scratch, self._swap_probability, draw
        )
        changes_weights = (proposer.trial.weights != proposer.current.weights).any()
        if changes_weights and not self._may_change_weights:
            proposer.trial.weights[:] = proposer.current.weights
            return
        scored = []
        for number in dict.fromkeys([leader, *np.argsort(-odds).tolist()]):
            case = self._cases[number]
            scored.append(case)
            scores[number] = case.score_move(proposer.trial, self._room(scores, number, allowed))
            if self._cost(scores) > allowed:
                break
        is_taken = self._cost(scores) <= allowed
        for case in scored:
            case.end_move(is_taken)

    def _room(self, scores: Floats, number: int, allowed: float) -> float:
        """The score up to which one case keeps the cost within what is allowed."""
        if not number:
            return float(scores[0] + (allowed - self._cost(scores)) / WHOLE_NETWORK_WEIGHT)
        ceiling = allowed - WHOLE_NETWORK_WEIGHT * scores[0]
        others = np.exp(self._sharpness * (np.delete(scores, [0, number]) - ceiling)).sum()
        return float(ceiling + math.log(max(1 - others, 1e-9)) / self._sharpness)
