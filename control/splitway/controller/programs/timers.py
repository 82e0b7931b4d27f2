"""A plug-in's timers, on whichever clock its controller has."""

import heapq
import itertools
import math
from collections.abc import Callable


class Timer:
    """What `Control.every` and `Control.after` return."""

    def __init__(self, handler: Callable[[], object], period: float | None) -> None:
        self._handler: Callable[[], object] | None = handler
        self._period = period

    def cancel(self) -> None:
        """Call the handler no more."""
        self._handler = None


class Timers:
    """The timers in the order of their times, and then of their making."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Timer]] = []
        self._order = itertools.count()

    @property
    def next_due(self) -> float:
        """When the first is due, or infinity."""
        return self._heap[0][0] if self._heap else math.inf

    def add(self, due: float, timer: Timer) -> None:
        """Set a timer. Times are whole nanoseconds, so that periods add up without drift."""
        heapq.heappush(self._heap, (round(due, 9), next(self._order), timer))

    def take_due(self, now: float) -> list[Timer]:
        """Those that are due. One that has missed several periods is there once."""
        timers = []
        while self.next_due <= round(now, 9):
            due, _, timer = heapq.heappop(self._heap)
            timers.append(timer)
            if timer._handler and timer._period:
                missed = max(now - due, 0) // timer._period
                self.add(due + (missed + 1) * timer._period, timer)
        return timers
