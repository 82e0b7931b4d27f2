"""The gRPC service in front of a device."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable
from typing import Any

import grpc
from finsy.proto import U128, p4r, p4r_grpc, rpc_code, rpc_status

from softswitch.device import Device
from softswitch.errors import SwitchError
from softswitch.p4runtime.arbitration import Arbiter, Client
from softswitch.p4runtime.status import RequestError, target_failure, unimplemented
from softswitch.p4runtime.tls import Tls

_API_VERSION = "1.3.0"
_STATUS_CODES = {status.value[0]: status for status in grpc.StatusCode}
_OPTIONS = (
    ("grpc.max_receive_message_length", 256 * 1024 * 1024),
    # gRPC would otherwise share a port that is in use, and each switch would get some clients.
    ("grpc.so_reuseport", 0),
)

Context = Any


class P4RuntimeService:
    """Serves one device. `inject` takes the frame of each packet-out."""

    def __init__(self, device: Device, inject: Callable[[bytes], None]) -> None:
        self._device = device
        self._inject = inject
        self._arbiters = {device.device_id: Arbiter(device.device_id)}

    def packet_in(self, frame: bytes) -> None:
        """Send the primary a frame that left by the CPU port."""
        packet = self._device.packets.packet_in(frame)
        if packet:
            self._arbiters[self._device.device_id].deliver(p4r.StreamMessageResponse(packet=packet))

    def send_notifications(self) -> None:
        """Send the primary the digests and idle timeouts that are due by the device's clock."""
        for message in self._device.take_notifications():
            self._arbiters[self._device.device_id].deliver(message)

    async def Capabilities(self, _request: object, _context: Context) -> p4r.CapabilitiesResponse:
        """The version of P4Runtime."""
        return p4r.CapabilitiesResponse(p4runtime_api_version=_API_VERSION)

    async def SetForwardingPipelineConfig(
        self, request: p4r.SetForwardingPipelineConfigRequest, context: Context
    ) -> p4r.SetForwardingPipelineConfigResponse:
        """Load a program."""
        async with _answering(context):
            self._arbiter(request.device_id).authorise(request)
            if request.device_id != self._device.device_id:
                raise target_failure(f"this is device {self._device.device_id}")
            self._device.set_pipeline(request.action, request.config)
        return p4r.SetForwardingPipelineConfigResponse()

    async def GetForwardingPipelineConfig(
        self, request: p4r.GetForwardingPipelineConfigRequest, context: Context
    ) -> p4r.GetForwardingPipelineConfigResponse:
        """The program, its P4Info or just its cookie."""
        async with _answering(context):
            config = self._own(request.device_id).get_pipeline(request.response_type)
        return p4r.GetForwardingPipelineConfigResponse(config=config)

    async def Write(self, request: p4r.WriteRequest, context: Context) -> p4r.WriteResponse:
        """Apply a batch. If any update fails, the status details hold every update's outcome."""
        async with _answering(context):
            self._arbiter(request.device_id).authorise(request)
            entities = self._own(request.device_id).entities
            if request.atomicity != p4r.WriteRequest.CONTINUE_ON_ERROR:
                raise unimplemented("a batch cannot be atomic")
            outcomes = entities.write_encoded(_only_updates(request))
        if any(outcomes):
            trailer = (("grpc-status-details-bin", _batch_status(outcomes).SerializeToString()),)
            await context.abort(grpc.StatusCode.UNKNOWN, "", trailer)
        return p4r.WriteResponse()

    async def Read(self, request: p4r.ReadRequest, context: Context) -> None:
        """Answer in one message, as BMv2 does, however large it is."""
        async with _answering(context):
            await context.write(self._own(request.device_id).entities.read(request.entities))

    async def StreamChannel(
        self, requests: AsyncIterator[p4r.StreamMessageRequest], context: Context
    ) -> None:
        """Arbitration, packets to and from the controller, digests and idle timeouts."""
        client = Client()
        listener = asyncio.create_task(self._listen(client, requests))
        try:
            while message := await client.outbox.get():
                await context.write(message)
            async with _answering(context):
                await listener
        finally:
            listener.cancel()

    async def _listen(
        self, client: Client, requests: AsyncIterator[p4r.StreamMessageRequest]
    ) -> None:
        arbiter = None
        try:
            async for request in requests:
                if request.HasField("arbitration"):
                    device_id = request.arbitration.device_id
                    arbiter = arbiter or self._arbiters.setdefault(device_id, Arbiter(device_id))
                    if arbiter.device_id != device_id:
                        raise RequestError(rpc_code.FAILED_PRECONDITION, "the device id changed")
                    arbiter.announce(client, U128.decode(request.arbitration.election_id))
                elif request.HasField("packet"):
                    self._packet_out(client, request.packet)
                elif request.HasField("digest_ack") and self._is_primary(client):
                    self._device.acknowledge(request.digest_ack)
        finally:
            client.outbox.put_nowait(None)
            if arbiter:
                arbiter.leave(client)
                if not arbiter.clients and arbiter.device_id != self._device.device_id:
                    self._arbiters.pop(arbiter.device_id, None)

    def _packet_out(self, client: Client, packet: p4r.PacketOut) -> None:
        # BMv2 says nothing of a packet-out that it refuses.
        if self._is_primary(client):
            with contextlib.suppress(RequestError):
                self._inject(self._device.packets.frame_of(packet))

    def _is_primary(self, client: Client) -> bool:
        return client is self._arbiter(self._device.device_id).primary

    def _arbiter(self, device_id: int) -> Arbiter:
        return self._arbiters.get(device_id) or Arbiter(device_id)

    def _own(self, device_id: int) -> Device:
        """The device, or for any other id a blank one, which is how BMv2 answers."""
        return self._device if device_id == self._device.device_id else Device(device_id)


@contextlib.asynccontextmanager
async def serve(
    service: P4RuntimeService, address: str, tls: Tls | None = None
) -> AsyncIterator[int]:
    """Serve at `host:port` and yield the port, which the system chooses if it is given as 0."""
    server = grpc.aio.server(options=_OPTIONS)
    p4r_grpc.add_P4RuntimeServicer_to_server(service, server)  # type: ignore[arg-type]
    try:
        if tls:
            port = server.add_secure_port(address, tls.credentials())
        else:
            port = server.add_insecure_port(address)
    except RuntimeError:
        raise SwitchError(f"cannot listen on {address}: it is in use or not valid") from None
    await server.start()
    try:
        yield port
    finally:
        await server.stop(grace=None)


def _only_updates(request: p4r.WriteRequest) -> bytes:
    """Strip a request of all but its updates, which is quicker than to copy them, and encode it."""
    request.DiscardUnknownFields()
    for field, _ in request.ListFields():
        if field.name != "updates":
            request.ClearField(field.name)  # type: ignore[arg-type]
    return request.SerializeToString()


def _batch_status(outcomes: list[RequestError | None]) -> rpc_status.Status:
    """The status of a batch that failed, with one detail for each update."""
    status = rpc_status.Status(code=rpc_code.UNKNOWN)
    for error in outcomes:
        detail = p4r.Error(canonical_code=error.code, message=str(error)) if error else p4r.Error()
        status.details.add().Pack(detail)
    return status


@contextlib.asynccontextmanager
async def _answering(context: Context) -> AsyncIterator[None]:
    """End the call with the status of a request that is refused."""
    try:
        yield
    except RequestError as error:
        await context.abort(_STATUS_CODES[error.code], str(error))
