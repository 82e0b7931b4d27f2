"""Virtual time: runs the machine code, and does for it what only Python can."""

import math
from collections.abc import Callable

from softswitch.native.memory import Array, Bytes
from splitway.simulator.engine.native import hosts, loop, packets, reno
from splitway.simulator.engine.native.loop import COMPILED, Stop
from splitway.simulator.engine.native.state import (
    REASON_COUNT,
    Arrival,
    Event,
    Loss,
    Packet,
    Reason,
    Switch,
    Traffic,
    Transfer,
    Wire,
    World,
)

_FEWEST = 256  # packets, events and transfers
_CACHE_LINE = 64


class Clock:
    """Holds the `world`. Whoever builds on it sets the three handlers.

    `on_frame` takes a switch, a port and a frame that left there for Python. `on_loss` takes a
    place, a reason, a count, and the times of the first and the last. `on_last_flow` may give more.
    """

    def __init__(self, switches: int, wires: int, queue_limit: int, largest_frame: int) -> None:
        self.on_frame: Callable[[int, int, bytes], None] = lambda *_: None
        self.on_loss: Callable[[int, Reason, int, float, float], None] = lambda *_: None
        self.on_last_flow: Callable[[], None] = lambda: None
        traffic = Traffic(arrivals=Array(Arrival, 0), transfers=Array(Transfer, 0), early_bytes=1)
        traffic.update(chains=Array(int, 0), early=Bytes(0))
        self.world = World(
            events=Array(Event, 0),
            packets=Array(Packet, 1),
            frames=Bytes(0),
            # An odd number of cache lines, so that the frames' headers do not compete for a few.
            slot_bytes=((packets.HEADROOM + largest_frame) // _CACHE_LINE + 1 | 1) * _CACHE_LINE,
            longest_frame=largest_frame,
            exchange=Bytes(2 * largest_frame),
            packets_needed=2 * reno.PACKETS_BESIDE_A_WINDOW,
            links=Array(Wire, wires),
            access=Wire(),
            outbox=Wire(),
            queue_limit=queue_limit,
            switches=Array(Switch, switches),
            losses=Array(Loss, (wires + switches) * REASON_COUNT),
            new_losses=Array(int, (wires + switches) * REASON_COUNT),
            traffic=traffic,
        )
        self._until = 0.0
        self._exchange = self.world.exchange.view
        self._longest_frame = largest_frame
        self.make_room()

    @property
    def now(self) -> float:
        """The time in seconds."""
        return self.world.now

    @now.setter
    def now(self, time: float) -> None:
        self.world.now = time

    def run(self, until: float = math.inf) -> None:
        """Run every event up to and including `until`, or by default until none is left."""
        self._until = until
        advance = COMPILED[loop.advance]
        while (stop := advance(self.world, self._until)) != Stop.TIME_IS_UP:
            if stop == Stop.FRAMES_FOR_PYTHON:
                self._hand_over_frames()
            elif stop == Stop.OUT_OF_ROOM:
                self.make_room()
            elif stop == Stop.OUT_OF_FLOWS:
                self.on_last_flow()
        if self._until < math.inf:
            self.now = self._until
        self.report_losses()

    def pause(self) -> None:
        """Make `run` return at the present time."""
        self._until = self.now

    def inject(self, switch: int, port: int, frame: bytes) -> bool:
        """Have a frame arrive at a switch now, and return whether any frame found a way out."""
        if len(frame) > self._longest_frame:
            return False
        self._exchange[: len(frame)] = frame
        inject = COMPILED[loop.inject]
        while (sent := inject(self.world, switch, port, len(frame))) == loop.NO_ROOM:
            self.make_room()
        self._hand_over_frames()
        return bool(sent)

    def report_losses(self) -> None:
        """Pass on those that the machine code has counted."""
        world = self.world
        for position in range(world.new_loss_count):
            loss = world.losses[index := world.new_losses[position]]
            place, reason = divmod(index, REASON_COUNT)
            self.on_loss(place, Reason(reason), loss.count, loss.first, loss.last)
            loss.count = 0
        world.new_loss_count = 0

    def _hand_over_frames(self) -> None:
        collect = COMPILED[loop.collect]
        while (found := collect(self.world)) >= 0:
            self.on_frame(
                found >> 32, found >> 16 & 0xFFFF, bytes(self._exchange[: found & 0xFFFF])
            )

    def make_room(self) -> None:
        """Grow the pools, so that the machine code has what one more event could need."""
        world = self.world
        traffic = self.world.traffic
        while COMPILED[loop.is_short_of_room](world):
            if world.event_count + loop.EVENTS_NEEDED > len(world.events):
                world.events.resize(max(2 * len(world.events), _FEWEST))
            if world.free_packets < world.packets_needed:
                first = len(world.packets)
                world.packets.resize(end := max(2 * first, _FEWEST))
                world.frames.resize(end * world.slot_bytes)
                COMPILED[packets.release_range](world, first, end)
            if not traffic.free_transfer:
                traffic.transfers.resize(count := max(2 * len(traffic.transfers), _FEWEST))
                traffic.early.resize(count * traffic.early_bytes)
                traffic.chains = Array(int, 2 * count)
                COMPILED[hosts.relink](traffic)
