"""Routing on global labels: when to move to which LSPs, and collecting the labels left behind."""

import asyncio
import contextlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from splitway.algorithms.labels.allocator import LabelAllocator
from splitway.algorithms.labels.batches import batches, is_large, labels_a_batch
from splitway.algorithms.labels.fec import EgressFec, Fec, PathFec
from splitway.algorithms.labels.paths import Lsp, lsp_from
from splitway.algorithms.planning.moves import MAX_MOVE_STEPS, next_step
from splitway.algorithms.planning.rule_traffic import Workload
from splitway.algorithms.protection.trees import detour_costs
from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.routing.adoption import adopt_explicit_paths, adopt_labels
from splitway.controller.routing.backups import LABELS_AN_EGRESS, Backups, backup_pool
from splitway.controller.routing.detour_writer import DetourWriter
from splitway.controller.routing.egress_routes import route_to_egresses
from splitway.controller.routing.label_activity import LabelActivity
from splitway.controller.routing.label_installer import LabelInstaller
from splitway.controller.routing.rules import explicit_lsps
from splitway.errors import InputError
from splitway.model.forwarding import FIRST_LABEL
from splitway.model.settings.policy import PolicySettings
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

    On a large network, fresh labels take too long for a repair. There, broken LSPs are first
    mended in place, and every move is made in batches, beside the rounds.
    """

    interval = 1.0
    waits_for_labels = False
    """Whether a move that is no repair waits for a free label, rather than change one in place."""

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
        allocator = LabelAllocator(pool, idle, size, for_backups)
        self._backups: Backups | None = None
        detours = None
        if for_backups:
            costs = detour_costs(fabric.site.network, usual_loads, fabric.site.drained_links)
            self._backups = Backups(fabric.site, costs)
            detours = DetourWriter(fabric, costs)
            self.unprotected = None
        else:
            self.unprotected = (
                f"it needs {needed + LABELS_AN_EGRESS * egresses:,} labels,"
                f" and there is room for {min(len(pool), size):,}"
            )
        self._settings = settings
        self._installer = LabelInstaller(
            fabric, settings, allocator, detours, self.waits_for_labels
        )
        self._activity = LabelActivity(fabric)
        self._renewing: asyncio.Task[None] | None = None
        self._is_large = is_large(len(fabric.configs), egresses)
        self._one_move = asyncio.Lock()
        self._is_move_waiting = False

    @property
    def allocator(self) -> LabelAllocator:
        """The labels as they are installed."""
        return self._installer.allocator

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
            self._backups.avoided = self.fabric.faulty_links
            self._backups.trees = self._backups.trees_without(self._backups.avoided)
        wanted = self._wanted()
        self._installer.prepare(wanted | self._step_toward(wanted))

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
        await self._collect_labels()
        await self._start_move()

    async def follow_topology(self) -> None:
        """Move to the LSPs that are wanted, without waiting for the next round."""
        if self._is_large:
            async with self.fabric.lock:
                await self._installer.mend()
        await self._start_move()
        backups = self._backups
        is_renewing = self._renewing and not self._renewing.done()
        if backups and backups.avoided != self.fabric.faulty_links and not is_renewing:
            self._renewing = self.fabric.spawn(self._renew_backups(backups))

    async def _collect_labels(self) -> None:
        """Evict the retired labels that have been idle for long enough.

        The next write deletes their entries. On a large network that could be a repair, which
        would then take seconds, so there they are deleted now, in batches.
        """
        idle = await self._activity.idle_labels(self.allocator)
        now = self.fabric.clock()
        most = labels_a_batch(len(self.fabric.configs)) if self._is_large else None
        while True:
            async with self.fabric.lock:
                if self._is_large:  # as other agents may still be following an earlier fault
                    await self._installer.mend()
                if idle:
                    idle -= self._activity.labels_steered_to()
                count = len(self.allocator.installed)
                self.allocator.collect(set(self.allocator.retired) - idle, now, most)
                if len(self.allocator.installed) == count:
                    return
                self._installer.is_synchronised = False
                if not self._is_large:
                    return
                await self._installer.synchronise()

    def _between_moves(self) -> contextlib.AbstractAsyncContextManager[None]:
        """What to hold for a long computation in a thread, so that a large move is not under way.

        A batch that shared the GIL with it would keep a repair waiting several times as long.
        """
        return self._one_move if self._is_large else contextlib.nullcontext()

    async def _start_move(self) -> None:
        """Make a move. On a large network, only queue one behind any that is under way."""
        if not self._is_large:
            await self._move()
        elif not self._is_move_waiting:
            self._is_move_waiting = True
            self.fabric.spawn(self._move())

    async def _renew_backups(self, backups: Backups) -> None:
        """Find the backup trees for the links that are left. The repair does not wait for this."""
        while backups.avoided != self.fabric.faulty_links:
            async with self._between_moves():
                while backups.avoided != self.fabric.faulty_links:  # rather than write stale ones
                    faulty = self.fabric.faulty_links
                    backups.trees = await asyncio.to_thread(backups.trees_without, faulty)
                    backups.avoided = faulty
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
        faulty = self.fabric.faulty_links
        is_repair = any(old != new and faulty & old.links for old, new in changes.values())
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
                if not (step and is_installed and self._installer.is_synchronised):
                    return

    @property
    def _faults(self) -> _Faults:
        return _Faults(self.fabric.excluded_links, frozenset(self.fabric.down))

    async def _install_in_batches(self, wanted: Mapping[Fec, Lsp], faults: _Faults) -> None:
        """Install LSPs that were chosen under some faults, for as long as those are the faults."""
        parts = []
        if self._is_large:
            stale = self._installer.stale_detours
            parts = list(batches(self.allocator, wanted, faults.excluded, stale))
        for batch in (*parts, wanted):
            async with self.fabric.lock:
                if self._is_large:
                    await self._installer.mend()
                if faults != self._faults:
                    return
                if batch is wanted:
                    self._installer.stale_detours.clear()
                self._installer.stale_detours -= {lsp.egress for lsp in batch.values()}
                await self._installer.install(batch)
                if not self._installer.is_synchronised:
                    return
