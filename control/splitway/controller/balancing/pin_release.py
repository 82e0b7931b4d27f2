"""Lets go of pinned flows that keep a link overloaded, or a balanced hop above its share."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping

from splitway.algorithms.bins.release import Resource, slices_to_release
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.measurement import CounterDeltas, link_loads, megabits
from splitway.controller.forwarding.downstream import Downstream
from splitway.controller.forwarding.traffic import shares_of
from splitway.model.forwarding import PIN_SLICES, Hop, PinnedHop
from splitway.model.settings.splitting import ReleaseSettings
from splitway.p4runtime.entries import Count
from splitway.pipeline import schema
from splitway.pipeline.counters import CounterName, Readings

_SHORTEST_INTERVAL = 0.25
_MOST_READS_A_SECOND = 100
_OVERLOADED = 0.98
_CLOSE_ENOUGH = 1.02  # times the limit
# Standard deviations of a share that is counted in packets, in each of several rounds running.
_SIGNIFICANCE = 1.0

_Changes = Mapping[str, tuple[float, Readings]]
_Held = tuple[str, PinnedHop]  # a switch, and a hop that its pins hold flows on


class PinRelease(Agent):
    """It first counts the held flows slice by slice, and then releases slices for one round.

    Links are known by their indices, and the hops of balanced groups as `_Held`.
    """

    def __init__(self, fabric: Fabric, settings: ReleaseSettings, holds_shares: bool) -> None:
        super().__init__(fabric)
        self.interval = max(_SHORTEST_INTERVAL, len(fabric.configs) / _MOST_READS_A_SECOND)
        self._settings = settings
        self._holds_shares = holds_shares
        self._growth = CounterDeltas()
        self._troubled_since: dict[Hashable, float] = {}
        self._relieved_from: dict[int, float] = {}
        self._draining: set[int] = set()
        self._is_counting = False

    async def run_round(self) -> None:
        """Measure the loads. Only while one is too high are the pins looked at."""
        tallies = [
            CounterName.SENT,
            CounterName.RECEIVED,
            *([CounterName.PATHS] if self._holds_shares else []),
        ]
        tallies += [CounterName.HELD, CounterName.SLICES] if self._is_counting else []
        changes = self._growth.update(await self.fabric.read(*tallies), self.fabric.clock())
        changes = {node: change for node, change in changes.items() if change[0] > 0}
        async with self.fabric.lock:
            resources, troubled = self._survey(changes)
            wanted: dict[str, dict[tuple[PinnedHop, int], bool]] = defaultdict(dict)
            if troubled and self._is_counting:
                wanted = self._slices(changes, resources, troubled)
            self._is_counting = bool(self._troubled_since)
            configs = self.fabric.configs
            if nodes := [node for node in configs if configs[node].pin_slices != wanted[node]]:
                for node in nodes:
                    configs[node].pin_slices = wanted[node]
                await self.fabric.commit(nodes, [schema.PIN_SLICES_TABLE])

    def _survey(self, changes: _Changes) -> tuple[dict[Hashable, Resource], set[Hashable]]:
        """Every link and balanced hop, and those that have been too full for long enough."""
        resources: dict[Hashable, Resource] = {}
        troubled_since: dict[Hashable, float] = {}
        due = set()
        now = self.fabric.clock()
        after = self._settings.after
        for name, resource, too_much, seconds in (*self._links(changes), *self._hops(changes)):
            resources[name] = resource
            patience = after if isinstance(name, int) else 2 * after
            since = self._troubled_since.get(name, now - seconds)
            if resource.load > too_much:
                troubled_since[name] = since
                due |= {name} if now - since >= patience - 1e-9 else set()
        self._troubled_since = troubled_since
        for link in [n for n in self._relieved_from if n in resources and n not in troubled_since]:
            capacity = self.fabric.site.network.links[link].capacity
            before = self._relieved_from.pop(link)
            measured = resources[link].load
            news = f"it was offered {before / capacity:.1%}, and {measured / capacity:.1%}"
            self.fabric.announce(
                self.fabric.site.link_name(link), f"{news} after pins were released"
            )
        return resources, due

    def _links(self, changes: _Changes) -> Iterator[tuple[int, Resource, float, float]]:
        """Measured before the queue, so that a load can exceed the capacity.

        While a relieved link's queue empties, the links after it stay full, though they lose
        nothing. So for that time a link must be offered more than it carries to count as too full.
        """
        site = self.fabric.site
        settings = self._settings
        carried = defaultdict(float, link_loads(site, changes))
        offered = defaultdict[int, float](float)
        for (node, port), index in site.link_at.items():
            if node in changes:
                offered[index] = megabits(
                    changes[node][1][CounterName.SENT][port], changes[node][0]
                )
        self._draining = {
            n
            for n in (*self._draining, *self._relieved_from)
            if carried[n] > offered[n] * _CLOSE_ENOUGH
        }
        for index, link in enumerate(site.network.links):
            limit = settings.target * link.capacity
            step = settings.step * link.capacity
            too_much = (
                limit * _CLOSE_ENOUGH
                if index in self._relieved_from
                else _OVERLOADED * link.capacity
            )
            if self._draining and index not in self._draining:
                too_much = max(too_much, link.capacity * _CLOSE_ENOUGH)
            seconds = changes[link.src][0] if link.src in changes else 0
            yield index, Resource(offered[index], limit, step), too_much, seconds

    def _hops(self, changes: _Changes) -> Iterator[tuple[_Held, Resource, float, float]]:
        for node, (seconds, gained) in changes.items() if self._holds_shares else ():
            for group_id, group in self.fabric.configs[node].groups.items():
                counts = {
                    h: gained[CounterName.PATHS].get((group_id, *h), Count()) for h in group.shares
                }
                if not (packets := sum(count.packets for count in counts.values())):
                    continue
                total = sum(megabits(count, seconds) for count in counts.values())
                tolerance = max(
                    self._settings.tolerance / 100, _SIGNIFICANCE * math.sqrt(0.25 / packets)
                )
                for hop, share in group.shares.items():
                    limit = (share + self._settings.tolerance / 400) * total
                    load = megabits(counts[hop], seconds)
                    step = self._settings.step * total
                    name = node, PinnedHop(group_id, *hop)
                    yield name, Resource(load, limit, step), (share + tolerance) * total, seconds

    def _slices(
        self, changes: _Changes, resources: Mapping[Hashable, Resource], troubled: set[Hashable]
    ) -> dict[str, dict[tuple[PinnedHop, int], bool]]:
        """The slices to count in the next round, and whether each is released."""
        downstream = Downstream(self.fabric.site, self.fabric.configs)
        wanted: dict[str, dict[tuple[PinnedHop, int], bool]] = defaultdict(dict)
        effects: dict[tuple[str, PinnedHop, int], dict[Hashable, float]] = {}
        room = self.fabric.table_sizes[schema.PIN_SLICES_TABLE] - PIN_SLICES
        for node, (seconds, gained) in changes.items():
            watched = self.fabric.configs[node].pin_slices
            for held in self._held_hops(node, gained, downstream):
                effect = {
                    k: v for k, v in self._effect(node, held, downstream).items() if k in resources
                }
                if len(wanted[node]) > room or not any(effect.get(n, 0) < 0 for n in troubled):
                    continue
                for number in range(PIN_SLICES):
                    wanted[node][held, number] = False
                    count = gained[CounterName.SLICES].get((*held, number), Count())
                    if count.packets and watched.get((held, number)) is False:
                        rate = megabits(count, seconds)
                        effects[node, held, number] = {k: rate * v for k, v in effect.items()}
        taken = set()
        for node, held, number in slices_to_release(resources, troubled, effects):
            # A flow that was let go on two hops at once could go back and forth.
            if (node, held.group, number) not in taken:
                taken.add((node, held.group, number))
                wanted[node][held, number] = True
                for name, change in effects[node, held, number].items():
                    if change < 0 and name in troubled and isinstance(name, int):
                        self._relieved_from.setdefault(name, resources[name].load)
        return wanted

    def _held_hops(
        self, node: str, gained: Readings, downstream: Downstream
    ) -> Iterator[PinnedHop]:
        """Each hop that pins hold traffic on, the busiest first, with each group it may be from."""
        config = self.fabric.configs[node]
        targets = {*config.routes.values(), *(rule.target for rule in config.rules)}
        entry_groups = defaultdict(list)
        for group_id in sorted(config.groups.keys() & targets):
            if (hop := next(iter(shares_of(config.groups[group_id])))).label:
                entry_groups[downstream.egress_of(node, hop)].append(group_id)
        for key, count in sorted(
            gained[CounterName.HELD].items(), key=lambda item: -item[1].octets
        ):
            if count.packets and (held := PinnedHop(*key)) in config.pinnable:
                groups = [held.group]
                if held.label:
                    groups = entry_groups[downstream.egress_of(node, held.hop)].copy()
                    groups += [held.label] if config.labels.get(held.label) == held.label else []
                yield from (held._replace(group=each) for each in dict.fromkeys(groups))

    def _effect(self, node: str, held: PinnedHop, downstream: Downstream) -> dict[Hashable, float]:
        """What each load gains for every unit of held traffic that is released."""
        shares = shares_of(self.fabric.configs[node].groups[held.group])
        others = {hop: share for hop, share in shares.items() if hop != held.hop and share}
        moves: dict[Hop, float] = {hop: s / sum(others.values()) for hop, s in others.items()}
        effect: dict[Hashable, float] = defaultdict(float)
        for hop, part in (moves | {held.hop: -1.0}).items() if moves else ():
            if held.hop in shares:
                effect[node, PinnedHop(held.group, *hop)] += part
            for link, crossing in downstream.links_after(node, held.group, hop).items():
                effect[link] += part * crossing
        return {name: change for name, change in effect.items() if abs(change) > 1e-9}
