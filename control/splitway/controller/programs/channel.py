"""P4Runtime to one switch as plain calls, for the plug-in's thread."""

import asyncio
from collections.abc import Sequence

from finsy.proto import p4r

from splitway.controller.programs.context import Context
from splitway.p4runtime.named.messages import messages_of, update
from splitway.p4runtime.named.values import EntryError
from splitway.p4runtime.transport import SwitchUnavailableError, is_already_there, is_not_there

_MOST_WAITING_PACKETS = 512
_POLL = 0.001


class Channel:
    """Writes, reads and packet-outs, each of which returns when it is done.

    What is sent to a switch that is down is dropped, so that one dead switch does not end a loop
    over all of them. The plug-in is told to set that switch up again when it returns.
    """

    def __init__(self, context: Context, node: str) -> None:
        self._context = context
        self._node = node
        self._session = context.controller.sessions[node]
        self.messages = messages_of(self._session.program.program.p4info)

    def put(self, what: str, entity: p4r.Entity) -> None:
        """Insert an entity, or replace the one that is there. `what` names it in an error."""
        refusal = self._write(p4r.Update.INSERT, entity)
        if refusal and is_already_there(refusal):
            refusal = self._write(p4r.Update.MODIFY, entity)
        self._require_taken(what, refusal)

    def modify(self, what: str, entity: p4r.Entity) -> None:
        """Replace an entity, which must be there."""
        self._require_taken(what, self._write(p4r.Update.MODIFY, entity))

    def delete(self, what: str, entity: p4r.Entity) -> None:
        """Remove an entity, if it is there."""
        refusal = self._write(p4r.Update.DELETE, entity)
        if refusal and not is_not_there(refusal):
            self._require_taken(what, refusal)

    def read(self, request: p4r.Entity) -> Sequence[p4r.Entity]:
        """The entities that a request selects. Raises SwitchUnavailableError if it cannot."""
        if self._node in self._context.controller.down:
            raise SwitchUnavailableError(f"switch {self._node} is down, and cannot be read")
        return self._context.wait(self._session.read, request)

    def send(self, packet: p4r.PacketOut) -> None:
        """Send a packet-out, after waiting for room if many are on their way."""
        self._context.last_sent[self._node] = packet.payload
        self._context.wait(self._send, packet)

    def acknowledge(self, digests: p4r.DigestList) -> None:
        """Let the switch report the same data again."""
        self._context.wait(self._acknowledge, digests)

    def _write(self, kind: "p4r.Update.Type.ValueType", entity: p4r.Entity) -> str | None:
        return self._context.wait(self._write_unless_down, update(kind, entity))

    async def _write_unless_down(self, encoded: bytes) -> str | None:
        controller = self._context.controller
        if self._node in controller.down:
            return None
        try:
            (refusal,) = await self._session.write([encoded])
        except SwitchUnavailableError as error:
            await controller.lose(self._node, str(error))
            return None
        return refusal

    async def _send(self, packet: p4r.PacketOut) -> None:
        while self._session.is_up and self._session.waiting_packets >= _MOST_WAITING_PACKETS:
            await asyncio.sleep(_POLL)
        if self._session.is_up:
            self._session.send_packet(packet)

    async def _acknowledge(self, digests: p4r.DigestList) -> None:
        self._session.acknowledge(digests)

    def _require_taken(self, what: str, refusal: str | None) -> None:
        if refusal:
            raise EntryError(f"switch {self._node} refused {what}: {refusal}")
