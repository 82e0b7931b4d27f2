"""The switches as the agents see them: their desired state, their counters, and the time."""

import asyncio
import logging
from collections.abc import Callable, Collection, Iterable, Mapping

from splitway.controller.edges import wired_configs
from splitway.model.forwarding import FiveTuple, Target
from splitway.model.site import Site
from splitway.pipeline import counters, schema
from splitway.pipeline.compiled import pipeline_config
from splitway.pipeline.counters import Readings, Tally
from splitway.runtime.reconciler import Outcome, Reconciler
from splitway.runtime.switch import Switch
from splitway.runtime.transport import SwitchUnavailableError, Transport

logger = logging.getLogger(__name__)


class Fabric:
    """An agent changes `configs` only while it holds `lock`, and commits before it lets go.

    `queue_limit` is the length of the switches' own queues, if packets wait in them.
    """

    def __init__(
        self,
        site: Site,
        transports: Mapping[str, Transport],
        clock: Callable[[], float],
        queue_limit: int | None = None,
    ) -> None:
        self.site = site
        self.clock = clock
        self.queue_limit = queue_limit
        self.switches = {
            name: Switch(name, transport, pipeline_config())
            for name, transport in transports.items()
        }
        self.configs = wired_configs(site)
        self.lock = asyncio.Lock()
        self.problems: dict[str, str] = {}
        self._reconciler = Reconciler(self.switches, schema.WRITE_PHASES)

    async def commit(
        self, nodes: Iterable[str] | None = None, tables: Collection[str] | None = None
    ) -> Outcome:
        """Bring all switches and tables, or those named, to their desired state."""
        chosen = list(self.switches if nodes is None else nodes)
        desired = {node: schema.table_entries(self.configs[node], tables) for node in chosen}
        outcome = await self._reconciler.apply(desired)
        for node in chosen:
            self.report(f"switch {node}", outcome.problems.get(node))
        return outcome

    async def add_flows(self, node: str, flows: Mapping[FiveTuple, Target]) -> bool:
        """Install exact entries, if the table has room for all. Return whether it did."""
        installed = self.configs[node].flows
        room = self.switches[node].codec.sizes[schema.FLOWS_TABLE] - len(installed)
        fits = sum(flow not in installed for flow in flows) <= room
        self.report(f"flows of {node}", None if fits else "the table is full, so new ones are lost")
        if not fits:
            return False
        installed.update(flows)
        outcome = await self._reconciler.add(node, schema.FLOWS_TABLE, schema.flow_entries(flows))
        self.report(f"switch {node}", outcome.problems.get(node))
        return not outcome.problems

    async def read(
        self, *tallies: Tally, nodes: Iterable[str] | None = None
    ) -> dict[str, Readings]:
        """The counters of all switches, or of those named. One that fails is left out."""

        async def read_one(node: str) -> Readings | None:
            try:
                return await counters.read(self.switches[node], tallies, self.configs[node].ports)
            except SwitchUnavailableError as error:
                self.report(f"switch {node}", str(error))
                return None

        chosen = list(self.switches if nodes is None else nodes)
        answers = await asyncio.gather(*map(read_one, chosen))
        return {node: answer for node, answer in zip(chosen, answers, strict=True) if answer}

    async def flush_pins(self) -> None:
        """Make every switch forget its pins."""
        async with self.lock:
            for config in self.configs.values():
                config.flush_pins()
            await self.commit()

    def report(self, subject: str, problem: str | None) -> None:
        """Record a problem or its absence. Only a change is logged."""
        if problem is None:
            if self.problems.pop(subject, None):
                logger.info("%s: in order again", subject)
        elif self.problems.get(subject) != problem:
            self.problems[subject] = problem
            logger.warning("%s: %s", subject, problem)
