"""The two ways for a controller to reach simulated switches."""

import contextlib
from collections.abc import AsyncIterator, Sequence

from finsy.proto import p4r

from softswitch.p4runtime.server import P4RuntimeService, serve
from softswitch.p4runtime.status import RequestError
from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.p4runtime.transport import (
    NotificationHandler,
    PacketHandler,
    Role,
    SwitchUnavailableError,
    Transport,
    refusal,
)
from splitway.p4runtime.wire import EncodedUpdate
from splitway.simulator.engine.network import SimulatedNetwork
from splitway.simulator.engine.switch import SimulatedSwitch


class DirectTransport:
    """P4Runtime by function call, in no virtual time. Messages and checks are as over gRPC."""

    _skips_zeros = False

    waiting_packets = 0

    def __init__(self, switch: SimulatedSwitch) -> None:
        self.on_notification: NotificationHandler = lambda _message: None
        self._switch = switch
        self._device = switch.device

    @property
    def role(self) -> Role:
        """This client's role. The one that connected last is the primary."""
        if self not in self._switch.clients:
            return Role.ABSENT
        return Role.PRIMARY if self._switch.clients[-1] is self else Role.BACKUP

    async def connect(self, on_packet: PacketHandler) -> None:
        """Join the switch's clients."""

        def packet_in(frame: bytes) -> None:
            if packet := self._device.packets.packet_in(frame):
                on_packet(packet)

        if self.role is Role.ABSENT and self._switch.is_reachable:
            self._switch.clients.append(self)
        self._require_answer()
        if self.role is Role.PRIMARY:
            self._switch.connect_cpu(packet_in)

    async def load(self, *configs: p4r.ForwardingPipelineConfig) -> p4r.ForwardingPipelineConfig:
        """Load the first pipeline, unless the switch has the cookie of any. Return what it runs."""
        running = await self.runs(*configs)
        if running:
            return running
        commit = p4r.SetForwardingPipelineConfigRequest.VERIFY_AND_COMMIT
        self._device.set_pipeline(commit, configs[0])
        return configs[0]

    async def runs(
        self, *configs: p4r.ForwardingPipelineConfig
    ) -> p4r.ForwardingPipelineConfig | None:
        """Which of these pipelines the switch has the cookie of, if any."""
        with contextlib.suppress(RequestError):
            cookie_only = p4r.GetForwardingPipelineConfigRequest.COOKIE_ONLY
            cookie = self._device.get_pipeline(cookie_only).cookie
            for config in configs:
                if config.cookie == cookie:
                    return config
        return None

    async def write(self, updates: Sequence[EncodedUpdate]) -> list[str | None]:
        """Apply one batch. For each update, return why it was refused, or None."""
        self._require_answer()
        if self.role is not Role.PRIMARY:
            raise SwitchUnavailableError("another controller is the primary")
        await self._switch.before_write(updates)
        try:
            outcomes = self._device.entities.write_encoded(b"".join(updates))
        except RequestError as error:
            raise SwitchUnavailableError(refusal(error.code, str(error))) from None
        return [refusal(error.code, str(error)) if error else None for error in outcomes]

    async def read(self, requests: Sequence[p4r.Entity]) -> p4r.ReadResponse:
        """Return the entities that the requests select."""
        self._require_answer()
        try:
            return self._device.entities.read(requests, self._skips_zeros)
        except RequestError as error:
            raise SwitchUnavailableError(refusal(error.code, str(error))) from None

    def send_packet(self, packet: p4r.PacketOut) -> bool:
        """Send a packet-out, and return whether the switch took it."""
        is_taken = self.role is Role.PRIMARY and self._switch.is_reachable
        if is_taken:
            self._switch.packet_out(self._device.packets.frame_of(packet))
        return is_taken

    def acknowledge(self, ack: p4r.DigestListAck) -> None:
        """Tell the switch that a list of digests has been dealt with."""
        if self.role is Role.PRIMARY and self._switch.is_reachable:
            self._device.acknowledge(ack)

    def poll(self) -> None:
        """Pass the digests and idle timeouts that are due to `on_notification`."""
        for message in self._device.take_notifications():
            if self.role is Role.PRIMARY and self._switch.is_reachable:
                self.on_notification(message)

    async def close(self) -> None:
        """Leave the switch's clients."""
        if self.role is Role.PRIMARY:
            self._switch.connect_cpu(None)
        self._switch.clients = [client for client in self._switch.clients if client is not self]

    def _require_answer(self) -> None:
        if self.role is Role.ABSENT or not self._switch.is_reachable:
            raise SwitchUnavailableError("no answer")


class ObservingTransport(DirectTransport):
    """Reads a switch without being its client, so no controller notices.

    Of a table's counters it gets only those that have counted anything, which are often few.
    """

    _skips_zeros = True

    def _require_answer(self) -> None:
        pass


def direct_transports(network: SimulatedNetwork) -> dict[str, DirectTransport]:
    """A direct transport to each switch."""
    return {node: DirectTransport(switch) for node, switch in network.switches.items()}


@contextlib.asynccontextmanager
async def served(network: SimulatedNetwork) -> AsyncIterator[dict[str, str]]:
    """Serve each switch over gRPC on a free loopback port, and yield their addresses."""
    addresses = {}
    async with contextlib.AsyncExitStack() as servers:
        for node, switch in network.switches.items():
            service = P4RuntimeService(switch.device, switch.packet_out)
            switch.connect_cpu(service.packet_in)
            port = await servers.enter_async_context(serve(service, "127.0.0.1:0"))
            addresses[node] = f"127.0.0.1:{port}"
        yield addresses


@contextlib.asynccontextmanager
async def loopback_transports(network: SimulatedNetwork) -> AsyncIterator[dict[str, Transport]]:
    """Serve the switches, and yield a gRPC transport to each."""
    async with served(network) as addresses:
        yield {
            node: GrpcTransport(address, network.switches[node].device.device_id)
            for node, address in addresses.items()
        }
