"""Waits until no living controller holds the switches, and then claims them."""

import asyncio
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from splitway.controller.core.fabric import Fabric
from splitway.controller.core.subjects import (
    Component,
)
from splitway.errors import SplitwayError, switches_in_words
from splitway.p4runtime import election
from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.p4runtime.transport import Role
from splitway.pipeline import schema
from splitway.pipeline.compiled import pipeline_configs
from splitway.service.lease import longest_unseen

_POLL = 0.05
_READ_INTERVAL = 0.25
_READ_AT_ONCE = 32  # with more switches than this, each is read less often
# A primary can renew only once it has loaded the pipeline, which takes a while.
_LEASES_TO_LOAD = 8


@dataclass
class _LeaseState:
    """What a switch last showed. `lease` is the holder and the serial, if it could be read."""

    primary: int | None = None
    lease: tuple[int, ...] | None = None
    unchanged_reads: int = 0
    answers: bool = True


class Standby:
    """A backup controller's watch on the primary, and its takeover.

    A primary is alive while it renews its lease in any switch. One that never had a lease is
    another program, and is left alone while it stays connected. Time is counted in reads of the
    lease, so a pause of the standby itself deposes nobody.
    """

    def __init__(
        self, fabric: Fabric, transports: Mapping[str, GrpcTransport], lease: float
    ) -> None:
        self.has_waited = False
        self._fabric = fabric
        self._transports = transports
        self._lease = lease
        self._states = {node: _LeaseState() for node in transports}
        self._read_interval = _READ_INTERVAL * math.ceil(len(transports) / _READ_AT_ONCE)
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
            while True:
                held = self._held_by_live_primary()
                if held:
                    self.has_waited = True
                    grace = min(grace, self._lease / 3)
                    fabric.report(Component.CONTROLLER, self._reason_to_wait(held))
                    on_wait()
                elif len(joined) == len(self._transports):
                    break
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
        fabric.forget_problem(Component.CONTROLLER)

    async def claim(self, is_id_given: bool, seconds: float) -> None:
        """Become the primary of the switches that have joined, within `seconds`.

        The election id is raised where that is needed. A given id is kept for as long as it wins.
        """
        joined = {node: self._transports[node] for node in self._joined()}
        expired = [node for node in joined if joined[node].other_primary is not None]
        if expired:
            news = f"taking over {switches_in_words(expired)}, as the primary's lease has run out"
            self._fabric.announce(Component.CONTROLLER, news)
        is_backup = any(transport.role is Role.BACKUP for transport in joined.values())
        has_standby_id = any(
            election.is_standby_id(transport.election_id) for transport in joined.values()
        )
        if is_backup or (has_standby_id and not is_id_given):
            await self._raise_election_id(is_id_given, seconds)
        highest = max(transport.election_id for transport in self._transports.values())
        for transport in self._transports.values():
            transport.step_when_in_use = 1
            if transport.role is Role.ABSENT:
                transport.election_id = highest

    async def _raise_election_id(self, is_id_given: bool, seconds: float) -> None:
        """Go above the highest id that any switch has seen. A silent switch gets no time."""
        highest = max(transport.highest_id for transport in self._transports.values())
        raised = election.id_above(highest)
        if not is_id_given:
            raised = max(raised, election.primary_id())
        claims = [
            transport.raise_id(raised, seconds if self._states[node].answers else 0)
            for node, transport in self._transports.items()
        ]
        await asyncio.gather(*claims)

    def _joined(self) -> list[str]:
        """The switches whose arbitration this controller is in, and that still answer."""
        return [
            node
            for node, transport in self._transports.items()
            if transport.role is not Role.ABSENT and self._states[node].answers
        ]

    def _held_by_live_primary(self) -> list[str]:
        joined = self._joined()
        primaries = {node: self._transports[node].other_primary for node in joined}
        # The primary renews in turn, and may be at switches that cannot be seen from here. And a
        # change shows only at the next read.
        delay = longest_unseen(len(self._transports) - len(joined))
        delay += self._read_interval - _READ_INTERVAL
        alive = {primaries[node] for node in joined if self._is_leased(node, delay)}
        return [node for node in joined if primaries[node] in alive or self._is_foreign(node)]

    def _is_foreign(self, node: str) -> bool:
        """Whether a switch's primary is some other program than Splitway."""
        primary = self._transports[node].other_primary
        lease = self._states[node].lease
        is_holder = lease is not None and lease[0] == primary
        return primary is not None and not election.is_drawn_id(primary) and not is_holder

    def _is_leased(self, node: str, delay: float) -> bool:
        """Whether a switch has another primary, whose lease had not run out `delay` ago."""
        primary = self._transports[node].other_primary
        state = self._states[node]
        term = self._lease * (1 if state.lease else _LEASES_TO_LOAD) + delay
        is_new = primary != state.primary
        silence = state.unchanged_reads * self._read_interval
        return primary is not None and (is_new or silence < term)

    def _reason_to_wait(self, held: list[str]) -> str:
        if len(held) == len(self._joined()):
            return "standing by, as another one is the primary"
        return f"standing by, as another one is the primary of {switches_in_words(held)} alone"

    async def _watch(self, node: str) -> None:
        transport = self._transports[node]
        state = self._states[node]
        while True:
            try:
                await transport.connect(lambda _packet: None)
            except SplitwayError as error:
                self._failures[node] = str(error)
            if transport.role is Role.BACKUP:
                await self._read_lease(node)
                await asyncio.sleep(self._read_interval)
            else:
                state.answers = True
                await asyncio.sleep(_READ_INTERVAL)

    async def _read_lease(self, node: str) -> None:
        """Note whether the primary has renewed its lease, and whether the switch still answers.

        A switch whose machine has lost power never closes its stream, so it must be asked.
        """
        state = self._states[node]
        lease = None
        try:
            async with asyncio.timeout(self._lease):
                if await self._transports[node].runs(*pipeline_configs()):
                    held = await self._fabric.switches[node].read_default(schema.LEASE_TABLE)
                    lease = held.arguments
        except TimeoutError:
            state.answers = False
            self._failures[node] = "no answer in time"
            return
        except SplitwayError:
            pass
        primary = self._transports[node].other_primary
        state.answers = True
        if (primary, lease) == (state.primary, state.lease):
            state.unchanged_reads += 1
        else:
            state.primary = primary
            state.lease = lease
            state.unchanged_reads = 0
