"""P4Runtime over gRPC, on finsy's stubs.

finsy's own client is not used because its channel keeps gRPC's 4 MB limit, and BMv2 returns a
whole table in one message.
"""

import asyncio
import contextlib
import threading
from collections.abc import Iterator, Sequence
from typing import Any

import grpc
from finsy.proto import U128, p4r, p4r_grpc, rpc_code, rpc_status

from splitway.model.scenario import Credentials
from splitway.p4runtime.adaptive_timeout import AdaptiveTimeout
from splitway.p4runtime.election import primary_id
from splitway.p4runtime.grpc_channel import new_channel
from splitway.p4runtime.grpc_stream import Stream
from splitway.p4runtime.transport import (
    NotificationHandler,
    PacketHandler,
    Role,
    SwitchUnavailableError,
    refusal,
)
from splitway.p4runtime.wire import EncodedUpdate, write_request

_POLL = 0.005
_ALL_ENTRIES = p4r.Entity(table_entry=p4r.TableEntry())


class ElectionIdInUseError(SwitchUnavailableError):
    """Another connection to the switch has this election id. It may be a dead one of our own."""


class WrongDeviceError(SwitchUnavailableError):
    """The switch at this address has another device id."""


class GrpcTransport:
    """A gRPC connection to the switch at `address`.

    Each call gets at most `timeout` seconds, and reads and writes also keep to `adaptive_timeout`.

    `highest_id` is the election id that the switch last announced, and `other_primary` is that id
    while another controller holds the switch with it. A connection that has died can keep our own
    id in use for hours, so `step_when_in_use` is then added to it.

    A read or a write that reaches BMv2 while it loads a pipeline can crash it. `has_pipeline` says
    that this connection has seen the load end. Another thread that writes takes `thread_write`,
    then tests `has_pipeline`, and keeps the lock until it has its answer; a load waits for that.
    """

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
        self.adaptive_timeout = AdaptiveTimeout()
        self.expected_entries = 0
        """How many the switch may hold, if that makes a read of all its tables take long."""
        self.election_id = election_id or primary_id()
        self.step_when_in_use = 0
        self.highest_id = 0
        self.has_pipeline = False
        self.thread_write = threading.Lock()
        self.other_primary: int | None = None
        self.on_notification: NotificationHandler = lambda _message: None
        self._address = address
        self._device_id = device_id
        self._announced = asyncio.Event()
        self._timeout = timeout
        self._credentials = credentials
        self._channel: Any = None
        self._stub: Any = None
        self._on_packet: PacketHandler = lambda _packet: None
        self._stream: Stream | None = None

    @property
    def waiting_packets(self) -> int:
        """The packet-outs that wait. gRPC writes one at a time, which is slow on a busy machine."""
        return self._stream.outbox.qsize() if self._stream else 0

    async def connect(self, on_packet: PacketHandler) -> None:
        """Join the arbitration, unless this has joined it already. From then on `role` follows."""
        self._on_packet = on_packet
        if self.role is Role.ABSENT:
            try:
                await self._join()
            except ElectionIdInUseError:
                self.election_id = max(self.election_id + self.step_when_in_use, 0)
                await self._join()

    def open_channel(self) -> None:
        """Be able to read, without joining the arbitration."""
        self._channel = new_channel(grpc.aio, self._address, self._credentials)
        self._stub = p4r_grpc.P4RuntimeStub(self._channel)

    async def raise_id(self, election_id: int, seconds: float) -> None:
        """Claim the switch with a higher id. If it does not answer in time, disconnect."""
        self.election_id = election_id
        if self.role is Role.ABSENT or self._stream is None:
            return
        try:
            async with asyncio.timeout(seconds):
                await self._stream.outbox.put(self._arbitration_request())
                while self.highest_id < election_id:
                    self._announced.clear()
                    await self._announced.wait()
        except TimeoutError:
            await self.close()

    def blocking_channel(self) -> Any:
        """A second connection, for a thread that must not wait for the event loop."""
        return new_channel(grpc, self._address, self._credentials)

    def write_request(self, updates: Sequence[EncodedUpdate]) -> p4r.WriteRequest:
        """A batch in this controller's name. A switch takes it over any connection."""
        request = write_request(updates)
        request.device_id = self._device_id
        request.election_id.CopyFrom(U128.encode(self.election_id))
        return request

    async def load(self, *configs: p4r.ForwardingPipelineConfig) -> p4r.ForwardingPipelineConfig:
        """Load the first pipeline, unless the switch has the cookie of any. Return what it runs."""
        running = await self.runs(*configs)
        if running:
            return running
        while self.thread_write.locked():
            await asyncio.sleep(_POLL)
        request = p4r.SetForwardingPipelineConfigRequest(
            device_id=self._device_id,
            election_id=U128.encode(self.election_id),
            action=p4r.SetForwardingPipelineConfigRequest.VERIFY_AND_COMMIT,
            config=configs[0],
        )
        with self._as_unavailable():
            try:
                await self._stub.SetForwardingPipelineConfig(request, timeout=self._timeout)
            except grpc.aio.AioRpcError as error:
                # BMv2 accepts any device id until it is given a program for it.
                if error.code() == grpc.StatusCode.UNKNOWN and "device" in error.details():
                    raise self._wrong_device() from None
                raise
        self.has_pipeline = True
        return configs[0]

    async def runs(
        self, *configs: p4r.ForwardingPipelineConfig
    ) -> p4r.ForwardingPipelineConfig | None:
        """Which of these pipelines the switch has the cookie of, if any."""
        with self._as_unavailable():
            cookie = await self.adaptive_timeout.call(self._cookie)
        running = next((config for config in configs if config.cookie.cookie == cookie), None)
        self.has_pipeline = running is not None
        return running

    async def running_pipeline(self) -> p4r.ForwardingPipelineConfig | None:
        """The P4Info and the cookie of whatever the switch runs, or None if it is blank."""
        with self._as_unavailable():
            return await self._pipeline(p4r.GetForwardingPipelineConfigRequest.P4INFO_AND_COOKIE)

    async def write(self, updates: Sequence[EncodedUpdate]) -> list[str | None]:
        """Send one batch. For each update, return why it was refused, or None."""
        request = self.write_request(updates)
        with self._as_unavailable():
            try:
                await self.adaptive_timeout.call(
                    lambda: self._stub.Write(request, timeout=self._timeout), len(updates)
                )
            except grpc.aio.AioRpcError as error:
                outcomes = _outcomes(error)
                if len(outcomes) != len(updates):
                    raise
                return outcomes
        return [None] * len(updates)

    async def read(self, requests: Sequence[p4r.Entity]) -> p4r.ReadResponse:
        """Return the entities that the requests select."""

        async def read_parts() -> list[p4r.ReadResponse]:
            request = p4r.ReadRequest(device_id=self._device_id, entities=requests)
            return [part async for part in self._stub.Read(request, timeout=self._timeout)]

        items = self.expected_entries if _ALL_ENTRIES in requests[:1] else 0
        with self._as_unavailable():
            parts = await self.adaptive_timeout.call(read_parts, items)
        response = parts[0] if parts else p4r.ReadResponse()
        for part in parts[1:]:
            response.MergeFrom(part)
        return response

    def send_packet(self, packet: p4r.PacketOut) -> bool:
        """Queue a packet-out. It is lost if the switch has stopped taking them."""
        return self._send(p4r.StreamMessageRequest(packet=packet))

    def acknowledge(self, ack: p4r.DigestListAck) -> None:
        """Tell the switch that a list of digests has been dealt with."""
        self._send(p4r.StreamMessageRequest(digest_ack=ack))

    async def close(self) -> None:
        """Disconnect. The switch keeps forwarding."""
        channel = self._channel
        stream = self._stream
        self.role = Role.ABSENT
        self._channel = None
        self._stream = None
        self.has_pipeline = False
        if channel:
            await channel.close()
        if stream:
            await stream.end()

    def _send(self, message: p4r.StreamMessageRequest) -> bool:
        if self.role is not Role.PRIMARY or self._stream is None or self._stream.outbox.full():
            return False
        self._stream.outbox.put_nowait(message)
        return True

    async def _join(self) -> None:
        await self.close()
        self.open_channel()
        with self._as_unavailable():
            async with asyncio.timeout(self._timeout):
                stream = self._stub.StreamChannel()
                await stream.wait_for_connection()
                answer = await self._first_answer(stream)
        self._on_stream_message(answer)
        self._stream = Stream(stream, self._on_stream_message, self._on_stream_end)

    def _arbitration_request(self) -> p4r.StreamMessageRequest:
        election_id = U128.encode(self.election_id)
        claim = p4r.MasterArbitrationUpdate(device_id=self._device_id, election_id=election_id)
        return p4r.StreamMessageRequest(arbitration=claim)

    async def _first_answer(self, stream: Any) -> Any:
        try:
            await stream.write(self._arbitration_request())
            answer = await stream.read()
            if answer is grpc.aio.EOF:
                raise ConnectionError
        except grpc.aio.AioRpcError as error:
            if error.code() == grpc.StatusCode.NOT_FOUND:
                raise self._wrong_device() from None
            if error.code() == grpc.StatusCode.INVALID_ARGUMENT:
                cause = f"the election id {self.election_id} is in use"
                raise ElectionIdInUseError(f"{self._address}: {cause}") from None
            raise
        return answer

    def _wrong_device(self) -> WrongDeviceError:
        return WrongDeviceError(
            f"{self._address}: the switch has no device id {self._device_id};"
            " make its --device-id and the scenario's device_id agree"
        )

    def _on_stream_message(self, message: p4r.StreamMessageResponse) -> None:
        if message.HasField("packet"):
            self._on_packet(message.packet)
        elif message.HasField("arbitration"):
            code = message.arbitration.status.code
            self.role = Role.PRIMARY if code == rpc_code.OK else Role.BACKUP
            self.highest_id = U128.decode(message.arbitration.election_id)
            self.other_primary = self.highest_id if code == rpc_code.ALREADY_EXISTS else None
            self._announced.set()
        elif message.HasField("digest") or message.HasField("idle_timeout_notification"):
            self.on_notification(message)

    def _on_stream_end(self, stream: Stream) -> None:
        if stream is self._stream:
            self.role = Role.ABSENT

    async def _cookie(self) -> int | None:
        config = await self._pipeline(p4r.GetForwardingPipelineConfigRequest.COOKIE_ONLY)
        return None if config is None else int(config.cookie.cookie)

    async def _pipeline(
        self, parts: "p4r.GetForwardingPipelineConfigRequest.ResponseType.ValueType"
    ) -> p4r.ForwardingPipelineConfig | None:
        request = p4r.GetForwardingPipelineConfigRequest(
            device_id=self._device_id, response_type=parts
        )
        try:
            answer = await self._stub.GetForwardingPipelineConfig(request, timeout=self._timeout)
        except grpc.aio.AioRpcError as error:
            if error.code() == grpc.StatusCode.NOT_FOUND:
                raise self._wrong_device() from None
            if error.code() != grpc.StatusCode.FAILED_PRECONDITION:
                raise
            return None
        config: p4r.ForwardingPipelineConfig = answer.config
        return config

    @contextlib.contextmanager
    def _as_unavailable(self) -> Iterator[None]:
        """Turn each of gRPC's ways to fail into a SwitchUnavailableError that names the address."""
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
            task = asyncio.current_task()
            if task and task.cancelling():
                raise
        except (asyncio.InvalidStateError, grpc.aio.UsageError, ConnectionError):
            pass
        raise SwitchUnavailableError(f"{self._address}: {cause}")


def _outcomes(error: Any) -> list[str | None]:
    """The fate of each update of a failed batch, or nothing if it failed as a whole."""
    metadata = dict(tuple(error.trailing_metadata() or ()))
    status = rpc_status.Status.FromString(metadata.get("grpc-status-details-bin", b""))
    results = [p4r.Error.FromString(detail.value) for detail in status.details]
    return [
        refusal(result.canonical_code, result.message) if result.canonical_code else None
        for result in results
    ]
