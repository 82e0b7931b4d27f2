"""Which of a device's clients is the primary."""

import asyncio
from dataclasses import dataclass, field

from finsy.proto import U128, p4r, rpc_code

from softswitch.p4runtime.status import RequestError, invalid

_MAX_CLIENTS = 16
# A client that stops reading loses messages, rather than growing the switch without bound.
_MAX_WAITING = 4096


@dataclass(eq=False)
class Client:
    """One stream channel, and the messages that wait to be sent on it. None ends the stream."""

    election_id: int = 0
    outbox: asyncio.Queue[p4r.StreamMessageResponse | None] = field(default_factory=asyncio.Queue)


class Arbiter:
    """One device's clients. The highest election id is the primary, and the next takes over."""

    def __init__(self, device_id: int) -> None:
        self.device_id = device_id
        self.clients: list[Client] = []

    @property
    def primary(self) -> Client | None:
        """The client that may write."""
        return max(self.clients, key=lambda client: client.election_id, default=None)

    def announce(self, client: Client, election_id: int) -> None:
        """Admit a client or change its id, and tell those whom it concerns."""
        known = client in self.clients
        if known and client.election_id == election_id:
            return
        if not known and len(self.clients) >= _MAX_CLIENTS:
            raise RequestError(rpc_code.RESOURCE_EXHAUSTED, "too many clients")
        if any(other.election_id == election_id for other in self.clients):
            raise invalid("another client has this election id")
        before = self.primary
        client.election_id = election_id
        if not known:
            self.clients.append(client)
        self._notify([client] if self.primary is before else self.clients)

    def leave(self, client: Client) -> None:
        """Forget a client whose stream has ended."""
        if client in self.clients:
            was_primary = client is self.primary
            self.clients.remove(client)
            if was_primary:
                self._notify(self.clients)

    def authorise(self, request: p4r.WriteRequest | p4r.SetForwardingPipelineConfigRequest) -> None:
        """Raise unless the primary sent this. Without clients, BMv2 accepts what has no id."""
        primary = self.primary
        if primary is None and not request.HasField("election_id"):
            return
        if primary is None or primary.election_id != U128.decode(request.election_id):
            raise RequestError(rpc_code.PERMISSION_DENIED, "not the primary")

    def deliver(self, message: p4r.StreamMessageResponse) -> None:
        """Queue a message for the primary, if there is one."""
        primary = self.primary
        if primary and primary.outbox.qsize() < _MAX_WAITING:
            primary.outbox.put_nowait(message)

    def _notify(self, clients: list[Client]) -> None:
        primary = self.primary
        for client in clients:
            assert primary is not None
            message = p4r.StreamMessageResponse()
            message.arbitration.device_id = self.device_id
            message.arbitration.election_id.CopyFrom(U128.encode(primary.election_id))
            code = rpc_code.OK if client is primary else rpc_code.ALREADY_EXISTS
            message.arbitration.status.code = code
            client.outbox.put_nowait(message)
