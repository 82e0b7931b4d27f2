"""Samples the counters for the live map, so that more viewers cause no more reads of a switch."""

import asyncio
import time
from collections import deque
from collections.abc import Collection
from typing import NamedTuple

from splitway.controller.core.fabric import Fabric
from splitway.service.daemon import Daemon
from splitway.service.rates import between
from splitway.service.snapshot import Snapshot, is_large, refreshed, take_snapshot

HISTORY_SECONDS = 300.0

_SHORTEST_INTERVAL = 1.0
_LONGEST_INTERVAL = 10.0
_STANDBY_POLL = 0.1
_REST_FACTOR = 30  # the pause after a snapshot, as a multiple of the time that it took
_LEAST_REST_FACTOR = 4


class Sample(NamedTuple):
    """Means since the last sample: the busiest measured link, and the switches' drops a second."""

    time: float
    busiest: float | None
    drops: float


class Sampler:
    """Takes snapshots while the daemon is in charge, and keeps a `history` of the last minutes.

    `latest` is what happened between the last two snapshots.
    """

    def __init__(self, daemon: Daemon) -> None:
        self.latest: Snapshot | None = None
        self.history: deque[Sample] = deque(maxlen=round(HISTORY_SECONDS / _SHORTEST_INTERVAL))
        self.fabric: Fabric | None = None
        self._daemon = daemon
        self._last: Snapshot | None = None
        self._split_before: set[tuple[str, str]] = set()

    async def snapshot(self, fabric: Fabric, splits_at: Collection[str] | None = None) -> Snapshot:
        """A snapshot, with the splits of all nodes or of some.

        On a large network, one for all nodes has the counts of the last sample.
        """
        if is_large(fabric) and splits_at is None and self._last and fabric is self.fabric:
            return refreshed(self._last, fabric)
        return await take_snapshot(fabric, self._split_before, splits_at)

    async def run(self) -> None:
        """Sample until cancelled."""
        while True:
            started = time.monotonic()
            if self._daemon.fabric is not self.fabric:
                self.fabric = self._daemon.fabric
                self.latest = None
                self._last = None
            if not self.fabric:
                await asyncio.sleep(_STANDBY_POLL)
                continue
            later = await take_snapshot(self.fabric, self._split_before, None)
            if self._last:
                self.latest = await asyncio.to_thread(between, self._last, later)
                self.history.append(_sample_of(self.latest))
            self._last = later
            took = time.monotonic() - started
            rest = max(min(_REST_FACTOR * took, _LONGEST_INTERVAL), _LEAST_REST_FACTOR * took)
            await asyncio.sleep(max(_SHORTEST_INTERVAL, rest))


def _sample_of(state: Snapshot) -> Sample:
    utilisations = (link["utilisation"] for link in state["links"])
    busiest = max((value for value in utilisations if value is not None), default=None)
    return Sample(state["time"], busiest, state["drops_a_second"])
