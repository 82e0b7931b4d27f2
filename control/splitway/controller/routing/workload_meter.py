"""Measures the traffic that enters at the edges."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping

from splitway.controller.core.fabric import Fabric
from splitway.controller.core.measurement import Growth, megabits
from splitway.model.forwarding import LAST_LABEL
from splitway.model.settings.policy import PolicySettings
from splitway.model.wiring import LABEL_BYTES
from splitway.pipeline import schema
from splitway.pipeline.counters import Readings, Tally
from splitway.planning.rule_traffic import Workload
from splitway.runtime.entries import Count


class WorkloadMeter:
    """A rule, or a route to another edge, counts only what enters here: the rest has labels."""

    def __init__(self, fabric: Fabric, settings: PolicySettings) -> None:
        self._fabric = fabric
        self._growth = Growth()
        has_paths = any(rule.paths for rule in settings.rules)
        self._tallies = (Tally.ROUTES, Tally.RULES, Tally.PATHS) if has_paths else (Tally.ROUTES,)
        self._egresses = {
            schema.route_key(prefix): host.node
            for host in fabric.site.wiring.hosts
            for prefix in host.prefixes
        }

    async def measure(self, labels: Mapping[Hashable, int]) -> Workload:
        """The Mbit/s since the last call. `labels` has the label of each rule's path."""
        readings = await self._fabric.read(*self._tallies, nodes=self._fabric.site.wiring.hosts_at)
        paths = {label: path for path, label in labels.items() if isinstance(path, tuple)}
        demands = defaultdict[tuple[str, str], float](float)
        on_paths = defaultdict[tuple[str, ...], float](float)
        for node, (seconds, gained) in self._growth.update(readings, self._fabric.clock()).items():
            for key, count in gained[Tally.ROUTES].items():
                if count.packets and seconds and (egress := self._egresses.get(key, node)) != node:
                    demands[node, egress] += _labelled_rate(count, seconds)
            for label, count in self._by_label(node, gained) if paths and seconds else ():
                if label in paths:
                    on_paths[paths[label]] += _labelled_rate(count, seconds)
        return Workload(dict(demands), dict(on_paths))

    def _by_label(self, node: str, gained: Readings) -> Iterator[tuple[object, Count]]:
        """What the rules with a path have matched, and what each plane has got."""
        for rule in self._fabric.configs[node].rules:
            yield rule.target, gained[Tally.RULES].get(schema.rule_key(rule), Count())
        for (group_id, _, label), count in gained[Tally.PATHS].items():
            if group_id > LAST_LABEL:
                yield label, count


def _labelled_rate(count: Count, seconds: float) -> float:
    return megabits(count._replace(octets=count.octets + LABEL_BYTES * count.packets), seconds)
