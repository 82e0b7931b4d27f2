"""A controller's life: stand by, take charge, serve, and start over when deposed or reloaded.

Every start adopts what the switches hold. So a restart, a takeover and a reload are one thing.
"""

import asyncio
import contextlib
import functools
import logging
import signal
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from splitway.controller.core.fabric import Fabric
from splitway.controller.core.rounds import RoundTimes, drive
from splitway.controller.factory import initial_configs, take_charge, with_plan
from splitway.controller.supervision.probes import probe_interval
from splitway.controller.supervision.switch_monitor import DeposedError
from splitway.errors import InputError, SplitwayError
from splitway.model.scenario import Scenario
from splitway.model.site import Site
from splitway.ospf.database import Daemons
from splitway.runtime.election import standby_id
from splitway.runtime.grpc_transport import GrpcTransport
from splitway.runtime.transport import Role
from splitway.service.lease import LeaseRenewer
from splitway.service.names import lab_names
from splitway.service.standby import Standby
from splitway.service.upgrade import upgrade

_GRACE_AT_FIRST = 3.0  # for stragglers, after the last switch has answered
_FIRST_RENEWAL_PATIENCE = 0.5

logger = logging.getLogger(__name__)


class Daemon:
    """`load` reads the scenario, at the start and at each SIGHUP. `fabric` is None on standby.

    With `frr_folder`, the legacy nodes are real routers, and the SDN nodes' daemons are there.
    """

    def __init__(
        self,
        load: Callable[[], Scenario],
        first_port: int,
        election_id: int | None,
        on_ready: Callable[[int], None],
        frr_folder: Path | None = None,
    ) -> None:
        self.fabric: Fabric | None = None
        self.round_times: dict[str, RoundTimes] = {}
        self._load = load
        self._first_port = first_port
        self._is_id_given = election_id is not None
        self._election_id = election_id or standby_id()
        self._on_ready = on_ready
        self._frr_folder = frr_folder
        self._transports: dict[object, GrpcTransport] = {}
        self._scenario = self._checked_scenario()
        self._grace = max(_GRACE_AT_FIRST, self._time_to_give_up)

    async def run(self) -> None:
        """Serve until cancelled. SIGHUP reloads the scenario, and SIGUSR1 flushes the pins."""
        reload, loop = asyncio.Event(), asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGHUP, reload.set)
        loop.add_signal_handler(signal.SIGUSR1, self._flush_pins)
        try:
            with LeaseRenewer() as lease:
                while True:
                    async with asyncio.TaskGroup() as tasks:
                        serving = tasks.create_task(self._serve(lease))
                        self._scenario = await self._next_scenario(reload)
                        async with self.fabric.lock if self.fabric else contextlib.nullcontext():
                            serving.cancel()
                    logger.info("the scenario has been reloaded")
        finally:
            await asyncio.gather(*(each.close() for each in self._transports.values()))

    @property
    def site(self) -> Site:
        """That of the running scenario."""
        return self._scenario.site

    @property
    def _time_to_give_up(self) -> float:
        """On a link. The waits for a switch follow it, so that one setting suits a slow machine."""
        probes = self._scenario.policy.probes
        return probes.misses * probe_interval(self._scenario.site.network, probes)

    def _checked_scenario(self) -> Scenario:
        scenario = with_plan(self._load())
        initial_configs(scenario)
        if self._frr_folder and (
            not scenario.plan or scenario.plan.uses_labels or not scenario.plan.sdn_nodes
        ):
            raise InputError("--legacy", "the routing should be a hybrid plan, with SDN nodes")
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

    async def _serve(self, lease: LeaseRenewer) -> None:
        scenario, transports = self._scenario, await self._current_transports()
        folder = self._frr_folder
        daemons = Daemons(scenario.site, folder, tuple(transports)) if folder else None
        while True:
            fabric = Fabric(scenario.site, transports, time.monotonic, daemons=daemons)
            fabric.on_log = functools.partial(_log, lab_names(scenario.site))
            try:
                standby = Standby(fabric, transports, scenario.policy.probes.lease)
                await standby.wait_for_vacancy(self._grace)
                if standby.has_waited:
                    self._grace = self._time_to_give_up
                await standby.claim(self._is_id_given, scenario.policy.probes.lease)
                lease.hold(transports.values())
                await upgrade(fabric, transports, scenario, self._grace)
                await self._adopt(fabric)
                await lease.renew_now(_FIRST_RENEWAL_PATIENCE)
                controller = await take_charge(fabric, scenario, asyncio.sleep)
                for transport in transports.values():
                    transport.patience.least = self._time_to_give_up / 2
                if not fabric.lost_switches:
                    self.fabric, self._grace = fabric, self._time_to_give_up
                    logger.info(
                        "in charge, after writing %d entries",
                        fabric.written,
                        extra={"written": fabric.written},
                    )
                    self._on_ready(len(transports) - len(fabric.down))
                await drive(controller, self.round_times)
            except* DeposedError as errors:
                logger.warning("%s", errors.exceptions[0])
                lease.hold(())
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
            if self._frr_folder and (plan := self._scenario.plan) and node not in plan.sdn_nodes:
                continue
            transport = old.pop((to, credentials), None)
            if transport is None:
                transport = GrpcTransport(
                    to.address, to.device_id, election_id=self._election_id, credentials=credentials
                )
            transports[node] = self._transports[to, credentials] = transport
        await asyncio.gather(*(each.close() for each in old.values()))
        return transports

    async def _adopt(self, fabric: Fabric) -> None:
        """Read every switch. One that takes far longer than the others is left for later."""
        joined = (node for node, switch in fabric.switches.items() if switch.role is Role.PRIMARY)
        reading = {fabric.spawn(fabric.adopt(node)) for node in joined}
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


def _log(names: Mapping[str, str], level: int, subject: str, message: str) -> None:
    switches = {"switches": names[subject]} if subject in names else {}
    logger.log(level, "%s", message, extra={"subject": subject} | switches)
