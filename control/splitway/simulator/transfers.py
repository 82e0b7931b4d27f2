"""What the transport protocols have in common, and UDP."""

import math
import struct
from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass
from typing import Self

from splitway.model.settings.traffic import TrafficSettings
from splitway.simulator.clock import Clock, Handler
from splitway.traffic.flows import Flow
from splitway.traffic.frames import UDP_HEADERS_BYTES, udp_frame

STAMP = struct.Struct("!dI")
"""The start of every payload: when it was sent, and how many its flow had sent before it."""

_ENDLESS = 2**62


@dataclass(slots=True)
class Delivery:
    """Running totals for the data packets of the flows to one node."""

    sent: int = 0
    received: int = 0
    useful_bytes: int = 0  # not counting duplicates
    delay: float = 0.0
    reordered: int = 0  # arrived after a packet that was sent later
    out_of_sequence: int = 0  # did not follow the previous arrival, whether through loss or not

    def __add__(self, other: Self) -> Self:
        return type(self)(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def __sub__(self, other: Self) -> Self:
        return type(self)(*(a - b for a, b in zip(astuple(self), astuple(other), strict=True)))


class Transfer(ABC):
    """Both ends of one flow. `last_sent` is when each direction last sent, forward first."""

    def __init__(
        self,
        flow: Flow,
        settings: TrafficSettings,
        clock: Clock,
        send: tuple[Handler[bytes], Handler[bytes]],
        delivery: Delivery,
    ) -> None:
        self.finished_at = math.inf
        self.last_sent = [-math.inf, -math.inf]
        self.flow = flow
        self._settings = settings
        self._clock = clock
        self._send_forward, self._send_backward = send
        self._delivery = delivery
        self._segments = _ENDLESS if flow.pace else math.ceil(flow.size / settings.segment)
        self._last_size = max(flow.size - (self._segments - 1) * settings.segment, STAMP.size)
        self._packets_sent = 0
        self._latest_serial = self._previous_segment = -1

    @abstractmethod
    def start(self, now: float) -> None:
        """Send the first packet."""

    @abstractmethod
    def at_receiver(self, now: float, frame: bytes) -> None:
        """Take a frame that travelled forward."""

    def at_sender(self, now: float, frame: bytes) -> None:  # noqa: B027
        """Take a frame that travelled backward, if the protocol has any."""

    def _follow_pace(self, write: Handler[None]) -> None:
        """Call `write` whenever a flow that never ends has another segment to send."""
        assert self.flow.pace
        times = self.flow.pace.times(self._settings.segment)
        self._clock.play(((time, None) for time in times), write)

    def _stamp(self, now: float) -> bytes:
        self._delivery.sent += 1
        self._packets_sent += 1
        self.last_sent[0] = now
        return STAMP.pack(now, self._packets_sent - 1)

    def _count_arrival(self, delay: float, serial: int, segment: int) -> None:
        delivery = self._delivery
        delivery.received += 1
        delivery.delay += delay
        if serial < self._latest_serial:
            delivery.reordered += 1
        else:
            self._latest_serial = serial
        if segment != self._previous_segment + 1:
            delivery.out_of_sequence += 1
        self._previous_segment = segment


class UdpTransfer(Transfer):
    """Datagrams at a constant rate, whatever becomes of them."""

    def start(self, now: float) -> None:
        """Send the first datagram, or wait until it is due."""
        if self.flow.pace:
            self._follow_pace(self._send)
        else:
            self._send(now)

    def _send(self, now: float, _: None = None) -> None:
        is_last = self._packets_sent == self._segments - 1
        size = self._last_size if is_last else self._settings.segment
        stamp = self._stamp(now)
        flow = self.flow
        self._send_forward(
            now, udp_frame(flow.sender, flow.identity, UDP_HEADERS_BYTES + size, stamp)
        )
        if is_last:
            self.finished_at = now
        elif not flow.pace:
            self._clock.at(now + size * 8e-6 / self._settings.flow_rate, self._send, None)

    def at_receiver(self, now: float, frame: bytes) -> None:
        """Count a datagram."""
        sent_at, serial = STAMP.unpack_from(frame, UDP_HEADERS_BYTES)
        self._count_arrival(now - sent_at, serial, serial)
        self._delivery.useful_bytes += len(frame) - UDP_HEADERS_BYTES
