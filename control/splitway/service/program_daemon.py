"""The life cycle of the controller of a user's programs: start, watch the switches, and reload."""

import asyncio
import contextlib
import functools
import logging
import signal
import time
from collections.abc import Callable, Coroutine, Sequence, Set
from typing import Any, Protocol, TypeVar

from splitway.algorithms.plugins.registry import CONTROLLERS
from splitway.controller.programs.controller import ProgramController
from splitway.controller.programs.plugin import RunningPlugin
from splitway.controller.programs.tally import Tally
from splitway.errors import SplitwayError
from splitway.model.host_frames import HostFrames
from splitway.model.scenario import Scenario
from splitway.model.site import Site
from splitway.model.wiring import switch_names
from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.p4runtime.transport import SwitchUnavailableError
from splitway.service.lab_names import log_about
from splitway.service.signals import release_signals
from splitway.simulator.supported import require_entries_taken

Result = TypeVar("Result")

_STARTUP_GRACE = 3.0  # for stragglers, after the first switch has been programmed
_ANSWER_TIMEOUT = 3.0  # well within a plug-in's time limit, so that a hung switch is not its fault
_CHECK_INTERVAL = 1.0
_RETRY_INTERVAL = 0.25
_POLL = 0.02

logger = logging.getLogger(__name__)


class Lab(Protocol):
    """What a lab knows and P4Runtime does not."""

    def links(self, site: Site) -> tuple[Set[int], Sequence[float]]:
        """The site's links that are cut, and the capacity of each. It is asked often."""

    def hosts(self) -> contextlib.AbstractContextManager[HostFrames | None]:
        """Opens the hosts' interfaces, on the running event loop."""


class ProgramDaemon:
    """What `splitway controller` runs for a scenario with programs.

    `load` reads the scenario, at the start and at each SIGHUP. `controller` is None until it is in
    charge, and then `on_ready` gets the number of switches that are programmed.
    """

    def __init__(
        self,
        load: Callable[[], Scenario],
        first_port: int,
        election_id: int | None,
        on_ready: Callable[[int], None],
        seed: int = 0,
        lab: Lab | None = None,
    ) -> None:
        self.controller: ProgramController | None = None
        self.recorded: dict[str, Tally] = {}
        self.scenario = load()
        self._load = load
        self.first_port = first_port
        self._election_id = election_id
        self._on_ready = on_ready
        self._seed = seed
        self._lab = lab
        self._is_starting = True

    async def run(self) -> None:
        """Serve until cancelled. SIGHUP reloads the scenario, and starts the plug-in anew.

        At the first start, a refused entry or a plug-in that fails is an error.
        """
        reload = asyncio.Event()
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGHUP, reload.set)
        loop.add_signal_handler(signal.SIGUSR1, logger.warning, "only Splitway's pipeline has pins")
        release_signals()
        while True:
            async with asyncio.TaskGroup() as tasks:
                serving = tasks.create_task(self._serve())
                edited = await self._next_scenario(reload)
                serving.cancel()
            self.scenario = edited
            logger.info("the scenario has been reloaded")

    async def _next_scenario(self, reload: asyncio.Event) -> Scenario:
        """Wait for a reload whose scenario can be read. Any other is logged and ignored."""
        while True:
            await reload.wait()
            reload.clear()
            try:
                return await asyncio.to_thread(self._load_edited)
            except SplitwayError as error:
                logger.error("the running scenario stays: %s", error)

    def _load_edited(self) -> Scenario:
        """A switch is wiped before it gets edited entries, so those are tried elsewhere first."""
        edited = self._load()
        running = self.scenario.programs
        programs = edited.programs.items()
        require_entries_taken({node: new for node, new in programs if new != running.get(node)})
        return edited

    async def _serve(self) -> None:
        controller = ProgramController(self.scenario, self._transports())
        controller.on_log = functools.partial(log_about, switch_names(controller.site.network))
        try:
            async with asyncio.TaskGroup() as tasks:
                if self._lab:
                    tasks.create_task(_follow_links(controller, self._lab))
                for node in controller.sessions:
                    tasks.create_task(self._keep_programmed(controller, node))
                await _wait_for_switches(controller)
                if self.scenario.controller:
                    await self._run_plugin(controller, self.scenario.controller)
                else:
                    self._take_charge(controller)
        finally:
            self.controller = None
            await controller.close()

    def _transports(self) -> dict[str, GrpcTransport]:
        transports = {}
        for node, endpoint in self.scenario.endpoints(self.first_port).items():
            transports[node] = GrpcTransport(
                endpoint.address,
                endpoint.device_id,
                election_id=self._election_id,
                credentials=self.scenario.credentials,
            )
            transports[node].adaptive_timeout.minimum = _ANSWER_TIMEOUT
        return transports

    async def _keep_programmed(self, controller: ProgramController, node: str) -> None:
        """Program a switch whenever it is not up. One that hangs is found by asking it."""
        session = controller.sessions[node]
        next_check = 0.0
        while True:
            await controller.connect(node, self._is_starting)
            if session.is_up and time.monotonic() >= next_check:
                next_check = time.monotonic() + _CHECK_INTERVAL
                try:
                    await session.check()
                except SwitchUnavailableError as error:
                    await controller.lose(node, str(error))
            await asyncio.sleep(_POLL if session.is_up else _RETRY_INTERVAL)

    async def _run_plugin(self, controller: ProgramController, name: str) -> None:
        with self._lab.hosts() if self._lab else contextlib.nullcontext() as hosts:
            self.recorded = {}
            runtime = _RealRuntime(hosts, self.recorded)
            found = await asyncio.to_thread(CONTROLLERS.__getitem__, name)
            plugin = RunningPlugin(found, controller, runtime, self._seed)
            has_work = asyncio.Event()
            plugin.on_work = has_work.set
            try:
                await asyncio.to_thread(plugin.start, self._is_starting)
                self._take_charge(controller)
                while True:
                    has_work.clear()
                    pause = plugin.next_due - runtime.now
                    if pause <= 0:
                        await asyncio.to_thread(plugin.serve)
                        continue
                    with contextlib.suppress(TimeoutError):
                        async with asyncio.timeout(min(pause, _CHECK_INTERVAL)):
                            await has_work.wait()
            finally:
                plugin.stop()

    def _take_charge(self, controller: ProgramController) -> None:
        self._is_starting = False
        self.controller = controller
        written = controller.written
        logger.info("in charge, after writing %d entries", written, extra={"written": written})
        self._on_ready(len(controller.sessions) - len(controller.down))


class _RealRuntime:
    """A plug-in's `Runtime` beside real switches, which the event loop talks to."""

    def __init__(self, hosts: HostFrames | None, recorded: dict[str, Tally]) -> None:
        self.is_real_time = True
        self.hosts = hosts
        self._recorded = recorded
        self._loop = asyncio.get_running_loop()

    @property
    def now(self) -> float:
        return time.monotonic()

    def wait(self, coroutine: Coroutine[Any, Any, Result]) -> Result:
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result()

    def record(self, name: str, value: float) -> None:
        tally = self._recorded.get(name, Tally())
        tally.add(value)
        self._recorded[name] = tally  # only now, as the event loop may be reading


async def _wait_for_switches(controller: ProgramController) -> None:
    """Return once all the switches are programmed, or some are and the rest are overdue."""
    down = len(controller.sessions)
    deadline = float("inf")
    while controller.down and time.monotonic() < deadline:
        if len(controller.down) < down:
            down = len(controller.down)
            deadline = time.monotonic() + _STARTUP_GRACE
        await asyncio.sleep(_POLL)


async def _follow_links(controller: ProgramController, lab: Lab) -> None:
    while True:
        controller.set_links(*lab.links(controller.site))
        await asyncio.sleep(_POLL)
