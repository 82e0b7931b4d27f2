"""The integer program. Each flow's path is part of it, so no solution has a wrong walk."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from splitway.algorithms.placement.problem import DROP, LEAVE, TO_CONTROLLER, Flow, Problem, Rules
from splitway.algorithms.planning.budget import Budget
from splitway.algorithms.planning.linear import LinearProgram
from splitway.model.policy_flows import Pattern

_Terms = list[tuple[int, float]]


def exact_placement(
    problem: Problem, start: Sequence[Rules] | None, budget: Budget
) -> tuple[list[Rules] | None, float]:
    """The best rules found, if any, and a value that none exceed: -inf if none meet the limits."""
    model = _Model(problem)
    scale = max(model.values) or 1
    rows = [(number, *term) for number, (terms, _, _) in enumerate(model.rows) for term in terms]
    numbers, columns, coefficients = map(np.array, zip(*rows, strict=True))
    program = LinearProgram(
        costs=np.array(model.values) / -scale,
        matrix=(numbers, columns, coefficients.astype(float)),
        row_lower=np.array([row[1] for row in model.rows], float),
        row_upper=np.array([row[2] for row in model.rows], float),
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
    """`rules` has a variable for each rule, and `steps` one for each action of each flow."""

    def __init__(self, problem: Problem) -> None:
        self.values: list[float] = []
        self.rows: list[tuple[_Terms, float, float]] = []
        self.rules: dict[tuple[int, int, int], int] = {}
        self.steps: list[dict[tuple[int, int], int]] = []
        self._problem = problem
        self._at: dict[tuple[int, int], _Terms] = defaultdict(list)  # by pattern and switch
        self._entries: dict[tuple[Pattern, int], int] = {}  # of the patterns that overlap
        for flow in problem.flows:
            self._add_path(flow)
        self._share_rules()
        self._add_capacities()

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
            for each in problem.entries.get(pattern, ()) if solution[column] else ():
                solution[self._entries[each, switch]] = 1
        return solution

    def _variable(self, value: float = 0.0) -> int:
        self.values.append(value)
        return len(self.values) - 1

    def _add_path(self, flow: Flow) -> None:
        """One unit from the ingress to an egress or the controller: equations 1 to 7, and 10."""
        problem = self._problem
        is_alone = len(self._problem.members[flow.pattern]) == 1
        steps = {}
        balance = [_Terms() for _ in problem.default]
        for switch, default in enumerate(problem.default):
            others = [*problem.leaving[switch], *([flow.ending] if switch in flow.values else [])]
            for action in dict.fromkeys([default, *(others if problem.memory[switch] else ())]):
                if (
                    action == TO_CONTROLLER
                    and problem.network.nodes[switch] != problem.limits.controller
                ):
                    continue
                step = self._variable(flow.values[switch] if action in (LEAVE, DROP) else 0)
                steps[switch, action] = step
                balance[switch].append((step, 1))
                if action >= 0:
                    balance[problem.heads[action]].append((step, -1))
                if action != default:
                    if (key := (flow.pattern, switch, action)) not in self.rules:
                        self.rules[key] = step if is_alone else self._variable()
                        self._at[flow.pattern, switch].append((self.rules[key], 1))
                    if not is_alone:
                        self.rows.append(([(step, 1), (self.rules[key], -1)], -1, 0))
        self.rows += [
            (terms, s == flow.ingress, s == flow.ingress) for s, terms in enumerate(balance)
        ]
        if flow.most_links < math.inf:
            slack = {TO_CONTROLLER: -len(balance), LEAVE: 0, DROP: 0}
            terms: _Terms = [(step, slack.get(action, 1)) for (_, action), step in steps.items()]
            self.rows.append((terms, -math.inf, flow.most_links))
        self.steps.append(steps)

    def _share_rules(self) -> None:
        """Equation 8, and a flow takes the default only where its pattern has no rule."""
        problem = self._problem
        for (pattern, switch), terms in self._at.items():
            for number in problem.members[pattern]:
                default = self.steps[number].get((switch, problem.default[switch]))
                self.rows.append((terms if default is None else [*terms, (default, 1)], 0, 1))

    def _add_capacities(self) -> None:
        """Equations 11 to 13, and the inner links."""
        problem = self._problem
        rules = defaultdict[int, _Terms](list)
        for (pattern, switch), terms in self._at.items():
            if pattern not in problem.entries:
                rules[switch] += terms
            for each in problem.entries.get(pattern, ()):
                if (each, switch) not in self._entries:
                    self._entries[each, switch] = self._variable()
                    rules[switch].append((self._entries[each, switch], 1))
                self.rows.append(([*terms, (self._entries[each, switch], -1)], -1, 0))
        self.rows += [(terms, 0, problem.memory[switch]) for switch, terms in rules.items()]
        loads = defaultdict[tuple[int, int], _Terms](list)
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
                self.rows.append(
                    ([(step, rate / unit) for step, rate in terms], 0, capacity / unit)
                )
