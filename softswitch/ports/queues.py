"""Queues before egress, on the real clock, for the ports whose rates are known.

A program sees only the queues inside its switch. So its packets wait here, and each port sends no
faster than the link behind it.
"""

import asyncio
import math
from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from softswitch.device import Device
from softswitch.native.library import Functions
from softswitch.native.memory import Array, Bytes
from softswitch.ports import PORT_COUNT
from softswitch.queues import MOST_HELD, NO_QUEUE, Held, Queues, run
from softswitch.state import LONGEST_FRAME, Plane

QUEUE_LIMIT = 64
"""The packets that can wait at each priority of a port, as in BMv2."""

_COMPILED = Functions(run)


class _Waiting(NamedTuple):
    """A packet between ingress and egress, and the plane that its `state` belongs to."""

    frame: bytes
    state: bytes
    plane: Plane
    enq_qdepth: int


@dataclass
class _Port:
    """A port's Mbit/s, the µs at which it has sent its last frame, and what waits by priority."""

    rate: float
    free_at: float = 0.0
    waiting: defaultdict[int, deque[_Waiting]] = field(default_factory=lambda: defaultdict(deque))
    timer: asyncio.TimerHandle | None = None

    @property
    def first_queue(self) -> deque[_Waiting] | None:
        """That of the highest priority at which a packet waits."""
        priorities = [priority for priority, queue in self.waiting.items() if queue]
        return self.waiting[max(priorities)] if priorities else None


class EgressQueues:
    """Takes frames through a device, and gives each that leaves to `send`, with its port.

    The event loop waits in whole milliseconds, so a port catches up in bursts of that length.
    """

    def __init__(self, device: Device, send: Callable[[int, bytes], None]) -> None:
        self._device = device
        self._send = send
        self._run_program = _COMPILED[run]  # now, as compiling it would stall a switch at work
        self._ports: dict[int, _Port] = {}
        self._frame = Bytes(LONGEST_FRAME)
        self._states = Bytes(0)
        self._busy_until = Array(int, PORT_COUNT)
        for number in range(PORT_COUNT):
            self._busy_until[number] = NO_QUEUE
        self._queues = Queues(busy_until=self._busy_until, held=Array(Held, MOST_HELD))

    def set_rates(self, rates: Mapping[int, float]) -> None:
        """Give ports their rates in Mbit/s. One that is no longer among them has no limit."""
        for port in self._ports.values():
            port.rate = math.inf
        for number, rate in rates.items():
            port = self._ports.setdefault(number, _Port(rate))
            port.rate = rate
            self._busy_until[number] = math.ceil(port.free_at)

    def arrive(self, port: int, frame: bytes) -> None:
        """Take a frame that has come in by a port."""
        now = self._device.clock()
        for number in self._ports:
            self._serve(number, now)
        self._queues.is_leaving = False
        self._run(port, frame, now)

    def _serve(self, number: int, now: int) -> None:
        """Take through egress the packets whose turn at a port has come."""
        port = self._ports[number]
        while port.free_at <= now and port.first_queue:
            queue = port.first_queue
            packet = queue.popleft()
            if packet.plane is not self._device.running.plane:
                continue  # another program has been loaded since
            if len(self._states) < self._device.state_bytes:
                self._states = Bytes(self._device.state_bytes)
            self._states.write(0, packet.state)
            self._queues.update(is_leaving=True, states=self._states)
            self._queues.update(enq_qdepth=packet.enq_qdepth, deq_qdepth=len(queue))
            # At the time of its turn, so that a late timer takes nothing from the port's rate.
            self._run(number, packet.frame, math.ceil(port.free_at))

    def _run(self, port: int, frame: bytes, now: int) -> None:
        """Run the program once, queue what it holds, and send what leaves."""
        plane = self._device.running.plane
        queues = self._queues
        queues.time = now
        self._frame.write(0, frame)
        count = self._run_program(plane, queues, port, self._frame, 0, len(frame), now)
        for number, leaving in self._device.departures(count, frame):
            if number in self._ports:
                self._occupy(number, len(leaving), now)
            self._send(number, leaving)
        for position in range(queues.held_count):
            self._enqueue(queues.held[position], frame)

    def _occupy(self, number: int, length: int, now: int) -> None:
        """Keep a port busy with a frame. Those that follow each other lose no part of a µs."""
        port = self._ports[number]
        start = port.free_at if math.ceil(port.free_at) == now else now
        port.free_at = start + 8 * length / port.rate
        self._busy_until[number] = math.ceil(port.free_at)

    def _enqueue(self, held: Held, frame: bytes) -> None:
        plane = self._device.running.plane
        queue = self._ports[held.port].waiting[held.priority]
        if len(queue) < QUEUE_LIMIT:
            if held.is_recirculated:
                frame = plane.output.read(held.frame, held.frame_length)
            state = plane.output.read(held.state, held.state_bytes)
            queue.append(_Waiting(frame[: held.frame_length], state, plane, len(queue)))
            self._wake_when_free(held.port)

    def _wake_when_free(self, number: int) -> None:
        port = self._ports[number]
        if port.timer is None and port.first_queue:
            seconds = (port.free_at - self._device.clock()) / 1e6
            port.timer = asyncio.get_running_loop().call_later(seconds, self._on_free, number)

    def _on_free(self, number: int) -> None:
        self._ports[number].timer = None
        self._serve(number, self._device.clock())
        self._wake_when_free(number)
