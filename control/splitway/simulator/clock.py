"""Virtual time."""

import itertools
import math
from collections.abc import Callable, Iterable
from heapq import heapify, heappop, heappush
from typing import Any, TypeVar

Item = TypeVar("Item")
Handler = Callable[[float, Item], None]
"""Takes the time and the event's argument."""


class Clock:
    """Runs events in the order of their times, and of their scheduling where times are equal."""

    def __init__(self) -> None:
        self.now = 0.0
        self._events: list[tuple[float, int, Handler[Any], Any]] = []
        self._until = 0.0
        self._order = itertools.count()

    def at(self, time: float, handler: Handler[Item], argument: Item) -> None:
        """Schedule `handler(time, argument)`."""
        heappush(self._events, (time, next(self._order), handler, argument))

    def cancel(self, handler: Handler[Item]) -> list[Item]:
        """Take back every event of a handler, and return their arguments."""
        cancelled = sorted(event for event in self._events if event[2] is handler)
        self._events[:] = (event for event in self._events if event[2] is not handler)
        heapify(self._events)
        return [argument for *_, argument in cancelled]

    def play(self, timeline: Iterable[tuple[float, Item]], handler: Handler[Item]) -> None:
        """Schedule items that are sorted by time, taking each only when the one before is due."""
        items = iter(timeline)

        def schedule_next() -> None:
            if (upcoming := next(items, None)) is not None:
                self.at(upcoming[0], handle, upcoming[1])

        def handle(now: float, item: Item) -> None:
            handler(now, item)
            schedule_next()

        schedule_next()

    def run(self, until: float = math.inf) -> None:
        """Run every event up to and including `until`, or by default until none is left."""
        events, self._until = self._events, until
        while events and events[0][0] <= self._until:
            now, _, handler, argument = heappop(events)
            self.now = now
            handler(now, argument)
        if self._until < math.inf:
            self.now = self._until

    def pause(self) -> None:
        """Make `run` return at the present time."""
        self._until = self.now
