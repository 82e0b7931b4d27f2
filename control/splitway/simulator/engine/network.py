"""A site, built of embedded switches and simulated links."""

import functools
import random
from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple

from softswitch.device import Device
from softswitch.native.memory import Array
from softswitch.program import QueueGauge
from splitway.model.site import Site
from splitway.model.wiring import Host
from splitway.simulator.engine.clock import Clock
from splitway.simulator.engine.link import SimulatedLink
from splitway.simulator.engine.native import links
from splitway.simulator.engine.native.loop import COMPILED
from splitway.simulator.engine.native.state import Gauge, LossReason, Port, PortKind
from splitway.simulator.engine.traits import ProgramTraits

DEFAULT_QUEUE_LIMIT = 256
BY_PIPELINE = LossReason.PIPELINE.name.lower()
"""The reason for a loss that the switch's own counters explain."""
NO_CONTROLLER = "no_controller"

Place = int | str
"""Where a packet is lost: a link's index, or a node."""
FrameHandler = Callable[[bytes], None]

_SWITCH_DOWN = LossReason.SWITCH_DOWN.name.lower()
_MOST_HEADER_BYTES = 96


class Losses(NamedTuple):
    """Some of the hosts' packets that one place lost for one reason, between two times."""

    place: Place
    reason: str
    packets: int
    first_at: float
    last_at: float


async def _ignore_write(_updates: Sequence[bytes]) -> None:
    pass


class SimulatedSwitch:
    """An embedded switch, and what each of its ports leads to.

    One that is not `is_reachable` still forwards, but no controller hears from it. `clients` are
    its direct transports, and `before_write` sees each of their batches before it is applied.
    """

    def __init__(
        self, clock: Clock, number: int, traits: ProgramTraits, on_loss: Callable[[str], None]
    ) -> None:
        self._clock = clock
        self._traits = traits
        self._on_loss = on_loss
        self._gauge = Gauge(world=clock.world, switch=number)  # the device has only its address
        gauge = QueueGauge(COMPILED.address_of(links.queue_depth), self._gauge.address)
        self.device = Device(number, gauge)
        self.ports = Array(Port, traits.drop_port + 1)
        clock.world.switches[number].update(running=self.device.running, ports=self.ports)
        self.links: dict[int, SimulatedLink] = {}
        self.taps: dict[int, FrameHandler] = {}
        self.clients: list[object] = []
        self.is_reachable = True
        self.before_write: Callable[[Sequence[bytes]], Awaitable[None]] = _ignore_write
        self.connect_cpu(None)

    def restart(self) -> None:
        """Lose the program, the entries and the controllers."""
        self.device.clear()
        self.clients = []
        self.connect_cpu(None)

    def tap(self, port: int, receive: FrameHandler) -> None:
        """Have the frames that leave by a port come to Python."""
        self.taps[port] = receive
        self.ports[port].kind = PortKind.PYTHON

    def connect_cpu(self, packet_in: FrameHandler | None) -> None:
        """Pass the frames that leave by the CPU port to `packet_in`, or else lose them."""

        def receive(frame: bytes) -> None:
            if packet_in and self.is_reachable:
                packet_in(frame)
            else:
                self._count_loss(self._traits.cpu_port, frame, NO_CONTROLLER)

        self.tap(self._traits.cpu_port, receive)

    def receive(self, port: int, frame: bytes) -> None:
        """Have a frame arrive now."""
        is_forwarded = self._clock.inject(self.device.device_id, port, frame)
        if not is_forwarded:
            self._count_loss(port, frame, BY_PIPELINE if self.device.has_pipeline else _SWITCH_DOWN)

    def packet_out(self, frame: bytes) -> None:
        """Take a frame from the controller."""
        self.receive(self._traits.cpu_port, frame)

    def _count_loss(self, port: int, frame: bytes, reason: str) -> None:
        if port == self._traits.cpu_port:
            frame = frame[self._traits.cpu_header_bytes :]
        if not self._traits.is_supervision(frame):
            self._on_loss(reason)


class SimulatedNetwork:
    """The switches and links of a site. They forward nothing until a controller programs them."""

    def __init__(
        self, site: Site, traits: ProgramTraits, queue_limit: int, seed: int, largest_payload: int
    ) -> None:
        self.site = site
        self.on_loss: Callable[[Losses], None] = lambda _losses: None
        self._nodes = site.network.nodes
        link_count = len(site.network.links)
        self._places: list[Place] = [*range(link_count), *self._nodes]

        largest_frame = max(largest_payload, site.wiring.host_mtu) + _MOST_HEADER_BYTES
        self.clock = Clock(len(self._nodes), link_count, queue_limit, largest_frame)
        self.clock.on_frame = self._pass_to_tap
        self.clock.on_loss = self._report_losses
        self.clock.world.update(
            random_state=random.Random(f"wires {seed}").getrandbits(62),
            probe_ethertype=traits.probe_ethertype,
            echo_ethertype=traits.echo_ethertype,
            longest_echo=traits.longest_echo,
        )
        self.switches = {
            node: SimulatedSwitch(self.clock, number, traits, functools.partial(self.lose, node))
            for number, node in enumerate(self._nodes)
        }
        self.links = [self._connect(index) for index in range(link_count)]

    def attach(self, host: Host, receive: FrameHandler) -> None:
        """Have the frames for a host come to Python."""
        self.switches[host.node].tap(host.port, receive)

    def lose(self, node: str, reason: str) -> None:
        """Count a packet that is lost now, outside the machine code."""
        self.on_loss(Losses(node, reason, 1, self.clock.now, self.clock.now))

    def _connect(self, index: int) -> SimulatedLink:
        link = self.site.network.links[index]
        out_port, in_port = self.site.wiring.link_ports[index]
        far_switch = self.site.network.numbers[link.dst]
        simulated = SimulatedLink(self.clock, index, far_switch, in_port, link.capacity, link.delay)
        near_switch = self.switches[link.src]
        near_switch.links[out_port] = simulated
        near_switch.ports[out_port].update(kind=PortKind.LINK, index=index)
        return simulated

    def _pass_to_tap(self, switch: int, port: int, frame: bytes) -> None:
        self.switches[self._nodes[switch]].taps[port](frame)

    def _report_losses(
        self, place: int, reason: LossReason, packets: int, first_at: float, last_at: float
    ) -> None:
        self.on_loss(Losses(self._places[place], reason.name.lower(), packets, first_at, last_at))
