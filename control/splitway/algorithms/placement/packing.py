"""Adds flows to a placement one at a time, each on its cheapest path that still has room."""

import math
from collections.abc import Sequence
from heapq import heappop, heappush

from splitway.algorithms.placement.lagrangian import Tree, Trees
from splitway.algorithms.placement.memory import Memory
from splitway.algorithms.placement.problem import (
    LEAVE,
    TO_CONTROLLER,
    Flow,
    Problem,
    Rules,
    Walk,
    worth,
)

_ROUNDING = 1 + 1e-12
_FEW_FLOWS = 5000  # for which a pattern's later flows are worth a search each


class Packing:
    """A placement that is sound after every step, though traffic on default paths may not fit."""

    def __init__(self, problem: Problem, trees: Trees) -> None:
        self.rules: list[Rules] = [{} for _ in problem.patterns]
        self.value = 0.0
        self._memory = Memory(problem)
        self.room = self._memory.room
        self._problem = problem
        self._trees = trees
        self._defaults = {
            ingress: walk
            for ingress in {flow.ingress for flow in problem.flows}
            if (walk := problem.walk(ingress, {}))
        }
        self.walks = [self._defaults[flow.ingress] for flow in problem.flows]
        self._ingress_bits = [1 << flow.ingress for flow in problem.flows]
        self._upstream = [0] * len(self.room)  # the ingresses whose default path passes a switch
        for ingress, walk in self._defaults.items():
            for switch in walk.switches:
                self._upstream[switch] |= 1 << ingress
        self._counts_links = problem.limits.link_capacities
        # For a pattern with several flows: by the switch where they end, the rules to join.
        self._leading_to: dict[int, dict[int, list[int]]] = {}
        self._is_small = len(problem.flows) <= _FEW_FLOWS
        self._egress_load = [0.0] * len(self.room)
        self._link_load = [0.0] * len(problem.tails)
        self._unsatisfied = 0.0
        for flow, walk in zip(problem.flows, self.walks, strict=True):
            self._count(flow, walk, 1)
        self.set_prices([1.0] * len(self.room), [0.0] * len(self.room))

    @property
    def overload(self) -> float:
        """The Mbit/s by which the controller's link and the inner links are over capacity."""
        limit = self._problem.limits.controller_capacity
        loads = [*self._link_load, self._unsatisfied]
        capacities = [*self._problem.link_capacity, math.inf if limit is None else limit]
        return sum(max(x - c * _ROUNDING - 1e-9, 0) for x, c in zip(loads, capacities, strict=True))

    def set_prices(self, rules: Sequence[float], rates: Sequence[float]) -> None:
        """Choose paths and egresses by these prices from now on."""
        self._prices = rules
        self._rate_prices = rates
        self._cached: dict[int, Tree] = {}

    def offer(self, number: int) -> tuple[Rules, float] | None:
        """The new rules that would deliver a flow, and their price."""
        flow = self._problem.flows[number]
        if self.walks[number].ending != TO_CONTROLLER:
            return None
        has_stretch = flow.most_links < math.inf
        overlaps = flow.pattern in self._problem.entries
        is_involved = self._is_small and (overlaps or self.rules[flow.pattern])
        if not (self._counts_links or has_stretch or is_involved):
            found = self._from_trees(flow)
            if not (found and overlaps):
                return found
            if all(self._memory.size(flow.pattern, switch) <= 1 for switch in found[0]):
                return found
        found = self._search(flow, self.walks[number], by_hops=False)
        return self._search(flow, self.walks[number], True) if has_stretch and not found else found

    def likely_gain(self, pattern: int, new: Rules) -> float:
        """The best values of the undelivered flows whose default paths meet new rules.

        That is far quicker than `gain` for a pattern of many flows, and as a rule the same.
        """
        upstream = 0
        for switch in new:
            upstream |= self._upstream[switch]
        walks = self.walks
        tops = self._problem.tops
        bits = self._ingress_bits
        members = self._problem.members[pattern]
        return sum(
            tops[n] for n in members if bits[n] & upstream and walks[n].ending == TO_CONTROLLER
        )

    def gain(self, pattern: int, new: Rules) -> tuple[float, dict[int, Walk]] | None:
        """What new rules would add and which flows they would move, or None if they do harm."""
        problem = self._problem
        rules = self.rules[pattern] | new
        gain = 0.0
        moved = {}
        is_clear = new.keys().isdisjoint
        for number in problem.members[pattern]:
            if not is_clear((old := self.walks[number]).switches):
                flow = problem.flows[number]
                walk = problem.walk(flow.ingress, rules)
                if walk is None or (value := worth(flow, walk)) is None:
                    return None
                gain += value - (worth(flow, old) or 0)
                moved[number] = walk
        return gain, moved

    def add(self, pattern: int, new: Rules, moved: dict[int, Walk]) -> bool:
        """Install rules, unless the flows that they move would overfill a link or an egress."""
        problem = self._problem
        before = {number: self.walks[number] for number in moved}
        loads = self._link_load.copy() if self._counts_links else self._link_load
        self._move(moved)
        fits = all(
            self._egress_load[walk.last] <= problem.egress_capacity[walk.last] * _ROUNDING
            for walk in moved.values()
        ) and not (
            self._counts_links
            and any(
                self._link_load[link] > max(problem.link_capacity[link], loads[link]) * _ROUNDING
                for walk in moved.values()
                for link in walk.links
            )
        )
        if not fits:
            self._move(before)
            return False
        self.rules[pattern] |= new
        if len(problem.members[pattern]) > 1 and moved:
            last = next(iter(moved.values())).last
            self._leading_to.setdefault(pattern, {}).setdefault(last, []).extend(new)
        self._memory.take(pattern, new)
        return True

    def remove(self, pattern: int) -> None:
        """Take out all of a pattern's rules."""
        problem = self._problem
        self._move({n: self._defaults[problem.flows[n].ingress] for n in problem.members[pattern]})
        self._memory.release(pattern, self.rules[pattern])
        self.rules[pattern] = {}
        self._leading_to.pop(pattern, None)
        self._cached.clear()

    def restore(self, pattern: int, rules: Rules) -> None:
        """Put back the rules that a pattern had before it was removed."""
        found = self.gain(pattern, rules)
        assert found
        self._move(found[1])
        self.rules[pattern] = rules
        self._memory.take(pattern, rules)

    def _move(self, walks: dict[int, Walk]) -> None:
        for number, walk in walks.items():
            self._count(self._problem.flows[number], self.walks[number], -1)
            self._count(self._problem.flows[number], walk, 1)
            self.walks[number] = walk

    def _count(self, flow: Flow, walk: Walk, sign: int) -> None:
        if walk.ending == TO_CONTROLLER:
            self._unsatisfied += sign * flow.rate
        else:
            self.value += sign * flow.values[walk.last]
            self._egress_load[walk.last] += sign * flow.rate * (walk.ending == LEAVE)
        for link in walk.links if self._counts_links else ():
            self._link_load[link] += sign * flow.rate

    def _price_to_end(self, flow: Flow, switch: int) -> float:
        """Apart from the rule, which another flow of the pattern may have paid for."""
        if flow.ending != LEAVE:
            return 0.0
        if (
            self._egress_load[switch] + flow.rate
            > self._problem.egress_capacity[switch] * _ROUNDING
        ):
            return math.inf
        return self._rate_prices[switch] * flow.rate

    def _from_trees(self, flow: Flow) -> tuple[Rules, float] | None:
        """The usual case: follow a tree to an egress, or to a rule that the pattern has already.

        A tree is kept until a path on it meets a switch that has filled up.
        """
        problem = self._problem
        room = self.room
        rules = self.rules[flow.pattern]
        goals = {  # the value from there on, and its price
            egress: (value, self._price_to_end(flow, egress) + self._prices[egress])
            for egress, value in flow.values.items()
            if room[egress] and egress not in rules
        }
        for last, switches in self._leading_to.get(flow.pattern, {}).items():
            if last in flow.values and rules.get(last) == flow.ending:
                goals |= dict.fromkeys(
                    switches, (flow.values[last], self._price_to_end(flow, last))
                )
        cached = self._cached
        while goals:
            goal = -1
            most = -math.inf
            for each, (value, price) in goals.items():
                profit = value - price - (cached.get(each) or self._tree(each)).cost[flow.ingress]
                if profit > most:
                    goal = each
                    most = profit
            if goal < 0:
                break
            tree = cached[goal]
            switch = flow.ingress
            new = {}
            price = goals[goal][1] + tree.cost[switch]
            while switch not in rules:
                action = flow.ending if switch == goal else tree.link[switch]
                if action != problem.default[switch]:
                    new[switch] = action
                if switch == goal:
                    break
                switch = problem.heads[action]
            if all(map(room.__getitem__, new)):
                return new, price
            del cached[goal]
        return None

    def _tree(self, goal: int) -> Tree:
        prices = [p if free else math.inf for p, free in zip(self._prices, self.room, strict=True)]
        self._cached[goal] = self._trees.toward(goal, prices)
        return self._cached[goal]

    def _search(self, flow: Flow, present: Walk, by_hops: bool) -> tuple[Rules, float] | None:
        """Dijkstra's algorithm for one flow, which has to follow its pattern's rules."""
        problem = self._problem
        rules = self.rules[flow.pattern]
        top = max(flow.values.values())
        heap: list[tuple[float, int, int, float, tuple[tuple[int, int], ...]]] = [
            (0, 0, flow.ingress, 0, ())
        ]
        seen = set()
        while heap:
            _, hops, switch, paid, new = heappop(heap)
            if switch < 0:
                return dict(new), paid
            if switch in seen:
                continue
            seen.add(switch)
            free = rules.get(switch, problem.default[switch])
            size = self._memory.size(flow.pattern, switch)
            is_open = size <= self.room[switch] and switch not in rules
            choices = (*problem.leaving[switch], flow.ending) if is_open else ()
            for action in (free, *choices):
                price = paid
                added = new
                if action != free:
                    price = paid + size * self._prices[switch]
                    added = (*new, (switch, action))
                if action >= 0 and hops < flow.most_links and problem.heads[action] not in seen:
                    load = self._link_load[action] + flow.rate
                    if load <= problem.link_capacity[action] * _ROUNDING or action in present.links:
                        key = hops + 1 if by_hops else price
                        heappush(heap, (key, hops + 1, problem.heads[action], price, added))
                elif action == flow.ending and switch in flow.values:
                    price += self._price_to_end(flow, switch)
                    if price < math.inf:
                        key = hops if by_hops else price + top - flow.values[switch]
                        heappush(heap, (key, hops, -1, price, added))
        return None
