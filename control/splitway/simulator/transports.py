"""The two ways for a controller to reach simulated switches."""

import contextlib
from collections.abc import AsyncIterator, Sequence

from finsy.proto import p4r

from softswitch.p4runtime.server import P4RuntimeService, serve
from softswitch.p4runtime.status import RequestError
from splitway.runtime.grpc_transport import GrpcTransport
from splitway.runtime.transport import PacketHandler, SwitchUnavailableError, Transport, refusal
from splitway.simulator.network import SimulatedNetwork, SimulatedSwitch


class DirectTransport:
    """The same P4Runtime messages and checks as over gRPC, by function call and in no time."""

    def __init__(self, switch: SimulatedSwitch) -> None:
        self._switch = switch
        self._device = switch.device

    async def open(self, config: p4r.ForwardingPipelineConfig, on_packet: PacketHandler) -> None:
        """Load `config` unless its cookie is there already."""

        def packet_in(frame: bytes) -> None:
            if packet := self._device.packets.packet_in(frame):
                on_packet(packet)

        self._switch.connect_cpu(packet_in)
        with contextlib.suppress(RequestError):
            cookie_only = p4r.GetForwardingPipelineConfigRequest.COOKIE_ONLY
            if self._device.get_pipeline(cookie_only).cookie == config.cookie:
                return
        self._device.set_pipeline(p4r.SetForwardingPipelineConfigRequest.VERIFY_AND_COMMIT, config)

    async def write(self, updates: Sequence[p4r.Update]) -> list[str | None]:
        """Apply one batch. For each update, return why it was refused, or None."""
        try:
            outcomes = self._device.entities.write(updates)
        except RequestError as error:
            raise SwitchUnavailableError(refusal(error.code, str(error))) from None
        return [refusal(error.code, str(error)) if error else None for error in outcomes]

    async def read(self, requests: Sequence[p4r.Entity]) -> Sequence[p4r.Entity]:
        """Return the entities that the requests select."""
        try:
            return self._device.entities.read(requests).entities
        except RequestError as error:
            raise SwitchUnavailableError(refusal(error.code, str(error))) from None

    async def send_packet(self, packet: p4r.PacketOut) -> None:
        """Send a packet-out."""
        self._switch.packet_out(self._device.packets.frame_of(packet))

    async def close(self) -> None:
        """Stop taking packet-ins."""
        self._switch.connect_cpu(lambda _frame: None)


def direct_transports(network: SimulatedNetwork) -> dict[str, Transport]:
    """A direct transport to each switch."""
    return {node: DirectTransport(switch) for node, switch in network.switches.items()}


@contextlib.asynccontextmanager
async def loopback_transports(network: SimulatedNetwork) -> AsyncIterator[dict[str, Transport]]:
    """Serve each switch over gRPC on a free loopback port, and yield transports to them."""
    transports: dict[str, Transport] = {}
    async with contextlib.AsyncExitStack() as servers:
        for node, switch in network.switches.items():
            service = P4RuntimeService(switch.device, switch.packet_out)
            switch.connect_cpu(service.packet_in)
            port = await servers.enter_async_context(serve(service, "127.0.0.1:0"))
            transports[node] = GrpcTransport(f"127.0.0.1:{port}", switch.device.device_id)
        yield transports
