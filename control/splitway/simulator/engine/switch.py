"""One embedded switch of a simulated network."""

import struct
from collections.abc import Awaitable, Callable, Sequence

from softswitch.causes import Detail
from softswitch.device import Device
from softswitch.native.memory import Array
from softswitch.program import Program, Scratch
from softswitch.queues import MOST_HELD, NO_QUEUE, Held, Queues
from splitway.model.programs import SwitchProgram
from splitway.simulator.engine.clock import Clock
from splitway.simulator.engine.ledger import PacketLedger
from splitway.simulator.engine.link import SimulatedLink
from splitway.simulator.engine.native.state import LossReason, Port, PortKind
from splitway.simulator.engine.traits import ProgramTraits

BY_PIPELINE = LossReason.PIPELINE.name.lower()
"""The reason for a loss that the switch's own counters explain."""
NO_CONTROLLER = "no_controller"

FrameHandler = Callable[[bytes], None]

_SWITCH_DOWN = LossReason.SWITCH_DOWN.name.lower()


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
        self._busy_until = filled(len(self.ports), NO_QUEUE)
        self._shared_held = held
        self._queues = Queues(busy_until=self._busy_until, held=held, states=clock.world.states)
        clock.world.switches[number].update(
            running=self.device.running,
            queues=self._queues,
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
            if not self._ledger.note_packet_in(frame, is_heard):
                return
        self.taps[port](frame)

    def receive(self, port: int, frame: bytes) -> None:
        """Have a frame arrive now."""
        if self._ledger and not self._ledger.note_packet_out(frame):
            return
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
        own = program.description.has_priority
        self._queues.held = Array(Held, MOST_HELD) if own else self._shared_held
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


def filled(length: int, number: int) -> Array[int]:
    """An array that has the same number throughout."""
    numbers = Array(int, length)
    numbers.view[:] = struct.pack("q", number) * length
    return numbers
