"""TCP Reno (RFC 5681) with the timer of RFC 6298, counted in whole segments.

The receiver acknowledges every segment. There is no SACK, no FIN and no TCP checksum.
"""

import math
import struct

from splitway.model.forwarding import FiveTuple
from splitway.simulator.transfers import STAMP, Transfer
from splitway.traffic.frames import ipv4_prefix

_HEADER = struct.Struct("!HHIIHHHH")  # ports, sequence, acknowledgement, flags, window and two 0s
_HEADER_START = 34
_PAYLOAD_START = _HEADER_START + _HEADER.size
_NUMBERS = struct.Struct("!4xIIH")
_SYN, _SYN_ACK, _ACK = 0x5002, 0x5012, 0x5010

_INITIAL_WINDOW = 2
_DUPLICATES_THAT_MEAN_LOSS = 3
_FIRST_TIMEOUT, _LEAST_TIMEOUT, _LONGEST_TIMEOUT = 1.0, 0.2, 60.0


class RenoTransfer(Transfer):
    """A sender and its receiver, which know each other only by the frames that arrive."""

    def start(self, now: float) -> None:
        """Open the connection."""
        flow, (src, dst, protocol, src_port, dst_port) = self.flow, self.flow.identity
        self._ports = src_port, dst_port
        self._full_prefix = self._prefix(self._settings.segment)
        self._padding = bytes(self._settings.segment - STAMP.size)
        reverse = FiveTuple(dst, src, protocol, dst_port, src_port)
        self._ack_prefix = ipv4_prefix(flow.receiver, reverse, _HEADER.size)

        self._is_open = False
        self._unacknowledged = self._next = self._highest_sent = self._duplicates = 0
        self._window: float = _INITIAL_WINDOW
        self._threshold = math.inf
        self._smoothed_rtt = self._rtt_variation = 0.0
        self._timed: tuple[int, float] | None = (-1, now)  # a segment, and when it was sent
        self._timeout = _FIRST_TIMEOUT
        self._deadline = self._alarm = math.inf

        self._expected = 0
        self._early: set[int] = set()

        self._written = 0 if flow.pace else self._segments  # by the application
        if flow.pace:
            self._follow_pace(self._write)
        self._send_syn(now)

    def at_receiver(self, now: float, frame: bytes) -> None:
        """Take a segment, and acknowledge all that has arrived in order."""
        segment, _, flags = _NUMBERS.unpack_from(frame, _HEADER_START)
        if flags != _SYN:
            sent_at, serial = STAMP.unpack_from(frame, _PAYLOAD_START)
            self._count_arrival(now - sent_at, serial, segment)
            if segment >= self._expected and segment not in self._early:
                self._delivery.useful_bytes += len(frame) - _PAYLOAD_START
                self._early.add(segment)
                while self._expected in self._early:
                    self._early.remove(self._expected)
                    self._expected += 1
        self.last_sent[1] = now
        src_port, dst_port = self._ports
        answer = _SYN_ACK if flags == _SYN else _ACK
        header = _HEADER.pack(dst_port, src_port, 0, self._expected, answer, 65535, 0, 0)
        self._send_backward(now, self._ack_prefix + header)

    def at_sender(self, now: float, frame: bytes) -> None:
        """Take an acknowledgement, and send what the window then allows."""
        _, acknowledged, flags = _NUMBERS.unpack_from(frame, _HEADER_START)
        if acknowledged > self._unacknowledged:
            self._grow_window()
            self._progress(now, acknowledged)
        elif not self._is_open:
            self._is_open = True
            self._progress(now, 0)
        elif flags == _ACK and acknowledged == self._unacknowledged < self._next:
            self._duplicates += 1
            if self._duplicates == _DUPLICATES_THAT_MEAN_LOSS:
                self._note_loss()
                self._window = self._threshold + _DUPLICATES_THAT_MEAN_LOSS
                self._transmit(now, acknowledged)
            elif self._duplicates > _DUPLICATES_THAT_MEAN_LOSS:
                self._window += 1
        self._fill_window(now)

    def _write(self, now: float, _: None) -> None:
        self._written += 1
        if self._is_open:
            if self._deadline == math.inf:
                self._restart_timer(now)
            self._fill_window(now)

    def _grow_window(self) -> None:
        if self._duplicates >= _DUPLICATES_THAT_MEAN_LOSS:
            self._window = self._threshold
        elif self._window < self._settings.window:
            self._window += 1 if self._window < self._threshold else 1 / self._window

    def _progress(self, now: float, acknowledged: int) -> None:
        self._unacknowledged, self._duplicates = acknowledged, 0
        if acknowledged > self._next:
            self._next = acknowledged
        if self._timed and acknowledged > self._timed[0]:
            self._measure(now - self._timed[1])
        if acknowledged == self._segments:
            self.finished_at = now
        if acknowledged == self._written:
            self._deadline = math.inf
        else:
            self._restart_timer(now)

    def _measure(self, rtt: float) -> None:
        self._timed = None
        if self._smoothed_rtt:
            self._rtt_variation += (abs(rtt - self._smoothed_rtt) - self._rtt_variation) / 4
            self._smoothed_rtt += (rtt - self._smoothed_rtt) / 8
        else:
            self._smoothed_rtt, self._rtt_variation = rtt, rtt / 2
        self._timeout = self._smoothed_rtt + max(4 * self._rtt_variation, _LEAST_TIMEOUT)

    def _note_loss(self) -> None:
        self._threshold = max((self._next - self._unacknowledged) // 2, 2)
        self._timed = None  # Karn: the acknowledgement of a repeated segment times nothing

    def _fill_window(self, now: float) -> None:
        end = min(
            self._unacknowledged + int(min(self._window, self._settings.window)), self._written
        )
        while self._next < end:
            self._next += 1
            if self._next > self._highest_sent:
                self._highest_sent = self._next
                self._timed = self._timed or (self._next - 1, now)
            self._transmit(now, self._next - 1)

    def _transmit(self, now: float, segment: int) -> None:
        if segment == self._segments - 1:
            size = self._last_size
            prefix, padding = self._prefix(size), bytes(size - STAMP.size)
        else:
            size, prefix, padding = self._settings.segment, self._full_prefix, self._padding
        header = _HEADER.pack(*self._ports, segment, 0, _ACK, 65535, 0, 0)
        self._send_forward(now, prefix + header + self._stamp(now) + padding)

    def _send_syn(self, now: float) -> None:
        self.last_sent[0] = now
        self._restart_timer(now)
        self._send_forward(
            now, self._prefix(0) + _HEADER.pack(*self._ports, 0, 0, _SYN, 65535, 0, 0)
        )

    def _prefix(self, payload_bytes: int) -> bytes:
        return ipv4_prefix(self.flow.sender, self.flow.identity, _HEADER.size + payload_bytes)

    def _restart_timer(self, now: float) -> None:
        """Move the deadline. An alarm that then rings too early just sets the next."""
        self._deadline = now + self._timeout
        if self._deadline < self._alarm:
            self._set_alarm()

    def _set_alarm(self) -> None:
        self._alarm = self._deadline
        if self._alarm < math.inf:
            self._clock.at(self._alarm, self._ring, None)

    def _ring(self, now: float, _: None) -> None:
        if now != self._alarm:
            return
        if now < self._deadline:
            self._set_alarm()
            return
        self._alarm, self._timeout = math.inf, min(2 * self._timeout, _LONGEST_TIMEOUT)
        if not self._is_open:
            self._timed = None
            self._send_syn(now)
            return
        self._note_loss()
        self._window, self._duplicates, self._next = 1, 0, self._unacknowledged
        self._restart_timer(now)
        self._fill_window(now)
