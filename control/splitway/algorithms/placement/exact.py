"""Exact placement, as an integer program. The equations' numbers are those of Nguyen et al.

Each flow's path is part of the program, so no solution has a wrong walk.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from splitway.algorithms.placement.problem import DROP, LEAVE, TO_CONTROLLER, Flow, Problem, Rules
from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.linear import LinearProgram
from splitway.model.policy_flows import Pattern

_Terms = list[tuple[int, float]]  # each a variable and its coefficient


class _Constraint(NamedTuple):
    terms: _Terms
    lower: float
    upper: float


def exact_placement(
    problem: Problem, start: Sequence[Rules] | None, budget: Budget
) -> tuple[list[Rules] | None, float]:
    """The best rules found, if any, and a value that none exceed: -inf if none meet the limits."""
    model = _Model(problem)
    scale = max(model.values) or 1
    entries = [
        (row, column, coefficient)
        for row, constraint in enumerate(model.constraints)
        for column, coefficient in constraint.terms
    ]
    rows, columns, coefficients = map(np.array, zip(*entries, strict=True))
    program = LinearProgram(
        costs=np.array(model.values) / -scale,
        matrix=(rows, columns, coefficients.astype(float)),
        row_lower=np.array([constraint.lower for constraint in model.constraints], float),
        row_upper=np.array([constraint.upper for constraint in model.constraints], float),
    )
    solution, bound = program.solve_binary(model.solution_of(start) if start else None, budget)
    if solution is None:
        return None, -bound * scale
    rules: list[Rules] = [{} for _ in problem.patterns]
    for (pattern, switch, action), column in model.rules.items():
        if solution[column] > 0.5:
            rules[pattern][switch] = action
    return rules, -bound * scale


class _Model:
    """The binary variables, which are known by number, and the constraints."""

    def __init__(self, problem: Problem) -> None:
        self.values: list[float] = []  # by variable: its coefficient in the objective
        self.constraints: list[_Constraint] = []
        # Whether there is a rule, by pattern, switch and action.
        self.rules: dict[tuple[int, int, int], int] = {}
        # Whether a flow takes a step: by flow, and then by switch and action.
        self.steps: list[dict[tuple[int, int], int]] = []
        # Whether a pattern that overlaps another has an entry, by pattern and switch.
        self._entries: dict[tuple[Pattern, int], int] = {}
        self._rules_at: dict[tuple[int, int], _Terms] = defaultdict(list)  # by pattern and switch
        self._problem = problem
        for flow in problem.flows:
            self._add_path(flow)
        self._share_rules()
        self._limit_memory()
        self._limit_loads()

    def solution_of(self, rules: Sequence[Rules]) -> np.ndarray:
        """The variables' values under a sound placement."""
        problem = self._problem
        solution = np.zeros(len(self.values))
        for flow, steps in zip(problem.flows, self.steps, strict=True):
            walk = problem.walk(flow.ingress, rules[flow.pattern])
            assert walk
            for step in zip(walk.switches, (*walk.links, walk.ending), strict=True):
                solution[steps[step]] = 1
                solution[self.rules.get((flow.pattern, *step), steps[step])] = 1
        for (pattern, switch, _), column in self.rules.items():
            if solution[column]:
                for entry in problem.entries.get(pattern, ()):
                    solution[self._entries[entry, switch]] = 1
        return solution

    def _variable(self, value: float = 0.0) -> int:
        self.values.append(value)
        return len(self.values) - 1

    def _constrain(self, terms: _Terms, lower: float, upper: float) -> None:
        self.constraints.append(_Constraint(terms, lower, upper))

    def _add_path(self, flow: Flow) -> None:
        """One unit from the ingress to an egress or the controller: equations 1 to 7, and 10."""
        problem = self._problem
        steps = {}
        net_outflow: list[_Terms] = [[] for _ in problem.default]
        for switch, default in enumerate(problem.default):
            for action in self._possible_actions(flow, switch):
                step = self._variable(flow.values[switch] if action in (LEAVE, DROP) else 0)
                steps[switch, action] = step
                net_outflow[switch].append((step, 1))
                if action >= 0:
                    net_outflow[problem.heads[action]].append((step, -1))
                if action != default:
                    self._tie_to_rule(step, flow.pattern, switch, action)
        for switch, terms in enumerate(net_outflow):
            supply = 1 if switch == flow.ingress else 0
            self._constrain(terms, supply, supply)
        if flow.max_links < math.inf:
            # Each link counts as one, and the way to the controller may be of any length.
            length = {TO_CONTROLLER: -len(problem.default), LEAVE: 0, DROP: 0}
            terms = [(step, length.get(action, 1)) for (_, action), step in steps.items()]
            self._constrain(terms, -math.inf, flow.max_links)
        self.steps.append(steps)

    def _possible_actions(self, flow: Flow, switch: int) -> list[int]:
        problem = self._problem
        actions = [problem.default[switch]]
        if problem.memory[switch]:
            actions += problem.leaving[switch]
            if switch in flow.values:
                actions.append(flow.ending)
        has_controller = problem.network.nodes[switch] == problem.limits.controller
        return [
            action for action in dict.fromkeys(actions) if action != TO_CONTROLLER or has_controller
        ]

    def _tie_to_rule(self, step: int, pattern: int, switch: int, action: int) -> None:
        """A step off the default path needs a rule. For a pattern's only flow, it is the rule."""
        is_alone = len(self._problem.members[pattern]) == 1
        key = pattern, switch, action
        if key not in self.rules:
            self.rules[key] = step if is_alone else self._variable()
            self._rules_at[pattern, switch].append((self.rules[key], 1))
        if not is_alone:
            self._constrain([(step, 1), (self.rules[key], -1)], -1, 0)

    def _share_rules(self) -> None:
        """Equation 8, and a flow takes the default only where its pattern has no rule."""
        problem = self._problem
        for (pattern, switch), terms in self._rules_at.items():
            for number in problem.members[pattern]:
                default = self.steps[number].get((switch, problem.default[switch]))
                self._constrain(terms if default is None else [*terms, (default, 1)], 0, 1)

    def _limit_memory(self) -> None:
        """Require each switch's entries to fit. With the loads, these are equations 11 to 13."""
        problem = self._problem
        entries_at: dict[int, _Terms] = defaultdict(list)
        for (pattern, switch), terms in self._rules_at.items():
            if pattern not in problem.entries:
                entries_at[switch] += terms
            for entry in problem.entries.get(pattern, ()):
                if (entry, switch) not in self._entries:
                    self._entries[entry, switch] = self._variable()
                    entries_at[switch].append((self._entries[entry, switch], 1))
                self._constrain([*terms, (self._entries[entry, switch], -1)], -1, 0)
        for switch, terms in entries_at.items():
            self._constrain(terms, 0, problem.memory[switch])

    def _limit_loads(self) -> None:
        """The traffic fits the egresses, the controller's link and the inner links."""
        problem = self._problem
        loads: dict[tuple[int, int], _Terms] = defaultdict(list)
        for flow, steps in zip(problem.flows, self.steps, strict=True):
            for key, step in steps.items():
                loads[key].append((step, flow.rate))
        for (switch, action), terms in loads.items():
            ends = {
                LEAVE: problem.egress_capacity[switch],
                TO_CONTROLLER: problem.limits.controller_capacity,
            }
            capacity = problem.link_capacity[action] if action >= 0 else ends.get(action)
            if capacity is not None and capacity < sum(rate for _, rate in terms):
                unit = capacity or 1
                self._constrain([(step, rate / unit) for step, rate in terms], 0, capacity / unit)
