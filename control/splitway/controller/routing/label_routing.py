"""Routing on global labels: make before break, and collect what is no longer used."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping

from splitway.controller.core.agent import Agent
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.measurement import Growth, link_loads
from splitway.controller.routing.adoption import adopt_labels
from splitway.controller.routing.label_writer import LabelWriter
from splitway.controller.routing.rules import explicit_paths, write_rules
from splitway.errors import InputError
from splitway.labels.book import LabelBook, PoolEmptyError
from splitway.labels.paths import Paths
from splitway.model.forwarding import FIRST_LABEL
from splitway.model.settings.policy import PolicySettings
from splitway.pipeline.counters import Readings, Tally

# Even without pins, an old label waits this long for the packets that are on their way.
_LEAST_IDLE = 1.0

logger = logging.getLogger(__name__)


class LabelRouting(Agent, ABC):
    """Gives each egress a label for the paths that a subclass wants."""

    interval = 1.0

    def __init__(self, fabric: Fabric, settings: PolicySettings) -> None:
        super().__init__(fabric)
        pool = range(FIRST_LABEL, FIRST_LABEL + settings.labels)
        self.book = LabelBook(pool, max(settings.pin_idle, _LEAST_IDLE))
        self.loads: dict[int, float] = {}
        self._settings = settings
        self._writer = LabelWriter(fabric.site, settings, fabric.configs)
        self._growth = Growth()
        self._explicit = explicit_paths(fabric.site, settings)
        self._dead_when_written = frozenset[int]()
        self._is_synchronised = True

    @abstractmethod
    def wanted_paths(self) -> Mapping[str, Paths]:
        """The paths that each egress should have now, over no dead link. `loads` is up to date."""

    def note_adopted(self, paths: dict[str, Paths]) -> None:
        """Learn the paths that each egress was found with, before any are asked for."""

    def prepare(self) -> None:
        """Give every egress and every explicit path its label, or the one that it has already."""
        adopt_labels(self.book, self.fabric.site, self.fabric.adopted)
        found = {egress: self.book.paths_for(egress) for egress in self.fabric.site.wiring.hosts_at}
        self.note_adopted({egress: paths for egress, paths in found.items() if paths})
        if len(wanted := self._wanted()) > self._settings.labels:
            raise InputError("policy.labels", f"this scenario needs at least {len(wanted)}")
        self._write(self.book)  # for the routes of edges that turn out to have no live path
        self.book = self._assigned(wanted)
        self._write(self.book)
        self._is_synchronised = not self.fabric.adopted

    async def run_round(self) -> None:
        """Measure, collect idle labels, and move to the paths that are wanted."""
        readings = await self.fabric.read(Tally.RECEIVED, Tally.LABELS, Tally.HELD)
        now = self.fabric.clock()
        changes = self._growth.update(readings, now)
        self.loads = link_loads(self.fabric.site, changes)
        async with self.fabric.lock:
            if changes.keys() == self.fabric.switches.keys() - self.fabric.down:
                count = len(self.book.installed)
                self.book.collect(self._active_labels(changes), now)
                self._is_synchronised &= len(self.book.installed) == count
            await self._move()

    async def follow_topology(self) -> None:
        """Move to the paths that are wanted, without waiting for the next round."""
        async with self.fabric.lock:
            await self._move()

    def _wanted(self) -> dict[Hashable, Paths]:
        """An egress whose switch is down may well be forwarding, so its label is left as it is."""
        dead, down = self.fabric.dead_links, self.fabric.down
        return {
            **{
                egress: paths for egress, paths in self.wanted_paths().items() if egress not in down
            },
            **{
                path: paths
                for path, paths in self._explicit.items()
                if dead.isdisjoint(paths.links)
            },
        }

    def _assigned(self, wanted: Mapping[Hashable, Paths]) -> LabelBook:
        book, shortage = self.book.copy(), None
        for path in self._explicit.keys() - wanted.keys():
            book.release(path)
        for purpose, paths in wanted.items():
            try:
                book.assign(purpose, paths)
            except PoolEmptyError as error:
                shortage = f"{error}, so some traffic stays on its old paths"
        self.fabric.report("label pool", shortage)
        return book

    async def _move(self) -> None:
        trial = self._assigned(self._wanted())
        is_same = (trial.current, trial.installed) == (self.book.current, self.book.installed)
        if self._is_synchronised and is_same and self._dead_when_written == self.fabric.dead_links:
            self.fabric.report("routing", None)
            return
        self._write(trial)
        outcome = await self.fabric.commit()
        if not outcome.phases_done:
            # Nothing uses the new labels yet. Withdrawing them lets deletions make room.
            why = "; ".join(f"{node}: {problem}" for node, problem in outcome.problems.items())
            self.fabric.report(
                "routing", f"the old paths stay, as new ones could not be installed ({why})"
            )
            self._write(self.book)
            outcome = await self.fabric.commit()
        else:
            self.fabric.report("routing", None)
            for purpose, label in trial.current.items() - self.book.current.items():
                logger.debug("%s now has label %d", purpose, label)
            self.book = trial
        self._is_synchronised = not outcome.problems
        if self._is_synchronised:
            self.book.confirm(self.fabric.clock())

    def _write(self, book: LabelBook) -> None:
        predecessors = {
            label: self.book.current[purpose]
            for purpose, label in book.current.items()
            if purpose in self.book.current
        }
        self._dead_when_written = self.fabric.dead_links
        self._writer.write(book, predecessors, self._dead_when_written)
        write_rules(self.fabric.configs, self.fabric.site, self._settings, book.current)

    def _active_labels(self, changes: Mapping[str, tuple[float, Readings]]) -> set[int]:
        """Labels that arrived anywhere, that a pin put on a packet, or that an entry leads to."""
        active = {
            key[-1]
            for _, gained in changes.values()
            for tally in (Tally.LABELS, Tally.HELD)
            for key, count in gained[tally].items()
            if count.packets
        }
        configs = self.fabric.configs.values()
        targets = (to for each in configs for to in (*each.flows.values(), *each.routes.values()))
        return active | {target for target in targets if isinstance(target, int)}
