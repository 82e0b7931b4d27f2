"""Virtual time: runs the compiled event loop, and allocates its memory."""

import math
from collections.abc import Callable

import numpy as np

from softswitch.native.memory import Array, Bytes
from splitway.simulator.engine.native import capture, events, hosts, ledger, loop, packets
from splitway.simulator.engine.native.flow_state import Connection, FlowArrival, Traffic
from splitway.simulator.engine.native.ledger_state import Copy, Death, Ledger, Original
from splitway.simulator.engine.native.linux.state import SERIAL_WORDS, Socket, Stack
from splitway.simulator.engine.native.loop import COMPILED, COMPILED_LEAN, Stop
from splitway.simulator.engine.native.state import (
    REASON_COUNT,
    Event,
    Link,
    Loss,
    LossReason,
    Packet,
    PriorityQueue,
    Switch,
    World,
)
from splitway.simulator.engine.native.tcp import output, spans
from splitway.simulator.engine.native.tcp.state import Receiver, Sender, Span, Tcp

_SMALLEST_POOL = 256
_EVENTS_NEEDED = 256
_CACHE_LINE = 64
_CAPTURED_FRAMES = 4096  # in a batch, which is more than one event can make


class Clock:
    """Runs a simulation, whose state is `world`, and calls four handlers that its owner sets.

    `on_frame` takes a switch, a port and a frame that left there for Python. `on_loss` takes a
    place, a reason, a count, and the times of the first and the last. `on_last_flow` may add flows.
    `on_endless` must raise: the ledger has found a packet that never ends.

    If it `is_lean`, its `compiled` code lacks the ledger, Linux hosts and priority queues.
    """

    def __init__(
        self, switches: int, links: int, queue_limit: int, largest_frame: int, is_lean: bool = False
    ) -> None:
        self.compiled = COMPILED_LEAN if is_lean else COMPILED
        self.on_frame: Callable[[int, int, bytes], None] = lambda *_: None
        self.on_loss: Callable[[int, LossReason, int, float, float], None] = lambda *_: None
        self.on_last_flow: Callable[[], None] = lambda: None
        self.on_endless: Callable[[], None] = lambda: None
        traffic = Traffic(
            arrivals=Array(FlowArrival, 0),
            connections=Array(Connection, 0),
            buckets=Array(int, 0),
            stack=Stack(sockets=Array(Socket, 0), serials=Array(int, 0)),
            tcp=Tcp(senders=Array(Sender, 0), receivers=Array(Receiver, 0), spans=Array(Span, 1)),
        )
        self.world = World(
            events=Array(Event, 0),
            events_needed=_EVENTS_NEEDED,
            packets=Array(Packet, 1),
            frames=Bytes(0),
            slot_bytes=_slot_bytes(largest_frame),
            longest_frame=largest_frame,
            exchange=Bytes(2 * largest_frame),
            packets_needed=3 * output.MOST_PER_EVENT,
            states=Bytes(0),
            links=Array(Link, links),
            access=Link(),
            inbox=Link(),
            outbox=Link(),
            queue_limit=queue_limit,
            priority_queues=Array(PriorityQueue, 0),
            switches=Array(Switch, switches),
            losses=Array(Loss, (links + switches) * REASON_COUNT),
            new_losses=Array(int, (links + switches) * REASON_COUNT),
            traffic=traffic,
            captured=Bytes(0),
            ledger=Ledger(
                originals=Array(Original, 1),
                copies=Array(Copy, 1),
                current=Copy(),
                endless_original=Original(),
                deaths=Array(Death, 0),
                is_suspect=Array(int, 0),
            ),
            punted=Link(),
            may_make_icmp=True,
        )
        self._on_capture: Callable[[memoryview], None] = lambda _records: None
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
        advance = self.compiled[loop.advance]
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
        """Have a frame arrive at a switch now, and return whether the switch forwarded it."""
        if len(frame) > self._longest_frame:
            return False
        self._exchange[: len(frame)] = frame
        inject = self.compiled[loop.inject]
        while (sent := inject(self.world, switch, port, len(frame))) == loop.NO_ROOM:
            self.make_room()
        self._hand_over_frames()
        return bool(sent)

    def report_losses(self) -> None:
        """Pass the losses that the machine code has counted to `on_loss`."""
        world = self.world
        for position in range(world.new_loss_count):
            index = world.new_losses[position]
            loss = world.losses[index]
            place, reason = divmod(index, REASON_COUNT)
            self.on_loss(place, LossReason(reason), loss.count, loss.first_at, loss.last_at)
            loss.count = 0
        world.new_loss_count = 0

    def make_room(self) -> None:
        """Grow the pools, so that the machine code has what one more event could need."""
        world = self.world
        if world.ledger.endless:
            self.on_endless()
        while self.compiled[loop.is_short_of_room](world):
            if not events.has_room(world, world.events_needed):
                world.events.resize(_doubled(len(world.events)))
            if world.free_packets < world.packets_needed:
                self._grow_packets()
            if world.traffic.tcp.free_spans < spans.NEEDED:
                self._grow_spans()
            if not world.traffic.free_connection:
                self._grow_connections()
            self.report_captures()

    def follow_copies(self, most_at_once: int) -> None:
        """Keep the ledger, for programs that make up to so many frames of one packet at once."""
        world = self.world
        world.follows_copies = True
        world.may_make_icmp = False  # to the ledger, an error is one more copy
        world.packets_needed += most_at_once
        world.events_needed += most_at_once
        self._grow_ledger()
        self.make_room()

    def fit_sockets(self) -> None:
        """Give Linux hosts their records for every connection."""
        traffic = self.world.traffic
        if traffic.has_linux_hosts:
            traffic.stack.sockets.resize(2 * len(traffic.connections))
            traffic.stack.serials.resize(SERIAL_WORDS * len(traffic.connections))

    def reserve_states(self, state_bytes: int) -> None:
        """Make room for a program that saves this much of each packet that waits."""
        world = self.world
        if state_bytes > world.state_bytes:
            count = len(world.packets)
            saved = np.array(world.states.view).reshape(count, world.state_bytes)
            world.state_bytes = state_bytes
            world.states.resize(count * state_bytes)
            np.asarray(world.states.view).reshape(count, state_bytes)[:, : saved.shape[1]] = saved

    def capture(self, on_capture: Callable[[memoryview], None]) -> None:
        """From now on, pass on every port's frames in batches, each after a `capture.RECORD`."""
        world = self.world
        world.captured.resize(2 * _CAPTURED_FRAMES * (capture.RECORD.size + world.slot_bytes))
        world.is_capturing = True
        self._on_capture = on_capture

    def report_captures(self) -> None:
        """Pass on the frames that have been captured since the last batch."""
        world = self.world
        if world.captured_bytes:
            self._on_capture(world.captured.view[: world.captured_bytes])
            world.captured_bytes = 0

    def _grow_packets(self) -> None:
        world = self.world
        old_count = len(world.packets)
        count = _doubled(old_count)
        world.packets.resize(count)
        world.frames.resize(count * world.slot_bytes)
        world.states.resize(count * world.state_bytes)
        self.compiled[packets.release_range](world, old_count, count)
        if world.follows_copies:
            self._grow_ledger()

    def _grow_ledger(self) -> None:
        state = self.world.ledger
        old_count = len(state.originals)
        count = len(self.world.packets)
        state.originals.resize(count)
        state.copies.resize(count)
        self.compiled[ledger.add_originals](state, old_count, count)

    def _grow_spans(self) -> None:
        tcp = self.world.traffic.tcp
        old_count = len(tcp.spans)
        tcp.spans.resize(_doubled(old_count))
        self.compiled[spans.add_to_pool](tcp, old_count, len(tcp.spans))

    def _grow_connections(self) -> None:
        traffic = self.world.traffic
        count = _doubled(len(traffic.connections))
        traffic.connections.resize(count)
        if traffic.tcp.is_used:
            traffic.tcp.senders.resize(count)
            traffic.tcp.receivers.resize(count)
        else:  # copying would make UDP flows pay for these arrays, which are free until written
            traffic.tcp.update(senders=Array(Sender, count), receivers=Array(Receiver, count))
        self.fit_sockets()
        traffic.buckets = Array(int, 2 * count)
        self.compiled[hosts.rehash](traffic)

    def _hand_over_frames(self) -> None:
        collect = self.compiled[loop.collect]
        while (found := collect(self.world)) >= 0:
            switch = found >> 32
            port = found >> 16 & 0xFFFF
            length = found & 0xFFFF
            self.on_frame(switch, port, bytes(self._exchange[:length]))


def _doubled(pool_size: int) -> int:
    return max(2 * pool_size, _SMALLEST_POOL)


def _slot_bytes(largest_frame: int) -> int:
    """The room for a frame: an odd number of cache lines, so that headers spread over the cache."""
    cache_lines = (packets.HEADROOM + largest_frame) // _CACHE_LINE + 1
    return (cache_lines | 1) * _CACHE_LINE
