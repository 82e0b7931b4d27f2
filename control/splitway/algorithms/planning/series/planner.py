"""A plan for a series: the best of several attempts, and its figure on a part that is held out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from splitway.algorithms.planning.budget import Budget, Effort
from splitway.algorithms.planning.kernels.arrays import Routing, graph_of
from splitway.algorithms.planning.linear import Floats
from splitway.algorithms.planning.methods import Request, plan_on_arrays
from splitway.algorithms.planning.resplitting import Resplitter
from splitway.algorithms.planning.series.fitting import MATRICES_PER_STEP, fit_shares, fit_weights
from splitway.algorithms.planning.series.sampling import Sampler
from splitway.algorithms.planning.splits import plan_with, routing_of
from splitway.algorithms.planning.survival import plan_to_survive
from splitway.model.choices import Method
from splitway.model.matrices import DemandSeries
from splitway.model.network import Demands, Network
from splitway.model.plan import HeldOut, Plan, SeriesPeak

_HELD_OUT = 0.25
_MAX_JUDGED = 48  # of the matrices that are held out, since each needs its optimum
_FOR_THE_TRIAL = 0.35  # of the effort
_FOR_SURVIVAL = 0.7
_FOR_JUDGING = 0.15
_AT_MOST_FOR_JUDGING = 0.5
_MAX_ATTEMPTS = 12
_MAX_STEPS = 1500
_MIN_STEPS = 100
_WORK = 1.5e9  # steps times matrices times commodities times links, which is some seconds
_RATES_TO_COMPARE_ON = 4_000_000
_RATES_TO_ANNEAL_ON = 10_000
_SEARCH_ROUNDS = 3  # in an attempt, each of which fits the weights and then the shares


@dataclass(frozen=True)
class _Task:
    network: Network
    request: Request
    fixed_loads: Floats
    report: Callable[[float], None]


def plan_for_series(
    network: Network, series: DemandSeries, request: Request, survive: bool = False
) -> Plan:
    """One plan for all the matrices of a series. Its loads and its bound are for their mean.

    To `survive`, the weights and the SDN nodes are chosen for the failures under that mean.
    """
    fixed = np.array(request.fixed_loads)
    for_failures = None
    if survive:
        for_failures = plan_to_survive(network, series.mean, _with_part(request, _FOR_SURVIVAL))
    held = int(len(series) * _HELD_OUT)
    effort = request.effort
    earlier = series.part(slice(len(series) - held))
    trial = None
    held_out = None
    spent = 0.0
    if held and earlier.mean and effort.budget.left:
        spent = _FOR_THE_TRIAL
        first = _with_part(request, spent * 0.8)
        report = partial(request.progress, "Planning without the last quarter, to try that out")
        task = _Task(network, first, fixed, report)
        start = for_failures
        if for_failures and not request.method.uses_labels:
            # Weights and nodes that were chosen for the whole series have seen its last quarter.
            start = plan_to_survive(network, earlier.mean, _with_part(first, _FOR_SURVIVAL))
        trial = _best_attempt(task, earlier, start)
        request.progress("Trying that plan on the last quarter", 0)
        held_out = _judged(trial, series.part(slice(-held, None)), fixed, effort.budget)
    rest = replace(request, effort=replace(effort.part(1 - spent), budget=effort.budget))
    task = _Task(network, rest, fixed, partial(request.progress, "Planning for the whole series"))
    # A search that is cut short may not have come as far as the trial did.
    plan = _best_attempt(task, series, for_failures, fallback=None if for_failures else trial)
    return replace(plan, held_out=held_out)


def _with_part(request: Request, fraction: float) -> Request:
    return replace(request, effort=request.effort.part(fraction))


class _BestRouting:
    """Keeps, of the routings that it is shown, the one that does best on the same random draws."""

    def __init__(self, sampler: Sampler) -> None:
        self.routing: Routing | None = None
        self._sampler = sampler
        self._rates = sampler.draw(_clipped(_RATES_TO_COMPARE_ON // len(sampler.seen), 32, 1024))
        self._score = math.inf

    def consider(self, routing: Routing) -> None:
        score = float(np.log(self._sampler.mlus(routing, self._rates)).mean())
        if self.routing is None or score < self._score:
            self.routing = routing.copy()
            self._score = score


def _best_attempt(
    task: _Task, series: DemandSeries, given: Plan | None, fallback: Plan | None = None
) -> Plan:
    """The best of several attempts to fit a plan to a series.

    The shares have local optima, since a link that one node uses closes others to loops.
    A `given` plan's weights and SDN nodes stay. A `fallback` competes only if time runs out.
    """
    network = task.network
    method = task.request.method
    effort = task.request.effort
    graph = graph_of(network, series.mean)
    sampler = Sampler(network, graph, series, task.fixed_loads, effort.seed)
    searches = method.searches and not given
    affordable_steps = _WORK / (len(graph.destinations) * len(network.links) * MATRICES_PER_STEP)
    steps = _clipped(affordable_steps, _MIN_STEPS, _MAX_STEPS)
    attempts = _clipped(affordable_steps / steps, 1, _MAX_ATTEMPTS)
    if method is Method.ECMP:
        attempts = 1
    elif searches:
        attempts = math.ceil(attempts / 3)

    best = _BestRouting(sampler)
    first = given
    for attempt in range(attempts):
        if attempt and not effort.budget.left:
            break
        task.report(attempt / attempts)
        budget = effort.budget.part(1 / (attempts - attempt))
        own = replace(effort.part(1 / attempts), budget=budget)
        start = first
        if searches or not start:
            start = _for_one_matrix(task, series.mean, replace(own, seed=effort.seed + attempt))
        first = first or start
        routing = routing_of(start, graph)
        best.consider(routing)
        rounds = _SEARCH_ROUNDS if searches else 1
        for done in range(rounds):
            round_budget = own.budget.part(1 / (rounds - done))
            if searches:
                rates = sampler.draw(_clipped(_RATES_TO_ANNEAL_ON // len(sampler.seen), 16, 128))
                for_weights = round_budget.part(0.6 if routing.is_sdn.any() else 1)
                fit_weights(sampler, routing, rates, own.moves(0, rounds), for_weights)
            if routing.is_sdn.any():
                fit_shares(sampler, routing, steps // rounds, round_budget)
            best.consider(routing)

    is_late = not effort.budget.left
    if fallback and is_late:
        best.consider(routing_of(fallback, graph))
    assert first and best.routing  # there is always one attempt
    mlus = sampler.mlus(best.routing, sampler.seen)
    return replace(
        plan_with(first, graph, best.routing, task.fixed_loads),
        series=SeriesPeak(len(series), float(mlus.max()), int(mlus.argmax()) + 1),
        timed_out=is_late or first.timed_out,
    )


def _clipped(count: float, least: int, most: int) -> int:
    return int(min(max(count, least), most))


def _for_one_matrix(task: _Task, demands: Demands, effort: Effort) -> Plan:
    quiet = replace(task.request, effort=effort.part(0.25), progress=lambda *_: None)
    return plan_on_arrays(task.network, demands, quiet)


def _judged(plan: Plan, later: DemandSeries, fixed_loads: Floats, budget: Budget) -> HeldOut | None:
    """The plan's MLU over the optimum, on matrices that it has not seen.

    It tries as many, spread evenly, as a part of the budget has time for.
    """
    busy = later.part(later.rates.sum(axis=1) > 0)
    ratios: list[float] = []
    chosen = np.unique(np.linspace(0, len(busy) - 1, min(len(busy), _MAX_JUDGED)).astype(int))
    usual = budget.part(_FOR_JUDGING)
    longest = budget.part(_AT_MOST_FOR_JUDGING)
    for index in np.random.default_rng(0).permutation(chosen):
        if not (usual if ratios else longest).left:
            break
        graph = graph_of(plan.network, busy[index])
        mlu = ((routing_of(plan, graph).load + fixed_loads) / graph.capacities).max()
        try:
            optimum = Resplitter(graph, None, fixed_loads, longest).without((), fixed_loads).mlu
        except TimeoutError:
            break
        ratios.append(max(mlu / optimum, 1))
    return HeldOut(len(ratios), float(np.mean(ratios)), float(max(ratios))) if ratios else None
