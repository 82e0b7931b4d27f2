"""A site, built of embedded switches and simulated links."""

import functools
import math
import random
import struct
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import NamedTuple

from softswitch.causes import Detail
from softswitch.device import Device
from softswitch.native.memory import Array
from softswitch.program import Program, Scratch
from softswitch.queues import MOST_HELD, NO_QUEUE, Held, Queues
from splitway.model.programs import SwitchProgram
from splitway.model.site import Site
from splitway.model.wiring import HOST_MTU, Host
from splitway.simulator.engine.clock import Clock
from splitway.simulator.engine.endless import endless_error
from splitway.simulator.engine.ledger import PacketLedger
from splitway.simulator.engine.link import HostLinks, SimulatedLink
from splitway.simulator.engine.native.state import NO_LINK, LossReason, Port, PortKind
from splitway.simulator.engine.traits import ProgramTraits

DEFAULT_QUEUE_LIMIT = 256
BY_PIPELINE = LossReason.PIPELINE.name.lower()
"""The reason for a loss that the switch's own counters explain."""
NO_CONTROLLER = "no_controller"

Place = int | str
"""Where a packet is lost: a link's index, or a node. The hosts' links follow the network's."""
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
    `program` is the last that it has loaded. A trace has `divert_packet_out` take the port and the
    frame of each packet-out instead.
    """

    def __init__(
        self,
        clock: Clock,
        number: int,
        traits: ProgramTraits,
        held: Array[Held],
        scratch: Scratch,
        on_loss: Callable[[str], None],
        ledger: PacketLedger | None = None,
        settings: SwitchProgram | None = None,
    ) -> None:
        self._clock = clock
        self._traits = traits
        self._on_loss = on_loss
        self.device = Device(number, scratch)
        self._ledger = ledger
        self._cpu_port = settings.cpu_port if settings else traits.cpu_port
        self._is_cpu_connected = False
        self.program: Program | None = None
        if settings:
            self.device.detail = Detail.CAUSES
            self.device.priority_queues = settings.priority_queues
        self.device.on_load = self._on_load
        self.device.is_port_up = self._is_port_up
        self.ports = Array(Port, traits.drop_port + 1)
        self._busy_until = _filled(len(self.ports), NO_QUEUE)
        clock.world.switches[number].update(
            running=self.device.running,
            queues=Queues(busy_until=self._busy_until, held=held, states=clock.world.states),
            ports=self.ports,
        )
        self.links: dict[int, SimulatedLink] = {}
        self.taps: dict[int, FrameHandler] = {}
        self.clients: list[object] = []
        self.is_reachable = True
        self.divert_packet_out: Callable[[int, bytes], None] | None = None
        self.before_write: Callable[[Sequence[bytes]], Awaitable[None]] = _ignore_write
        self.connect_cpu(None)

    def restart(self) -> None:
        """Lose the program, the entries, the queues and the controllers."""
        self._lose_queues()
        self.device.clear()
        self.clients = []
        self.connect_cpu(None)

    def tap(self, port: int, receive: FrameHandler) -> None:
        """Have the frames that leave by a port come to Python."""
        self.taps[port] = receive
        self.ports[port].kind = PortKind.PYTHON
        self._busy_until[port] = NO_QUEUE

    def connect(self, port: int, link: SimulatedLink) -> None:
        """Have a port send on a link, and so have a queue."""
        self.links[port] = link
        link.on_status = self.device.check_ports
        self.ports[port].update(kind=PortKind.LINK, index=link.index)
        self._busy_until[port] = 0
        self._clock.world.links[link.index].update(
            near_switch=self.device.device_id, near_port=port
        )
        if self.device.priority_queues > 1:
            link.divide_queue(self.device.priority_queues)

    def connect_cpu(self, packet_in: FrameHandler | None) -> None:
        """Pass the frames that leave by the CPU port to `packet_in`, or else lose them."""

        def receive(frame: bytes) -> None:
            if packet_in and self.is_reachable:
                packet_in(frame)
            else:
                self._count_loss(self._traits.cpu_port, frame, NO_CONTROLLER)

        self._is_cpu_connected = packet_in is not None
        if self._cpu_port is not None:
            self.tap(self._cpu_port, receive)

    def pass_to_tap(self, port: int, frame: bytes) -> None:
        """Take a frame that has left by one of the `taps`."""
        if self._ledger:
            is_heard = port != self._cpu_port or (self._is_cpu_connected and self.is_reachable)
            self._ledger.note_packet_in(frame, is_heard)
        self.taps[port](frame)

    def receive(self, port: int, frame: bytes) -> None:
        """Have a frame arrive now."""
        if self._ledger:
            self._ledger.note_packet_out(frame)
        is_forwarded = self._clock.inject(self.device.device_id, port, frame)
        if not is_forwarded:
            self._count_loss(port, frame, BY_PIPELINE if self.device.has_pipeline else _SWITCH_DOWN)

    def packet_out(self, frame: bytes) -> None:
        """Take a frame from the controller."""
        if self._cpu_port is not None:
            (self.divert_packet_out or self.receive)(self._cpu_port, frame)

    def _on_load(self, program: Program) -> None:
        self._lose_queues()  # what another program has saved means nothing to this one
        self.program = program
        self._clock.reserve_states(program.state_bytes)

    def _is_port_up(self, port: int) -> bool:
        if port in self.links:
            return not self.links[port].is_cut
        return 0 <= port < len(self.ports) and self.ports[port].kind != PortKind.UNUSED

    def _lose_queues(self) -> None:
        if self.device.running.plane.code:
            for link in self.links.values():
                link.lose_queue()
            self._clock.report_losses()

    def _count_loss(self, port: int, frame: bytes, reason: str) -> None:
        if self._ledger:  # which counts its own
            return
        if port == self._traits.cpu_port:
            frame = frame[self._traits.cpu_header_bytes :]
        if not self._traits.is_supervision(frame):
            self._on_loss(reason)


class SimulatedNetwork:
    """The switches and links of a site. They forward nothing until a controller programs them.

    For a user's `programs` there is a `ledger`, and the links have the MTUs that the lab's have.
    `places` are those of losses, by the numbers that the machine code gives them.
    """

    def __init__(
        self,
        site: Site,
        traits: ProgramTraits,
        queue_limit: int,
        seed: int,
        largest_payload: int,
        programs: Mapping[str, SwitchProgram] | None = None,
    ) -> None:
        programs = programs or {}
        self.site = site
        self.on_loss: Callable[[Losses], None] = lambda _losses: None
        self._nodes = site.network.nodes
        linked_hosts = [host for host in site.wiring.hosts if host.capacity or host.delay]
        link_count = len(site.network.links) + 2 * len(linked_hosts)
        self.places: list[Place] = [*range(link_count), *self._nodes]

        largest_mtu = max(site.wiring.host_mtu, site.wiring.link_mtu if programs else 0)
        largest_frame = max(largest_payload, largest_mtu) + _MOST_HEADER_BYTES
        self.clock = Clock(len(self._nodes), link_count, queue_limit, largest_frame)
        self.clock.on_frame = self._pass_to_tap
        self.clock.on_loss = self._report_losses
        self.clock.on_endless = self._raise_endless
        self.ledger = PacketLedger(self.clock) if programs else None
        self.clock.world.update(
            host_mtu=max(site.wiring.host_mtu, HOST_MTU),
            random_state=random.Random(f"wires {seed}").getrandbits(62),
            uplinks=_filled(len(site.wiring.hosts), NO_LINK),
            cpu_port=traits.cpu_port,
            cpu_header_bytes=traits.cpu_header_bytes,
            probe_ethertype=traits.probe_ethertype,
            echo_ethertype=traits.echo_ethertype,
            longest_echo=traits.longest_echo,
        )
        held = Array(Held, MOST_HELD)  # only one switch runs at a time
        scratch = Scratch()
        self.switches = {
            node: SimulatedSwitch(
                self.clock,
                number,
                traits,
                held,
                scratch,
                functools.partial(self.lose, node),
                self.ledger,
                programs.get(node),
            )
            for number, node in enumerate(self._nodes)
        }
        self.links = [self._connect(index) for index in range(len(site.network.links))]
        self.host_links: dict[str, HostLinks] = {}
        """The links of the hosts that have been plugged in, and have a capacity or a delay."""

    def plug_in(self, host: Host, number: int, usual_delay: float) -> None:
        """Connect one of the world's hosts to its port, by a link if it has a capacity or delay."""
        switch = self.switches[host.node]
        if not (host.capacity or host.delay):
            switch.ports[host.port].update(kind=PortKind.HOST, index=number)
            return
        index = len(self.links) + 2 * len(self.host_links)
        rate = host.capacity or math.inf
        delay = host.delay or usual_delay
        up = SimulatedLink(self.clock, index, rate, delay)
        down = SimulatedLink(self.clock, index + 1, rate, delay)
        self.host_links[host.name] = HostLinks(up, down)
        world = self.clock.world
        world.uplinks[number] = up.index
        world.links[up.index].update(switch=switch.device.device_id, port=host.port)
        world.links[down.index].update(is_to_host=True, host=number)
        switch.connect(host.port, down)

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
        simulated = SimulatedLink(self.clock, index, link.capacity, link.delay)
        self.clock.world.links[index].update(switch=far_switch, port=in_port)
        self.switches[link.src].connect(out_port, simulated)
        if self.ledger:
            simulated.set_faults(mtu=self.site.wiring.link_mtu)
        return simulated

    def _pass_to_tap(self, switch: int, port: int, frame: bytes) -> None:
        self.switches[self._nodes[switch]].pass_to_tap(port, frame)

    def _raise_endless(self) -> None:
        raise endless_error(self.clock.world, self._nodes)

    def _report_losses(
        self, place: int, reason: LossReason, packets: int, first_at: float, last_at: float
    ) -> None:
        self.on_loss(Losses(self.places[place], reason.name.lower(), packets, first_at, last_at))


def _filled(length: int, number: int) -> Array[int]:
    numbers = Array(int, length)
    numbers.view[:] = struct.pack("q", number) * length
    return numbers
