"""Adds flows to a placement one at a time, each on its cheapest path that still has room."""

import math
from collections.abc import Iterable, Sequence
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
    value_of_walk,
)

_ROUNDING = 1 + 1e-12
_FEW_FLOWS = 5000  # for which a pattern's later flows are worth a search each

_NewRules = tuple[tuple[int, int], ...]  # the new rules along a path, as (switch, action)
_ARRIVED = -1  # in place of a switch


class Packing:
    """A placement that is being built. `rules` is by pattern, and `walks` by flow.

    It is sound after every step, though the traffic on the default paths may not fit.
    """

    def __init__(self, problem: Problem, trees: Trees) -> None:
        self.rules: list[Rules] = [{} for _ in problem.patterns]
        self.value = 0.0
        self._memory = Memory(problem)
        self.room = self._memory.room
        self._problem = problem
        self._trees = trees
        ingresses = {flow.ingress for flow in problem.flows}
        self._default_walks = {ingress: problem.default_walk(ingress) for ingress in ingresses}
        self.walks = [self._default_walks[flow.ingress] for flow in problem.flows]
        self._ingress_bits = [1 << flow.ingress for flow in problem.flows]
        # By switch: a bit set of the ingresses whose default path passes it.
        self._upstream = [0] * len(self.room)
        for ingress, walk in self._default_walks.items():
            for switch in walk.switches:
                self._upstream[switch] |= 1 << ingress
        self._counts_links = problem.limits.link_capacities
        # For a pattern with several flows: by the switch where they end, the rules to join.
        self._leading_to: dict[int, dict[int, list[int]]] = {}
        self._is_small = len(problem.flows) <= _FEW_FLOWS
        self._egress_load = [0.0] * len(self.room)
        self._link_load = [0.0] * len(problem.tails)
        self._controller_load = 0.0
        for flow, walk in zip(problem.flows, self.walks, strict=True):
            self._count(flow, walk, 1)
        self.set_prices([1.0] * len(self.room), [0.0] * len(self.room))

    @property
    def overload(self) -> float:
        """The Mbit/s by which the controller's link and the inner links are over capacity."""
        limit = self._problem.limits.controller_capacity
        loads = [*self._link_load, self._controller_load]
        capacities = [*self._problem.link_capacity, math.inf if limit is None else limit]
        return sum(
            max(load - capacity * _ROUNDING - 1e-9, 0)
            for load, capacity in zip(loads, capacities, strict=True)
        )

    def set_prices(self, rule_prices: Sequence[float], egress_prices: Sequence[float]) -> None:
        """Choose paths and egresses by these prices from now on."""
        self._rule_prices = rule_prices
        self._egress_prices = egress_prices
        self._cached_trees: dict[int, Tree] = {}

    def cheapest_rules(self, number: int) -> tuple[Rules, float] | None:
        """The new rules that would deliver a flow that is not yet delivered, and their price."""
        flow = self._problem.flows[number]
        walk = self.walks[number]
        if walk.ending != TO_CONTROLLER:
            return None
        has_stretch = flow.max_links < math.inf
        overlaps = flow.pattern in self._problem.entries
        deserves_search = self._is_small and (overlaps or self.rules[flow.pattern])
        if not (self._counts_links or has_stretch or deserves_search):
            found = self._from_trees(flow)
            if not (found and overlaps):
                return found
            new, _ = found
            if all(self._memory.size(flow.pattern, switch) <= 1 for switch in new):
                return found
        found = self._by_dijkstra(flow, walk, by_hops=False)
        if has_stretch and not found:
            return self._by_dijkstra(flow, walk, by_hops=True)
        return found

    def likely_gain(self, pattern: int, new: Rules) -> float:
        """The best values of the undelivered flows whose default paths meet new rules.

        That is far quicker than `effect_of` for a pattern of many flows, and as a rule the same.
        """
        upstream = 0
        for switch in new:
            upstream |= self._upstream[switch]
        walks = self.walks
        best_values = self._problem.best_values
        bits = self._ingress_bits
        members = self._problem.members[pattern]
        return sum(
            best_values[flow]
            for flow in members
            if bits[flow] & upstream and walks[flow].ending == TO_CONTROLLER
        )

    def effect_of(self, pattern: int, new: Rules) -> tuple[float, dict[int, Walk]] | None:
        """The value that new rules would add, and the new walks of the flows that they would move.

        None means that they would send some flow round a loop, too far, or to a wrong egress.
        """
        problem = self._problem
        rules = self.rules[pattern] | new
        gain = 0.0
        moved = {}
        avoids_new_rules = new.keys().isdisjoint
        for number in problem.members[pattern]:
            old = self.walks[number]
            if avoids_new_rules(old.switches):
                continue
            flow = problem.flows[number]
            walk = problem.walk(flow.ingress, rules)
            value = value_of_walk(flow, walk)
            if walk is None or value is None:
                return None
            gain += value - (value_of_walk(flow, old) or 0)
            moved[number] = walk
        return gain, moved

    def add_if_it_fits(self, pattern: int, new: Rules, moved: dict[int, Walk]) -> None:
        """Install rules, unless the flows that they move would overfill a link or an egress."""
        problem = self._problem
        before = {number: self.walks[number] for number in moved}
        loads_before = self._link_load.copy() if self._counts_links else self._link_load
        self._move(moved)
        if not self._fits(moved.values(), loads_before):
            self._move(before)
            return
        self.rules[pattern] |= new
        if len(problem.members[pattern]) > 1 and moved:
            last = next(iter(moved.values())).last
            self._leading_to.setdefault(pattern, {}).setdefault(last, []).extend(new)
        self._memory.take(pattern, new)

    def remove(self, pattern: int) -> None:
        """Take out all of a pattern's rules."""
        problem = self._problem
        members = problem.members[pattern]
        self._move(
            {number: self._default_walks[problem.flows[number].ingress] for number in members}
        )
        self._memory.release(pattern, self.rules[pattern])
        self.rules[pattern] = {}
        self._leading_to.pop(pattern, None)
        self._cached_trees.clear()

    def restore(self, pattern: int, rules: Rules) -> None:
        """Put back the rules that a pattern had before it was removed."""
        effect = self.effect_of(pattern, rules)
        assert effect
        _, moved = effect
        self._move(moved)
        self.rules[pattern] = rules
        self._memory.take(pattern, rules)

    def _fits(self, walks: Iterable[Walk], loads_before: Sequence[float]) -> bool:
        """Whether the walks overfill no egress, and overfill no link more than it was before."""
        problem = self._problem
        for walk in walks:
            if self._egress_load[walk.last] > problem.egress_capacity[walk.last] * _ROUNDING:
                return False
            if self._counts_links and any(
                self._link_load[link]
                > max(problem.link_capacity[link], loads_before[link]) * _ROUNDING
                for link in walk.links
            ):
                return False
        return True

    def _move(self, walks: dict[int, Walk]) -> None:
        for number, walk in walks.items():
            self._count(self._problem.flows[number], self.walks[number], -1)
            self._count(self._problem.flows[number], walk, 1)
            self.walks[number] = walk

    def _count(self, flow: Flow, walk: Walk, sign: int) -> None:
        """Add a flow's value and its load on this walk, or with a `sign` of -1 take them off."""
        if walk.ending == TO_CONTROLLER:
            self._controller_load += sign * flow.rate
        else:
            self.value += sign * flow.values[walk.last]
        if walk.ending == LEAVE:
            self._egress_load[walk.last] += sign * flow.rate
        if self._counts_links:
            for link in walk.links:
                self._link_load[link] += sign * flow.rate

    def _price_to_end(self, flow: Flow, switch: int) -> float:
        """The price of the capacity that a flow takes at an egress, or infinity if it is full.

        The rule is left out, since another flow of the pattern may have paid for it.
        """
        if flow.ending != LEAVE:
            return 0.0
        load = self._egress_load[switch] + flow.rate
        if load > self._problem.egress_capacity[switch] * _ROUNDING:
            return math.inf
        return self._egress_prices[switch] * flow.rate

    def _from_trees(self, flow: Flow) -> tuple[Rules, float] | None:
        """The usual case: follow a tree to an egress, or to a rule that the pattern has already.

        A tree is kept until a path on it meets a switch that has filled up.
        """
        problem = self._problem
        room = self.room
        rules = self.rules[flow.pattern]
        goals = {  # the value from there on, and its price
            egress: (value, self._price_to_end(flow, egress) + self._rule_prices[egress])
            for egress, value in flow.values.items()
            if room[egress] and egress not in rules
        }
        for last, switches in self._leading_to.get(flow.pattern, {}).items():
            if last in flow.values and rules.get(last) == flow.ending:
                onward = flow.values[last], self._price_to_end(flow, last)
                goals |= dict.fromkeys(switches, onward)
        cached = self._cached_trees
        while goals:
            goal = -1
            best_profit = -math.inf
            for candidate, (value, price) in goals.items():
                tree = cached.get(candidate) or self._tree(candidate)
                profit = value - price - tree.cost[flow.ingress]
                if profit > best_profit:
                    goal = candidate
                    best_profit = profit
            if goal < 0:
                break
            tree = cached[goal]
            switch = flow.ingress
            new = {}
            _, price = goals[goal]
            price += tree.cost[switch]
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
        """Find and cache the tree toward a switch, with no new rule in a switch that is full."""
        prices = [
            price if room else math.inf
            for price, room in zip(self._rule_prices, self.room, strict=True)
        ]
        self._cached_trees[goal] = self._trees.toward(goal, prices)
        return self._cached_trees[goal]

    def _by_dijkstra(self, flow: Flow, present: Walk, by_hops: bool) -> tuple[Rules, float] | None:
        """Dijkstra's algorithm for one flow, which has to follow its pattern's rules."""
        problem = self._problem
        rules = self.rules[flow.pattern]
        best_value = max(flow.values.values())
        # Each has its key, the hops so far, the switch, the price so far, and the new rules.
        heap: list[tuple[float, int, int, float, _NewRules]] = [(0, 0, flow.ingress, 0, ())]
        seen = set()
        while heap:
            _, hops, switch, paid, new = heappop(heap)
            if switch == _ARRIVED:
                return dict(new), paid
            if switch in seen:
                continue
            seen.add(switch)
            free_action = rules.get(switch, problem.default[switch])
            size = self._memory.size(flow.pattern, switch)
            has_room = size <= self.room[switch] and switch not in rules
            choices = (*problem.leaving[switch], flow.ending) if has_room else ()
            for action in (free_action, *choices):
                price = paid
                added = new
                if action != free_action:
                    price = paid + size * self._rule_prices[switch]
                    added = (*new, (switch, action))
                if action >= 0 and hops < flow.max_links and problem.heads[action] not in seen:
                    load = self._link_load[action] + flow.rate
                    if load <= problem.link_capacity[action] * _ROUNDING or action in present.links:
                        key = hops + 1 if by_hops else price
                        heappush(heap, (key, hops + 1, problem.heads[action], price, added))
                elif action == flow.ending and switch in flow.values:
                    price += self._price_to_end(flow, switch)
                    if price < math.inf:
                        key = hops if by_hops else price + best_value - flow.values[switch]
                        heappush(heap, (key, hops, _ARRIVED, price, added))
        return None
