"""Attributes each lost packet to one of the scenario's events, and measures their outages."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from splitway.model.events import Event, EventResult, LinkEvent, SwitchEvent, describe
from splitway.simulator.engine.network import Losses, Place

_EPISODE_GAP = 1.0  # seconds
# For each reason of loss, the field of a `LinkEvent` that causes it.
_LINK_FAULTS = {"link_down": "is_up", "link_loss": "loss", "too_big": "mtu"}
# How much longer than the pauses between its losses the silence must be that ends an outage.
_TIMES_LONGEST_PAUSE = 3
_TIMES_MEAN_PAUSE = 10
_ENOUGH_LOSSES = 10  # for the pauses between them to show how sparse the traffic is


@dataclass
class _Outage:
    """The losses of one event. It is over if none has followed the last for `silence` seconds.

    The `onset`, from the event to the first loss, counts as a pause only while the losses are few.
    It may be the gap between sparse packets, but also the time that a queue took to fill.
    """

    last_loss: float
    packets: int = 0
    silence: float = 0.0
    onset: float = 0.0

    def add(self, losses: Losses) -> None:
        pause = losses.first_at - self.last_loss
        if not self.packets:
            self.onset = pause
            pause = 0.0
        mean_pause = (losses.last_at - losses.first_at) / max(losses.packets - 1, 1)
        self.silence = max(
            self.silence, _TIMES_LONGEST_PAUSE * pause, _TIMES_MEAN_PAUSE * mean_pause
        )
        self.last_loss = max(self.last_loss, losses.last_at)
        self.packets += losses.packets

    def result(self, event: Event, now: float) -> EventResult:
        silence = self.silence
        if self.packets < _ENOUGH_LOSSES:
            silence = max(silence, _TIMES_LONGEST_PAUSE * self.onset)
        is_ongoing = now - self.last_loss < silence
        seconds = self.last_loss - event.at
        return EventResult(event.at, describe(event), self.packets, seconds, is_ongoing)


class _Episode(NamedTuple):
    """Losses at one place for one reason, with no long gap. `cause` is an event's number."""

    last_loss: float
    cause: int | None


class LossCounter:
    """Counts lost packets by reason and by event.

    A packet that meets a fault counts for the event that made it. Any other loss, such as in a
    queue, counts for the latest event. But a place that has lost packets for the same reason within
    the last second keeps its cause, which may be no event.
    """

    def __init__(self, events: Sequence[Event]) -> None:
        self.by_reason: Counter[str] = Counter()
        self._events = events
        self._latest: int | None = None
        self._faults: dict[tuple[Place, str], int] = {}
        self._episodes: dict[tuple[Place, str], _Episode] = {}
        self._outages: dict[int, _Outage] = {}

    def begin(self, number: int) -> None:
        """Note that an event is about to happen."""
        self._latest = number
        event = self._events[number]
        self._outages[number] = _Outage(event.at)
        if isinstance(event, SwitchEvent) and not event.is_up:
            self._faults[event.node, "switch_down"] = number
        if isinstance(event, LinkEvent):
            for link in event.links:
                for reason, field in _LINK_FAULTS.items():
                    if getattr(event, field) is not None:
                        self._faults[link, reason] = number
                if event.capacity:
                    self._episodes.pop((link, "queue_full"), None)

    def add(self, losses: Losses) -> None:
        """Count some lost packets. They are within a second, with no event between them."""
        self.by_reason[losses.reason] += losses.packets
        cause = self._cause_of(losses)
        if cause is not None:
            self._outages[cause].add(losses)

    def _cause_of(self, losses: Losses) -> int | None:
        key = (losses.place, losses.reason)
        if key in self._faults:
            return self._faults[key]
        episode = self._episodes.get(key)
        if episode and losses.first_at - episode.last_loss < _EPISODE_GAP:
            cause = episode.cause
        else:
            cause = self._latest
        self._episodes[key] = _Episode(losses.last_at, cause)
        return cause

    def results(self, now: float) -> tuple[EventResult, ...]:
        """The lost packets and the outage of each event that has happened."""
        return tuple(
            outage.result(self._events[number], now) for number, outage in self._outages.items()
        )
