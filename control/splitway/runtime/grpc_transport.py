"""P4Runtime over gRPC, on finsy's stubs.

finsy's own client is not used because its channel keeps gRPC's 4 MB limit, and BMv2 returns a
whole table in one message.
"""

import asyncio
import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import grpc
from finsy.proto import U128, p4r, p4r_grpc, rpc_code, rpc_status

from splitway.runtime.transport import PacketHandler, SwitchUnavailableError, refusal

# Above p4runtime-shell's default of 2**64, so that a shell joins as a backup.
DEFAULT_ELECTION_ID = 2**65

_CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", 256 * 1024 * 1024),
    ("grpc.max_metadata_size", 4 * 1024 * 1024),  # a failed batch reports on every update
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 200),
    ("grpc.enable_http_proxy", 0),
    ("grpc.use_local_subchannel_pool", 1),
)


class GrpcTransport:
    """A connection to the switch at `address`. Each call gets `timeout` seconds."""

    def __init__(
        self,
        address: str,
        device_id: int,
        *,
        election_id: int = DEFAULT_ELECTION_ID,
        timeout: float = 30.0,
    ) -> None:
        self._address = address
        self._device_id = device_id
        self._election_id = U128.encode(election_id)
        self._timeout = timeout
        self._channel: Any = None
        self._stub: Any = None
        self._stream: Any = None
        self._listener: asyncio.Task[None] | None = None
        self._sending = asyncio.Lock()

    async def open(self, config: p4r.ForwardingPipelineConfig, on_packet: PacketHandler) -> None:
        """Become the primary, and load `config` unless its cookie is there already."""
        await self.close()
        self._channel = grpc.aio.insecure_channel(self._address, options=_CHANNEL_OPTIONS)
        self._stub = p4r_grpc.P4RuntimeStub(self._channel)
        with self._explained():
            async with asyncio.timeout(self._timeout):
                await self._arbitrate()
            self._listener = asyncio.create_task(self._listen(on_packet))
            if await self._cookie() != config.cookie.cookie:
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
                await self._stub.Write(request, timeout=self._timeout)
            except grpc.aio.AioRpcError as error:
                if len(outcomes := _outcomes(error)) != len(updates):
                    raise
                return outcomes
        return [None] * len(updates)

    async def read(self, requests: Sequence[p4r.Entity]) -> Sequence[p4r.Entity]:
        """Return the entities that the requests select."""
        request = p4r.ReadRequest(device_id=self._device_id, entities=requests)
        with self._explained():
            call = self._stub.Read(request, timeout=self._timeout)
            parts: list[Sequence[p4r.Entity]] = [response.entities async for response in call]
        return parts[0] if len(parts) == 1 else [entity for part in parts for entity in part]

    async def send_packet(self, packet: p4r.PacketOut) -> None:
        """Send a packet-out."""
        with self._explained():
            async with asyncio.timeout(self._timeout), self._sending:
                await self._stream.write(p4r.StreamMessageRequest(packet=packet))

    async def close(self) -> None:
        """Disconnect. The switch keeps forwarding."""
        if self._listener:
            self._listener.cancel()
        if self._channel:
            await self._channel.close()
        self._listener = self._channel = None

    async def _arbitrate(self) -> None:
        self._stream = self._stub.StreamChannel(wait_for_ready=True)
        claim = p4r.MasterArbitrationUpdate(
            device_id=self._device_id, election_id=self._election_id
        )
        await self._stream.write(p4r.StreamMessageRequest(arbitration=claim))
        answer = await self._stream.read()
        if answer is grpc.aio.EOF or answer.arbitration.status.code != rpc_code.OK:
            raise SwitchUnavailableError(f"{self._address}: another controller is the primary")

    async def _listen(self, on_packet: PacketHandler) -> None:
        # A broken stream shows in the next call, which is where it can be reported.
        with contextlib.suppress(grpc.aio.AioRpcError):
            while (message := await self._stream.read()) is not grpc.aio.EOF:
                if message.HasField("packet"):
                    on_packet(message.packet)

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
        try:
            yield
        except grpc.aio.AioRpcError as error:
            cause = f"{error.code().name}: {error.details()}"
            raise SwitchUnavailableError(f"{self._address}: {cause}") from None
        except TimeoutError:
            cause = f"no answer in {self._timeout:g} s"
            raise SwitchUnavailableError(f"{self._address}: {cause}") from None
        except (asyncio.InvalidStateError, grpc.aio.UsageError):
            raise SwitchUnavailableError(f"{self._address}: the connection has closed") from None


def _outcomes(error: Any) -> list[str | None]:
    """The fate of each update of a failed batch, or nothing if it failed as a whole."""
    details = dict(tuple(error.trailing_metadata() or ())).get("grpc-status-details-bin", b"")
    statuses = [
        p4r.Error.FromString(d.value) for d in rpc_status.Status.FromString(details).details
    ]
    return [refusal(s.canonical_code, s.message) if s.canonical_code else None for s in statuses]
