"""Routing on global labels: make before break, and collect what is no longer used."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence, Set

from splitway.algorithms.labels.allocator import LabelAllocator, PoolEmptyError
from splitway.algorithms.labels.paths import Lsp, lsp_from, steps_between
from splitway.algorithms.planning.moves import MAX_MOVE_STEPS, next_step
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.measurement import CounterDeltas, link_loads
from splitway.controller.routing.adoption import adopt_labels
from splitway.controller.routing.backups import LABELS_AN_EGRESS, Backup, Backups, backup_pool
from splitway.controller.routing.label_writer import LabelWriter
from splitway.controller.routing.rules import explicit_paths
from splitway.errors import InputError
from splitway.model.forwarding import FIRST_LABEL
from splitway.model.settings.policy import PolicySettings
from splitway.p4runtime.reconciler import Outcome
from splitway.pipeline import schema
from splitway.pipeline.counters import CounterName, Readings

# Even without pins, an old label waits this long for the packets that are on their way.
_LEAST_IDLE = 1.0


class LabelRouting(Agent, ABC):
    """Gives each egress a label for the paths that a subclass wants.

    New paths get a fresh label. If none is free, a repair changes the old label hop by hop, and
    so does any other move unless the subclass `waits_for_labels`.
    """

    interval = 1.0
    waits_for_labels = False

    def __init__(
        self, fabric: Fabric, settings: PolicySettings, usual_loads: Sequence[float] = ()
    ) -> None:
        super().__init__(fabric)
        self._explicit = explicit_paths(fabric.site, settings)
        needed = len(fabric.site.wiring.hosts_at) + len(self._explicit)
        if needed > settings.labels:
            raise InputError("policy.labels", f"this scenario needs at least {needed}")
        pool = range(FIRST_LABEL, FIRST_LABEL + settings.labels)
        egresses = len(fabric.site.wiring.hosts_at)
        size = max(fabric.table_sizes[schema.LABELS_TABLE], needed)
        for_backups = backup_pool(pool, size, needed, egresses if settings.protection else 0)
        self.allocator = LabelAllocator(
            pool, max(settings.pin_idle, _LEAST_IDLE), size, for_backups
        )
        self._backups = Backups(fabric, usual_loads) if for_backups else None
        self._renewing: asyncio.Task[None] | None = None
        self.unprotected = (
            None
            if for_backups
            else (
                f"it needs {needed + LABELS_AN_EGRESS * egresses:,} labels,"
                f" and there is room for {min(len(pool), size):,}"
            )
        )
        self.loads: dict[int, float] = {}
        self._settings = settings
        self._writer = LabelWriter(fabric, settings)
        self._growth = CounterDeltas()
        self._excluded_when_written = frozenset[int]()
        self._is_synchronised = True

    @abstractmethod
    def wanted_paths(self) -> Mapping[str, Lsp]:
        """The paths that each egress should have now, over no excluded link.

        `loads` is up to date.
        """

    def workload(self, dead: frozenset[int]) -> Workload | None:
        """The traffic while these links are dead, if it is known."""
        return None

    def note_adopted(self, paths: dict[str, Lsp]) -> None:
        """Learn the paths that each egress was found with, before any are asked for."""

    def prepare(self) -> None:
        """Give every egress and every explicit path its label, or the one that it has already."""
        adopt_labels(self.allocator, self.fabric.site, self.fabric.adopted)
        for path, paths in self._explicit.items():
            if found := [n for n in self.allocator.retired if self.allocator.installed[n] == paths]:
                self.allocator.make_current(path, found[0])
        self.note_adopted(self.installed_paths())
        if backups := self._backups:
            backups.avoided = self.fabric.excluded_links
            backups.trees = backups.trees_without(backups.avoided)
        self._write(self.allocator)  # for the routes of edges that turn out to have no live path
        allocator, _ = self._assigned({**(wanted := self._wanted()), **self._step_toward(wanted)})
        self._write(allocator)
        self.allocator = allocator
        self._is_synchronised = not self.fabric.adopted

    def installed_paths(self) -> dict[str, Lsp]:
        """The paths that new flows take to each egress."""
        found = {each: self.allocator.lsp_for(each) for each in self.fabric.site.wiring.hosts_at}
        return {egress: paths for egress, paths in found.items() if paths}

    def label_of_path(self, path: tuple[str, ...]) -> int:
        """The label of a path that a rule names. Raises KeyError while that path is broken."""
        return self.allocator.current[path]

    async def run_round(self) -> None:
        """Measure, collect idle labels, and move to the paths that are wanted."""
        readings = await self.fabric.read(
            CounterName.RECEIVED, CounterName.LABELS, CounterName.HELD
        )
        now = self.fabric.clock()
        changes = self._growth.update(readings, now)
        self.loads = link_loads(self.fabric.site, changes)
        async with self.fabric.lock:
            if changes.keys() == self.fabric.switches.keys() - self.fabric.down:
                count = len(self.allocator.installed)
                self.allocator.collect(self._active_labels(changes), now)
                self._is_synchronised &= len(self.allocator.installed) == count
            await self._move()

    async def follow_topology(self) -> None:
        """Move to the paths that are wanted, without waiting for the next round."""
        async with self.fabric.lock:
            await self._move()
        is_stale = self._backups and self._backups.avoided != self.fabric.excluded_links
        if is_stale and (not self._renewing or self._renewing.done()):
            self._renewing = self.fabric.spawn(self._renew_backups())

    async def _renew_backups(self) -> None:
        """Beside the repair, which must not wait for them."""
        while (backups := self._backups) and backups.avoided != (
            dead := self.fabric.excluded_links
        ):
            backups.trees = await asyncio.to_thread(backups.trees_without, dead)
            backups.avoided = dead
            async with self.fabric.lock:
                await self._move()

    def _wanted(self) -> dict[Hashable, Lsp]:
        """An egress whose switch is down may well be forwarding, so its label is left as it is."""
        excluded = self.fabric.excluded_links
        down = self.fabric.down
        wanted: dict[Hashable, Lsp] = {
            egress: paths for egress, paths in self.wanted_paths().items() if egress not in down
        }
        wanted |= {k: v for k, v in self._explicit.items() if excluded.isdisjoint(v.links)}
        trees = self._backups.trees.items() if self._backups else ()
        return wanted | {k: v for k, v in trees if k.egress not in down}

    def _assigned(
        self, wanted: Mapping[Hashable, Lsp]
    ) -> tuple[LabelAllocator, dict[Hashable, str]]:
        """A allocator with the wanted paths, and why any purpose got no label for them."""
        allocator = self.allocator.copy()
        refused = {}
        for path in self._explicit.keys() - wanted.keys():
            allocator.release(path)
        for purpose in sorted(
            wanted, key=lambda k: (isinstance(k, Backup), k in allocator.current)
        ):
            try:
                allocator.assign(purpose, wanted[purpose], isinstance(purpose, Backup))
            except PoolEmptyError as error:
                refused[purpose] = str(error)
        return allocator, refused

    def _step_toward(self, wanted: Mapping[Hashable, Lsp]) -> Mapping[Hashable, Lsp]:
        """Paths to take on the way, if a mix of old and new could overload. A repair has none."""
        site = self.fabric.site
        excluded = self.fabric.excluded_links
        installed = self.installed_paths()
        ends = {e: (installed[e], wanted[e]) for e in installed if e in wanted}
        is_repair = any(old != new and excluded & old.links for old, new in ends.values())
        if not ends or is_repair or not (workload := self.workload(excluded)):
            return {}
        present, final = ({e: both[n].shares for e, both in ends.items()} for n in (0, 1))
        step = next_step(site.network, present, final, workload, has_labels=True)
        return {
            egress: lsp_from(site.network, site.wiring.hosts_at, egress, shares)
            for egress, shares in step.items()
            if shares is not final[egress]
        }

    async def _move(self) -> None:
        """A step that is not installed whole is the last. The next round goes on from there."""
        for _ in range(MAX_MOVE_STEPS):
            wanted = self._wanted()
            excluded = self.fabric.excluded_links
            down = {*self.fabric.down}
            is_moving = any(wanted.get(e, old) != old for e, old in self.installed_paths().items())
            step = await asyncio.to_thread(self._step_toward, wanted) if is_moving else {}
            if (excluded, down) != (self.fabric.excluded_links, self.fabric.down):
                continue
            await self._install({**wanted, **step})
            is_installed = all(self.allocator.lsp_for(e) == paths for e, paths in step.items())
            if not (step and is_installed and self._is_synchronised):
                return

    async def _install(self, wanted: Mapping[Hashable, Lsp]) -> None:
        down = set(self.fabric.down)
        trial, refused = self._assigned(wanted)
        await self._make_before_break(trial)
        unlabelled = [
            k for k in refused if k not in self.allocator.current and not isinstance(k, Backup)
        ]
        if self._is_synchronised and unlabelled:
            await self._reclaim_labels(len(unlabelled))
            trial, refused = self._assigned(wanted)
            await self._make_before_break(trial)
        urgent = [each for each in refused if self._is_urgent(each, wanted[each])]
        if urgent and self._is_synchronised and self.fabric.down <= down:
            await self._change_in_place(
                {self.allocator.current[each]: wanted[each] for each in urgent}, down
            )
        if self._writer.groups.shortages and self._is_synchronised:
            self._writer.make_room(self.allocator, self.fabric.excluded_links)
            # Groups shrink in a commit of their own, so that none loses bins that it still uses.
            self._is_synchronised = not (await self.fabric.commit()).problems
            if self._is_synchronised:
                await self._commit(self.allocator)
        waiting = [
            why
            for each, why in refused.items()
            if self.allocator.lsp_for(each) != wanted[each] and not isinstance(each, Backup)
        ]
        problem = f"{waiting[0]}, so some traffic stays on its old paths" if waiting else None
        self.fabric.report("label pool", problem)
        self._writer.groups.report()

    def _is_urgent(self, purpose: Hashable, wanted: Lsp) -> bool:
        if (present := self.allocator.lsp_for(purpose)) is None:
            return False
        sources = wanted.shares.keys() & self.fabric.site.wiring.hosts_at.keys()
        is_whole = self.fabric.excluded_links.isdisjoint(present.links)
        return not (self.waits_for_labels and is_whole and sources <= present.shares.keys())

    async def _make_before_break(self, trial: LabelAllocator) -> None:
        is_same = (trial.current, trial.installed) == (
            self.allocator.current,
            self.allocator.installed,
        )
        is_written = self._excluded_when_written == self.fabric.excluded_links
        if self._is_synchronised and is_same and is_written:
            self.fabric.report("routing", None)
            return
        outcome = await self._commit(trial)
        if outcome.phases_done:
            self.fabric.report("routing", None)
            self.allocator = trial
        else:
            # Nothing uses the new labels yet. Withdrawing them lets deletions make room.
            why = "; ".join(f"{node}: {problem}" for node, problem in outcome.problems.items())
            problem = f"the old paths stay, as new ones could not be installed ({why})"
            self.fabric.report("routing", problem)
            await self._commit(self.allocator)

    async def _reclaim_labels(self, count: int) -> None:
        """Free labels before their time. A pin that outlived one would mislead, so all go."""
        primaries = [
            label for label in self.allocator.retired if label not in self.allocator.backup_pool
        ]
        resting = [
            label for label in self.allocator.resting if label not in self.allocator.backup_pool
        ]
        for label in (primaries or self.allocator.retired)[: max(count - len(resting), 1)]:
            self.allocator.evict(label)
        for config in self.fabric.configs.values() if self._settings.pin_idle else ():
            config.flush_pins()
        if not (await self._commit(self.allocator)).problems:
            self.allocator.end_rest()

    async def _change_in_place(self, changes: Mapping[int, Lsp], down: Set[str]) -> None:
        """It stops if a switch that was not `down` when the paths were chosen misses a step."""
        network = self.fabric.site.network
        steps = {
            label: list(steps_between(network, self.allocator.installed[label], paths))
            for label, paths in changes.items()
        }
        for number in range(max(map(len, steps.values()))):
            self.allocator.installed |= {
                n: own[number] for n, own in steps.items() if number < len(own)
            }
            if (await self._commit(self.allocator)).problems or not self.fabric.down <= down:
                return

    async def _commit(self, allocator: LabelAllocator) -> Outcome:
        self._write(allocator)
        outcome = await self.fabric.commit()
        self._is_synchronised = not outcome.problems
        if self._is_synchronised:
            allocator.confirm(self.fabric.clock())
        return outcome

    def _write(self, allocator: LabelAllocator) -> None:
        predecessors = {
            label: self.allocator.current[purpose]
            for purpose, label in allocator.current.items()
            if purpose in self.allocator.current
        }
        self._excluded_when_written = self.fabric.excluded_links
        self._writer.write(allocator, predecessors, self._excluded_when_written)
        if self._backups:
            self._backups.write_detours(allocator, self._excluded_when_written)

    def _active_labels(self, changes: Mapping[str, tuple[float, Readings]]) -> set[int]:
        """Labels that arrived anywhere, that a pin put on a packet, or that an entry leads to."""
        active = {
            key[-1]
            for _, gained in changes.values()
            for tally in (CounterName.LABELS, CounterName.HELD)
            for key, count in gained[tally].items()
            if count.packets
        }
        configs = self.fabric.configs.values()
        targets = (to for each in configs for to in (*each.flows.values(), *each.routes.values()))
        return active | {target for target in targets if isinstance(target, int)}
