"""Brings the switches to given LSPs: make before break, or else in place without a loop."""

import asyncio
from collections.abc import Mapping, Sequence, Set

from splitway.algorithms.labels.allocator import LabelAllocator, PoolEmptyError
from splitway.algorithms.labels.fec import BackupFec, EgressFec, Fec, PathFec
from splitway.algorithms.labels.mending import Mender
from splitway.algorithms.labels.paths import Lsp, steps_between
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.subjects import Component
from splitway.controller.routing.detour_writer import DetourWriter
from splitway.controller.routing.label_writer import LabelWriter
from splitway.model.settings.policy import PolicySettings
from splitway.p4runtime.reconciler import Outcome


class LabelInstaller:
    """Keeps the switches, and the `allocator`, at the LSPs that it is given.

    A new LSP gets a fresh label. If none is free, a repair changes the old label hop by hop, and
    so does any other move unless it `waits_for_labels`. Its coroutines need the fabric's lock.
    """

    def __init__(
        self,
        fabric: Fabric,
        settings: PolicySettings,
        allocator: LabelAllocator,
        detours: DetourWriter | None,
        waits_for_labels: bool,
    ) -> None:
        self.allocator = allocator
        self.is_synchronised = True
        """Whether the switches hold what the allocator says."""
        self.stale_detours: set[str] = set()
        """The egresses whose detours may go on counting on links that have since been excluded."""
        self._fabric = fabric
        self._settings = settings
        self._writer = LabelWriter(fabric, settings)
        self._detours = detours
        self._waits_for_labels = waits_for_labels
        self._out_of_use_when_written: tuple[frozenset[int], ...] | None = None
        self._excluded_when_mended: frozenset[int] = frozenset()

    def prepare(self, wanted: Mapping[Fec, Lsp]) -> None:
        """Put the first LSPs into the desired state, beside those that were adopted."""
        self._write(self.allocator)  # for the routes of edges that turn out to have no live path
        trial, _ = self._try_assigning(wanted)
        self._write(trial)
        self.allocator = trial
        self.is_synchronised = not self._fabric.adopted

    async def synchronise(self) -> None:
        """Bring the switches to what the allocator says, unless they hold that already."""
        if not self.is_synchronised:
            await self._commit(self.allocator)

    async def mend(self) -> None:
        """Lead the egresses' LSPs round the excluded links, under the labels that they have.

        A cable is avoided whole, since its other direction is mostly found dead a moment later.
        Only the detours of the nodes that change are written, so all become stale.
        """
        excluded = self._fabric.excluded_links
        down = set(self._fabric.down)
        if excluded == self._excluded_when_mended:
            return
        self._excluded_when_mended = excluded
        self._release_broken_paths(excluded)
        self.stale_detours = set(self._fabric.site.wiring.hosts_at)
        opposite = self._fabric.site.opposite
        cables = excluded | {opposite[link] for link in excluded & opposite.keys()}
        mender = Mender(self._fabric.site.network, cables)
        steps_of = {}
        for fec, label in self.allocator.current.items():
            lsp = self.allocator.installed[label]
            is_served = isinstance(fec, EgressFec) and fec.egress not in down
            if is_served and not cables.isdisjoint(lsp.links):
                steps_of[label] = mender.steps(lsp)
                await asyncio.sleep(0)
        await self.synchronise()
        if steps_of and self.is_synchronised and self._fabric.down <= down:
            await self._take_steps(steps_of, down)

    async def install(self, wanted: Mapping[Fec, Lsp]) -> None:
        """Install LSPs on fresh labels. Where none is free, reclaim some, or change in place."""
        down = set(self._fabric.down)
        refused = await self._make_before_break(wanted)
        unlabelled = [
            fec
            for fec in refused
            if fec not in self.allocator.current and not isinstance(fec, BackupFec)
        ]
        if self.is_synchronised and unlabelled:
            await self._reclaim_labels(len(unlabelled))
            refused = await self._make_before_break(wanted)
        urgent = {
            self.allocator.current[fec]: wanted[fec]
            for fec in refused
            if self._is_urgent(fec, wanted[fec])
        }
        if urgent and self.is_synchronised and self._fabric.down <= down:
            await self._change_in_place(urgent, down)
        if self._writer.groups.shortages and self.is_synchronised:
            await self._make_room_for_groups()
        waiting = [
            why
            for fec, why in refused.items()
            if self.allocator.lsp_for(fec) != wanted[fec] and not isinstance(fec, BackupFec)
        ]
        problem = f"{waiting[0]}, so some traffic stays on its old paths" if waiting else None
        self._fabric.report(Component.LABEL_POOL, problem)
        self._writer.groups.report()

    def _release_broken_paths(self, excluded: Set[int]) -> None:
        """An explicit path cannot be mended, so its rule's traffic goes to the egress's LSP."""
        for nodes, label in self.allocator.path_labels.items():
            if not excluded.isdisjoint(self.allocator.installed[label].links):
                self.allocator.release(PathFec(nodes))
                self.is_synchronised = False

    def _try_assigning(self, wanted: Mapping[Fec, Lsp]) -> tuple[LabelAllocator, dict[Fec, str]]:
        """A copy of the allocator with the wanted LSPs, and why any FEC got no label for its own.

        FECs without a label are served first, and backups last.
        """
        trial = self.allocator.copy()
        refused = {}
        for fec in self.allocator.current.keys() - wanted.keys():
            if isinstance(fec, PathFec):  # its path is broken
                trial.release(fec)
        in_order = sorted(
            wanted, key=lambda fec: (isinstance(fec, BackupFec), fec in trial.current)
        )
        for fec in in_order:
            try:
                trial.assign(fec, wanted[fec])
            except PoolEmptyError as error:
                refused[fec] = str(error)
        return trial, refused

    def _is_urgent(self, fec: Fec, wanted: Lsp) -> bool:
        """Whether a FEC's label must change in place, rather than wait for a free one."""
        present = self.allocator.lsp_for(fec)
        if present is None:
            return False
        sources = wanted.shares.keys() & self._fabric.site.wiring.hosts_at.keys()
        is_whole = self._fabric.excluded_links.isdisjoint(present.links)
        return not (self._waits_for_labels and is_whole and sources <= present.shares.keys())

    async def _make_before_break(self, wanted: Mapping[Fec, Lsp]) -> dict[Fec, str]:
        """Set up new LSPs beside the old, and steer onto them. Return why any got no label."""
        trial, refused = self._try_assigning(wanted)
        present = self.allocator
        is_same = trial.current == present.current and trial.installed == present.installed
        is_written = self._out_of_use_when_written == self._out_of_use
        if self.is_synchronised and is_same and is_written:
            self._fabric.report(Component.ROUTING, None)
            return refused
        outcome = await self._commit(trial)
        if outcome.phases_done:
            self._fabric.report(Component.ROUTING, None)
            self.allocator = trial
        else:
            # Nothing uses the new labels yet. Withdrawing them lets deletions make room.
            why = "; ".join(f"{node}: {problem}" for node, problem in outcome.problems.items())
            problem = f"the old paths stay, as new ones could not be installed ({why})"
            self._fabric.report(Component.ROUTING, problem)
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
            for config in self._fabric.configs.values():
                config.flush_pins()
        outcome = await self._commit(allocator)
        if not outcome.problems:
            allocator.end_rest()

    async def _change_in_place(self, lsps: Mapping[int, Lsp], down: Set[str]) -> None:
        """Give installed labels new LSPs, in steps that are each free of loops."""
        network = self._fabric.site.network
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
            if outcome.problems or not self._fabric.down <= down:
                return

    async def _make_room_for_groups(self) -> None:
        """Shrink the retired labels' groups, and give the room to the current ones."""
        self._writer.make_room(self.allocator, self._fabric.faulty_links)
        # Groups shrink in a commit of their own, so that none loses bins that it still uses.
        outcome = await self._fabric.commit()
        self.is_synchronised = not outcome.problems
        if self.is_synchronised:
            await self._commit(self.allocator)

    async def _commit(self, allocator: LabelAllocator) -> Outcome:
        """Bring the switches to what an allocator says."""
        self._write(allocator)
        outcome = await self._fabric.commit()
        self.is_synchronised = not outcome.problems
        if self.is_synchronised:
            allocator.confirm(self._fabric.clock())
        return outcome

    def _write(self, allocator: LabelAllocator) -> None:
        """Put what an allocator says into the desired state."""
        predecessors = {
            label: self.allocator.current[fec]
            for fec, label in allocator.current.items()
            if fec in self.allocator.current
        }
        self._writer.write(allocator, predecessors, self._fabric.excluded_links)
        if self._detours:
            self._detours.write(allocator, self._fabric.faulty_links, self.stale_detours)
        self._out_of_use_when_written = None if self.stale_detours else self._out_of_use

    @property
    def _out_of_use(self) -> tuple[frozenset[int], ...]:
        """The links that pins must keep off, and those that detours must."""
        return self._fabric.excluded_links, self._fabric.faulty_links
