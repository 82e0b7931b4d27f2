"""A price for a rule at each switch, and the upper bound that any such prices give.

This is Lagrangian relaxation. If every flow could buy rules freely, the profits plus the price of
all the memory would be at least the best value. A price rises where too much is bought.
"""

import math
from collections.abc import Mapping, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from splitway.algorithms.placement.problem import LEAVE, Problem

_FIRST_STEP = 1.0
_LAST_STEP = 0.02
_MAX_PRICE_FACTOR = 3  # in one round, either way
_USUAL_RULES_PER_FLOW = 3
_TINY = 1e-300  # keeps a divisor above zero


class Tree(NamedTuple):
    """A shortest-path tree: each switch's cost and first link. `order` is nearest first."""

    cost: list[float]
    link: list[int]
    order: list[int]


class Trees:
    """Finds shortest-path trees. A default link is free, and any other costs its tail's price."""

    def __init__(self, problem: Problem) -> None:
        self._entering: list[list[tuple[int, int, bool]]] = [[] for _ in problem.default]
        for link, (tail, head) in enumerate(zip(problem.tails, problem.heads, strict=True)):
            self._entering[head].append((link, tail, link != problem.default[tail]))

    def toward(self, target: int, prices: Sequence[float]) -> Tree:
        """The tree of cheapest paths to a switch, by Dijkstra's algorithm."""
        cost = [math.inf] * len(prices)
        first_link = [LEAVE] * len(prices)
        order = []
        cost[target] = 0.0
        heap = [(0.0, target)]
        while heap:
            paid, head = heappop(heap)
            if paid == cost[head]:
                order.append(head)
                for link, tail, needs_rule in self._entering[head]:
                    price = paid + prices[tail] if needs_rule else paid
                    if price < cost[tail]:
                        cost[tail] = price
                        first_link[tail] = link
                        heappush(heap, (price, tail))
        return Tree(cost, first_link, order)


def repriced(prices: np.ndarray, used: np.ndarray, memory: np.ndarray, step: float) -> np.ndarray:
    """The rules' next prices: higher where more rules are bought than fit, and lower elsewhere."""
    return np.asarray(prices * _price_factor((used + 0.5) / (memory + 0.5), step))


def _price_factor(utilisation: np.ndarray, step: float) -> np.ndarray:
    return np.asarray(np.clip(utilisation, 1 / _MAX_PRICE_FACTOR, _MAX_PRICE_FACTOR) ** step)


class Relaxation:
    """Placement with prices, its Lagrange multipliers, in place of the limits.

    `rule_prices` is the price of a rule by switch, and `egress_prices` that of 1 Mbit/s by egress.
    An option is a flow and one of its egresses. Arrays by option have a flow's side by side.
    """

    def __init__(self, problem: Problem, rounds: int) -> None:
        self.bound = problem.total_value
        self.trees = Trees(problem)
        self._problem = problem
        self._steps = iter(np.geomspace(_FIRST_STEP, _LAST_STEP, rounds))

        flows = problem.flows
        option_counts = np.array([len(flow.values) for flow in flows])
        self._first_option = np.cumsum(option_counts) - option_counts  # by flow
        self._flow = np.repeat(range(len(flows)), option_counts)  # by option, as are the next five
        self._egress = np.array([egress for flow in flows for egress in flow.values])
        self._values = np.array([value for flow in flows for value in flow.values.values()], float)
        self._ingress = np.array([flow.ingress for flow in flows])[self._flow]
        rates = [flow.rate if flow.ending == LEAVE else 0.0 for flow in flows]
        self._rate = np.array(rates)[self._flow]
        # The flows of a pattern share its rules, so each pays a part, and the parts add up to 1.
        best_values = np.maximum.reduceat(self._values, self._first_option) + _TINY
        patterns = np.array([flow.pattern for flow in flows])
        self._part = (best_values / np.bincount(patterns, best_values)[patterns])[self._flow]

        self._memory = np.array(problem.memory)
        is_limited = np.isfinite(problem.egress_capacity)
        self._capacity = np.where(is_limited, problem.egress_capacity, 0)
        self.rule_prices = np.full(len(self._memory), self._initial_rule_price(best_values))
        self.initial_rule_prices = self.rule_prices.copy()
        tenth_of_value_per_rate = 0.1 * best_values.sum() / (self._rate.sum() or 1)
        self.egress_prices = np.where(is_limited, tenth_of_value_per_rate, 0.0)
        self.densities = best_values
        """For each flow, its value over its price in the last round."""

    @property
    def price_of_egresses(self) -> float:
        """What all the egresses' capacity costs."""
        return float(self.egress_prices @ self._capacity)

    def options_net_of_egress_prices(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Where each flow's options start and the last ends, their egresses, and their profits."""
        profits = self._values - self.egress_prices[self._egress] * self._rate
        return np.append(self._first_option, len(profits)), self._egress, profits

    def adjust_prices(self) -> None:
        """One round: lower `bound` if these prices do, and move them by a subgradient step."""
        rule_prices = self.rule_prices.tolist()
        egresses = np.unique(self._egress).tolist()
        trees = {egress: self.trees.toward(egress, rule_prices) for egress in egresses}
        prices = self._option_prices(trees)
        profits = self._values - prices
        best_profits = np.maximum.reduceat(profits, self._first_option)
        price_of_limits = self.rule_prices @ self._memory + self.price_of_egresses
        self.bound = min(self.bound, float(np.maximum(best_profits, 0).sum() + price_of_limits))
        self.densities = np.maximum.reduceat(self._values / (prices + _TINY), self._first_option)

        # Each flow that can profit takes the first of its best options.
        best_options = np.flatnonzero((profits > 0) & (profits == best_profits[self._flow]))
        _, first_of_flow = np.unique(self._flow[best_options], return_index=True)
        taken = best_options[first_of_flow]
        step = next(self._steps)
        rules_used = self._rules_used(trees, taken)
        self.rule_prices = repriced(self.rule_prices, rules_used, self._memory, step)
        sent = np.bincount(self._egress[taken], self._rate[taken], len(self._memory))
        self.egress_prices *= _price_factor(sent / (self._capacity + _TINY), step)

    def _initial_rule_price(self, values: np.ndarray) -> float:
        """The price at which the last flow to fit would break even, with a usual path."""
        fitting = min(int(self._memory.sum()) // _USUAL_RULES_PER_FLOW, len(values) - 1)
        marginal_value = np.sort(values)[::-1][fitting]
        return float(max(marginal_value, 1e-6 * values.mean(), 1e-100) / _USUAL_RULES_PER_FLOW)

    def _option_prices(self, trees: Mapping[int, Tree]) -> np.ndarray:
        switch_count = len(self._memory)
        costs = np.zeros((switch_count, switch_count))  # by egress and ingress
        for egress, tree in trees.items():
            costs[egress] = tree.cost
        of_rules = self._part * (
            costs[self._egress, self._ingress] + self.rule_prices[self._egress]
        )
        return np.asarray(of_rules + self.egress_prices[self._egress] * self._rate)

    def _rules_used(self, trees: Mapping[int, Tree], options: np.ndarray) -> np.ndarray:
        """By switch, when each of these options buys its part of every rule on its path."""
        switch_count = len(self._memory)
        entering = np.zeros((switch_count, switch_count))  # by egress and ingress
        np.add.at(entering, (self._egress[options], self._ingress[options]), self._part[options])
        used = [0.0] * switch_count
        default = self._problem.default
        heads = self._problem.heads
        for egress, tree in trees.items():
            passing = entering[egress].tolist()
            for switch in reversed(tree.order[1:]):
                passing[heads[tree.link[switch]]] += passing[switch]
                if tree.link[switch] != default[switch]:
                    used[switch] += passing[switch]
            used[egress] += passing[egress]
        return np.array(used)
