"""What has become of each packet under programs that may copy it, as Python sees it."""

from collections import deque
from collections.abc import Iterator
from ipaddress import IPv4Address
from typing import NamedTuple

import numpy as np

from softswitch.native.memory import Array
from softswitch.queues import MOST_HELD
from splitway.simulator.engine.clock import Clock
from splitway.simulator.engine.native import endless, ledger
from splitway.simulator.engine.native.headers import TRANSPORT_START
from splitway.simulator.engine.native.ledger_state import Death, Original
from splitway.simulator.engine.native.loop import COMPILED

MOST_PUNTED = 1 << 14
"""The packets that a controller may hold at once, and yet have them known when it sends them."""

_DEATH = np.dtype([(name, np.int64) for name in Death.fields])
_KINDS_OF_DEATH_A_PLACE = 64
_COPIES_A_LINK = 32


class PacketFields(NamedTuple):
    """The addresses, ports and protocol with which a host sent a packet."""

    src: str
    dst: str
    src_port: int
    dst_port: int
    protocol: int


def fields_of(packet: Death | Original) -> PacketFields | None:
    """Those of a flow's packet."""
    if not packet.is_of_flow:
        return None
    src, dst = divmod(packet.addresses % 2**64, 2**32)
    src_port, dst_port = divmod(packet.ports, 2**16)
    return PacketFields(
        str(IPv4Address(src)), str(IPv4Address(dst)), src_port, dst_port, packet.protocol
    )


class _Punt(NamedTuple):
    """A packet that is with the controller. `tail` is all that follows its IPv4 header."""

    time: float
    packet: int
    tail: bytes


class PacketLedger:
    """Starts the engine's ledger, whose totals are in `state`, and follows it through controllers.

    A packet-out is a copy of an earlier packet-in if it ends in that one's transport header and
    payload, whatever the controller has done to the headers before those.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        world = clock.world
        places = len(world.links) + len(world.switches)
        self.state = world.ledger
        self.state.update(
            deaths=Array(Death, 2 << (_KINDS_OF_DEATH_A_PLACE * (places + 16)).bit_length()),
            is_suspect=Array(int, len(world.switches)),
            most_hops=max(endless.MOST_HOPS, 2 * len(world.switches)),
            most_copies=max(endless.MOST_COPIES, _COPIES_A_LINK * len(world.links)),
        )
        clock.follow_copies(most_at_once=2 * MOST_HELD)  # as many may depart as are held
        self._punts: deque[_Punt] = deque()
        self._by_length: dict[int, dict[bytes, int]] = {}

    def deaths(self) -> Iterator[Death]:
        """Each way in which packets have been lost so far."""
        counts = np.frombuffer(self.state.deaths.view, _DEATH)["count"]
        return map(self.state.deaths.__getitem__, np.flatnonzero(counts).tolist())

    def note_packet_in(self, frame: bytes, is_heard: bool) -> None:
        """Account for the frame that has just left a switch for Python."""
        index = self.state.collected
        if not index:
            return
        length = self.state.originals[self.state.copies[index].original].length
        if COMPILED[ledger.give_to_controller](self._clock.world, is_heard):
            tail = frame[TRANSPORT_START - length :]
            self._punts.append(_Punt(self._clock.now, index, tail))
            self._by_length.setdefault(len(tail), {})[tail] = index
            if len(self._punts) > MOST_PUNTED:
                self._expire_first()

    def note_packet_out(self, frame: bytes) -> None:
        """Find the packet that the next frame to be injected is a copy of, if there is one."""
        found = (tails.get(frame[-length:]) for length, tails in self._by_length.items())
        self.state.returning = next(filter(None, found), 0)

    def expire_punts(self, before: float) -> None:
        """Give up on the packets that the controller has had since before some time."""
        while self._punts and self._punts[0].time < before:
            self._expire_first()
        self._clock.report_losses()

    def run_down(self) -> None:
        """Stop the hosts, and run until the network is empty or a packet is found to be endless.

        On slow or full links, a loop can take longer to reach its bound than the traffic lasts.
        """
        self._clock.report_captures()
        self._clock.world.is_capturing = False
        self.state.is_running_down = True
        self._clock.run()

    def _expire_first(self) -> None:
        _, index, tail = self._punts.popleft()
        tails = self._by_length.get(len(tail), {})
        if tails.get(tail) == index:
            del tails[tail]
            if not tails:
                del self._by_length[len(tail)]
        COMPILED[ledger.expire_punted](self._clock.world)
