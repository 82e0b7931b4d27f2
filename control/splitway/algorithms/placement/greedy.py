"""The flows with the most value for the price of their rules go first.

What is left of a fixed amount of work, which on large inputs is nothing, goes into taking a few
patterns out and filling up again.
"""

import random
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from heapq import heapify, heappop, heappush

import numpy as np

from splitway.algorithms.placement.lagrangian import Market
from splitway.algorithms.placement.packing import Packing
from splitway.algorithms.placement.problem import Problem, Rules
from splitway.algorithms.planning.budget import Budget

_WORK_ON_PRICES = 4e6  # links and flows, over all rounds
_FEWEST_ROUNDS = 12
_MOST_ROUNDS = 150
_WORK_ON_REPACKING = 240_000  # flows, over all attempts
_MOST_FLOWS_TO_REPACK = 2500
_ATTEMPTS_A_FLOW = 20
_FEWEST_FLOWS_TO_TIGHTEN = 100
_MANY_MEMBERS = 4  # of a pattern, for which the gain is estimated first
_MOST_REMOVED = 6
_PRICE_NOISE = 0.5
_CLOSE_ENOUGH = 1e-9


def greedy_placement(
    problem: Problem, budget: Budget, seed: int, repack: bool, tighten: bool
) -> tuple[Packing, float]:
    """A placement, and a value that none can exceed. To `tighten` that, it uses a second core."""
    size = len(problem.default) * len(problem.tails) + len(problem.flows)
    rounds = int(np.clip(_WORK_ON_PRICES // size, _FEWEST_ROUNDS, _MOST_ROUNDS))
    market = Market(problem, rounds)
    for done in range(rounds):
        if budget.left or not done:
            market.adjust()
    if not tighten or not len(problem.members) < len(problem.flows) >= _FEWEST_FLOWS_TO_TIGHTEN:
        return _pack(problem, market, budget, seed, repack), market.bound
    with ThreadPoolExecutor(1) as beside:
        bound = beside.submit(_shared_bound, problem, market, budget, seed)
        return _pack(problem, market, budget, seed, repack), min(market.bound, bound.result())


def _shared_bound(problem: Problem, market: Market, budget: Budget, seed: int) -> float:
    from splitway.algorithms.placement.steiner_bound import SharedMarket  # which loads Numba

    shared = SharedMarket(problem, market)
    shared.settle(budget, seed)
    return shared.bound(budget)


def _pack(problem: Problem, market: Market, budget: Budget, seed: int, repack: bool) -> Packing:
    # A floor keeps paths short in rules where memory is plentiful.
    prices = (market.rules + 1e-3 * market.rules.max()).tolist()
    rates = market.rates.tolist()
    packing = Packing(problem, market.trees)
    densities = market.densities.tolist()
    packing.set_prices(prices, rates)
    _fill(problem, packing, enumerate(densities))

    generator = random.Random(seed)
    attempts = min(_WORK_ON_REPACKING // len(densities), len(densities) * _ATTEMPTS_A_FLOW)
    for _ in range(attempts if repack and len(densities) <= _MOST_FLOWS_TO_REPACK else 0):
        is_best = packing.value >= market.bound * (1 - _CLOSE_ENOUGH) and not packing.overload
        if is_best or not budget.left:
            break
        packing.set_prices([p * generator.lognormvariate(0, _PRICE_NOISE) for p in prices], rates)
        _repack(problem, packing, densities, generator)
    return packing


def _fill(
    problem: Problem,
    packing: Packing,
    densities: Iterable[tuple[int, float]],
    noise: random.Random | None = None,
) -> None:
    """A flow that now costs more than its density said goes back into the queue, once."""
    queue = [(-density, number, False) for number, density in densities]
    heapify(queue)
    while queue:
        _, number, was_put_back = heappop(queue)
        pattern = problem.flows[number].pattern
        if not (offer := packing.offer(number)):
            continue
        new, price = offer
        found = None
        if not was_put_back and len(problem.members[pattern]) >= _MANY_MEMBERS:
            gain = packing.likely_gain(pattern, new)
        elif found := packing.gain(pattern, new):
            gain = found[0]
        else:
            continue
        density = gain / (price + 1e-300)
        if noise:
            density *= noise.lognormvariate(0, _PRICE_NOISE)
        if queue and not was_put_back and density < -0.9 * queue[0][0]:
            heappush(queue, (-density, number, True))
        elif (found := found or packing.gain(pattern, new)) and found[0] >= 0:
            packing.add(pattern, new, found[1])


def _repack(
    problem: Problem, packing: Packing, densities: list[float], generator: random.Random
) -> None:
    """Take out a few patterns that meet at some switches and fill up. Undo that if it was worse."""
    before: list[Rules] = [dict(rules) for rules in packing.rules]
    score = -packing.overload, packing.value
    if not (placed := [pattern for pattern, rules in enumerate(before) if rules]):
        return
    first = generator.choice(placed)
    nearby = [each for each in placed if not before[each].keys().isdisjoint(before[first])]
    pool = nearby if generator.random() < 0.7 else placed
    for pattern in {first, *generator.choices(pool, k=generator.randrange(_MOST_REMOVED))}:
        packing.remove(pattern)
    if score[0]:  # too much is on the default paths, so rates count, whatever the values
        densities = [flow.rate for flow in problem.flows]
    shaken = ((n, d * generator.lognormvariate(0, _PRICE_NOISE)) for n, d in enumerate(densities))
    _fill(problem, packing, shaken, generator)
    if (-packing.overload, packing.value * (1 + 1e-12)) < score:
        changed = [n for n, rules in enumerate(before) if rules != packing.rules[n]]
        for pattern in changed:
            packing.remove(pattern)
        for pattern in changed:
            packing.restore(pattern, before[pattern])
