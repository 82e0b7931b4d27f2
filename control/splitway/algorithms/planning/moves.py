"""From one routing to another, in steps so small that no mix of two of them fills a link.

After SWAN (Hong et al.). Each step mixes the flows of the present routing with the wanted ones, so
it loads no link more than one of those does, and it is again a routing by destination.
"""

import math
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

import numpy as np

from splitway.algorithms.planning.linear import Floats
from splitway.algorithms.planning.loops import without_loops
from splitway.algorithms.planning.optimal import shares_of_flow
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.model.network import Network, by_destination
from splitway.model.plan import Shares, Splits

MAX_MOVE_STEPS = 200

_FULL = 0.98  # which leaves room for the rounding of shares to bins
_LEAST_ROOM = 0.02  # for a link that one of the two routings leaves nearly full
_SHORTEST_STEP = 1 / 256
_TRICKLE = 1e-6  # of a destination's traffic

_Toward = Mapping[str, Shares]


def next_step(
    network: Network, present: Splits, wanted: Splits, workload: Workload, has_labels: bool
) -> Splits:
    """The routing to install next, which is `wanted` itself if no step is needed or would help.

    Both have the shares of every node in use. With labels, new links get a new label, to which
    each source changes as a whole. Otherwise every node changes its shares, a bin at a time.
    """
    move = _Move(network, workload, has_labels)
    moving = [e for e in wanted if e in present and move.can_be_gradual(e, present[e], wanted[e])]
    if not moving:
        return wanted
    old, new = (sum(move.flow(e, each[e]) for e in moving) for each in (present, wanted))
    others = sum(move.flow(e, wanted[e]) for e in wanted.keys() - {*moving})
    others = others + np.array(workload.fixed_loads(network))
    capacities = np.array([link.capacity for link in network.links])
    used = (others + np.maximum(old, new)) / capacities
    limits = np.where(used < 1, np.maximum(_FULL, used + _LEAST_ROOM), math.inf) * capacities
    room = limits - others - old
    fraction = 1.0
    step = wanted
    while fraction >= _SHORTEST_STEP:
        rise = sum(move.worst_mix(e, present[e], step[e]) for e in moving) - old
        if (excess := float((rise / room).max())) <= 1:
            return step
        fraction *= max(0.9 / excess, 0.1)
        step = {**wanted, **{e: move.blend(e, present[e], wanted[e], fraction) for e in moving}}
    return wanted


class _Move:
    """Its methods are for one egress, and give a value for each link."""

    def __init__(self, network: Network, workload: Workload, has_labels: bool) -> None:
        self._network = network
        self._has_labels = has_labels
        self._sources = by_destination(workload.demands)
        self._tails = np.array([link.src for link in network.links])
        self._heads = [link.dst for link in network.links]

    def can_be_gradual(self, egress: str, old: _Toward, new: _Toward) -> bool:
        """Whether both carry the same traffic, in different ways, and no mix of them loops."""
        sources = self._sources.get(egress, {}).keys()
        if not sources or _are_alike(old, new) or sources & old.keys() != sources & new.keys():
            return False
        if any(self._heads[n] not in old and self._heads[n] != egress for n in _links(old)):
            return False
        try:
            self._downstream_first(old, new if self._is_in_place(old, new) else old)
        except CycleError:
            return False
        return True

    def flow(self, egress: str, shares: _Toward, more: Mapping[str, float] | None = None) -> Floats:
        """The load. `more` is added to what the nodes send."""
        flow = np.zeros(len(self._heads))
        traffic = dict(self._sources.get(egress, {}))
        for node in reversed(self._downstream_first(shares, shares)) if traffic else ():
            total = traffic.get(node, 0) + (more.get(node, 0) if more else 0)
            for link, share in shares.get(node, {}).items():
                flow[link] = total * share
                traffic[self._heads[link]] = traffic.get(self._heads[link], 0) + total * share
        return flow

    def blend(self, egress: str, old: _Toward, new: _Toward, fraction: float) -> _Toward:
        """A trickle from every node keeps a way for those that carry nothing now."""
        total = sum(self._sources[egress].values())
        trickle = dict.fromkeys(old.keys() & new.keys(), _TRICKLE * total)
        before, after = (self.flow(egress, each, trickle) for each in (old, new))
        mixed = (before + fraction * (after - before)) * (1e4 / total)
        flow = without_loops(self._tails, np.array(self._heads), mixed)
        return {
            node: old[node] if _is_like(shares, old.get(node, {})) else shares
            for node, shares in shares_of_flow(self._network, egress, flow).items()
        }

    def worst_mix(self, egress: str, old: _Toward, new: _Toward) -> Floats:
        """The most load that any order of the writes can give."""
        ways = [(old, new)] if self._is_in_place(old, new) else [(old, old), (new, new)]
        first, *other = (self._most_crossing(*each) for each in ways)
        worst = np.zeros(len(self._heads))
        for source, rate in self._sources[egress].items():
            if source in first:
                worst += rate * np.maximum(first[source], (other or [first])[0][source])
        return worst

    def _is_in_place(self, old: _Toward, new: _Toward) -> bool:
        return not self._has_labels or _links(old) == _links(new)

    def _most_crossing(self, old: _Toward, new: _Toward) -> dict[str, Floats]:
        """Of each node's traffic, while every share is anywhere between its old and its new one."""
        most: dict[str, Floats] = {}
        for node in self._downstream_first(old, new):
            before = old.get(node, {})
            after = new.get(node, {})
            own = np.zeros(len(self._heads))
            worst = np.zeros(len(self._heads))
            moved = 0.0
            for link in before.keys() | after.keys():
                way = most[self._heads[link]].copy()
                way[link] += 1
                least, greatest = sorted((before.get(link, 0), after.get(link, 0)))
                own += least * way
                if least < greatest:
                    worst = np.maximum(worst, way)
                    moved = moved + (greatest - least) / 2
            most[node] = own + moved * worst
        return most

    def _downstream_first(self, old: _Toward, new: _Toward) -> list[str]:
        onward = {
            node: [self._heads[link] for link in (*old.get(node, ()), *new.get(node, ()))]
            for node in {**old, **new}
        }
        return list(TopologicalSorter(onward).static_order())


def _links(shares: _Toward) -> set[int]:
    return {link for out in shares.values() for link in out}


def _is_like(one: Shares, other: Shares) -> bool:
    """A switch keeps a share to nine places."""
    return one.keys() == other.keys() and all(abs(one[n] - other[n]) < 2e-9 for n in one)


def _are_alike(old: _Toward, new: _Toward) -> bool:
    return old.keys() == new.keys() and all(_is_like(old[node], new[node]) for node in old)
