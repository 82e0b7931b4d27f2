"""A site, built of embedded switches and wires."""

from collections.abc import Callable

from softswitch.device import Device
from splitway.model.site import Site
from splitway.model.wiring import Host
from splitway.pipeline.schema import CPU_PORT
from splitway.simulator.clock import Clock, Handler
from splitway.simulator.wire import Wire

DEFAULT_QUEUE_LIMIT = 256


class SimulatedSwitch:
    """A device, and where each of its ports leads. Unless it `answers`, it only forwards."""

    def __init__(self, clock: Clock, device_id: int) -> None:
        self.device = Device(device_id, self._queue_depth)
        self.wires: dict[int, Wire] = {}
        self.outputs: dict[int, Handler[bytes]] = {}
        self.clients: list[object] = []
        self.answers = True
        self._clock = clock

    def restart(self) -> None:
        """Lose the program, the entries and the controllers."""
        self.device.clear()
        self.clients = []

    def input(self, port: int) -> Handler[bytes]:
        """The handler for frames that arrive at `port`."""
        device, output_at = self.device, self.outputs.get

        def receive(now: float, frame: bytes) -> None:
            sent = device.process(port, frame, int(now * 1e6))
            if sent and (output := output_at(sent[0])):
                output(now, sent[1])

        return receive

    def _queue_depth(self, port: int) -> int:
        return self.wires[port].depth(self._clock.now) if port in self.wires else 0

    def connect_cpu(self, packet_in: Callable[[bytes], None]) -> None:
        """Pass the frames that leave by the CPU port to `packet_in`."""
        self.outputs[CPU_PORT] = lambda _now, frame: packet_in(frame)

    def packet_out(self, frame: bytes) -> None:
        """Take a frame from the controller."""
        self.input(CPU_PORT)(self._clock.now, frame)


class SimulatedNetwork:
    """The switches and links of a site. They forward nothing until a controller programs them."""

    def __init__(self, site: Site, queue_limit: int = DEFAULT_QUEUE_LIMIT) -> None:
        self.site = site
        self.clock = Clock()
        self.switches = {
            node: SimulatedSwitch(self.clock, device_id)
            for device_id, node in enumerate(site.network.nodes)
        }
        self.wires = []
        for link, (out, into) in zip(site.network.links, site.wiring.link_ports, strict=True):
            far_end = self.switches[link.dst].input(into)
            self.wires.append(Wire(self.clock, far_end, link.capacity, link.delay, queue_limit))
            self.switches[link.src].wires[out] = self.wires[-1]
            self.switches[link.src].outputs[out] = self.wires[-1].send

    def attach(self, host: Host, receive: Handler[bytes]) -> Handler[bytes]:
        """Plug a host straight into its switch, and return the handler through which it sends."""
        switch = self.switches[host.node]
        switch.outputs[host.port] = receive
        return switch.input(host.port)
