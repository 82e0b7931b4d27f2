"""A site, built of embedded switches and wires."""

import functools
import random
from collections.abc import Callable

from softswitch.device import Device
from splitway.model.site import Site
from splitway.model.wiring import Host
from splitway.pipeline.schema import CPU_PORT
from splitway.simulator.clock import Clock, Handler
from splitway.simulator.wire import LossHandler, Wire
from splitway.traffic.lldp import is_lldp

DEFAULT_QUEUE_LIMIT = 256
BY_PIPELINE = "pipeline"
"""The reason for a loss that the switch's own counters explain."""

Place = int | str
"""A link's index, or a node."""

_CPU_HEADER_BYTES = 2


class SimulatedSwitch:
    """A device, and where each of its ports leads. Unless it `answers`, it only forwards.

    `probe_octets` is the part of each port's bytes that the controller's probes make up.
    """

    def __init__(self, clock: Clock, device_id: int, on_loss: LossHandler) -> None:
        self.device = Device(device_id, self._queue_depth)
        self.wires: dict[int, Wire] = {}
        self.outputs: dict[int, Handler[bytes]] = {}
        self.probe_octets: dict[int, int] = {}
        self.clients: list[object] = []
        self.answers = True
        self._clock = clock
        self._on_loss = on_loss
        self.connect_cpu(None)

    def restart(self) -> None:
        """Lose the program, the entries and the controllers."""
        self.device.clear()
        self.clients = []
        self.connect_cpu(None)

    def input(self, port: int) -> Handler[bytes]:
        """The handler for frames that arrive at `port`."""
        device, output_at = self.device, self.outputs.get

        def receive(now: float, frame: bytes) -> None:
            sent = device.process(port, frame, int(now * 1e6))
            if sent and (output := output_at(sent[0])):
                output(now, sent[1])
            else:
                self._on_loss(frame, BY_PIPELINE if device.has_pipeline else "switch_down")

        return receive

    def _queue_depth(self, port: int) -> int:
        return self.wires[port].depth(self._clock.now) if port in self.wires else 0

    def connect_cpu(self, packet_in: Callable[[bytes], None] | None) -> None:
        """Pass the frames that leave by the CPU port to `packet_in`, or else lose them."""

        def send(_now: float, frame: bytes) -> None:
            if packet_in and self.answers:
                packet_in(frame)
            else:
                self._on_loss(frame[_CPU_HEADER_BYTES:], "no_controller")

        self.outputs[CPU_PORT] = send

    def packet_out(self, frame: bytes) -> None:
        """Take a frame from the controller."""
        now = self._clock.now
        sent = self.device.process(CPU_PORT, frame, int(now * 1e6))
        if not (sent and (output := self.outputs.get(sent[0]))):
            self._on_loss(frame[_CPU_HEADER_BYTES:], BY_PIPELINE)
            return
        port, wire = sent[0], self.wires.get(sent[0])
        before = wire.octets if wire else 0
        output(now, sent[1])
        if wire and is_lldp(sent[1]):
            self.probe_octets[port] = self.probe_octets.get(port, 0) + wire.octets - before


class SimulatedNetwork:
    """The switches and links of a site. They forward nothing until a controller programs them.

    `on_loss` hears where and why each packet is lost, unless it is a probe.
    """

    def __init__(self, site: Site, queue_limit: int = DEFAULT_QUEUE_LIMIT, seed: int = 0) -> None:
        self.site = site
        self.clock = Clock()
        self.on_loss: Callable[[Place, str], None] = lambda _place, _reason: None
        self.switches = {
            node: SimulatedSwitch(self.clock, device_id, functools.partial(self._lose, node))
            for device_id, node in enumerate(site.network.nodes)
        }
        self.wires: list[Wire] = []
        generator = random.Random(f"wires {seed}")
        for link, (out, into) in zip(site.network.links, site.wiring.link_ports, strict=True):
            far_end = self.switches[link.dst].input(into)
            lose = functools.partial(self._lose, len(self.wires))
            self.wires.append(
                Wire(self.clock, far_end, link.capacity, link.delay, queue_limit, lose, generator)
            )
            self.switches[link.src].wires[out] = self.wires[-1]
            self.switches[link.src].outputs[out] = self.wires[-1].send

    @property
    def carried_octets(self) -> list[int]:
        """The bytes that each link has carried, without the probes."""
        return [
            self.wires[index].octets - self.switches[node].probe_octets.get(port, 0)
            for (node, port), index in self.site.link_at.items()
        ]

    def attach(self, host: Host, receive: Handler[bytes]) -> Handler[bytes]:
        """Plug a host straight into its switch, and return the handler through which it sends."""
        switch = self.switches[host.node]
        switch.outputs[host.port] = receive
        return switch.input(host.port)

    def _lose(self, place: Place, frame: bytes, reason: str) -> None:
        if not is_lldp(frame):
            self.on_loss(place, reason)
