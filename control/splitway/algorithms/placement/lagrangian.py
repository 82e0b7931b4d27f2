"""A price for a rule at each switch, and the upper bound that any such prices give.

This is Lagrangian relaxation. If every flow could buy rules freely, the profits plus the price of
all the memory would be at least the best value. A price rises where too much is bought.
"""

import math
from collections.abc import Sequence
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from splitway.algorithms.placement.problem import LEAVE, Problem

_FIRST_STEP = 1.0
_LAST_STEP = 0.02


class Tree(NamedTuple):
    """Each switch's cheapest way to one: its cost and first link. `order` is nearest first."""

    cost: list[float]
    link: list[int]
    order: list[int]


class Trees:
    """Finds trees in which any link but a switch's default costs that switch's price."""

    def __init__(self, problem: Problem) -> None:
        self._entering: list[list[tuple[int, int, bool]]] = [[] for _ in problem.default]
        for link, (tail, head) in enumerate(zip(problem.tails, problem.heads, strict=True)):
            self._entering[head].append((link, tail, link != problem.default[tail]))

    def toward(self, target: int, prices: Sequence[float]) -> Tree:
        """Dijkstra's algorithm."""
        cost = [math.inf] * len(prices)
        first = [LEAVE] * len(prices)
        order = []
        cost[target] = 0.0
        heap = [(0.0, target)]
        while heap:
            paid, head = heappop(heap)
            if paid == cost[head]:
                order.append(head)
                for link, tail, needs_rule in self._entering[head]:
                    offer = paid + prices[tail] if needs_rule else paid
                    if offer < cost[tail]:
                        cost[tail] = offer
                        first[tail] = link
                        heappush(heap, (offer, tail))
        return Tree(cost, first, order)


def repriced(prices: np.ndarray, used: np.ndarray, memory: np.ndarray, step: float) -> np.ndarray:
    """Higher where more rules are bought than fit, and lower elsewhere."""
    return np.asarray(prices * np.clip((used + 0.5) / (memory + 0.5), 1 / 3, 3) ** step)


class Market:
    """`rules` is the price of a rule by switch, and `rates` that of 1 Mbit/s by egress."""

    def __init__(self, problem: Problem, rounds: int) -> None:
        self.bound = problem.total_value
        self.trees = Trees(problem)
        self._problem = problem
        self._steps = iter(np.geomspace(_FIRST_STEP, _LAST_STEP, rounds))
        flows = problem.flows
        # One option for each flow and egress, with a flow's options side by side.
        counts = np.array([len(flow.values) for flow in flows])
        self._starts = np.cumsum(counts) - counts
        self._owners = np.repeat(range(len(flows)), counts)
        self._egress = np.array([egress for flow in flows for egress in flow.values])
        self._values = np.array([value for flow in flows for value in flow.values.values()], float)
        self._ingress = np.array([flow.ingress for flow in flows])[self._owners]
        self._rate = np.array([flow.rate * (flow.ending == LEAVE) for flow in flows])[self._owners]
        # The flows of a pattern share its rules, so each pays a part, and the parts add up to 1.
        worth = np.maximum.reduceat(self._values, self._starts) + 1e-300
        patterns = np.array([flow.pattern for flow in flows])
        self._part = (worth / np.bincount(patterns, worth)[patterns])[self._owners]
        self._memory = np.array(problem.memory)
        self._capacity = np.array(problem.egress_capacity)
        self._is_limited = np.isfinite(self._capacity)
        self._capacity[~self._is_limited] = 0
        marginal = np.sort(worth)[::-1][min(int(self._memory.sum()) // 3, len(worth) - 1)]
        self.rules = np.full(len(self._memory), max(marginal, 1e-6 * worth.mean(), 1e-100) / 3)
        self.opening_prices = self.rules.copy()
        self.rates = self._is_limited * 0.1 * worth.sum() / (self._rate.sum() or 1)
        self.densities = worth
        """For each flow, its value over its price in the last round."""

    @property
    def price_of_egresses(self) -> float:
        """What all their capacity costs."""
        return float(self.rates @ self._capacity)

    def options_after_rates(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Where each flow's options start and the last ends, their egresses, and their profits."""
        profits = self._values - self.rates[self._egress] * self._rate
        return np.append(self._starts, len(profits)), self._egress, profits

    def adjust(self) -> None:
        """One round: lower `bound` if these prices do, and move them."""
        count = len(self.rules)
        prices = self.rules.tolist()
        trees = {
            egress: self.trees.toward(egress, prices) for egress in np.unique(self._egress).tolist()
        }
        costs = np.zeros((count, count))
        for egress, tree in trees.items():
            costs[egress] = tree.cost
        price = self._part * (costs[self._egress, self._ingress] + self.rules[self._egress])
        price += self.rates[self._egress] * self._rate
        profits = self._values - price
        best = np.maximum.reduceat(profits, self._starts)
        everything = self.rules @ self._memory + self.price_of_egresses
        self.bound = min(self.bound, float(np.maximum(best, 0).sum() + everything))
        self.densities = np.maximum.reduceat(self._values / (price + 1e-300), self._starts)

        bought = np.flatnonzero((profits > 0) & (profits == best[self._owners]))
        bought = bought[np.unique(self._owners[bought], return_index=True)[1]]
        passing = np.zeros((count, count))
        np.add.at(passing, (self._egress[bought], self._ingress[bought]), self._part[bought])
        used = [0.0] * count
        default = self._problem.default
        heads = self._problem.heads
        for egress, tree in trees.items():
            flows = passing[egress].tolist()
            for switch in tree.order[:0:-1]:
                flows[heads[tree.link[switch]]] += flows[switch]
                if tree.link[switch] != default[switch]:
                    used[switch] += flows[switch]
            used[egress] += flows[egress]
        step = next(self._steps)
        sent = np.bincount(self._egress[bought], self._rate[bought], count)
        self.rules = repriced(self.rules, np.array(used), self._memory, step)
        self.rates *= np.clip(sent / (self._capacity + 1e-300), 1 / 3, 3) ** step
