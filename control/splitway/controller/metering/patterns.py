"""The demands under rule placement, whose rules count by pattern, wherever it came from."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from splitway.controller.core.fabric import Fabric
from splitway.controller.metering.attribution import Attribution, Gains
from splitway.controller.metering.totals import Totals
from splitway.controller.routing.placement import PlacedRouting
from splitway.model.forwarding import FiveTuple, Verdict
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.p4runtime.entries import Count
from splitway.pipeline.counters import CounterName
from splitway.pipeline.keys import rule_key

_SHARED = "is divided as the scenario says, among ingresses whose pattern merges before any rule"
_SAMPLED = "is estimated from the part of it that reached the controller"


class _Punted(NamedTuple):
    """A class of packets that reach the controller. Without a pattern, its `ingress` is known."""

    pattern: Pattern | None
    ingress: str | None
    egress: str | None


class ByPattern(Attribution):
    """A pattern enters where the scenario says, and is counted by the first rule that it meets.

    What meets none is counted as it reaches the controller.
    """

    def __init__(self, fabric: Fabric, routing: PlacedRouting) -> None:
        super().__init__(fabric)
        self._routing = routing
        self._rules = routing.rules
        self._members: defaultdict[Pattern, list[PolicyFlow]] = defaultdict(list)
        for flow in fabric.site.flows:
            self._members[flow.pattern].append(flow)
        self._punted: Counter[_Punted] = Counter()
        routing.on_punt.append(self._count)

    def counters(self, _node: str) -> Collection[CounterName]:
        """Every switch's rules, and what it did not pass to the controller."""
        return [CounterName.RULES, CounterName.DROPS]

    def meaning(self) -> object:
        """The rules and the default routes."""
        configs = self._fabric.configs.values()
        return [(set(config.rules), dict(config.routes)) for config in configs]

    def add(self, gains: Gains, totals: Totals) -> None:
        """Add what the rules have taken, and what they have not."""
        punted_patterns = {punted.pattern for punted in self._punted}
        unruled = {}
        for pattern in self._members:
            counted = self._counted(pattern, gains)
            if pattern in punted_patterns or any(octets != 0 for octets in counted.values()):
                unruled[pattern] = self._add_ruled(pattern, counted, totals)
        seen = self._punted.total()
        unseen = sum(
            gained[CounterName.DROPS][reason].octets
            for gained in gains.values()
            for reason in ("punt_limit", "controller_silent")
        )
        if unseen:
            totals.doubts[_SAMPLED,] += seen + unseen
        for (listed, ingress, egress), octets in self._punted.items():
            whole = octets * (seen + unseen) / seen
            if listed and egress:
                _divide(whole, unruled[listed], egress, totals)
            elif ingress and egress and ingress != egress:
                totals.toward[ingress, egress] += whole

    def end_step(self) -> None:
        """Forget the packets that have reached the controller."""
        self._punted.clear()

    def close(self) -> None:
        """Stop listening to the routing."""
        self._routing.on_punt.remove(self._count)

    def _count(self, flow: FiveTuple, pattern: Pattern | None, octets: int) -> None:
        ingress, egress = self._routing.slow_path.ends_of(flow, pattern)
        self._punted[_Punted(pattern, None if pattern else ingress, egress)] += octets

    def _counted(self, pattern: Pattern, gains: Gains) -> dict[str, int | None]:
        """The bytes of each of a pattern's rules, or None where the switch was not read."""
        targets = self._rules.placed.get(pattern, {})
        counted: dict[str, int | None] = dict.fromkeys(targets)
        for node in targets.keys() & gains.keys():
            key = rule_key(self._rules.rule(pattern, targets[node]))
            counted[node] = gains[node][CounterName.RULES].get(key, Count()).octets
        return counted

    def _add_ruled(
        self, pattern: Pattern, counted: Mapping[str, int | None], totals: Totals
    ) -> list[PolicyFlow]:
        """Add those of a pattern's flows that meet a rule, and return the others."""
        targets = self._rules.placed.get(pattern, {})
        known = {node: octets for node, octets in counted.items() if octets is not None}
        joining: defaultdict[str, list[PolicyFlow]] = defaultdict(list)
        feeders: defaultdict[str, set[str]] = defaultdict(set)
        ends = {}
        unruled = []
        for flow in self._members[pattern]:
            nodes = list(self._nodes_of(flow))
            ruled = [node for node in nodes if node in targets]
            if not ruled or nodes[-1] not in targets:
                unruled.append(flow)
                continue
            joining[ruled[0]].append(flow)
            ends[ruled[0]] = nodes[-1]
            for feeder, node in itertools.pairwise(ruled):
                feeders[node].add(feeder)
        for node, flows in joining.items():
            if targets[ends[node]] is Verdict.DROP:
                continue
            if known.keys() >= {node, *feeders[node]}:
                fed = sum(known[feeder] for feeder in feeders[node])
                _divide(known[node] - fed, flows, ends[node], totals)
            else:
                for flow in flows:
                    totals.obscured[flow.ingress,] += 1
        return unruled

    def _nodes_of(self, flow: PolicyFlow) -> Iterator[str]:
        links = self._fabric.site.network.links
        yield flow.ingress
        for link in self._rules.path_of(flow).links:
            yield links[link].dst


def _divide(octets: float, flows: Sequence[PolicyFlow], egress: str, totals: Totals) -> None:
    """Add bytes that came from the ingresses of some flows."""
    if len({flow.ingress for flow in flows}) > 1:
        totals.doubts[_SHARED,] += octets
    whole = sum(flow.rate for flow in flows)
    for flow in flows:
        if flow.ingress != egress:
            part = flow.rate / whole if whole else 1 / len(flows)
            totals.toward[flow.ingress, egress] += octets * part
