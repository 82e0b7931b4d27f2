"""The controller's life cycle: standby, primary, and a new start when deposed or reloaded.

Every start adopts what the switches hold. So a restart, a takeover and a reload are one thing.
"""

import asyncio
import contextlib
import functools
import gc
import logging
import signal
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from splitway.controller.core.fabric import Fabric
from splitway.controller.core.packets import PacketIn
from splitway.controller.core.rounds import RoundTimes, drive
from splitway.controller.core.subjects import (
    Component,
    SwitchSubject,
)
from splitway.controller.factory import take_charge
from splitway.controller.ospf.database import OspfDaemons
from splitway.controller.supervision.probes import probe_interval
from splitway.controller.supervision.switch_monitor import DeposedError
from splitway.errors import InputError, SplitwayError
from splitway.model.scenario import Scenario
from splitway.model.site import Site
from splitway.model.wiring import switch_names
from splitway.p4runtime.election import standby_id
from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.pipeline.compiled import pipeline_configs
from splitway.pipeline.profiles import usable_profiles
from splitway.service.admission import adopt_switches, assign_identities, require_same_switches
from splitway.service.connections import Connections
from splitway.service.demand_meter import DemandMeter
from splitway.service.deployment import Deployment
from splitway.service.drains import warn_of_overload
from splitway.service.identities import (
    Answers,
    Identities,
)
from splitway.service.lab_names import log_about
from splitway.service.lease import LeaseRenewer
from splitway.service.signals import release_signals
from splitway.service.standby import Standby
from splitway.service.upgrade import upgrade

_STARTUP_GRACE = 3.0  # for stragglers, after the last switch has answered
_FIRST_RENEWAL_TIMEOUT = 0.5
_EARLY_CHECK_TIMEOUT = 1.0  # for a first look at the switches, which another look follows

logger = logging.getLogger(__name__)


class Daemon:
    """What `splitway controller` runs: it waits to be the primary, and then drives the agents.

    `load` reads the scenario, at the start and at each SIGHUP. `fabric` is None on standby,
    as is `demand_meter`.
    `on_ready` gets the number of switches that are in order, each time that it has taken charge.

    With `frr_folder`, the legacy nodes are real routers, and the SDN nodes' daemons are there.
    With `reassigns`, the file says which switch is which node, whatever they remember.
    """

    def __init__(
        self,
        load: Callable[[], Scenario],
        first_port: int,
        election_id: int | None,
        on_ready: Callable[[int], None],
        frr_folder: Path | None = None,
        reassigns: bool = False,
    ) -> None:
        self.fabric: Fabric | None = None
        self.demand_meter: DemandMeter | None = None
        self.round_times: dict[str, RoundTimes] = {}
        self._load = load
        self._is_id_given = election_id is not None
        self._on_ready = on_ready
        self._frr_folder = frr_folder
        self._connections = Connections(election_id or standby_id())
        self._identities = Identities(first_port, frr_folder is not None, reassigns)
        self._deployment = self._identities.deploy(load()).planned()
        self._grace = max(_STARTUP_GRACE, self._dead_interval)
        self._settled = asyncio.Event()
        self._is_starting = True
        # The last term's queue, which goes on filling until the next has adopted the switches.
        self._left_waiting: deque[PacketIn] = deque()

    async def run(self) -> None:
        """Serve until cancelled. SIGHUP reloads the scenario, and SIGUSR1 flushes the pins.

        Either waits until the controller is in charge, stands by, or finds no switch.
        """
        reload = asyncio.Event()
        flush = asyncio.Event()
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGHUP, reload.set)
        loop.add_signal_handler(signal.SIGUSR1, flush.set)
        release_signals()
        try:
            with LeaseRenewer() as lease:
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(self._flush_pins_on(flush))
                    await self._check_identities_early()
                    while True:
                        await self._serve_until_reloaded(lease, reload)
                        logger.info("the scenario has been reloaded")
        finally:
            await self._connections.close()

    @property
    def deployment(self) -> Deployment:
        """The running scenario, and its switches."""
        return self._deployment

    @property
    def site(self) -> Site:
        """The site of the running scenario."""
        return self._deployment.scenario.site

    @property
    def _dead_interval(self) -> float:
        """The seconds of silence after which a link is dead.

        The timeouts for a switch follow it, so that one setting suits a slow machine.
        """
        probes = self._deployment.scenario.policy.probes
        return probes.misses * probe_interval(self.site.network, probes)

    def _load_edited(self) -> Deployment:
        return self._identities.deploy(self._load()).in_order_of(self.site).planned()

    async def _until_settled(self) -> None:
        """Wait for any takeover to end. It may include an upgrade, which must not be cut short."""
        while not self._settled.is_set():
            await self._settled.wait()

    async def _flush_pins_on(self, request: asyncio.Event) -> None:
        while await request.wait():
            await self._until_settled()
            request.clear()
            if self.fabric:
                self.fabric.spawn(self.fabric.flush_pins())
                self.fabric.announce(Component.PINS, "the switches are told to forget them")
            else:
                logger.warning("the pins stay, as this controller is not in charge")

    async def _serve_until_reloaded(self, lease: LeaseRenewer, reload: asyncio.Event) -> None:
        self._settled.clear()
        async with asyncio.TaskGroup() as tasks:
            serving = tasks.create_task(self._serve(lease))
            edited = await self._next_deployment(reload)
            await self._until_settled()
            async with self.fabric.lock if self.fabric else contextlib.nullcontext():
                serving.cancel()
        self._deployment = edited

    async def _next_deployment(self, reload: asyncio.Event) -> Deployment:
        """Wait for a reload whose scenario can run. Any other is logged and ignored."""
        while True:
            await reload.wait()
            await self._until_settled()
            reload.clear()
            try:
                edited = await asyncio.to_thread(self._load_edited)
                await require_same_switches(
                    self._identities, self._deployment, edited, self.fabric, self._grace
                )
                await warn_of_overload(self.demand_meter, self.site, edited.scenario)
                return edited
            except SplitwayError as error:
                logger.error("the running scenario stays: %s", error)

    async def _check_identities_early(self) -> None:
        """Have a standby whose file does not suit the switches say so now, not when needed."""
        while (
            await self._learn_identities(set(), is_vacant=False, grace=_EARLY_CHECK_TIMEOUT) is None
        ):
            pass

    async def _learn_identities(
        self, down: set[str], is_vacant: bool, grace: float
    ) -> Answers | None:
        """Fit the deployment to what the switches remember. Return None if that has moved it."""
        present = self._deployment
        endpoints = [endpoint for node, endpoint in present.endpoints.items() if node not in down]
        answers = await self._identities.learn(present.written, endpoints, is_vacant, grace)
        learnt = self._identities.deploy(present.written)
        if not learnt.is_wired_as(present):
            self._deployment = await asyncio.to_thread(learnt.planned, present)
            return None
        self._deployment = replace(present, inventory=learnt.inventory)
        # Later on, one wrong switch must not keep a standby from serving the others.
        if self._is_starting or not self._identities.is_informed:
            self._identities.require_no_conflict(self._deployment, answers)
        return answers

    async def _serve(self, lease: LeaseRenewer) -> None:
        try:
            while True:
                await self._serve_one_term(lease)
        except InputError as error:
            if self._is_starting:
                raise
            logger.error("not taking charge until the scenario is reloaded: %s", error)
            lease.hold(())
            await self._connections.close()
            self._settled.set()

    async def _serve_one_term(self, lease: LeaseRenewer) -> None:
        """Stand by, and then be the primary until deposed.

        It returns early if the switches turn out to be numbered otherwise than was assumed.
        """
        scenario = self._deployment.scenario
        transports = await self._connections.follow(self._deployment)
        folder = self._frr_folder
        daemons = OspfDaemons(scenario.site, folder, tuple(transports)) if folder else None
        pipelines = pipeline_configs(usable_profiles(scenario))
        fabric = Fabric(
            scenario.site, transports, time.monotonic, pipelines=pipelines, daemons=daemons
        )
        fabric.on_log = functools.partial(log_about, switch_names(scenario.site.network))
        standby = Standby(fabric, transports, scenario.policy.probes.lease)
        await standby.wait_for_vacancy(self._grace, self._settled.set)
        self._settled.clear()
        if standby.has_waited:
            self._grace = self._dead_interval
            self._is_starting = False
            self._left_waiting = deque()
        answers = await self._learn_identities(standby.absent, is_vacant=True, grace=self._grace)
        if answers is None:
            return
        self._is_starting = False
        assign_identities(self._identities, self._deployment, fabric, answers)
        try:
            await standby.claim(self._is_id_given, scenario.policy.probes.lease)
            lease.hold(transports.values())
            await self._lead(fabric, transports, lease)
        except* DeposedError as errors:
            logger.warning("%s", errors.exceptions[0])
            lease.hold(())
        finally:
            self.fabric = None
            self._left_waiting = fabric.packets.waiting
            self.demand_meter = None
            for transport in transports.values():
                transport.adaptive_timeout.minimum = None
            for job in fabric.background:
                job.cancel()
            gc.unfreeze()  # so that this term's state can be collected

    async def _lead(
        self, fabric: Fabric, transports: Mapping[str, GrpcTransport], lease: LeaseRenewer
    ) -> None:
        """As the primary: upgrade the switches, adopt their entries, and run the agents."""
        scenario = self._deployment.scenario
        await upgrade(fabric, transports, scenario, self._grace)
        await adopt_switches(fabric, self._grace)
        inherited = [packet for packet in self._left_waiting if packet.node in transports]
        fabric.packets.waiting.extendleft(reversed(inherited))
        await lease.renew_now(_FIRST_RENEWAL_TIMEOUT)
        controller = await take_charge(fabric, scenario, asyncio.sleep, asyncio.to_thread)
        for transport in transports.values():
            transport.adaptive_timeout.minimum = self._dead_interval / 2
        if not fabric.lost_switches:
            self.fabric = fabric
            self.demand_meter = DemandMeter(controller, scenario)
            self._grace = self._dead_interval
            written = fabric.written
            logger.info("in charge, after writing %d entries", written, extra={"written": written})
            in_order = [node for node in transports if SwitchSubject(node) not in fabric.problems]
            self._on_ready(len(in_order))
            self._settled.set()
        await drive(controller, self.round_times)
