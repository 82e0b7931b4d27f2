"""Keeps the last minutes, so that no number of viewers makes the switches be read more often."""

import asyncio
import time
from collections import deque
from typing import NamedTuple

from splitway.controller.core.fabric import Fabric
from splitway.service.daemon import Daemon
from splitway.service.snapshot import Snapshot, between, take_snapshot

SPAN = 300.0

_SHORTEST_INTERVAL = 1.0
_REST = 30  # times as long as a snapshot took


class Moment(NamedTuple):
    """Means since the last sample: the busiest measured link, and the switches' drops a second."""

    time: float
    busiest: float | None
    drops: float


class Sampler:
    """`latest` is what happened between the last two snapshots, while the daemon is in charge."""

    def __init__(self, daemon: Daemon) -> None:
        self.latest: Snapshot | None = None
        self.history: deque[Moment] = deque(maxlen=round(SPAN / _SHORTEST_INTERVAL))
        self.fabric: Fabric | None = None
        self._daemon = daemon
        self._split_before: set[tuple[str, str]] = set()

    async def snapshot(self, fabric: Fabric) -> Snapshot:
        """A fresh one."""
        return await take_snapshot(fabric, self._split_before)

    async def run(self) -> None:
        """Sample until cancelled."""
        earlier: Snapshot | None = None
        while True:
            started = time.monotonic()
            if self._daemon.fabric is not self.fabric:
                self.fabric = self._daemon.fabric
                self.latest = None
                earlier = None
            if not self.fabric:
                await asyncio.sleep(_SHORTEST_INTERVAL / 10)
                continue
            later = await self.snapshot(self.fabric)
            if earlier:
                self.latest = state = between(earlier, later)
                used = [x["utilisation"] for x in state["links"] if x["utilisation"] is not None]
                busiest = max(used, default=None)
                self.history.append(Moment(state["time"], busiest, state["drops_a_second"]))
            earlier = later
            took = time.monotonic() - started
            await asyncio.sleep(max(_SHORTEST_INTERVAL, min(_REST * took, 10 * _SHORTEST_INTERVAL)))
