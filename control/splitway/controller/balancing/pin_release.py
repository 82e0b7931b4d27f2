"""Lets go of pinned flows that keep a link overloaded, or a balanced hop above its share."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Set
from typing import NamedTuple

from splitway.algorithms.bins.release import Resource, slices_to_release
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_ids import label_group_id
from splitway.controller.core.measurement import CounterDeltas, Delta, link_loads, megabits
from splitway.controller.core.subjects import LinkSubject
from splitway.controller.forwarding.downstream import Downstream
from splitway.controller.forwarding.traffic import shares_of
from splitway.model.forwarding import PIN_SLICES, PinnedHop
from splitway.model.settings.splitting import ReleaseSettings
from splitway.p4runtime.entries import Count
from splitway.pipeline import schema
from splitway.pipeline.counters import CounterName, Readings

_SHORTEST_INTERVAL = 0.25
_MOST_READS_A_SECOND = 100
_OVERLOADED = 0.98  # of a link's capacity
_CLOSE_ENOUGH = 1.02  # times the limit
# Standard deviations of a share that is counted in packets, in each of several rounds running.
_SIGNIFICANCE = 1.0
_LARGEST_VARIANCE = 0.25  # of whether one packet takes a hop: p(1 - p) at one half
_ROUNDING = 1e-9

_Deltas = Mapping[str, Delta]
_ResourceId = int | tuple[str, PinnedHop]
"""What can be overloaded: a link, by its index, or a balanced hop, with its node."""
_Slices = dict[tuple[PinnedHop, int], bool]
"""The slices that a switch counts, each a pinned hop and a number, and whether it is released."""


class _Measurement(NamedTuple):
    """A resource's load over some `seconds`. It is overloaded if that is above `threshold`."""

    name: _ResourceId
    resource: Resource
    threshold: float
    seconds: float


class _Slice(NamedTuple):
    """One of the PIN_SLICES parts, by hash, of the flows that are pinned to a hop."""

    node: str
    pinned: PinnedHop
    number: int


class PinRelease(Agent):
    """Relieves overloads that pins keep up, by letting some flows choose their next hop anew.

    It first counts the pinned flows slice by slice, and then releases slices for one round.
    """

    def __init__(self, fabric: Fabric, settings: ReleaseSettings, holds_shares: bool) -> None:
        super().__init__(fabric)
        self.interval = max(_SHORTEST_INTERVAL, len(fabric.configs) / _MOST_READS_A_SECOND)
        self._settings = settings
        self._holds_shares = holds_shares
        self._counters = CounterDeltas()
        self._overloaded_since: dict[_ResourceId, float] = {}
        self._load_before_relief: dict[int, float] = {}
        self._draining: set[int] = set()
        self._is_counting = False

    async def run_round(self) -> None:
        """Measure the loads. Only while one is too high are the pins looked at."""
        counters = [CounterName.OFFERED, CounterName.RECEIVED]
        if self._holds_shares:
            counters.append(CounterName.PATHS)
        if self._is_counting:
            counters += [CounterName.HELD, CounterName.SLICES]
        readings = await self.fabric.read(*counters)
        deltas = self._counters.update(readings, self.fabric.clock())
        deltas = {node: delta for node, delta in deltas.items() if delta.seconds > 0}
        async with self.fabric.lock:
            resources, overloaded = self._survey(deltas)
            self._announce_relief(resources)
            wanted: Mapping[str, _Slices] = {}
            if overloaded and self._is_counting:
                wanted = self._slices(deltas, resources, overloaded)
            self._is_counting = bool(self._overloaded_since)
            await self._write(wanted)

    async def _write(self, wanted: Mapping[str, _Slices]) -> None:
        configs = self.fabric.configs
        if any(config.pin_slices != wanted.get(node, {}) for node, config in configs.items()):
            for node, config in configs.items():
                config.pin_slices = wanted.get(node, {})
            await self.fabric.commit()

    def _survey(self, deltas: _Deltas) -> tuple[dict[_ResourceId, Resource], set[_ResourceId]]:
        """Every link and balanced hop, and those that have been overloaded for long enough."""
        now = self.fabric.clock()
        measurements = list(self._measure_links(deltas))
        if self._holds_shares:
            measurements += self._measure_hops(deltas)
        resources = {}
        overloaded_since = {}
        due = set()
        for name, resource, threshold, seconds in measurements:
            resources[name] = resource
            if resource.load > threshold:
                since = self._overloaded_since.get(name, now - seconds)
                overloaded_since[name] = since
                is_link = isinstance(name, int)
                delay = self._settings.after if is_link else 2 * self._settings.after
                if now - since >= delay - _ROUNDING:
                    due.add(name)
        self._overloaded_since = overloaded_since
        return resources, due

    def _announce_relief(self, resources: Mapping[_ResourceId, Resource]) -> None:
        """Log each link that is no longer overloaded since pins were released for it."""
        site = self.fabric.site
        for link in list(self._load_before_relief):
            if link not in self._overloaded_since:
                capacity = site.network.links[link].capacity
                before = self._load_before_relief.pop(link) / capacity
                after = resources[link].load / capacity
                news = f"it was offered {before:.1%}, and {after:.1%} after pins were released"
                self.fabric.announce(LinkSubject.of(site, link), news)

    def _measure_links(self, deltas: _Deltas) -> Iterator[_Measurement]:
        """Each link's load before its queue, which can exceed the capacity.

        While a relieved link's queue empties, the links after it stay full, though they lose
        nothing. So for that time a link must be offered more than it carries to be overloaded.
        """
        site = self.fabric.site
        carried = defaultdict(float, link_loads(site, deltas))
        offered: dict[int, float] = defaultdict(float)
        for (node, port), index in site.link_at.items():
            if node in deltas:
                seconds, gained = deltas[node]
                offered[index] = megabits(gained[CounterName.OFFERED][port], seconds)
        self._draining = {
            index
            for index in (*self._draining, *self._load_before_relief)
            if carried[index] > offered[index] * _CLOSE_ENOUGH
        }
        for index, link in enumerate(site.network.links):
            limit = self._settings.target * link.capacity
            step = self._settings.step * link.capacity
            if index in self._load_before_relief:
                threshold = limit * _CLOSE_ENOUGH
            else:
                threshold = _OVERLOADED * link.capacity
            if self._draining and index not in self._draining:
                threshold = max(threshold, link.capacity * _CLOSE_ENOUGH)
            seconds = deltas[link.src].seconds if link.src in deltas else 0
            yield _Measurement(index, Resource(offered[index], limit, step), threshold, seconds)

    def _measure_hops(self, deltas: _Deltas) -> Iterator[_Measurement]:
        """Each hop's load. One above its share is brought to within a quarter of the tolerance."""
        tolerance = self._settings.tolerance / 100
        for node, (seconds, gained) in deltas.items():
            paths = gained[CounterName.PATHS]
            for group_id, group in self.fabric.configs[node].groups.items():
                counts = {hop: paths.get((group_id, *hop), Count()) for hop in group.shares}
                packets = sum(count.packets for count in counts.values())
                if not packets:
                    continue
                total = sum(megabits(count, seconds) for count in counts.values())
                margin = max(tolerance, _SIGNIFICANCE * math.sqrt(_LARGEST_VARIANCE / packets))
                for hop, share in group.shares.items():
                    resource = Resource(
                        load=megabits(counts[hop], seconds),
                        limit=(share + tolerance / 4) * total,
                        step=self._settings.step * total,
                    )
                    name = node, PinnedHop(group_id, *hop)
                    yield _Measurement(name, resource, (share + margin) * total, seconds)

    def _slices(
        self,
        deltas: _Deltas,
        resources: Mapping[_ResourceId, Resource],
        overloaded: Set[_ResourceId],
    ) -> Mapping[str, _Slices]:
        """The slices for each switch to count in the next round, and whether each is released."""
        wanted, effects = self._candidates(deltas, resources, overloaded)
        released = set()
        for chosen in slices_to_release(resources, overloaded, effects):
            node, pinned, number = chosen
            # A flow that was let go on two hops at once could go back and forth.
            if (node, pinned.group, number) in released:
                continue
            released.add((node, pinned.group, number))
            wanted[node][pinned, number] = True
            for name, change in effects[chosen].items():
                if change < 0 and name in overloaded and isinstance(name, int):
                    self._load_before_relief.setdefault(name, resources[name].load)
        return wanted

    def _candidates(
        self,
        deltas: _Deltas,
        resources: Mapping[_ResourceId, Resource],
        overloaded: Set[_ResourceId],
    ) -> tuple[dict[str, _Slices], dict[_Slice, dict[_ResourceId, float]]]:
        """The slices whose release would relieve something, all to be counted.

        With them come the Mbit/s that each would add to every load, if it has been counted already.
        """
        downstream = Downstream(self.fabric.site, self.fabric.configs)
        room = self.fabric.table_sizes[schema.PIN_SLICES_TABLE] - PIN_SLICES
        wanted: dict[str, _Slices] = defaultdict(dict)
        effects = {}
        for node, (seconds, gained) in deltas.items():
            installed = self.fabric.configs[node].pin_slices
            for pinned in self._pinned_hops(node, gained, downstream):
                on_all = self._effect(node, pinned, downstream)
                effect = {name: part for name, part in on_all.items() if name in resources}
                relieves = any(effect.get(name, 0) < 0 for name in overloaded)
                if len(wanted[node]) > room or not relieves:
                    continue
                for number in range(PIN_SLICES):
                    wanted[node][pinned, number] = False
                    count = gained[CounterName.SLICES].get((*pinned, number), Count())
                    was_only_counted = installed.get((pinned, number)) is False
                    if count.packets and was_only_counted:
                        rate = megabits(count, seconds)
                        gains = {name: rate * part for name, part in effect.items()}
                        effects[_Slice(node, pinned, number)] = gains
        return wanted, effects

    def _pinned_hops(
        self, node: str, gained: Readings, downstream: Downstream
    ) -> Iterator[PinnedHop]:
        """Each hop that pins hold traffic on, the busiest first, with each group it may be from.

        A pin to a label names no group. Its flows may be of any that leads to the same egress.
        """
        config = self.fabric.configs[node]
        ingress_groups = self._ingress_groups(node, downstream)
        counts = gained[CounterName.HELD]
        for key in sorted(counts, key=lambda key: -counts[key].octets):
            pinned = PinnedHop(*key)
            if not counts[key].packets or pinned not in config.pinnable:
                continue
            group_ids = [pinned.group]
            if pinned.label:
                group_ids = ingress_groups[downstream.egress_of(node, pinned.hop)].copy()
                transit_group = label_group_id(pinned.label)
                if config.labels.get(pinned.label) == transit_group:
                    group_ids.append(transit_group)
            for group_id in dict.fromkeys(group_ids):
                yield pinned._replace(group=group_id)

    def _ingress_groups(self, node: str, downstream: Downstream) -> dict[str, list[int]]:
        """By egress, the groups at which a switch's routes and rules push a label."""
        config = self.fabric.configs[node]
        targets = {*config.egresses.values(), *(rule.target for rule in config.rules)}
        groups = defaultdict(list)
        for group_id in sorted(config.groups.keys() & targets):
            hop, *_ = shares_of(config.groups[group_id])
            if hop.label:
                groups[downstream.egress_of(node, hop)].append(group_id)
        return groups

    def _effect(
        self, node: str, pinned: PinnedHop, downstream: Downstream
    ) -> dict[_ResourceId, float]:
        """What each load gains for every unit of pinned traffic that is released."""
        shares = shares_of(self.fabric.configs[node].groups[pinned.group])
        others = {hop: share for hop, share in shares.items() if hop != pinned.hop and share}
        if not others:
            return {}
        total = sum(others.values())
        parts = {hop: share / total for hop, share in others.items()} | {pinned.hop: -1.0}
        effect: dict[_ResourceId, float] = defaultdict(float)
        for hop, part in parts.items():
            if pinned.hop in shares:
                effect[node, PinnedHop(pinned.group, *hop)] += part
            for link, crossing in downstream.links_after(node, pinned.group, hop).items():
                effect[link] += part * crossing
        return {name: change for name, change in effect.items() if abs(change) > _ROUNDING}
