"""A tighter bound for patterns that enter at several switches.

`Market` lets each such flow pay a fixed part of every rule on its path, as if all the others would
use that rule too. Here a rule is shared only by the flows that come near it.
"""

import itertools
import math
from collections.abc import Sequence, Sized

import numpy as np

from splitway.algorithms.placement.dual_ascent import Actions, Buyers, Regions, ascend
from splitway.algorithms.placement.lagrangian import Market, repriced
from splitway.algorithms.placement.problem import Problem
from splitway.algorithms.planning.budget import Budget

_STEPS = np.geomspace(1.0, 0.15, 14)
_SAMPLE = 0.08  # of the patterns, in each round
_FEWEST_SAMPLED = 150
_MOST_PAYERS = 64  # of a pattern's flows; the least valuable ones ride free
_PATTERNS_AT_ONCE = 500


class SharedMarket:
    """`rules` is the price of a rule by switch. The egresses keep the market's prices."""

    def __init__(self, problem: Problem, market: Market) -> None:
        self.rules = market.opening_prices.copy()
        self._memory = np.array(problem.memory)
        self._patterns = len(problem.members)
        first_option, egress, values = market.options_after_rates()
        tops = np.maximum.reduceat(values, first_option[:-1]).clip(0)
        by_value = tops.tolist().__getitem__
        payers = [sorted(own, key=by_value)[::-1][:_MOST_PAYERS] for own in problem.members]
        members = np.fromiter(itertools.chain(*payers), np.int64)
        ingress = np.array([flow.ingress for flow in problem.flows])
        self._buyers = Buyers(_starts(payers), members, ingress, first_option, egress, values)
        self._tops = np.add.reduceat(tops[members], self._buyers.first_member[:-1])
        self._most = float(tops.sum()) + market.price_of_egresses
        leaving = [*itertools.chain(*problem.leaving)]
        lists = problem.tails, problem.heads, _starts(problem.leaving), leaving, problem.default
        self._actions = Actions(*(np.array(each, np.int64) for each in lists))
        rows = max(map(len, payers))
        switches = len(problem.default)
        actions = len(problem.tails) + switches
        self._regions = Regions(
            unpaid=np.empty(actions),
            joined=np.empty(switches, np.int64),
            entered_by=np.empty((rows, switches), np.int64),
            regret=np.empty((rows, switches)),
            exits=np.empty((rows, actions), np.int64),
            exit_count=np.empty(rows, np.int64),
            left=np.empty(rows),
            end=np.empty(rows, np.int64),
        )

    def settle(self, budget: Budget, seed: int) -> None:
        """Move the prices by what samples of the patterns buy."""
        generator = np.random.default_rng(seed)
        count = min(max(math.ceil(_SAMPLE * self._patterns), _FEWEST_SAMPLED), self._patterns)
        for step in _STEPS:
            if budget.left:
                _, used = self._trade(generator.choice(self._patterns, count, replace=False))
                self.rules = repriced(self.rules, used * self._patterns / count, self._memory, step)

    def bound(self, budget: Budget) -> float:
        """A value that no placement exceeds. Patterns that there is no time for pay nothing."""
        bound = self._most + float(self.rules @ self._memory)
        for start in range(0, self._patterns, _PATTERNS_AT_ONCE):
            if budget.left:
                patterns = np.arange(start, min(start + _PATTERNS_AT_ONCE, self._patterns))
                bound -= float(self._tops[patterns].sum()) - self._trade(patterns)[0]
        return bound

    def _trade(self, patterns: np.ndarray) -> tuple[float, np.ndarray]:
        used = np.zeros(len(self.rules))
        return ascend(self._actions, self._buyers, self._regions, patterns, self.rules, used), used


def _starts(lists: Sequence[Sized]) -> np.ndarray:
    return np.cumsum([0, *map(len, lists)])
