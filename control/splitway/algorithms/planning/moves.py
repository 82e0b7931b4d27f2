"""Congestion-free updates: from one routing to another in steps, no mix of which fills a link.

After SWAN (Hong et al.). Each step mixes the flows of the present routing with the wanted ones, so
it loads no link more than one of those does, and it is again a routing by destination.
"""

import math
from collections.abc import Iterable, Mapping
from graphlib import CycleError

import numpy as np

from splitway.algorithms.planning.linear import Floats
from splitway.algorithms.planning.loops import without_loops
from splitway.algorithms.planning.optimal import shares_of_flow
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.model.network import Network, by_destination
from splitway.model.plan import Shares, Splits

MAX_MOVE_STEPS = 200

_FULL = 0.98  # which leaves room for the rounding of shares to bins
_MIN_ROOM = 0.02  # for a link that one of the two routings leaves nearly full
_SHORTEST_STEP = 1 / 256
_TRICKLE = 1e-6  # of a destination's traffic
_FLOW_UNITS = 1e4  # in a destination's traffic, so that a trickle is not taken for rounding

_NodeShares = Mapping[str, Shares]  # toward one egress


def next_step(
    network: Network, present: Splits, wanted: Splits, workload: Workload, has_labels: bool
) -> Splits:
    """The routing to install next, which is `wanted` itself if no step is needed or would help.

    Both have the shares of every node in use. With labels, new links get a new label, to which
    each source changes as a whole. Otherwise every node changes its shares, a bin at a time.
    """
    move = _Move(network, workload, has_labels)
    moving = [
        egress
        for egress in wanted
        if egress in present and move.can_be_gradual(egress, present[egress], wanted[egress])
    ]
    if not moving:
        return wanted
    old_load = sum(move.flow(egress, present[egress]) for egress in moving)
    new_load = sum(move.flow(egress, wanted[egress]) for egress in moving)
    other_load = sum(move.flow(egress, wanted[egress]) for egress in wanted.keys() - {*moving})
    other_load = other_load + np.array(workload.fixed_loads(network))
    capacities = np.array([link.capacity for link in network.links])
    utilisation = (other_load + np.maximum(old_load, new_load)) / capacities
    # A link that either routing overloads holds nothing up.
    limits = np.where(utilisation < 1, np.maximum(_FULL, utilisation + _MIN_ROOM), math.inf)
    room = limits * capacities - other_load - old_load
    fraction = 1.0
    step = wanted
    while fraction >= _SHORTEST_STEP:
        worst_load = sum(move.worst_mix(egress, present[egress], step[egress]) for egress in moving)
        room_taken = float(((worst_load - old_load) / room).max())
        if room_taken <= 1:
            return step
        fraction *= max(0.9 / room_taken, 0.1)
        blended = {
            egress: move.blend(egress, present[egress], wanted[egress], fraction)
            for egress in moving
        }
        step = {**wanted, **blended}
    return wanted


class _Move:
    """Works out each link's load while the traffic toward one egress changes its shares."""

    def __init__(self, network: Network, workload: Workload, has_labels: bool) -> None:
        self._network = network
        self._has_labels = has_labels
        self._sources = by_destination(workload.demands)
        self._tail_numbers = np.array([network.numbers[link.src] for link in network.links])
        self._head_numbers = np.array([network.numbers[link.dst] for link in network.links])
        self._heads = [link.dst for link in network.links]

    def can_be_gradual(self, egress: str, old: _NodeShares, new: _NodeShares) -> bool:
        """Whether both carry the same traffic, in different ways, and no mix of them loops."""
        sources = self._sources.get(egress, {}).keys()
        if not sources or _same_routing(old, new) or sources & old.keys() != sources & new.keys():
            return False
        next_hops = {self._heads[link] for link in _links(old)}
        if not next_hops <= {egress, *old}:
            return False
        try:
            self._downstream_first(old, old, new if self._is_in_place(old, new) else old)
        except CycleError:
            return False
        return True

    def flow(
        self, egress: str, shares: _NodeShares, more: Mapping[str, float] | None = None
    ) -> Floats:
        """The load that these shares put on each link. `more` is added to what the nodes send."""
        flow = np.zeros(len(self._heads))
        traffic = dict(self._sources.get(egress, {}))
        if not traffic:
            return flow
        for node in reversed(self._downstream_first([*traffic, *(more or ())], shares, {})):
            total = traffic.get(node, 0) + (more.get(node, 0) if more else 0)
            for link, share in shares.get(node, {}).items():
                flow[link] = total * share
                traffic[self._heads[link]] = traffic.get(self._heads[link], 0) + total * share
        return flow

    def blend(
        self, egress: str, old: _NodeShares, new: _NodeShares, fraction: float
    ) -> _NodeShares:
        """The shares whose flow is a `fraction` of the way from the old flow to the new.

        A trickle from every node keeps a path for those that carry nothing now.
        """
        total = sum(self._sources[egress].values())
        trickle = dict.fromkeys(old.keys() & new.keys(), _TRICKLE * total)
        before = self.flow(egress, old, trickle)
        after = self.flow(egress, new, trickle)
        mixed = (before + fraction * (after - before)) * (_FLOW_UNITS / total)
        flow = without_loops(self._tail_numbers, self._head_numbers, mixed)
        return {
            node: old[node] if _same_shares(shares, old.get(node, {})) else shares
            for node, shares in shares_of_flow(self._network, egress, flow).items()
        }

    def worst_mix(self, egress: str, old: _NodeShares, new: _NodeShares) -> Floats:
        """The most load that any order of the writes can give."""
        if self._is_in_place(old, new):
            before = self._most_crossing(egress, old, new)
            after = before
        else:  # each source is wholly on the old label, or wholly on the new
            before = self._most_crossing(egress, old, old)
            after = self._most_crossing(egress, new, new)
        worst = np.zeros(len(self._heads))
        for source, rate in self._sources[egress].items():
            worst += rate * np.maximum(before[source], after[source])
        return worst

    def _is_in_place(self, old: _NodeShares, new: _NodeShares) -> bool:
        """Whether the nodes change their shares, rather than the sources their label."""
        return not self._has_labels or _links(old) == _links(new)

    def _most_crossing(self, egress: str, old: _NodeShares, new: _NodeShares) -> dict[str, Floats]:
        """For each node in use, the largest fraction of its traffic that can cross each link.

        Every share may be anywhere between its old and its new value.
        """
        most: dict[str, Floats] = {}
        for node in self._downstream_first(self._sources[egress], old, new):
            before = old.get(node, {})
            after = new.get(node, {})
            if len(before) == 1 and before.keys() == after.keys():
                (link,) = before
                most[node] = most[self._heads[link]].copy()
                most[node][link] += 1
                continue
            certain = np.zeros(len(self._heads))
            worst = np.zeros(len(self._heads))
            moved = 0.0
            for link in before.keys() | after.keys():
                crossing = most[self._heads[link]].copy()
                crossing[link] += 1
                least, greatest = sorted((before.get(link, 0), after.get(link, 0)))
                certain += least * crossing
                if least < greatest:
                    worst = np.maximum(worst, crossing)
                    moved += (greatest - least) / 2
            most[node] = certain + moved * worst
        return most

    def _downstream_first(
        self, starts: Iterable[str], old: _NodeShares, new: _NodeShares
    ) -> list[str]:
        """The nodes that any mix of the shares reaches from some, each after its next hops.

        Raises CycleError if there is no such order. graphlib would need every node, and is slower.
        """
        is_done: dict[str, bool] = {}
        order = []
        stack = list(starts)
        while stack:
            node = stack[-1]
            if node in is_done:
                stack.pop()
                if not is_done[node]:
                    is_done[node] = True
                    order.append(node)
                continue
            is_done[node] = False
            for link in (*old.get(node, ()), *new.get(node, ())):
                head = self._heads[link]
                if head not in is_done:
                    stack.append(head)
                elif not is_done[head]:
                    raise CycleError
        return order


def _links(shares: _NodeShares) -> set[int]:
    return {link for out in shares.values() for link in out}


def _same_shares(one: Shares, other: Shares) -> bool:
    """Whether they are equal to the nine decimal places that a switch keeps."""
    return one.keys() == other.keys() and all(abs(one[link] - other[link]) < 2e-9 for link in one)


def _same_routing(old: _NodeShares, new: _NodeShares) -> bool:
    return old.keys() == new.keys() and all(_same_shares(old[node], new[node]) for node in old)
