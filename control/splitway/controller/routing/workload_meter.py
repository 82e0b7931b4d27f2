"""Measures the traffic that enters at the edges."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping

from splitway.algorithms.planning.rule_traffic import Workload
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.measurement import CounterDeltas, megabits
from splitway.model.forwarding import LAST_LABEL, NO_LABEL
from splitway.model.network import Demands
from splitway.model.plan import Shares, Splits
from splitway.model.settings.policy import PolicySettings
from splitway.model.wiring import LABEL_BYTES
from splitway.p4runtime.entries import Count, Key
from splitway.pipeline import schema
from splitway.pipeline.counters import CounterName, Readings


class WorkloadMeter:
    """A rule, or a route to another edge, counts only what enters here: the rest has labels."""

    def __init__(self, fabric: Fabric, settings: PolicySettings) -> None:
        self._fabric = fabric
        self._growth = CounterDeltas()
        has_paths = any(rule.paths for rule in settings.rules)
        self._tallies = (
            (CounterName.ROUTES, CounterName.RULES, CounterName.PATHS)
            if has_paths
            else (CounterName.ROUTES,)
        )
        self._egresses = _egresses_by_route(fabric)

    async def measure(self, labels: Mapping[Hashable, int]) -> Workload:
        """The Mbit/s since the last call. `labels` has the label of each rule's path."""
        readings = await self._fabric.read(*self._tallies, nodes=self._fabric.site.wiring.hosts_at)
        paths = {label: path for path, label in labels.items() if isinstance(path, tuple)}
        demands = defaultdict[tuple[str, str], float](float)
        on_paths = defaultdict[tuple[str, ...], float](float)
        for node, (seconds, gained) in self._growth.update(readings, self._fabric.clock()).items():
            for key, count in gained[CounterName.ROUTES].items():
                if count.packets and seconds and (egress := self._egresses.get(key, node)) != node:
                    demands[node, egress] += _labelled_rate(count, seconds)
            for label, count in self._by_label(node, gained) if paths and seconds else ():
                if label in paths:
                    on_paths[paths[label]] += _labelled_rate(count, seconds)
        return Workload(dict(demands), dict(on_paths))

    def _by_label(self, node: str, gained: Readings) -> Iterator[tuple[object, Count]]:
        """What the rules with a path have matched, and what each plane has got."""
        for rule in self._fabric.configs[node].rules:
            yield rule.target, gained[CounterName.RULES].get(schema.rule_key(rule), Count())
        for (group_id, _, label), count in gained[CounterName.PATHS].items():
            if group_id > LAST_LABEL:
                yield label, count


class TransitMeter:
    """Without labels, a route counts transit too. What a node's neighbours sent it is taken off."""

    def __init__(self, fabric: Fabric) -> None:
        self._fabric = fabric
        self._growth = CounterDeltas()
        self._egresses = _egresses_by_route(fabric)
        self._shares: Splits = {}

    async def measure(self, shares: Splits, group_of: Callable[[str], int]) -> Demands:
        """The Mbit/s since the last call, or nothing if the shares have changed meanwhile."""
        site, readings = (
            self._fabric.site,
            await self._fabric.read(CounterName.ROUTES, CounterName.PATHS),
        )
        changes = self._growth.update(readings, self._fabric.clock())
        is_steady = shares == self._shares
        self._shares = shares
        entering = defaultdict[tuple[str, str], float](float)
        for node, (seconds, gained) in changes.items() if is_steady else ():
            for key, count in gained[CounterName.ROUTES].items():
                egress = self._egresses.get(key, node)
                if not (count.packets and seconds and node in shares.get(egress, ())):
                    continue
                entering[node, egress] += (rate := megabits(count, seconds))
                sent = self._sent(shares[egress][node], group_of(egress), gained)
                for link, part in sent.items():
                    entering[site.network.links[link].dst, egress] -= rate * part
        edges = site.wiring.hosts_at
        return {pair: rate for pair, rate in entering.items() if rate > 1e-9 and pair[0] in edges}

    def _sent(self, shares: Shares, group_id: int, gained: Readings) -> Shares:
        """As counted, if the node counts its hops, since pins can hold flows elsewhere."""
        ports = self._fabric.site.wiring.link_ports
        counts = gained[CounterName.PATHS]
        octets = {n: counts.get((group_id, ports[n][0], NO_LABEL), Count()).octets for n in shares}
        total = sum(octets.values())
        return {link: each / total for link, each in octets.items()} if total else shares


def _egresses_by_route(fabric: Fabric) -> dict[Key, str]:
    hosts = fabric.site.wiring.hosts
    return {schema.route_key(prefix): host.node for host in hosts for prefix in host.prefixes}


def _labelled_rate(count: Count, seconds: float) -> float:
    return megabits(count._replace(octets=count.octets + LABEL_BYTES * count.packets), seconds)
