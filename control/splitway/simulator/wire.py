"""One direction of a link: a drop-tail queue, a rate and a delay."""

from collections import deque

from splitway.simulator.clock import Clock, Handler


class Wire:
    """A frame's departure is known when it joins the queue, so it costs one event: its arrival."""

    def __init__(
        self, clock: Clock, deliver: Handler[bytes], rate: float, delay: float, queue_limit: int
    ) -> None:
        self.octets = 0
        self.overflows = 0
        self.is_cut = False
        self._schedule = clock.at
        self._deliver = deliver
        self._seconds_per_byte = 8 / (rate * 1e6)
        self._delay = delay
        self._queue_limit = queue_limit
        self._departures: deque[float] = deque()

    def depth(self, now: float) -> int:
        """The frames that wait or are being sent."""
        departures = self._departures
        while departures and departures[0] <= now:
            departures.popleft()
        return len(departures)

    def send(self, now: float, frame: bytes) -> None:
        """Queue a frame, or lose it if the queue is full or the wire is cut."""
        if self.is_cut:
            return
        departures = self._departures
        if departures and departures[-1] <= now:
            departures.clear()
        elif len(departures) >= self._queue_limit and self.depth(now) >= self._queue_limit:
            self.overflows += 1
            return
        self.octets += len(frame)
        departure = (departures[-1] if departures else now) + len(frame) * self._seconds_per_byte
        departures.append(departure)
        self._schedule(departure + self._delay, self._deliver, frame)
