"""A tighter Lagrangian bound for patterns that enter at several switches.

`Relaxation` lets each such flow pay a fixed part of every rule on its path, as if all the others
would use that rule too. Here a pattern's rules are a Steiner tree, in which a rule is shared only
by the flows that come near it.
"""

import itertools
import math
from collections.abc import Sequence, Sized

import numpy as np

from splitway.algorithms.placement.dual_ascent import Actions, Regions, Terminals, ascend
from splitway.algorithms.placement.lagrangian import Relaxation, repriced
from splitway.algorithms.placement.problem import Problem
from splitway.algorithms.planning.budget import Budget

_STEPS = np.geomspace(1.0, 0.15, 14)
_SAMPLE = 0.08  # of the patterns, in each round
_MIN_SAMPLED = 150
_MAX_PAYERS = 64  # of a pattern's flows; the least valuable ones pay nothing
_PATTERNS_AT_ONCE = 500


class SteinerRelaxation:
    """Finds prices of its own for the rules. The egresses keep those of the plain relaxation."""

    def __init__(self, problem: Problem, relaxation: Relaxation) -> None:
        self._rule_prices = relaxation.initial_rule_prices.copy()
        self._memory = np.array(problem.memory)
        self._pattern_count = len(problem.members)
        first_option, egress, values = relaxation.options_net_of_egress_prices()
        best_values = np.maximum.reduceat(values, first_option[:-1]).clip(0)
        by_value = best_values.tolist().__getitem__
        payers = [sorted(flows, key=by_value)[::-1][:_MAX_PAYERS] for flows in problem.members]
        members = np.fromiter(itertools.chain(*payers), np.int64)
        first_member = _offsets(payers)
        ingress = np.array([flow.ingress for flow in problem.flows])
        self._terminals = Terminals(first_member, members, ingress, first_option, egress, values)
        self._payers_value = np.add.reduceat(best_values[members], first_member[:-1])  # by pattern
        self._value_if_rules_are_free = float(best_values.sum()) + relaxation.price_of_egresses
        self._actions = _actions_of(problem)
        self._regions = _regions_for(problem, max(map(len, payers)))

    def adjust_prices(self, budget: Budget, seed: int) -> None:
        """Move the prices by the rules that samples of the patterns would buy."""
        generator = np.random.default_rng(seed)
        total = self._pattern_count
        sampled = min(max(math.ceil(_SAMPLE * total), _MIN_SAMPLED), total)
        for step in _STEPS:
            if budget.left:
                _, rules_used = self._ascend(generator.choice(total, sampled, replace=False))
                estimate = rules_used * total / sampled
                self._rule_prices = repriced(self._rule_prices, estimate, self._memory, step)

    def bound(self, budget: Budget) -> float:
        """A value that no placement exceeds. Patterns that there is no time for pay nothing."""
        bound = self._value_if_rules_are_free + float(self._rule_prices @ self._memory)
        for start in range(0, self._pattern_count, _PATTERNS_AT_ONCE):
            if budget.left:
                patterns = np.arange(start, min(start + _PATTERNS_AT_ONCE, self._pattern_count))
                profit, _ = self._ascend(patterns)
                bound -= float(self._payers_value[patterns].sum()) - profit
        return bound

    def _ascend(self, patterns: np.ndarray) -> tuple[float, np.ndarray]:
        """The patterns' profit, and the rules that they would buy in each switch."""
        prices = self._rule_prices
        rules_used = np.zeros(len(prices))
        profit = ascend(self._actions, self._terminals, self._regions, patterns, prices, rules_used)
        return profit, rules_used


def _actions_of(problem: Problem) -> Actions:
    return Actions(
        tails=np.array(problem.tails, np.int64),
        heads=np.array(problem.heads, np.int64),
        first_leaving=_offsets(problem.leaving),
        leaving=np.fromiter(itertools.chain(*problem.leaving), np.int64),
        default=np.array(problem.default, np.int64),
    )


def _regions_for(problem: Problem, members: int) -> Regions:
    switches = len(problem.default)
    actions = len(problem.tails) + switches
    return Regions(
        reduced_cost=np.empty(actions),
        last_pattern=np.empty(switches, np.int64),
        entered_by=np.empty((members, switches), np.int64),
        regret=np.empty((members, switches)),
        cut=np.empty((members, actions), np.int64),
        cut_size=np.empty(members, np.int64),
        value_left=np.empty(members),
        egress=np.empty(members, np.int64),
    )


def _offsets(lists: Sequence[Sized]) -> np.ndarray:
    """Where each list starts when they are joined, and where the last ends."""
    return np.cumsum([0, *map(len, lists)], dtype=np.int64)
