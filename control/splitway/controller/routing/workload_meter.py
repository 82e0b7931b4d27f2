"""Measures the traffic that enters at the edges."""

from collections import defaultdict
from collections.abc import Iterator

from splitway.algorithms.planning.rule_traffic import Workload
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_ids import egress_group_id, is_label_group
from splitway.controller.core.measurement import CounterDeltas, link_loads, megabits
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
        self._egresses = _egresses_by_key(fabric)
        self._counters = [CounterName.RECEIVED, CounterName.EGRESSES]
        if any(rule.paths for rule in settings.rules):
            self._counters += [CounterName.RULES, CounterName.PATHS]

    async def measure(self, labels: PathLabels) -> Workload:
        """The Mbit/s since the last call, between the edges and on the rules' paths."""
        edges = self._fabric.site.wiring.hosts_at
        readings = await self._fabric.read(*self._counters, nodes=edges)
        core = [node for node in self._fabric.configs if node not in edges]
        readings |= await self._fabric.read(CounterName.RECEIVED, nodes=core)
        deltas = self._deltas.update(readings, self._fabric.clock())
        self.loads = link_loads(self._fabric.site, deltas)
        paths = {label: path for path, label in labels.items()}
        demands: defaultdict[tuple[str, str], float] = defaultdict(float)
        on_paths: defaultdict[tuple[str, ...], float] = defaultdict(float)
        for node, (seconds, gained) in deltas.items():
            if not seconds or node not in edges:
                continue
            for key, count in gained[CounterName.EGRESSES].items():
                if count.packets and key in self._egresses:
                    demands[node, self._egresses[key]] += _labelled_rate(count, seconds)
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
        self._egresses = _egresses_by_key(fabric)
        self._shares: Splits = {}

    async def measure(self, shares: Splits) -> Demands:
        """The Mbit/s since the last call, or nothing if the shares have changed meanwhile."""
        network = self._fabric.site.network
        readings = await self._fabric.read(CounterName.EGRESSES, CounterName.PATHS)
        deltas = self._deltas.update(readings, self._fabric.clock())
        is_steady = shares == self._shares
        self._shares = shares
        if not is_steady:
            return {}
        entering: defaultdict[tuple[str, str], float] = defaultdict(float)
        for node, (seconds, gained) in deltas.items():
            for key, count in gained[CounterName.EGRESSES].items():
                egress = self._egresses.get(key, node)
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


def _egresses_by_key(fabric: Fabric) -> dict[Key, str]:
    """The node of each counter of `egresses`."""
    numbers = fabric.site.network.switch_numbers
    return {(numbers[node],): node for node in fabric.site.wiring.hosts_at}


def _labelled_rate(count: Count, seconds: float) -> float:
    """The Mbit/s that counted packets make once each has a label."""
    return megabits(count._replace(octets=count.octets + LABEL_BYTES * count.packets), seconds)
