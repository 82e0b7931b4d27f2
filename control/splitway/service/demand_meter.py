"""Runs the meter of the traffic matrix for as long as somebody asks for its totals."""

import asyncio
import time

from splitway.controller.core.controller import Controller
from splitway.controller.metering.meter import MatrixMeter
from splitway.controller.metering.totals import Totals
from splitway.model.scenario import Scenario

LONGEST_WAIT = 3600.0
"""The most seconds that a reader may announce until its next question."""

_SHORTEST_STEP = 1.0
_REST_FACTOR = 10  # the pause after a sample, as a multiple of the CPU time that it took
_GRACE = 10.0  # for a reader that is late


class DemandMeter:
    """The meter of one controller's term. It reads no switch until `totals` is first called."""

    def __init__(self, controller: Controller, scenario: Scenario) -> None:
        self._controller = controller
        self._scenario = scenario
        self._meter: MatrixMeter | None = None
        self._wanted_until = 0.0

    async def totals(self, next_in: float) -> Totals:
        """The totals at this moment. The meter goes on for a question `next_in` seconds later."""
        self._wanted_until = max(self._wanted_until, time.monotonic() + next_in + _GRACE)
        if self._meter is None:
            self._meter = MatrixMeter(self._controller, self._scenario)
            self._controller.fabric.spawn(self._keep_sampling(self._meter))
        meter = self._meter
        await meter.sample()
        return meter.totals.copy()

    async def _keep_sampling(self, meter: MatrixMeter) -> None:
        took = 0.0
        try:
            while True:
                await asyncio.sleep(max(_SHORTEST_STEP, _REST_FACTOR * took))
                if time.monotonic() > self._wanted_until:
                    return
                started = time.thread_time()
                await meter.sample()
                took = time.thread_time() - started
        finally:
            self._meter = None
            meter.close()
