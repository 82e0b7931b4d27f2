"""P4Runtime over gRPC, on finsy's stubs.

finsy's own client is not used because its channel keeps gRPC's 4 MB limit, and BMv2 returns a
whole table in one message.
"""

import asyncio
import contextlib
import time
from collections.abc import Iterator, Sequence
from typing import Any

import grpc
from finsy.proto import U128, p4r, p4r_grpc, rpc_code, rpc_status

from splitway.model.scenario import Credentials
from splitway.runtime.patience import Patience
from splitway.runtime.transport import PacketHandler, Role, SwitchUnavailableError, refusal

_WAITING_PACKETS = 1024

_CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", 256 * 1024 * 1024),
    ("grpc.max_metadata_size", 4 * 1024 * 1024),  # a failed batch reports on every update
    ("grpc.enable_http_proxy", 0),
    ("grpc.use_local_subchannel_pool", 1),
)


def seniority() -> int:
    """An election id that is lower the later it is drawn, so a newcomer deposes nobody.

    It is above p4runtime-shell's default of 2**64, so a shell joins as a backup.
    """
    return 2**66 - time.time_ns()


class GrpcTransport:
    """A connection to the switch at `address`. Each call gets at most `timeout` seconds."""

    def __init__(
        self,
        address: str,
        device_id: int,
        *,
        election_id: int | None = None,
        timeout: float = 30.0,
        credentials: Credentials | None = None,
    ) -> None:
        self.role = Role.ABSENT
        self.patience = Patience()
        self._address = address
        self._device_id = device_id
        self._election_id = U128.encode(election_id or seniority())
        self._timeout = timeout
        self._credentials = credentials
        self._channel: Any = None
        self._stub: Any = None
        self._on_packet: PacketHandler = lambda _packet: None
        self._outbox: asyncio.Queue[p4r.PacketOut] = asyncio.Queue(_WAITING_PACKETS)
        self._tasks: list[asyncio.Task[None]] = []

    async def connect(self, on_packet: PacketHandler) -> None:
        """Join the arbitration, unless this has joined it already. From then on `role` follows."""
        self._on_packet = on_packet
        if self.role is not Role.ABSENT:
            return
        await self.close()
        self._channel = self._new_channel()
        self._stub = p4r_grpc.P4RuntimeStub(self._channel)
        claim = p4r.MasterArbitrationUpdate(
            device_id=self._device_id, election_id=self._election_id
        )
        with self._explained():
            async with asyncio.timeout(self._timeout):
                stream = self._stub.StreamChannel()
                await stream.wait_for_connection()
                await stream.write(p4r.StreamMessageRequest(arbitration=claim))
                if (answer := await stream.read()) is grpc.aio.EOF:
                    raise ConnectionError
        self._take(answer)
        self._tasks = [asyncio.create_task(job(stream)) for job in (self._listen, self._talk)]

    async def load(self, config: p4r.ForwardingPipelineConfig) -> None:
        """Load a pipeline, unless its cookie is there already."""
        with self._explained():
            if await self.patience.ask(self._cookie) != config.cookie.cookie:
                request = p4r.SetForwardingPipelineConfigRequest(
                    device_id=self._device_id,
                    election_id=self._election_id,
                    action=p4r.SetForwardingPipelineConfigRequest.VERIFY_AND_COMMIT,
                    config=config,
                )
                await self._stub.SetForwardingPipelineConfig(request, timeout=self._timeout)

    async def write(self, updates: Sequence[p4r.Update]) -> list[str | None]:
        """Send one batch. For each update, return why it was refused, or None."""
        request = p4r.WriteRequest(
            device_id=self._device_id, election_id=self._election_id, updates=updates
        )
        with self._explained():
            try:
                await self.patience.ask(
                    lambda: self._stub.Write(request, timeout=self._timeout), len(updates)
                )
            except grpc.aio.AioRpcError as error:
                if len(outcomes := _outcomes(error)) != len(updates):
                    raise
                return outcomes
        return [None] * len(updates)

    async def read(self, requests: Sequence[p4r.Entity]) -> Sequence[p4r.Entity]:
        """Return the entities that the requests select."""

        async def read_parts() -> list[Sequence[p4r.Entity]]:
            request = p4r.ReadRequest(device_id=self._device_id, entities=requests)
            return [part.entities async for part in self._stub.Read(request, timeout=self._timeout)]

        with self._explained():
            parts = await self.patience.ask(read_parts)
        return parts[0] if len(parts) == 1 else [entity for part in parts for entity in part]

    async def send_packet(self, packet: p4r.PacketOut) -> None:
        """Queue a packet-out. It is lost if the switch has stopped taking them."""
        if self.role is Role.PRIMARY and not self._outbox.full():
            self._outbox.put_nowait(packet)

    async def close(self) -> None:
        """Disconnect. The switch keeps forwarding."""
        channel, tasks = self._channel, self._tasks
        self.role, self._channel, self._tasks = Role.ABSENT, None, []
        self._outbox = asyncio.Queue(_WAITING_PACKETS)
        if channel:
            await channel.close()
        if tasks:
            # The listener ends by itself. Cancelling it would leave gRPC a read to finish later.
            tasks[-1].cancel()
            await asyncio.wait(tasks)

    def _new_channel(self) -> Any:
        if (given := self._credentials) is None:
            return grpc.aio.insecure_channel(self._address, _CHANNEL_OPTIONS)
        secrets = grpc.ssl_channel_credentials(given.ca, given.key, given.certificate)
        name = [("grpc.ssl_target_name_override", given.server_name)] if given.server_name else []
        return grpc.aio.secure_channel(self._address, secrets, [*_CHANNEL_OPTIONS, *name])

    def _take(self, message: p4r.StreamMessageResponse) -> None:
        if message.HasField("packet"):
            self._on_packet(message.packet)
        elif message.HasField("arbitration"):
            is_primary = message.arbitration.status.code == rpc_code.OK
            self.role = Role.PRIMARY if is_primary else Role.BACKUP

    async def _listen(self, stream: Any) -> None:
        with contextlib.suppress(grpc.aio.AioRpcError):
            while (message := await stream.read()) is not grpc.aio.EOF:
                self._take(message)
        if self._tasks and self._tasks[0] is asyncio.current_task():
            self.role = Role.ABSENT

    async def _talk(self, stream: Any) -> None:
        with contextlib.suppress(SwitchUnavailableError), self._explained():
            while True:
                await stream.write(p4r.StreamMessageRequest(packet=await self._outbox.get()))

    async def _cookie(self) -> int | None:
        request = p4r.GetForwardingPipelineConfigRequest(
            device_id=self._device_id,
            response_type=p4r.GetForwardingPipelineConfigRequest.COOKIE_ONLY,
        )
        try:
            answer = await self._stub.GetForwardingPipelineConfig(request, timeout=self._timeout)
        except grpc.aio.AioRpcError as error:
            if error.code() != grpc.StatusCode.FAILED_PRECONDITION:
                raise
            return None
        return int(answer.config.cookie.cookie)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        cause = "the connection has closed"
        try:
            if self._channel is None:
                raise SwitchUnavailableError(f"{self._address}: {cause}")
            yield
            return
        except grpc.aio.AioRpcError as error:
            cause = f"{error.code().name}: {error.details()}"
            if error.code() == grpc.StatusCode.DEADLINE_EXCEEDED:
                self.role = Role.ABSENT  # its machine may be gone, with the stream still open
        except TimeoutError:
            cause = "no answer in time"
        except asyncio.CancelledError:
            # gRPC also raises this in the calls of a channel that was closed.
            if (task := asyncio.current_task()) and task.cancelling():
                raise
        except (asyncio.InvalidStateError, grpc.aio.UsageError, ConnectionError):
            pass
        raise SwitchUnavailableError(f"{self._address}: {cause}")


def _outcomes(error: Any) -> list[str | None]:
    """The fate of each update of a failed batch, or nothing if it failed as a whole."""
    details = dict(tuple(error.trailing_metadata() or ())).get("grpc-status-details-bin", b"")
    statuses = [
        p4r.Error.FromString(d.value) for d in rpc_status.Status.FromString(details).details
    ]
    return [refusal(s.canonical_code, s.message) if s.canonical_code else None for s in statuses]
