"""One direction of a link: a drop-tail queue, a rate, a delay, and the faults that it may have."""

import random
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from splitway.simulator.clock import Clock, Handler

_ETHERNET_BYTES = 14

LossHandler = Callable[[bytes, str], None]
"""Takes a frame that was lost, and the reason."""


@dataclass(frozen=True)
class Faults:
    """A wire loses everything, a random fraction, or the frames whose payload exceeds `mtu`."""

    is_cut: bool = False
    loss: float = 0.0
    mtu: int | None = None


class Wire:
    """A frame's departure is known when it joins the queue, so it costs one event: its arrival."""

    def __init__(
        self,
        clock: Clock,
        deliver: Handler[bytes],
        rate: float,
        delay: float,
        queue_limit: int,
        on_loss: LossHandler,
        generator: random.Random,
    ) -> None:
        self.octets = 0
        self.faults: Faults | None = None
        self._clock = clock
        self._schedule = clock.at
        self._deliver = deliver
        self._delay = delay
        self._queue_limit = queue_limit
        self._on_loss = on_loss
        self._generator = generator
        self._departures: deque[float] = deque()
        self.set_rate(rate)

    @property
    def is_cut(self) -> bool:
        """Whether it loses everything."""
        return bool(self.faults and self.faults.is_cut)

    def set_rate(self, rate: float) -> None:
        """Send the frames that come from now on at this many Mbit/s."""
        self.rate = rate
        self._seconds_per_byte = 8 / (rate * 1e6)

    def set_faults(self, **changes: Any) -> None:
        """Change some of the `Faults`. A cut loses the frames that are on their way, too."""
        faults = replace(self.faults or Faults(), **changes)
        self.faults = None if faults == Faults() else faults
        if faults.is_cut:
            self._departures.clear()
            for frame in self._clock.cancel(self._deliver):
                self._on_loss(frame, "link_down")

    def depth(self, now: float) -> int:
        """The frames that wait or are being sent."""
        departures = self._departures
        while departures and departures[0] <= now:
            departures.popleft()
        return len(departures)

    def send(self, now: float, frame: bytes) -> None:
        """Queue a frame, or lose it to a fault or a full queue."""
        if self.faults and (reason := self._fault_met(self.faults, frame)):
            self._on_loss(frame, reason)
            return
        departures = self._departures
        if departures and departures[-1] <= now:
            departures.clear()
        elif len(departures) >= self._queue_limit and self.depth(now) >= self._queue_limit:
            self._on_loss(frame, "queue_full")
            return
        self.octets += len(frame)
        departure = (departures[-1] if departures else now) + len(frame) * self._seconds_per_byte
        departures.append(departure)
        self._schedule(departure + self._delay, self._deliver, frame)

    def _fault_met(self, faults: Faults, frame: bytes) -> str | None:
        if faults.is_cut:
            return "link_down"
        if faults.mtu and len(frame) - _ETHERNET_BYTES > faults.mtu:
            return "too_big"
        return "link_loss" if faults.loss and self._generator.random() < faults.loss else None
