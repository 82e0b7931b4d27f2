"""Routing on global labels: make before break, and collect what is no longer used."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple

from splitway.algorithms.labels.allocator import LabelAllocator, PoolEmptyError
from splitway.algorithms.labels.batches import batches, is_large
from splitway.algorithms.labels.fec import BackupFec, EgressFec, Fec, PathFec
from splitway.algorithms.labels.mending import Mender
from splitway.algorithms.labels.paths import Lsp, lsp_from, steps_between
from splitway.algorithms.planning.moves import MAX_MOVE_STEPS, next_step
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.algorithms.protection.trees import detour_costs
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.subjects import Component
from splitway.controller.routing.adoption import adopt_explicit_paths, adopt_labels
from splitway.controller.routing.backups import LABELS_AN_EGRESS, Backups, backup_pool
from splitway.controller.routing.detour_writer import DetourWriter
from splitway.controller.routing.egress_routes import route_to_egresses
from splitway.controller.routing.label_activity import LabelActivity
from splitway.controller.routing.label_writer import LabelWriter
from splitway.controller.routing.rules import explicit_lsps
from splitway.errors import InputError
from splitway.model.forwarding import FIRST_LABEL
from splitway.model.settings.policy import PolicySettings
from splitway.p4runtime.reconciler import Outcome
from splitway.pipeline import schema

# Even without pins, an old label waits this long for the packets that are on their way.
_LEAST_IDLE = 1.0


class _Change(NamedTuple):
    old: Lsp
    new: Lsp


class _Faults(NamedTuple):
    excluded: frozenset[int]
    down: frozenset[str]


class LabelRouting(Agent, ABC):
    """Sets up the LSP that a subclass wants for each egress, and those of rules and backups.

    A new LSP gets a fresh label. If none is free, a repair changes the old label hop by hop, and
    so does any other move unless the subclass `waits_for_labels`.

    On a large network, fresh labels take too long for a repair. There, broken LSPs are first
    mended in place, and every move is made in batches, beside the rounds.
    """

    interval = 1.0
    waits_for_labels = False

    def __init__(
        self, fabric: Fabric, settings: PolicySettings, usual_loads: Sequence[float] = ()
    ) -> None:
        super().__init__(fabric)
        self._explicit = explicit_lsps(fabric.site, settings)
        egresses = len(fabric.site.wiring.hosts_at)
        needed = egresses + len(self._explicit)
        if needed > settings.labels:
            raise InputError("policy.labels", f"this scenario needs at least {needed}")
        pool = range(FIRST_LABEL, FIRST_LABEL + settings.labels)
        size = max(fabric.table_sizes[schema.LABELS_TABLE], needed)
        for_backups = backup_pool(pool, size, needed, egresses if settings.protection else 0)
        idle = max(settings.pin_idle, _LEAST_IDLE)
        self.allocator = LabelAllocator(pool, idle, size, for_backups)
        self._backups: Backups | None = None
        self._detours: DetourWriter | None = None
        if for_backups:
            costs = detour_costs(fabric.site.network, usual_loads)
            self._backups = Backups(fabric.site, costs)
            self._detours = DetourWriter(fabric, costs)
            self.unprotected = None
        else:
            self.unprotected = (
                f"it needs {needed + LABELS_AN_EGRESS * egresses:,} labels,"
                f" and there is room for {min(len(pool), size):,}"
            )
        self._settings = settings
        self._writer = LabelWriter(fabric, settings)
        self._activity = LabelActivity(fabric)
        self._renewing: asyncio.Task[None] | None = None
        self._is_large = is_large(len(fabric.configs), egresses)
        self._one_move = asyncio.Lock()
        self._is_move_waiting = False
        self._excluded_when_mended: frozenset[int] = frozenset()
        self._stale_detours: set[str] = set()  # the egresses whose detours wait for their batch
        self._excluded_when_written: frozenset[int] | None = frozenset()
        self._is_synchronised = True  # whether the switches hold what the allocator says

    @abstractmethod
    def wanted_lsps(self) -> Mapping[str, Lsp]:
        """The LSP that each egress should have now, over no excluded link."""

    async def look_ahead(self) -> None:
        """Do a large network's share of the work of `wanted_lsps`, with the event loop running."""

    def workload(self, dead: frozenset[int]) -> Workload | None:
        """The traffic while these links are dead, if it is known."""
        return None

    def note_adopted(self, lsps: dict[str, Lsp]) -> None:
        """Learn the LSP that each egress was found with, before any are asked for."""

    def prepare(self) -> None:
        """Give every egress and every explicit path its label, or the one that it has already."""
        route_to_egresses(self.fabric, self.fabric.site.wiring.hosts_at)
        adopt_labels(self.allocator, self.fabric.site, self.fabric.adopted)
        adopt_explicit_paths(self.allocator, self._explicit)
        self.note_adopted(self.installed_lsps())
        if self._backups:
            self._backups.avoided = self.fabric.excluded_links
            self._backups.trees = self._backups.trees_without(self._backups.avoided)
        self._write(self.allocator)  # for the routes of edges that turn out to have no live path
        wanted = self._wanted()
        trial, _ = self._try_assigning(wanted | self._step_toward(wanted))
        self._write(trial)
        self.allocator = trial
        self._is_synchronised = not self.fabric.adopted

    def installed_lsps(self) -> dict[str, Lsp]:
        """The LSP that new flows take to each egress."""
        lsps = {}
        for egress in self.fabric.site.wiring.hosts_at:
            if lsp := self.allocator.lsp_for(EgressFec(egress)):
                lsps[egress] = lsp
        return lsps

    def label_of_path(self, path: tuple[str, ...]) -> int:
        """The label of a path that a rule names. Raises KeyError while that path is broken."""
        return self.allocator.current[PathFec(path)]

    async def run_round(self) -> None:
        """Collect idle labels, and move to the LSPs that are wanted."""
        idle = await self._activity.idle_labels(self.allocator)
        async with self.fabric.lock:
            if idle:
                idle -= self._activity.labels_steered_to()
            count = len(self.allocator.installed)
            self.allocator.collect(set(self.allocator.retired) - idle, self.fabric.clock())
            if len(self.allocator.installed) != count:
                self._is_synchronised = False
        await self._start_move()

    async def follow_topology(self) -> None:
        """Move to the LSPs that are wanted, without waiting for the next round."""
        if self._is_large:
            async with self.fabric.lock:
                await self._mend()
        await self._start_move()
        backups = self._backups
        is_renewing = self._renewing and not self._renewing.done()
        if backups and backups.avoided != self.fabric.excluded_links and not is_renewing:
            self._renewing = self.fabric.spawn(self._renew_backups(backups))

    async def _start_move(self) -> None:
        """Make a move. On a large network, only queue one behind any that is under way."""
        if not self._is_large:
            await self._move()
        elif not self._is_move_waiting:
            self._is_move_waiting = True
            self.fabric.spawn(self._move())

    async def _mend(self) -> None:
        """Lead the egresses' LSPs round the excluded links, under the labels that they have."""
        excluded = self.fabric.excluded_links
        down = set(self.fabric.down)
        if excluded == self._excluded_when_mended:
            return
        self._excluded_when_mended = excluded
        self._stale_detours = set(self.fabric.site.wiring.hosts_at)
        mender = Mender(self.fabric.site.network, excluded)
        steps_of = {}
        for egress, lsp in self.installed_lsps().items():
            if egress not in down and not excluded.isdisjoint(lsp.links):
                steps_of[self.allocator.current[EgressFec(egress)]] = mender.steps(lsp)
                await asyncio.sleep(0)
        if not self._is_synchronised:
            await self._commit(self.allocator)
        if steps_of and self._is_synchronised and self.fabric.down <= down:
            await self._take_steps(steps_of, down)

    async def _renew_backups(self, backups: Backups) -> None:
        """Find the backup trees for the links that are left. The repair does not wait for this."""
        while backups.avoided != self.fabric.excluded_links:
            excluded = self.fabric.excluded_links
            backups.trees = await asyncio.to_thread(backups.trees_without, excluded)
            backups.avoided = excluded
            await self._move()

    def _wanted(self) -> dict[Fec, Lsp]:
        """The LSP that each FEC should have.

        An egress whose switch is down may well be forwarding, so its labels are left as they are.
        """
        excluded = self.fabric.excluded_links
        down = self.fabric.down
        wanted: dict[Fec, Lsp] = {}
        for egress, lsp in self.wanted_lsps().items():
            if egress not in down:
                wanted[EgressFec(egress)] = lsp
        for path, lsp in self._explicit.items():
            if excluded.isdisjoint(lsp.links):
                wanted[path] = lsp
        if self._backups:
            for backup, tree in self._backups.trees.items():
                if backup.egress not in down:
                    wanted[backup] = tree
        return wanted

    def _try_assigning(self, wanted: Mapping[Fec, Lsp]) -> tuple[LabelAllocator, dict[Fec, str]]:
        """A copy of the allocator with the wanted LSPs, and why any FEC got no label for its own.

        FECs without a label are served first, and backups last.
        """
        trial = self.allocator.copy()
        refused = {}
        for broken in self._explicit.keys() - wanted.keys():
            trial.release(broken)
        in_order = sorted(
            wanted, key=lambda fec: (isinstance(fec, BackupFec), fec in trial.current)
        )
        for fec in in_order:
            try:
                trial.assign(fec, wanted[fec])
            except PoolEmptyError as error:
                refused[fec] = str(error)
        return trial, refused

    def _changes_to(self, wanted: Mapping[Fec, Lsp]) -> dict[str, _Change]:
        """The present and the wanted LSP of each egress that has both, even if they are equal."""
        return {
            egress: _Change(lsp, wanted[EgressFec(egress)])
            for egress, lsp in self.installed_lsps().items()
            if EgressFec(egress) in wanted
        }

    def _step_toward(self, wanted: Mapping[Fec, Lsp]) -> dict[Fec, Lsp]:
        """LSPs to take on the way, if a mix of old and new could overload. A repair has none."""
        site = self.fabric.site
        excluded = self.fabric.excluded_links
        changes = self._changes_to(wanted)
        is_repair = any(old != new and excluded & old.links for old, new in changes.values())
        if not changes or is_repair:
            return {}
        workload = self.workload(excluded)
        if not workload:
            return {}
        present = {egress: change.old.shares for egress, change in changes.items()}
        final = {egress: change.new.shares for egress, change in changes.items()}
        step = next_step(site.network, present, final, workload, has_labels=True)
        return {
            EgressFec(egress): lsp_from(site.network, site.wiring.hosts_at, egress, shares)
            for egress, shares in step.items()
            if shares is not final[egress]
        }

    async def _move(self) -> None:
        """Go to the wanted LSPs, step by step. It takes the fabric's lock only to write.

        A step that is not installed whole is the last. The next round goes on from there.
        """
        async with self._one_move:
            self._is_move_waiting = False
            for _ in range(MAX_MOVE_STEPS):
                if self._is_large:
                    await self.look_ahead()
                wanted = self._wanted()
                faults = self._faults
                is_moving = any(old != new for old, new in self._changes_to(wanted).values())
                step = await asyncio.to_thread(self._step_toward, wanted) if is_moving else {}
                await self._install_in_batches(wanted | step, faults)
                if faults != self._faults:
                    continue
                is_installed = all(self.allocator.lsp_for(fec) == lsp for fec, lsp in step.items())
                if not (step and is_installed and self._is_synchronised):
                    return

    @property
    def _faults(self) -> _Faults:
        return _Faults(self.fabric.excluded_links, frozenset(self.fabric.down))

    async def _install_in_batches(self, wanted: Mapping[Fec, Lsp], faults: _Faults) -> None:
        """Install LSPs that were chosen under some faults, for as long as those are the faults."""
        parts = []
        if self._is_large:
            parts = list(batches(self.allocator, wanted, faults.excluded, self._stale_detours))
        for batch in (*parts, wanted):
            async with self.fabric.lock:
                if self._is_large:
                    await self._mend()
                if faults != self._faults:
                    return
                if batch is wanted:
                    self._stale_detours.clear()
                self._stale_detours -= {lsp.egress for lsp in batch.values()}
                await self._install(batch)
                if not self._is_synchronised:
                    return

    async def _install(self, wanted: Mapping[Fec, Lsp]) -> None:
        """Install LSPs on fresh labels. Where none is free, reclaim some, or change in place."""
        down = set(self.fabric.down)
        refused = await self._make_before_break(wanted)
        unlabelled = [
            fec
            for fec in refused
            if fec not in self.allocator.current and not isinstance(fec, BackupFec)
        ]
        if self._is_synchronised and unlabelled:
            await self._reclaim_labels(len(unlabelled))
            refused = await self._make_before_break(wanted)
        urgent = {
            self.allocator.current[fec]: wanted[fec]
            for fec in refused
            if self._is_urgent(fec, wanted[fec])
        }
        if urgent and self._is_synchronised and self.fabric.down <= down:
            await self._change_in_place(urgent, down)
        if self._writer.groups.shortages and self._is_synchronised:
            await self._make_room_for_groups()
        waiting = [
            why
            for fec, why in refused.items()
            if self.allocator.lsp_for(fec) != wanted[fec] and not isinstance(fec, BackupFec)
        ]
        problem = f"{waiting[0]}, so some traffic stays on its old paths" if waiting else None
        self.fabric.report(Component.LABEL_POOL, problem)
        self._writer.groups.report()

    def _is_urgent(self, fec: Fec, wanted: Lsp) -> bool:
        """Whether a FEC's label must change in place, rather than wait for a free one."""
        present = self.allocator.lsp_for(fec)
        if present is None:
            return False
        sources = wanted.shares.keys() & self.fabric.site.wiring.hosts_at.keys()
        is_whole = self.fabric.excluded_links.isdisjoint(present.links)
        return not (self.waits_for_labels and is_whole and sources <= present.shares.keys())

    async def _make_before_break(self, wanted: Mapping[Fec, Lsp]) -> dict[Fec, str]:
        """Set up new LSPs beside the old, and steer onto them. Return why any got no label."""
        trial, refused = self._try_assigning(wanted)
        present = self.allocator
        is_same = trial.current == present.current and trial.installed == present.installed
        is_written = self._excluded_when_written == self.fabric.excluded_links
        if self._is_synchronised and is_same and is_written:
            self.fabric.report(Component.ROUTING, None)
            return refused
        outcome = await self._commit(trial)
        if outcome.phases_done:
            self.fabric.report(Component.ROUTING, None)
            self.allocator = trial
        else:
            # Nothing uses the new labels yet. Withdrawing them lets deletions make room.
            why = "; ".join(f"{node}: {problem}" for node, problem in outcome.problems.items())
            problem = f"the old paths stay, as new ones could not be installed ({why})"
            self.fabric.report(Component.ROUTING, problem)
            await self._commit(self.allocator)
        return refused

    async def _reclaim_labels(self, count: int) -> None:
        """Free labels before their time. A pin that outlived one would mislead, so all go."""
        allocator = self.allocator
        retired = [label for label in allocator.retired if label not in allocator.backup_pool]
        resting = [label for label in allocator.resting if label not in allocator.backup_pool]
        missing = max(count - len(resting), 1)
        for label in (retired or allocator.retired)[:missing]:
            allocator.evict(label)
        if self._settings.pin_idle:
            for config in self.fabric.configs.values():
                config.flush_pins()
        outcome = await self._commit(allocator)
        if not outcome.problems:
            allocator.end_rest()

    async def _change_in_place(self, lsps: Mapping[int, Lsp], down: Set[str]) -> None:
        """Give installed labels new LSPs, in steps that are each free of loops."""
        network = self.fabric.site.network
        steps_of = {
            label: list(steps_between(network, self.allocator.installed[label], lsp))
            for label, lsp in lsps.items()
        }
        await self._take_steps(steps_of, down)

    async def _take_steps(self, steps_of: Mapping[int, Sequence[Lsp]], down: Set[str]) -> None:
        """Give each of some labels its LSPs in turn.

        It stops if a switch that was not `down` when the LSPs were chosen misses a step.
        """
        for number in range(max(map(len, steps_of.values()))):
            for label, steps in steps_of.items():
                if number < len(steps):
                    self.allocator.installed[label] = steps[number]
            outcome = await self._commit(self.allocator)
            if outcome.problems or not self.fabric.down <= down:
                return

    async def _make_room_for_groups(self) -> None:
        """Shrink the retired labels' groups, and give the room to the current ones."""
        self._writer.make_room(self.allocator, self.fabric.excluded_links)
        # Groups shrink in a commit of their own, so that none loses bins that it still uses.
        outcome = await self.fabric.commit()
        self._is_synchronised = not outcome.problems
        if self._is_synchronised:
            await self._commit(self.allocator)

    async def _commit(self, allocator: LabelAllocator) -> Outcome:
        """Bring the switches to what an allocator says."""
        self._write(allocator)
        outcome = await self.fabric.commit()
        self._is_synchronised = not outcome.problems
        if self._is_synchronised:
            allocator.confirm(self.fabric.clock())
        return outcome

    def _write(self, allocator: LabelAllocator) -> None:
        """Put what an allocator says into the desired state."""
        predecessors = {
            label: self.allocator.current[fec]
            for fec, label in allocator.current.items()
            if fec in self.allocator.current
        }
        excluded = self.fabric.excluded_links
        self._writer.write(allocator, predecessors, excluded)
        if self._detours:
            self._detours.write(allocator, excluded, self._stale_detours)
        self._excluded_when_written = None if self._stale_detours else excluded
