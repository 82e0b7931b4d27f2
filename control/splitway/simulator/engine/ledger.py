"""What has become of each packet under programs that may copy it, as Python sees it."""

from collections import deque
from collections.abc import Iterator
from ipaddress import IPv4Address
from typing import NamedTuple, TypeVar

import numpy as np

from softswitch.native.memory import Array
from softswitch.queues import MOST_HELD
from splitway.simulator.engine.clock import Clock
from splitway.simulator.engine.native import endless, ledger
from splitway.simulator.engine.native.headers import IPV4_START, TRANSPORT_START
from splitway.simulator.engine.native.ledger_state import Death, Original
from splitway.simulator.engine.native.loop import COMPILED
from splitway.simulator.engine.relays import Lineage, Relays, Visit

Found = TypeVar("Found")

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
    visit: Visit


class PacketLedger:
    """Starts the engine's ledger, whose totals are in `state`, and follows it through controllers.

    A packet-out is a copy of an earlier packet-in if it ends in that one's transport header and
    payload, whatever the controller has done to the headers before those. A frame of no flow is
    new at each packet-out. For `Relays`, it is sent on if it goes out at once with the same bytes
    behind its Ethernet header. `endless_relay` is a packet that the controller never lets end.
    """

    def __init__(self, clock: Clock) -> None:
        self.endless_relay: Lineage | None = None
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
        self._by_length: dict[int, dict[bytes, _Punt]] = {}
        self._relays = Relays(self.state)
        self._others: dict[int, dict[bytes, Visit]] = {}  # like the punts, but of one instant
        self._others_time = 0.0

    def deaths(self) -> Iterator[Death]:
        """Each way in which packets have been lost so far."""
        counts = np.frombuffer(self.state.deaths.view, _DEATH)["count"]
        return map(self.state.deaths.__getitem__, np.flatnonzero(counts).tolist())

    def note_packet_in(self, frame: bytes, is_heard: bool) -> bool:
        """Account for the frame that has just left a switch for Python.

        Return whether to pass it on. At the end, that is only done for what has been relayed.
        """
        index = self.state.collected
        if not index:
            return not self.state.is_running_down
        copy = self.state.copies[index]
        length = self.state.originals[copy.original].length
        visit = self._relays.visit(copy, self._clock.world.packets[index].switch, frame)
        is_wanted = not self.state.is_running_down or visit.lineage.packet_outs > 0
        if COMPILED[ledger.give_to_controller](self._clock.world, is_heard):
            tail = frame[TRANSPORT_START - length :]
            self._punts.append(_Punt(self._clock.now, index, tail, visit))
            self._by_length.setdefault(len(tail), {})[tail] = self._punts[-1]
            if len(self._punts) > MOST_PUNTED:
                self._expire_first()
        elif length > IPV4_START:
            body = frame[IPV4_START - length :]
            self._present_others().setdefault(len(body), {})[body] = visit
        return is_wanted

    def note_packet_out(self, frame: bytes) -> bool:
        """Find the packet that the next frame to be injected is a copy of, if there is one.

        Return False once a packet is endless, as its error must not be raised in a plug-in's call.
        """
        if self.state.endless or self.endless_relay:
            return False
        punt = _by_ending(self._by_length, frame)
        self.state.returning = punt.packet if punt else 0
        visit = punt.visit if punt else _by_ending(self._present_others(), frame)
        if visit and self._relays.is_endless(visit):
            self.endless_relay = visit.lineage
        if visit and not punt:
            self._clock.make_room()  # which may put other records first
            self._relays.bequeath(visit.lineage)
        return True

    def expire_punts(self, before: float) -> None:
        """Give up on the packets that the controller has had since before some time."""
        while self._punts and self._punts[0].time < before:
            self._expire_first()
        self._clock.report_losses()

    def stop_hosts(self) -> None:
        """Let the network run empty from now on, unless a packet is found to be endless.

        On slow or full links, a loop can take longer to reach its bound than the traffic lasts.
        """
        self._clock.report_captures()
        self._clock.world.is_capturing = False
        self.state.is_running_down = True

    def _present_others(self) -> dict[int, dict[bytes, Visit]]:
        if self._others_time != self._clock.now:
            self._others_time = self._clock.now
            self._others.clear()
        return self._others

    def _expire_first(self) -> None:
        punt = self._punts.popleft()
        tail = punt.tail
        tails = self._by_length.get(len(tail), {})
        if tails.get(tail) is punt:
            del tails[tail]
            if not tails:
                del self._by_length[len(tail)]
        COMPILED[ledger.expire_punted](self._clock.world)


def _by_ending(by_length: dict[int, dict[bytes, Found]], frame: bytes) -> Found | None:
    """What is filed under the last bytes of a frame."""
    found = (endings.get(frame[-length:]) for length, endings in by_length.items())
    return next(filter(None, found), None)
