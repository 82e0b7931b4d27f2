"""Weights and SDN nodes for the worst failure of one cable.

The search anneals on the whole network and on the few failures that have been the worst so far.
Between its rounds, every failure is tried as the controller would meet it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from splitway.algorithms.planning.budget import Budget, clock
from splitway.algorithms.planning.joint_annealing import WHOLE_NETWORK_WEIGHT, JointAnnealer
from splitway.algorithms.planning.kernels.arrays import Graph, Routing, graph_of
from splitway.algorithms.planning.linear import Floats
from splitway.algorithms.planning.methods import Request, plan_on_arrays
from splitway.algorithms.planning.resplitting import Resplit, Resplitter
from splitway.algorithms.planning.splits import plan_with, routing_from_flows, routing_of
from splitway.algorithms.planning.weight_search import CLOSE_TO_BOUND
from splitway.model.choices import Method
from splitway.model.network import Demands, Network, cables_of
from splitway.model.plan import Plan, WorstFailure

_FOR_THE_START = 0.1  # of the time
_FOR_THE_OPTIMUM = 0.3
_FOR_THE_START_WITHOUT_SEARCH = 0.5
_FOR_THE_OPTIMUM_WITHOUT_SEARCH = 0.7
_ROUNDS = 24
_NEW_CASES_PER_ROUND = 3
_MAX_CASES = 16
_WORTH_WATCHING = 0.97  # of the worst failure's MLU
_LEAST_COST = (1 + WHOLE_NETWORK_WEIGHT) * CLOSE_TO_BOUND

_Cable = tuple[int, ...]


@dataclass(frozen=True)
class _Trial:
    """A plan, and its MLU after the failure of each cable that was tried.

    A failure that is harmless has an MLU here that may be above its true one.
    `stranding` is how many of the failures leave some traffic without a path.
    """

    plan: Plan
    mlus: dict[_Cable, float]
    stranding: int

    @property
    def worst(self) -> float:
        return max(self.mlus.values(), default=self.plan.mlu)


def plan_to_survive(network: Network, demands: Demands, request: Request) -> Plan:
    """Plan for the worst failure of one cable.

    Where the method leaves nothing to choose, this only finds the worst failure.
    """
    method = request.method
    effort = request.effort
    has_choice = method.searches or _may_swap(network, request)
    for_the_start = _FOR_THE_START if has_choice else _FOR_THE_START_WITHOUT_SEARCH
    plan = plan_on_arrays(network, demands, replace(request, effort=effort.part(for_the_start)))
    graph = graph_of(network, demands)
    cables = sorted(cables_of(network), key=lambda cable: -sum(plan.loads[link] for link in cable))

    if has_choice:
        for_the_optimum = _FOR_THE_OPTIMUM
    elif method is Method.OPTIMAL:
        for_the_optimum = 1.0
    else:
        for_the_optimum = _FOR_THE_OPTIMUM_WITHOUT_SEARCH
    ideal = _try_failures(
        plan,
        graph,
        None,
        np.array(request.fixed_loads),
        cables,
        floor=0,
        budget=effort.budget.part(for_the_optimum),
        report=partial(request.progress, "Finding the best that each failure allows"),
    )

    search = _Search(graph, request, ideal)
    started = clock()
    best = ideal
    if method is not Method.OPTIMAL:
        best = search.try_plan(
            plan, partial(request.progress, f"Trying {len(ideal.mlus):,} failures")
        )
    timed_out = plan.timed_out
    if has_choice and ideal.worst and best.mlus:
        # The last round's plan has to be tried too, which takes about as long again.
        best, timed_out = search.improve(best, effort.budget.less(1.5 * (clock() - started)))
    if len(best.mlus) < len(cables):
        return replace(best.plan, timed_out=True)
    cable = max(best.mlus, key=best.mlus.__getitem__)
    worst = WorstFailure(cable, best.worst, min(ideal.worst, best.worst), best.stranding)
    return replace(best.plan, worst_failure=worst, timed_out=timed_out)


def _may_swap(network: Network, request: Request) -> bool:
    """Whether there is a choice of SDN nodes."""
    return isinstance(request.sdn, int) and 0 < request.sdn < len(network.nodes)


class _Search:
    """Improves the plan of an `ideal` trial, which has each failure's optimum."""

    def __init__(self, graph: Graph, request: Request, ideal: _Trial) -> None:
        self._graph = graph
        self._request = request
        self._fixed = np.array(request.fixed_loads)
        self._first_plan = ideal.plan
        self._optimum = ideal.worst
        # If there was no time for all, the search makes do with the busiest cables.
        self._cables = list(ideal.mlus)

    def try_plan(self, plan: Plan, report: Callable[[float], None] = lambda _: None) -> _Trial:
        """Meet each failure as the controller would."""
        routing = routing_of(plan, self._graph)
        budget = self._request.effort.budget
        return _try_failures(
            plan, self._graph, routing, self._fixed, self._cables, self._optimum, budget, report
        )

    def improve(self, best: _Trial, budget: Budget) -> tuple[_Trial, bool]:
        """The best trial after rounds of annealing, and whether more time might have helped."""
        request = self._request
        effort = request.effort
        generator = np.random.default_rng(effort.seed)
        latest = best
        cases: list[_Cable] = []
        timed_out = False
        for done in range(_ROUNDS):
            request.progress(f"Searching: the worst failure is at {best.worst:.1%}", done / _ROUNDS)
            if self._is_optimal(best) or not budget.left:
                timed_out = True
                break
            cases = _with_worst(cases, latest)
            # Late in the search, a round that went astray is not built on.
            start = best if done >= _ROUNDS // 2 else latest
            annealer = JointAnnealer(
                self._graph,
                routing_of(start.plan, self._graph),
                cases,
                whole_optimum=self._first_plan.lower_bound,
                failure_optimum=self._optimum,
                may_change_weights=request.method.searches,
                may_swap=_may_swap(self._first_plan.network, request),
                generator=generator,
                budget=effort.budget,
            )
            round_budget = budget.part(1 / (_ROUNDS - done))
            found = annealer.run(done / _ROUNDS, effort.moves(done, _ROUNDS), round_budget)
            timed_out = not round_budget.left
            latest = self.try_plan(self._finished(found))
            if len(latest.mlus) == len(self._cables) and self._cost(latest) < self._cost(best):
                best = latest
        return best, timed_out and not self._is_optimal(best)

    def _cost(self, trial: _Trial) -> float:
        of_whole = WHOLE_NETWORK_WEIGHT * trial.plan.mlu / self._first_plan.lower_bound
        return trial.worst / self._optimum + of_whole

    def _is_optimal(self, trial: _Trial) -> bool:
        return self._cost(trial) <= _LEAST_COST

    def _finished(self, routing: Routing) -> Plan:
        """The plan with the best splits that the routing allows on the whole network."""
        graph = self._graph
        flows = routing.flow
        if routing.is_sdn.any():
            lp = Resplit(graph, routing, flows, self._fixed).lp()
            lp.lower_mlu(self._request.effort.budget)
            lp.shorten_paths(self._request.effort.budget)
            flows = lp.flows
        return plan_with(
            self._first_plan, graph, routing_from_flows(graph, routing, flows), self._fixed
        )


def _try_failures(
    plan: Plan,
    graph: Graph,
    routing: Routing | None,
    fixed: Floats,
    cables: Sequence[_Cable],
    floor: float,
    budget: Budget,
    report: Callable[[float], None],
) -> _Trial:
    """Each failure's MLU, while there is time. Those far below the worst or `floor` are rough.

    Without a `routing`, every node splits freely.
    """
    report(0)
    resplitter = Resplitter(graph, routing, fixed, budget)
    mlus: dict[_Cable, float] = {}
    worst = floor
    stranding = 0
    for cable in cables:
        remaining = fixed.copy()
        remaining[list(cable)] = 0
        try:
            result = resplitter.without(cable, remaining, _WORTH_WATCHING * worst)
        except TimeoutError:
            break
        mlus[cable] = result.mlu
        worst = max(worst, result.mlu)
        if not np.array_equal(result.graph.demand, graph.demand):
            stranding += 1
        report(len(mlus) / len(cables))
    return _Trial(plan, mlus, stranding)


def _with_worst(cases: list[_Cable], trial: _Trial) -> list[_Cable]:
    """The failures to anneal on next: the cases so far and a few more, the worst first."""
    ranked = sorted(trial.mlus, key=lambda cable: -trial.mlus[cable])
    threshold = _WORTH_WATCHING * trial.worst
    new = [cable for cable in ranked if trial.mlus[cable] > threshold and cable not in cases]
    chosen = {*cases, *new[:_NEW_CASES_PER_ROUND]}
    return [cable for cable in ranked if cable in chosen][:_MAX_CASES]
