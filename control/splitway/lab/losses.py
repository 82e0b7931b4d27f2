"""Attributes each packet that a lab lost to the event that caused the loss.

Unlike the simulator, a lab cannot see where a packet died. It knows the packet's flow, when it was
sent, and which faults were in force.
"""

import bisect
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from splitway.model.events import (
    ControllerEvent,
    DemandsEvent,
    DrainEvent,
    Event,
    EventResult,
    HostEvent,
    LinkEvent,
    SwitchEvent,
    describe,
)

_TIMES_LONGEST_PAUSE = 3  # a flow that has lost nothing for so much longer has recovered
_SHORTEST_RECOVERY = 0.1
_TIME_TO_MOVE_BACK = 3.0  # after a repair, whose new paths can lose packets too


class Loss(NamedTuple):
    """When a lost packet was sent, and its flow's number."""

    time: float
    flow: int


@dataclass
class _Episode:
    """A flow's run of losses, and the number of the event that began it, if any did."""

    cause: int | None
    last: float
    longest_pause: float = 0.0

    def goes_on_at(self, time: float) -> bool:
        return time - self.last < max(_SHORTEST_RECOVERY, _TIMES_LONGEST_PAUSE * self.longest_pause)


class LossLedger:
    """Works out what each of a scenario's events cost. `times` says when each really happened.

    A packet is `in_flight` for so many seconds at most. Only a policy that `needs_controller` for
    new flows loses packets to the controller's death.
    """

    def __init__(
        self,
        events: Sequence[Event],
        times: Sequence[float],
        in_flight: float,
        needs_controller: bool,
    ) -> None:
        self._events = events
        self._times = times
        self._in_flight = in_flight
        self._needs_controller = needs_controller
        self._faults_after = self._faults_in_force()

    def results(self, losses: Iterable[Loss], end: float) -> tuple[list[EventResult], int]:
        """What each event cost, and how many packets were lost to none.

        A flow that is still losing when an event comes keeps its cause. If it is at the traffic's
        `end`, the outage is not over.
        """
        episodes: dict[int, _Episode] = {}
        delays: list[list[float]] = [[] for _ in self._events]
        unexplained = 0
        for time, flow in sorted(losses):
            episode = episodes.get(flow)
            cause = self._cause_of_new_loss(time)
            if episode and (episode.goes_on_at(time) or episode.cause == cause):
                episode.longest_pause = max(episode.longest_pause, time - episode.last)
                episode.last = time
            else:
                episode = episodes[flow] = _Episode(cause, time)
            if episode.cause is None:
                unexplained += 1
            else:
                delays[episode.cause].append(max(time - self._times[episode.cause], 0.0))
        ongoing = {episode.cause for episode in episodes.values() if episode.goes_on_at(end)}
        results = []
        for number, event in enumerate(self._events):
            lost = len(delays[number])
            outage = max(delays[number], default=0.0)
            results.append(EventResult(event.at, describe(event), lost, outage, number in ongoing))
        return results, unexplained

    def _cause_of_new_loss(self, time: float) -> int | None:
        """A fault that met the packet on its way, a recent repair, or the last fault in force."""
        happened = bisect.bisect(self._times, time)
        for number in range(happened, bisect.bisect(self._times, time + self._in_flight)):
            if number in self._faults_after[number]:
                return number
        if not happened:
            return None
        faults = self._faults_after[happened - 1]
        fault = max(faults, default=None)
        if any(map(self._loses_now_and_then, faults)):
            return fault
        fault_at = -math.inf if fault is None else self._events[fault].at
        repairs = (
            number
            for number in range(happened)
            if _is_repair(self._events[number])
            and self._events[number].at > fault_at
            and time - self._times[number] < _TIME_TO_MOVE_BACK
        )
        return max(repairs, default=fault)

    def _loses_now_and_then(self, number: int) -> bool:
        event = self._events[number]
        return isinstance(event, LinkEvent) and bool(event.loss or event.mtu)

    def _faults_in_force(self) -> list[set[int]]:
        """After each event, the numbers of those that can be losing packets."""
        faults: dict[object, int] = {}
        found = []
        for number, event in enumerate(self._events):
            for setting, is_fault in self._changes(event):
                if is_fault:
                    faults[setting] = number
                else:
                    faults.pop(setting, None)
            found.append(set(faults.values()))
        return found

    def _changes(self, event: Event) -> list[tuple[object, bool]]:
        """What an event sets, and whether that can now lose packets."""
        match event:
            case LinkEvent():
                settings = {
                    "state": None if event.is_up is None else not event.is_up,
                    "loss": event.loss,
                    "mtu": event.mtu,
                    "capacity": event.capacity,
                }
                given = {name: value for name, value in settings.items() if value is not None}
                return [((link, name), bool(given[name])) for link in event.links for name in given]
            case SwitchEvent():
                return [(event.node, not event.is_up)]
            case HostEvent():
                return [((HostEvent, host), not event.is_up) for host in event.hosts]
            case ControllerEvent():
                return [(ControllerEvent, self._needs_controller and not event.is_up)]
            case DrainEvent():
                return []
        return [(DemandsEvent, True)]


def _is_repair(event: Event) -> bool:
    if isinstance(event, DrainEvent):  # which likewise moves traffic that was arriving
        return True
    return isinstance(event, LinkEvent | SwitchEvent | HostEvent) and bool(event.is_up)
