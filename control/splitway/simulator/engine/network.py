"""A site, built of embedded switches and wires."""

import random
from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple

from finsy.proto import p4r

from softswitch.device import Device
from softswitch.native.memory import Array
from softswitch.program import QueueGauge
from splitway.model.site import Site
from splitway.model.wiring import HOST_MTU, Host
from splitway.pipeline.echoes import is_supervision
from splitway.pipeline.schema import CPU_PORT, DROP_PORT
from splitway.simulator.engine.clock import Clock
from splitway.simulator.engine.link import Wire
from splitway.simulator.engine.native import links
from splitway.simulator.engine.native.loop import COMPILED
from splitway.simulator.engine.native.state import Gauge, Outlet, Port, Reason

DEFAULT_QUEUE_LIMIT = 256
BY_PIPELINE = Reason.PIPELINE.name.lower()
"""The reason for a loss that the switch's own counters explain."""
NO_CONTROLLER = "no_controller"

Place = int | str
"""A link's index, or a node."""

_CPU_HEADER_BYTES = 2
_HEADER_ROOM = 96  # beside a payload


class Losses(NamedTuple):
    """Some packets that one place lost for one reason, between two times. None is a probe."""

    place: Place
    reason: str
    packets: int
    first: float
    last: float


async def _unwatched(_updates: Sequence[p4r.Update]) -> None:
    pass


class SimulatedSwitch:
    """A device, and where each of its ports leads. Unless it `answers`, it only forwards.

    An observer may set `before_write`, which sees a direct transport's batch before it is applied.
    """

    def __init__(self, clock: Clock, number: int, on_loss: Callable[[str], None]) -> None:
        self._gauge = Gauge(world=clock.world, switch=number)
        gauge = QueueGauge(COMPILED.address_of(links.queue_depth), self._gauge.address)
        self.device = Device(number, gauge)
        self.ports = Array(Port, DROP_PORT + 1)
        clock.world.switches[number].update(running=self.device.running, ports=self.ports)
        self.links: dict[int, Wire] = {}
        self.taps: dict[int, Callable[[bytes], None]] = {}
        self.clients: list[object] = []
        self.is_reachable = True
        self.before_write: Callable[[Sequence[p4r.Update]], Awaitable[None]] = _unwatched
        self._clock = clock
        self._on_loss = on_loss
        self.connect_cpu(None)

    def restart(self) -> None:
        """Lose the program, the entries and the controllers."""
        self.device.clear()
        self.clients = []
        self.connect_cpu(None)

    def tap(self, port: int, receive: Callable[[bytes], None]) -> None:
        """Have the frames that leave by a port come to Python."""
        self.taps[port] = receive
        self.ports[port].outlet = Outlet.PYTHON

    def connect_cpu(self, packet_in: Callable[[bytes], None] | None) -> None:
        """Pass the frames that leave by the CPU port to `packet_in`, or else lose them."""

        def receive(frame: bytes) -> None:
            if packet_in and self.is_reachable:
                packet_in(frame)
            else:
                self._lose(frame[_CPU_HEADER_BYTES:], NO_CONTROLLER)

        self.tap(CPU_PORT, receive)

    def receive(self, port: int, frame: bytes) -> None:
        """Have a frame arrive now."""
        if not self._clock.inject(self.device.device_id, port, frame):
            reason = BY_PIPELINE if self.device.has_pipeline else "switch_down"
            self._lose(frame[_CPU_HEADER_BYTES * (port == CPU_PORT) :], reason)

    def packet_out(self, frame: bytes) -> None:
        """Take a frame from the controller."""
        self.receive(CPU_PORT, frame)

    def _lose(self, frame: bytes, reason: str) -> None:
        if not is_supervision(frame):
            self._on_loss(reason)


class SimulatedNetwork:
    """The switches and links of a site. They forward nothing until a controller programs them."""

    def __init__(
        self,
        site: Site,
        queue_limit: int = DEFAULT_QUEUE_LIMIT,
        seed: int = 0,
        largest_payload: int = HOST_MTU,
    ) -> None:
        self.site = site
        self.on_loss: Callable[[Losses], None] = lambda _losses: None
        nodes = site.network.nodes
        links = site.network.links
        largest_frame = max(largest_payload, site.wiring.host_mtu) + _HEADER_ROOM
        self.clock = clock = Clock(len(nodes), len(links), queue_limit, largest_frame)
        clock.world.random_state = random.Random(f"wires {seed}").getrandbits(62)
        self.switches = {node: self._switch(node, number) for number, node in enumerate(nodes)}
        self.links: list[Wire] = []
        for link, (out, into) in zip(links, site.wiring.link_ports, strict=True):
            index = len(self.links)
            far_end = (site.network.numbers[link.dst], into)
            self.links.append(wire := Wire(clock, index, far_end, link.capacity, link.delay))
            self.switches[link.src].links[out] = wire
            self.switches[link.src].ports[out].update(outlet=Outlet.WIRE, index=index)
        places: list[Place] = [*range(len(links)), *nodes]
        clock.on_frame = lambda switch, port, frame: self.switches[nodes[switch]].taps[port](frame)
        clock.on_loss = lambda place, reason, *rest: self.on_loss(
            Losses(places[place], reason.name.lower(), *rest)
        )

    def attach(self, host: Host, receive: Callable[[bytes], None]) -> None:
        """Have Python play a host."""
        self.switches[host.node].tap(host.port, receive)

    def lose(self, node: str, reason: str) -> None:
        """Count a packet that is lost now, outside the machine code."""
        self.on_loss(Losses(node, reason, 1, self.clock.now, self.clock.now))

    def _switch(self, node: str, number: int) -> SimulatedSwitch:
        return SimulatedSwitch(self.clock, number, lambda reason: self.lose(node, reason))
