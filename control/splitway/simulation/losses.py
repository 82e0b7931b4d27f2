"""Which event each lost packet is put down to."""

import math
from collections import Counter
from collections.abc import Sequence

from splitway.model.events import Event, EventResult, LinkEvent, SwitchEvent, describe
from splitway.simulator.network import Losses, Place

_SAME_EPISODE = 1.0
_WIRE_FAULTS = {"link_down": "is_up", "link_loss": "loss", "too_big": "mtu"}


class LossLedger:
    """A packet that meets a fault counts for the event that made it.

    Any other loss, such as in a queue, counts for the latest event. But a place that has lost
    packets for the same reason within the last second keeps its cause, which may be no event.
    """

    def __init__(self, events: Sequence[Event]) -> None:
        self.by_reason = Counter[str]()
        self._events = events
        self._latest: int | None = None
        self._faults: dict[tuple[Place, str], int] = {}
        self._episodes: dict[tuple[Place, str], tuple[float, int | None]] = {}
        self._lost = Counter[int | None]()
        self._last_loss: dict[int | None, float] = {}

    def begin(self, number: int) -> None:
        """Note that an event is about to happen."""
        self._latest, event = number, self._events[number]
        if isinstance(event, SwitchEvent) and not event.is_up:
            self._faults[event.node, "switch_down"] = number
        if isinstance(event, LinkEvent):
            for link in event.links:
                for reason, field in _WIRE_FAULTS.items():
                    if getattr(event, field) is not None:
                        self._faults[link, reason] = number
                if event.capacity:
                    self._episodes.pop((link, "queue_full"), None)

    def note(self, losses: Losses) -> None:
        """Count some lost packets. They are within a second, with no event between them."""
        self.by_reason[losses.reason] += losses.packets
        cause = self._faults.get(where := (losses.place, losses.reason))
        if cause is None:
            last, earlier_cause = self._episodes.get(where, (-math.inf, None))
            cause = earlier_cause if losses.first - last < _SAME_EPISODE else self._latest
            self._episodes[where] = losses.last, cause
        self._lost[cause] += losses.packets
        self._last_loss[cause] = max(losses.last, self._last_loss.get(cause, 0))

    def results(self) -> tuple[EventResult, ...]:
        """One for each event."""
        return tuple(
            EventResult(e.at, describe(e), self._lost[n], self._last_loss.get(n, e.at) - e.at)
            for n, e in enumerate(self._events)
        )
