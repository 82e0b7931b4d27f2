"""Routing on global labels: make before break, and collect what is no longer used."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping

from splitway.controller.agent import Agent
from splitway.controller.fabric import Fabric
from splitway.controller.label_writer import LabelWriter
from splitway.controller.measurement import Growth, link_loads
from splitway.controller.rules import explicit_paths, write_rules
from splitway.errors import InputError
from splitway.labels.book import LabelBook, PoolEmptyError
from splitway.labels.paths import Paths
from splitway.model.forwarding import FIRST_LABEL
from splitway.model.settings import PolicySettings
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
        self._in_step = True

    @abstractmethod
    def wanted_paths(self) -> Mapping[str, Paths]:
        """The paths that each egress should have now. `loads` is up to date."""

    def prepare(self) -> None:
        """Give every egress and every explicit path its first label."""
        explicit = explicit_paths(self.fabric.site, self._settings)
        wanted: list[tuple[Hashable, Paths]] = [*self.wanted_paths().items(), *explicit.items()]
        if len(wanted) > self._settings.labels:
            raise InputError("policy.labels", f"this scenario needs at least {len(wanted)}")
        for purpose, paths in wanted:
            self.book.assign(purpose, paths)
        self._write(self.book)

    async def run_round(self) -> None:
        """Measure, collect idle labels, and move to the paths that are wanted."""
        readings = await self.fabric.read(Tally.RECEIVED, Tally.LABELS, Tally.HELD)
        now = self.fabric.clock()
        changes = self._growth.update(readings, now)
        self.loads = link_loads(self.fabric.site, changes)
        async with self.fabric.lock:
            if changes.keys() == self.fabric.switches.keys():
                count = len(self.book.installed)
                self.book.collect(self._active_labels(changes), now)
                self._in_step &= len(self.book.installed) == count
            await self._move()

    async def reroute(self) -> None:
        """Move to the paths that are wanted, without waiting for the next round."""
        async with self.fabric.lock:
            await self._move()

    async def _move(self) -> None:
        trial, shortage = self.book.copy(), None
        for egress, paths in self.wanted_paths().items():
            try:
                trial.assign(egress, paths)
            except PoolEmptyError as error:
                shortage = f"{error}, so some traffic stays on its old paths"
        self.fabric.report("label pool", shortage)
        if self._in_step and (trial.current, trial.installed) == (
            self.book.current,
            self.book.installed,
        ):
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
        self._in_step = not outcome.problems
        if self._in_step:
            self.book.confirm(self.fabric.clock())

    def _write(self, book: LabelBook) -> None:
        predecessors = {
            label: self.book.current[purpose]
            for purpose, label in book.current.items()
            if purpose in self.book.current
        }
        self._writer.write(book, predecessors)
        write_rules(self.fabric.configs, self.fabric.site, self._settings, book.current)

    def _active_labels(self, changes: Mapping[str, tuple[float, Readings]]) -> set[int]:
        """Labels that arrived anywhere, that a pin put on a packet, or that a flow entry needs."""
        active = {
            key[-1]
            for _, gained in changes.values()
            for tally in (Tally.LABELS, Tally.HELD)
            for key, count in gained[tally].items()
            if count.packets
        }
        targets = (to for config in self.fabric.configs.values() for to in config.flows.values())
        return active | {target for target in targets if isinstance(target, int)}
