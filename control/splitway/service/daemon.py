"""A controller's life: stand by, take charge, serve, and start over when deposed or reloaded.

Every start adopts what the switches hold. So a restart, a takeover and a reload are one thing.
"""

import asyncio
import contextlib
import logging
import signal
import time
from collections.abc import Callable

from splitway.controller.core.fabric import Fabric
from splitway.controller.core.rounds import RoundTimes, drive
from splitway.controller.factory import initial_configs, take_charge, with_plan
from splitway.controller.supervision.link_monitor import probe_interval
from splitway.controller.supervision.switch_monitor import DeposedError
from splitway.errors import SplitwayError
from splitway.model.scenario import Scenario
from splitway.runtime.grpc_transport import GrpcTransport, seniority
from splitway.runtime.transport import Role

_POLL = 0.05
_RETRY_AFTER = 0.25
_GRACE_AT_FIRST = 3.0  # for stragglers, after the last switch has answered

logger = logging.getLogger(__name__)


class Daemon:
    """`load` reads the scenario, at the start and at each SIGHUP. `fabric` is None on standby."""

    def __init__(
        self,
        load: Callable[[], Scenario],
        first_port: int,
        election_id: int | None,
        on_ready: Callable[[int], None],
    ) -> None:
        self.fabric: Fabric | None = None
        self.round_times: dict[str, RoundTimes] = {}
        self._load = load
        self._first_port = first_port
        self._election_id = election_id or seniority()
        self._on_ready = on_ready
        self._transports: dict[object, GrpcTransport] = {}
        self._scenario = self._checked_scenario()
        self._grace = max(_GRACE_AT_FIRST, self._time_to_give_up)

    async def run(self) -> None:
        """Serve until cancelled. SIGHUP reloads the scenario, and SIGUSR1 flushes the pins."""
        reload, loop = asyncio.Event(), asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGHUP, reload.set)
        loop.add_signal_handler(signal.SIGUSR1, self._flush_pins)
        try:
            while True:
                async with asyncio.TaskGroup() as tasks:
                    serving = tasks.create_task(self._serve())
                    self._scenario = await self._next_scenario(reload)
                    async with self.fabric.lock if self.fabric else contextlib.nullcontext():
                        serving.cancel()
                logger.info("the scenario has been reloaded")
        finally:
            await asyncio.gather(*(each.close() for each in self._transports.values()))

    @property
    def _time_to_give_up(self) -> float:
        """On a link. The waits for a switch follow it, so that one setting suits a slow machine."""
        probes = self._scenario.policy.probes
        return probes.misses * probe_interval(self._scenario.site.network, probes)

    def _checked_scenario(self) -> Scenario:
        scenario = with_plan(self._load())
        initial_configs(scenario)
        return scenario

    async def _next_scenario(self, reload: asyncio.Event) -> Scenario:
        while True:
            await reload.wait()
            reload.clear()
            try:
                return await asyncio.to_thread(self._checked_scenario)
            except SplitwayError as error:
                logger.error("the running scenario stays: %s", error)

    def _flush_pins(self) -> None:
        if self.fabric:
            self.fabric.spawn(self.fabric.flush_pins())

    async def _serve(self) -> None:
        scenario, transports = self._scenario, await self._current_transports()
        while True:
            fabric = Fabric(scenario.site, transports, time.monotonic)
            try:
                await self._stand_by(fabric, transports)
                await self._adopt(fabric)
                controller = await take_charge(
                    fabric, scenario.policy, scenario.plan, asyncio.sleep
                )
                for transport in transports.values():
                    transport.patience.least = self._time_to_give_up / 2
                if not fabric.is_deposed:
                    self.fabric, self._grace = fabric, self._time_to_give_up
                    logger.info(
                        "in charge, after writing %d entries",
                        fabric.written,
                        extra={"written": fabric.written},
                    )
                    self._on_ready(len(transports) - len(fabric.down))
                await drive(controller, self.round_times)
            except* DeposedError:
                logger.warning("another controller has taken over")
            finally:
                self.fabric = None
                for transport in transports.values():
                    transport.patience.least = None
                for job in fabric.background:
                    job.cancel()

    async def _current_transports(self) -> dict[str, GrpcTransport]:
        """Connections that the scenario still names are kept, and with them the primary's role."""
        old, credentials = dict(self._transports), self._scenario.credentials
        self._transports.clear()
        transports = {}
        for node, to in self._scenario.endpoints(self._first_port).items():
            transport = old.pop((to, credentials), None)
            if transport is None:
                transport = GrpcTransport(
                    to.address, to.device_id, election_id=self._election_id, credentials=credentials
                )
            transports[node] = self._transports[to, credentials] = transport
        await asyncio.gather(*(each.close() for each in old.values()))
        return transports

    async def _stand_by(self, fabric: Fabric, transports: dict[str, GrpcTransport]) -> None:
        """Return once some switches have answered, and none of them has another primary."""

        async def keep_joined(node: str) -> None:
            while True:
                try:
                    await transports[node].connect(lambda _packet: None)
                except SplitwayError as error:
                    failures[node] = str(error)
                await asyncio.sleep(_RETRY_AFTER)

        failures: dict[str, str] = {}
        async with asyncio.TaskGroup() as tasks:
            joining = [tasks.create_task(keep_joined(node)) for node in transports]
            joined, changed_at = 0, time.monotonic()
            while joined < len(transports) or fabric.is_deposed:
                if fabric.is_deposed:
                    fabric.report("controller", "standing by, as another one is the primary")
                    self._grace = self._time_to_give_up
                elif time.monotonic() > changed_at + self._grace:
                    for node, why in failures.items():
                        if transports[node].role is Role.ABSENT:
                            fabric.mark_down(node, why)
                    if joined:
                        break
                await asyncio.sleep(_POLL)
                if (count := sum(t.role is not Role.ABSENT for t in transports.values())) != joined:
                    joined, changed_at = count, time.monotonic()
            for task in joining:
                task.cancel()
        fabric.problems.pop("controller", None)

    async def _adopt(self, fabric: Fabric) -> None:
        """Read every switch. One that takes far longer than the others is left for later."""
        joined = (node for node, switch in fabric.switches.items() if switch.role is Role.PRIMARY)
        reading = {fabric.spawn(self._adopt_one(fabric, node)) for node in joined}
        started, limit = time.monotonic(), None
        while reading:
            done, reading = await asyncio.wait(
                reading, timeout=limit, return_when=asyncio.FIRST_COMPLETED
            )
            limit = self._grace + time.monotonic() - started
            if not done:
                break
        for task in reading:
            task.cancel()
        fabric.down -= fabric.adopted.keys()
        for node in fabric.switches.keys() - fabric.adopted.keys():
            fabric.mark_down(node, "no answer in time")

    async def _adopt_one(self, fabric: Fabric, node: str) -> None:
        if held := await fabric.connect(node):
            fabric.adopted[node] = held
