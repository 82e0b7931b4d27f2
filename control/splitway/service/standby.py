"""Waits until no living controller holds the switches, and then claims them."""

import asyncio
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from splitway.controller.core.fabric import Fabric
from splitway.errors import SplitwayError, switches_in_words
from splitway.p4runtime import election
from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.p4runtime.transport import Role
from splitway.pipeline import schema
from splitway.pipeline.compiled import pipeline_config

_POLL = 0.05
_LOOK_EVERY = 0.25
# A primary can renew only once it has loaded the pipeline, which takes a while.
_LEASES_TO_LOAD = 8


@dataclass
class _View:
    """What a switch last showed. `lease` is the holder and the serial, if it could be read."""

    primary: int | None = None
    lease: tuple[int, ...] | None = None
    unchanged_looks: int = 0
    answers: bool = True


class Standby:
    """A primary is alive while it renews its lease in any switch.

    One that never had a lease is another program, and is left alone while it stays connected.
    Time is counted in looks at the lease, so a pause of the standby itself deposes nobody.
    """

    def __init__(
        self, fabric: Fabric, transports: Mapping[str, GrpcTransport], lease: float
    ) -> None:
        self.has_waited = False
        self._fabric = fabric
        self._transports = transports
        self._lease = lease
        self._views = {node: _View() for node in transports}
        self._failures: dict[str, str] = {}

    @property
    def absent(self) -> set[str]:
        """The switches that have not joined, or have stopped answering."""
        return self._transports.keys() - self._joined()

    async def wait_for_vacancy(self, grace: float, on_wait: Callable[[], None]) -> None:
        """Return once some switches have answered, and the others have had `grace` seconds.

        `on_wait` is called while the wait may be long: another is the primary, or none answers.
        """
        fabric = self._fabric
        for transport in self._transports.values():
            transport.step_when_in_use = -1  # since a living controller may have the id
        async with asyncio.TaskGroup() as tasks:
            watching = [tasks.create_task(self._watch(node)) for node in self._transports]
            joined = self._joined()
            changed_at = time.monotonic()
            while (held := self._held_by_the_living()) or len(joined) < len(self._transports):
                if held:
                    self.has_waited, grace = True, min(grace, self._lease / 3)
                    fabric.report("controller", self._reason_to_wait(held))
                    on_wait()
                elif time.monotonic() > changed_at + grace:
                    for node in self._failures.keys() - joined:
                        fabric.mark_down(node, self._failures[node])
                    if joined:
                        break
                    on_wait()
                await asyncio.sleep(_POLL)
                if self._joined() != joined:
                    joined = self._joined()
                    changed_at = time.monotonic()
            for task in watching:
                task.cancel()
        fabric.problems.pop("controller", None)

    async def claim(self, is_id_given: bool, seconds: float) -> None:
        """Raise the election id where that is needed. A given id is kept for as long as it wins."""
        transports = [self._transports[node] for node in self._joined()]
        if expired := [n for n in self._joined() if self._transports[n].other_primary is not None]:
            news = f"taking over {switches_in_words(expired)}, as the primary's lease has run out"
            self._fabric.announce("controller", news)
        is_standing_by = any(election.is_standby_id(each.election_id) for each in transports)
        if any(t.role is Role.BACKUP for t in transports) or (is_standing_by and not is_id_given):
            raised = election.id_above(max(each.highest_id for each in self._transports.values()))
            raised = raised if is_id_given else max(raised, election.primary_id())
            await asyncio.gather(
                *(
                    each.raise_id(raised, seconds if self._views[node].answers else 0)
                    for node, each in self._transports.items()
                )
            )
        highest = max(each.election_id for each in self._transports.values())
        for transport in self._transports.values():
            transport.step_when_in_use = 1
            if transport.role is Role.ABSENT:
                transport.election_id = highest

    def _joined(self) -> list[str]:
        transports = self._transports.items()
        return [n for n, t in transports if t.role is not Role.ABSENT and self._views[n].answers]

    def _held_by_the_living(self) -> list[str]:
        return [node for node in self._joined() if self._is_foreign(node) or self._is_leased(node)]

    def _is_foreign(self, node: str) -> bool:
        primary = self._transports[node].other_primary
        lease = self._views[node].lease
        is_holder = lease is not None and lease[0] == primary
        return primary is not None and not election.is_drawn_id(primary) and not is_holder

    def _is_leased(self, node: str) -> bool:
        primary = self._transports[node].other_primary
        view = self._views[node]
        term = self._lease * (1 if view.lease else _LEASES_TO_LOAD)
        is_new = primary != view.primary
        return primary is not None and (is_new or view.unchanged_looks * _LOOK_EVERY < term)

    def _reason_to_wait(self, held: list[str]) -> str:
        if len(held) == len(self._joined()):
            return "standing by, as another one is the primary"
        return f"standing by, as another one is the primary of {switches_in_words(held)} alone"

    async def _watch(self, node: str) -> None:
        transport = self._transports[node]
        view = self._views[node]
        while True:
            try:
                await transport.connect(lambda _packet: None)
            except SplitwayError as error:
                self._failures[node] = str(error)
            if transport.role is Role.BACKUP:
                await self._look(node)
            else:
                view.answers = True
            await asyncio.sleep(_LOOK_EVERY)

    async def _look(self, node: str) -> None:
        """A switch whose machine has lost power never closes its stream, so it must be asked."""
        view = self._views[node]
        lease = None
        try:
            async with asyncio.timeout(self._lease):
                if await self._transports[node].runs(pipeline_config()):
                    held = await self._fabric.switches[node].read_default(schema.LEASE_TABLE)
                    lease = held.arguments
        except TimeoutError:
            view.answers = False
            self._failures[node] = "no answer in time"
            return
        except SplitwayError:
            pass
        seen = self._transports[node].other_primary, lease
        view.answers = True
        view.unchanged_looks = view.unchanged_looks + 1
        if seen != (view.primary, view.lease):
            (view.primary, view.lease) = seen
            view.unchanged_looks = 0
