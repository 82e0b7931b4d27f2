"""Greedy placement: the flows with the most value for the price of their rules go first.

That ratio is a flow's density, and the prices come from a Lagrangian relaxation. What is left of a
fixed amount of work, which on large inputs is nothing, goes into large neighbourhood search: taking
a few patterns out and filling up again.
"""

import random
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from heapq import heapify, heappop, heappush

import numpy as np

from splitway.algorithms.placement.lagrangian import Relaxation
from splitway.algorithms.placement.packing import Packing
from splitway.algorithms.placement.problem import Problem, Rules
from splitway.algorithms.planning.budget import Budget

_WORK_ON_PRICES = 4e6  # links and flows, over all rounds
_MIN_ROUNDS = 12
_MAX_ROUNDS = 150
_WORK_ON_REPACKING = 240_000  # flows, over all attempts
_MAX_FLOWS_TO_REPACK = 2500
_ATTEMPTS_PER_FLOW = 20
_MIN_FLOWS_TO_TIGHTEN = 100
_MANY_MEMBERS = 4  # of a pattern, for which the gain is estimated first
_MAX_REMOVED = 6
_PRICE_NOISE = 0.5
_PRICE_FLOOR = 1e-3  # of the highest; it keeps paths short in rules where memory is plentiful
_REQUEUE_BELOW = 0.9  # of the next flow's density
_NEARBY_PROBABILITY = 0.7  # that the patterns which are taken out share a switch
_CLOSE_ENOUGH = 1e-9


def greedy_placement(
    problem: Problem, budget: Budget, seed: int, repack: bool, tighten: bool
) -> tuple[Packing, float]:
    """A placement, and a value that none can exceed. To `tighten` that, it uses a second core."""
    size = len(problem.default) * len(problem.tails) + len(problem.flows)
    rounds = int(np.clip(_WORK_ON_PRICES // size, _MIN_ROUNDS, _MAX_ROUNDS))
    relaxation = Relaxation(problem, rounds)
    for done in range(rounds):
        if budget.left or not done:
            relaxation.adjust_prices()
    shares_patterns = len(problem.members) < len(problem.flows)
    if not (tighten and shares_patterns and len(problem.flows) >= _MIN_FLOWS_TO_TIGHTEN):
        return _pack(problem, relaxation, budget, seed, repack), relaxation.bound
    with ThreadPoolExecutor(1) as pool:
        tighter = pool.submit(_steiner_bound, problem, relaxation, budget, seed)
        packing = _pack(problem, relaxation, budget, seed, repack)
        return packing, min(relaxation.bound, tighter.result())


def _steiner_bound(problem: Problem, relaxation: Relaxation, budget: Budget, seed: int) -> float:
    from splitway.algorithms.placement.steiner_bound import SteinerRelaxation  # which loads Numba

    steiner = SteinerRelaxation(problem, relaxation)
    steiner.adjust_prices(budget, seed)
    return steiner.bound(budget)


def _pack(
    problem: Problem, relaxation: Relaxation, budget: Budget, seed: int, repack: bool
) -> Packing:
    rule_prices = (relaxation.rule_prices + _PRICE_FLOOR * relaxation.rule_prices.max()).tolist()
    egress_prices = relaxation.egress_prices.tolist()
    densities = relaxation.densities.tolist()
    packing = Packing(problem, relaxation.trees)
    packing.set_prices(rule_prices, egress_prices)
    _fill(problem, packing, enumerate(densities))
    if not repack or len(densities) > _MAX_FLOWS_TO_REPACK:
        return packing

    generator = random.Random(seed)
    attempts = min(_WORK_ON_REPACKING // len(densities), len(densities) * _ATTEMPTS_PER_FLOW)
    for _ in range(attempts):
        is_best = packing.value >= relaxation.bound * (1 - _CLOSE_ENOUGH) and not packing.overload
        if is_best or not budget.left:
            break
        packing.set_prices(_perturbed(rule_prices, generator), egress_prices)
        _repack(problem, packing, densities, generator)
    return packing


def _perturbed(amounts: Iterable[float], generator: random.Random) -> list[float]:
    return [amount * generator.lognormvariate(0, _PRICE_NOISE) for amount in amounts]


def _fill(
    problem: Problem,
    packing: Packing,
    densities: Iterable[tuple[int, float]],
    noise: random.Random | None = None,
) -> None:
    """Add flows, by number, in the order of their densities.

    A flow that now costs more than its density said goes back into the queue, once.
    """
    queue = [(-density, number, False) for number, density in densities]
    heapify(queue)
    while queue:
        _, number, was_put_back = heappop(queue)
        pattern = problem.flows[number].pattern
        found = packing.cheapest_rules(number)
        if not found:
            continue
        new, price = found
        effect = None
        if not was_put_back and len(problem.members[pattern]) >= _MANY_MEMBERS:
            gain = packing.likely_gain(pattern, new)
        else:
            effect = packing.effect_of(pattern, new)
            if not effect:
                continue
            gain, _ = effect
        density = gain / (price + 1e-300)
        if noise:
            density *= noise.lognormvariate(0, _PRICE_NOISE)
        if queue and not was_put_back and density < _REQUEUE_BELOW * -queue[0][0]:
            heappush(queue, (-density, number, True))
            continue
        effect = effect or packing.effect_of(pattern, new)
        if effect:
            gain, moved = effect
            if gain >= 0:
                packing.add_if_it_fits(pattern, new, moved)


def _repack(
    problem: Problem, packing: Packing, densities: list[float], generator: random.Random
) -> None:
    """Take out a few patterns that meet at some switches and fill up. Undo that if it was worse."""
    before: list[Rules] = [dict(rules) for rules in packing.rules]
    overload = packing.overload
    value = packing.value
    placed = [pattern for pattern, rules in enumerate(before) if rules]
    if not placed:
        return
    first = generator.choice(placed)
    nearby = [pattern for pattern in placed if not before[pattern].keys().isdisjoint(before[first])]
    pool = nearby if generator.random() < _NEARBY_PROBABILITY else placed
    for pattern in {first, *generator.choices(pool, k=generator.randrange(_MAX_REMOVED))}:
        packing.remove(pattern)
    if overload:  # too much is on the default paths, so rates count, whatever the values
        densities = [flow.rate for flow in problem.flows]
    _fill(problem, packing, enumerate(_perturbed(densities, generator)), generator)
    is_worse = (-packing.overload, packing.value * (1 + 1e-12)) < (-overload, value)
    if is_worse:
        changed = [
            pattern for pattern, rules in enumerate(before) if rules != packing.rules[pattern]
        ]
        for pattern in changed:
            packing.remove(pattern)
        for pattern in changed:
            packing.restore(pattern, before[pattern])
