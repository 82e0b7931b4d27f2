"""Measures the traffic that enters at the edges."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from splitway.algorithms.planning.rule_traffic import Workload
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_ids import egress_group_id, is_label_group
from splitway.controller.core.measurement import CounterDeltas, link_loads, megabits
from splitway.controller.routing.egress_routes import exits_at
from splitway.controller.routing.rules import PathLabels
from splitway.model.forwarding import NO_LABEL
from splitway.model.network import Demands
from splitway.model.plan import Shares, Splits
from splitway.model.settings.policy import PolicySettings
from splitway.model.wiring import LABEL_BYTES
from splitway.p4runtime.entries import Count, Key
from splitway.pipeline.counters import CounterName, Readings
from splitway.pipeline.keys import rule_key

_LEAST_RATE = 1e-9  # Mbit/s; less is what rounding leaves of the transit


class WorkloadMeter:
    """Measures the demands under label routing, from the edges' counters, and the links' loads.

    A rule, or the entry for another edge, counts only what enters there: transit has labels.
    """

    def __init__(self, fabric: Fabric, settings: PolicySettings) -> None:
        self.loads: dict[int, float] = {}
        """The Mbit/s on each link, in the last measurement."""
        self._fabric = fabric
        self._deltas = CounterDeltas()
        self._exits = _Exits(fabric)
        self._counters = [CounterName.RECEIVED, CounterName.EGRESSES]
        if any(rule.paths for rule in settings.rules):
            self._counters += [CounterName.RULES, CounterName.PATHS]

    async def measure(self, labels: PathLabels) -> Workload:
        """The Mbit/s since the last call, between the edges and on the rules' paths.

        There is none if a prefix has changed its exit meanwhile, as its counter then mixes two.
        """
        edges = self._fabric.site.wiring.hosts_at
        readings = await self._fabric.read(*self._counters, nodes=edges)
        core = [node for node in self._fabric.configs if node not in edges]
        readings |= await self._fabric.read(CounterName.RECEIVED, nodes=core)
        deltas = self._deltas.update(readings, self._fabric.clock())
        self.loads = link_loads(self._fabric.site, deltas)
        if self._exits.have_moved(edges):
            return Workload({}, {})
        paths = {label: path for path, label in labels.items()}
        demands: defaultdict[tuple[str, str], float] = defaultdict(float)
        on_paths: defaultdict[tuple[str, ...], float] = defaultdict(float)
        for node, (seconds, gained) in deltas.items():
            if not seconds or node not in edges:
                continue
            for key, count in gained[CounterName.EGRESSES].items():
                egress = self._exits.of(node, key)
                if count.packets and egress:
                    demands[node, egress] += _labelled_rate(count, seconds)
            if paths:
                for label, count in self._by_label(node, gained):
                    if label in paths:
                        on_paths[paths[label]] += _labelled_rate(count, seconds)
        return Workload(dict(demands), dict(on_paths))

    def _by_label(self, node: str, gained: Readings) -> Iterator[tuple[object, Count]]:
        """What the rules with a path have matched, and what each plane has got."""
        for rule in self._fabric.configs[node].rules:
            yield rule.target, gained[CounterName.RULES].get(rule_key(rule), Count())
        for (group_id, _, label), count in gained[CounterName.PATHS].items():
            if not is_label_group(group_id):
                yield label, count


class TransitMeter:
    """Measures the demands under hop-by-hop routing.

    Without labels, an egress's entry counts transit too, so what the neighbours sent is taken off.
    """

    def __init__(self, fabric: Fabric) -> None:
        self._fabric = fabric
        self._deltas = CounterDeltas()
        self._exits = _Exits(fabric)
        self._shares: Splits = {}

    async def measure(self, shares: Splits) -> Demands:
        """The Mbit/s since the last call, or nothing if shares or exits have changed since."""
        network = self._fabric.site.network
        readings = await self._fabric.read(CounterName.EGRESSES, CounterName.PATHS)
        deltas = self._deltas.update(readings, self._fabric.clock())
        is_steady = shares == self._shares
        self._shares = shares
        if self._exits.have_moved(self._fabric.configs) or not is_steady:
            return {}
        entering: defaultdict[tuple[str, str], float] = defaultdict(float)
        for node, (seconds, gained) in deltas.items():
            for key, count in gained[CounterName.EGRESSES].items():
                egress = self._exits.of(node, key) or node
                if not (count.packets and seconds and node in shares.get(egress, ())):
                    continue
                rate = megabits(count, seconds)
                entering[node, egress] += rate
                sent = self._sent(shares[egress][node], egress_group_id(network, egress), gained)
                for link, part in sent.items():
                    entering[network.links[link].dst, egress] -= rate * part
        edges = self._fabric.site.wiring.hosts_at
        return {
            (src, dst): rate
            for (src, dst), rate in entering.items()
            if rate > _LEAST_RATE and src in edges
        }

    def _sent(self, shares: Shares, group_id: int, gained: Readings) -> Shares:
        """The part that each link took. Pins can hold flows against `shares`, so counts win."""
        ports = self._fabric.site.wiring.link_ports
        counts = gained[CounterName.PATHS]
        octets = {
            link: counts.get((group_id, ports[link][0], NO_LABEL), Count()).octets
            for link in shares
        }
        total = sum(octets.values())
        return {link: sent / total for link, sent in octets.items()} if total else shares


class _Exits:
    """The edge whose traffic each counter of `egresses` counts."""

    def __init__(self, fabric: Fabric) -> None:
        self._fabric = fabric
        numbers = fabric.site.network.switch_numbers
        edges = fabric.site.wiring.hosts_at
        self._fixed: dict[Key, str] = {(numbers[edge],): edge for edge in edges}
        self._by_node: dict[str, dict[Key, str]] = {}

    def of(self, node: str, key: Key) -> str | None:
        """The edge for a switch's counter, or None if that traffic is for none of the others."""
        return self._by_node.get(node, self._fixed).get(key)

    def have_moved(self, nodes: Iterable[str]) -> bool:
        """Look at the switches' choices, and return whether any differs from the last time."""
        if not self._fabric.site.exit_sets:
            return False
        earlier = self._by_node
        self._by_node = {node: self._as_planned(node) for node in nodes}
        return self._by_node != earlier

    def _as_planned(self, node: str) -> dict[Key, str]:
        """A switch's counters, but for sets with groups of their own, which no plan moves."""
        choices = self._fabric.configs[node].exits
        return {
            (number,): edge
            for number, edge in exits_at(self._fabric, node).items()
            if not isinstance(choices.get(number), int)
        }


def _labelled_rate(count: Count, seconds: float) -> float:
    """The Mbit/s that counted packets make once each has a label."""
    return megabits(count._replace(octets=count.octets + LABEL_BYTES * count.packets), seconds)
