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

_FOR_THE_START, _FOR_THE_OPTIMUM = 0.1, 0.3  # of the time
_ROUNDS = 24
_NEW_CASES_A_ROUND = 3
_MOST_CASES = 16
_WORTH_WATCHING = 0.97  # of the worst failure's MLU
_LEAST_COST = (1 + WHOLE_NETWORK_WEIGHT) * CLOSE_TO_BOUND

_Cable = tuple[int, ...]


@dataclass(frozen=True)
class _Trial:
    """A failure that is harmless has an MLU here that may be above its true one.

    `stranding` is how many of the failures leave some traffic without a path.
    """

    plan: Plan
    mlus: dict[_Cable, float]
    stranding: int

    @property
    def worst(self) -> float:
        return max(self.mlus.values(), default=self.plan.mlu)


def plan_to_survive(network: Network, demands: Demands, request: Request) -> Plan:
    """Where the method leaves nothing to choose, this only finds the worst failure."""
    method = request.method
    effort = request.effort
    may_swap = isinstance(request.sdn, int) and 0 < request.sdn < len(network.nodes)
    has_choice = method.searches or may_swap
    first = replace(request, effort=effort.part(_FOR_THE_START if has_choice else 0.5))
    plan = plan_on_arrays(network, demands, first)
    graph = graph_of(network, demands)
    fixed = np.array(request.fixed_loads)
    cables = sorted(cables_of(network), key=lambda cable: -sum(plan.loads[n] for n in cable))
    part = _FOR_THE_OPTIMUM if has_choice else 1 if method is Method.OPTIMAL else 0.7
    ideal = _try_failures(
        plan,
        graph,
        None,
        fixed,
        cables,
        floor=0,
        budget=effort.budget.part(part),
        report=partial(request.progress, "Finding the best that each failure allows"),
    )
    # If there was no time for all, the search makes do with the busiest cables.
    known = list(ideal.mlus)
    optimum = ideal.worst

    def tried(plan: Plan, report: Callable[[float], None] = lambda _: None) -> _Trial:
        routing = routing_of(plan, graph)
        return _try_failures(plan, graph, routing, fixed, known, optimum, effort.budget, report)

    def cost(trial: _Trial) -> float:
        return trial.worst / optimum + WHOLE_NETWORK_WEIGHT * trial.plan.mlu / plan.lower_bound

    started = clock()
    best = ideal
    if method is not Method.OPTIMAL:
        best = tried(plan, partial(request.progress, f"Trying {len(known):,} failures"))
    latest = best
    budget = effort.budget.less(1.5 * (clock() - started))
    cases = list[_Cable]()
    generator = np.random.default_rng(effort.seed)
    timed_out = plan.timed_out
    for done in range(_ROUNDS if has_choice and optimum and best.mlus else 0):
        request.progress(f"Searching: the worst failure is at {best.worst:.1%}", done / _ROUNDS)
        if cost(best) <= _LEAST_COST or not budget.left:
            timed_out = True
            break
        cases = _with_worst(cases, latest)
        # Late in the search, a round that went astray is not built on.
        start = routing_of((best if done >= _ROUNDS // 2 else latest).plan, graph)
        optimums = plan.lower_bound, optimum
        annealer = JointAnnealer(graph, start, cases, optimums, generator, effort.budget)
        annealer.allow(weights=method.searches, swaps=may_swap)
        part_budget = budget.part(1 / (_ROUNDS - done))
        found = annealer.run(done / _ROUNDS, effort.moves(done, _ROUNDS), part_budget)
        timed_out = not part_budget.left
        latest = tried(_finished(plan, graph, found, fixed, effort.budget))
        if len(latest.mlus) == len(known) and cost(latest) < cost(best):
            best = latest
    if len(best.mlus) < len(cables):
        return replace(best.plan, timed_out=True)
    if has_choice and optimum and cost(best) <= _LEAST_COST:
        timed_out = False
    cable = max(best.mlus, key=best.mlus.__getitem__)
    worst = WorstFailure(cable, best.worst, min(optimum, best.worst), best.stranding)
    return replace(best.plan, worst_failure=worst, timed_out=timed_out)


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
        stranding += not np.array_equal(result.graph.demand, graph.demand)
        report(len(mlus) / len(cables))
    return _Trial(plan, mlus, stranding)


def _with_worst(cases: list[_Cable], trial: _Trial) -> list[_Cable]:
    """The cases and a few more, the worst first."""
    ranked = sorted(trial.mlus, key=lambda cable: -trial.mlus[cable])
    close = (c for c in ranked if trial.mlus[c] > _WORTH_WATCHING * trial.worst and c not in cases)
    chosen = {*cases, *list(close)[:_NEW_CASES_A_ROUND]}
    return [cable for cable in ranked if cable in chosen][:_MOST_CASES]


def _finished(plan: Plan, graph: Graph, routing: Routing, fixed: Floats, budget: Budget) -> Plan:
    """With the best and leanest shares that the routing allows on the whole network."""
    flows = routing.flow
    if routing.is_sdn.any():
        mixer = Resplit(graph, routing, flows, fixed).mixer()
        mixer.lower_mlu(budget)
        mixer.shorten_paths(budget)
        flows = mixer.flows
    return plan_with(plan, graph, routing_from_flows(graph, routing, flows), fixed)
