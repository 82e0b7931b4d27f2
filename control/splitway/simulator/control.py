"""The controller of a simulated network, which events can kill and start again."""

import logging
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Awaitable, Callable

from splitway.controller.core.fabric import Fabric
from splitway.controller.core.subjects import Component, Subject
from splitway.controller.factory import require_tables_fit, take_charge
from splitway.model.scenario import Scenario
from splitway.pipeline.compiled import pipeline_configs
from splitway.pipeline.profiles import usable_profiles
from splitway.simulator.driver import VirtualDriver
from splitway.simulator.engine.network import SimulatedNetwork
from splitway.simulator.engine.switch import NO_CONTROLLER
from splitway.simulator.recorded import Series
from splitway.simulator.results import LogEntry
from splitway.simulator.transports import direct_transports
from splitway.units.times import time_text

logger = logging.getLogger(__name__)
plugin_logger = logging.getLogger("splitway.plugin")


class _KilledError(Exception):
    """A controller has been killed while it was starting."""


class VirtualControl(ABC):
    """The controllers of one run, of which at most one is alive at a time.

    `log`, `recorded` and `messages` cover them all.
    """

    def __init__(self, network: SimulatedNetwork, scenario: Scenario) -> None:
        self.scenario = scenario
        self.log: list[LogEntry] = []
        self.recorded: dict[str, Series] = {}
        self.is_alive = False
        self._network = network

    @property
    def packets_held(self) -> int:
        """The hosts' packets that wait in the controller."""
        return 0

    @abstractmethod
    def messages(self) -> tuple[Counter[str], int]:
        """The policy's messages by kind, and the number of those for supervision."""

    @abstractmethod
    async def start(self, sleep: Callable[[float], Awaitable[None]]) -> None:
        """Start a controller in place of any other. `sleep` lets the rest of the run go on."""

    @abstractmethod
    async def kill(self) -> None:
        """End the controller. The switches go on."""

    @abstractmethod
    async def run(self, until: float) -> None:
        """Advance the network, and the controller if one is in charge."""

    def _add_to_log(self, level: int, subject: Subject, message: str) -> None:
        now = self._network.clock.now
        level_name = logging.getLevelName(level).lower()
        self.log.append(LogEntry(now, level_name, str(subject), message))
        when = time_text(now) if now < 1 else f"{now:.2f} s"
        channel = plugin_logger if subject is Component.PLUGIN else logger
        about = f"at {when}: {subject}"
        channel.log(level, "%s: %s", about, message, extra={"subject": about, "text": message})


class SimulatedControl(VirtualControl):
    """The controllers of a run on Splitway's own pipeline."""

    def __init__(self, network: SimulatedNetwork, scenario: Scenario) -> None:
        super().__init__(network, scenario)
        self._may_not_fit = True
        self._driver: VirtualDriver | None = None
        self._fabrics: list[Fabric] = []

    @property
    def fabric(self) -> Fabric:
        """The switches as the latest controller, alive or not, knew them."""
        return self._fabrics[-1]

    @property
    def packets_held(self) -> int:
        """The hosts' packets that wait in the controller."""
        if not self.is_alive:
            return 0
        return len(self.fabric.packets.waiting) + len(self.fabric.neighbors.held)

    @property
    def errors_sent(self) -> int:
        """The ICMP errors that the controllers have sent to hosts."""
        return sum(fabric.packets.errors_sent for fabric in self._fabrics)

    def messages(self) -> tuple[Counter[str], int]:
        """The policy's messages by kind, and the number of those for supervision."""
        sent: Counter[str] = Counter()
        supervision: Counter[str] = Counter()
        for fabric in self._fabrics:
            supervision += fabric.packets.overhead + Counter(read=2 * fabric.supervision_reads)
            for switch in fabric.switches.values():
                sent += switch.messages
        return sent - supervision, supervision.total()

    async def start(self, sleep: Callable[[float], Awaitable[None]]) -> None:
        """Start a controller in place of any other. `sleep` lets the rest of the run go on.

        The first raises an InputError if the switches' tables are too small for the scenario.
        """
        await self.kill()
        network = self._network
        clock = network.clock
        transports = direct_transports(network)
        pipelines = pipeline_configs(usable_profiles(self.scenario))
        fabric = Fabric(self.scenario.site, transports, lambda: clock.now, pipelines)
        fabric.longest_pause = 0
        fabric.on_log = self._add_to_log
        fabric.queue_occupancy = lambda link: network.links[link].occupancy()
        fabric.packets.on_discard = lambda packet, why: network.lose(packet.node, why.value)
        self._fabrics.append(fabric)
        self.is_alive = True

        async def sleep_unless_killed(seconds: float) -> None:
            await sleep(seconds)
            if self.fabric is not fabric or not self.is_alive:
                raise _KilledError

        for node in fabric.switches:
            await fabric.adopt(node)
        try:
            controller = await take_charge(fabric, self.scenario, sleep_unless_killed)
        except _KilledError:
            return
        if fabric.shortages:
            self._require_tables_fit()
        self._may_not_fit = False
        self._driver = VirtualDriver(controller, clock)

    async def kill(self) -> None:
        """End the controller, and lose the packets that it holds. The switches go on."""
        if self.is_alive:
            self._driver = None
            self.is_alive = False
            for packet in (*self.fabric.packets.waiting, *self.fabric.neighbors.held):
                self._network.lose(packet.node, NO_CONTROLLER)
            for switch in self.fabric.switches.values():
                await switch.close()

    async def run(self, until: float) -> None:
        """Advance the network, and the controller if one is in charge."""
        if self._driver:
            await self._driver.run(until)
        else:
            self._network.clock.run(until)

    def _require_tables_fit(self) -> None:
        """This costs as much as the start itself, so it waits for a sign of trouble in that."""
        if self._may_not_fit:
            self._may_not_fit = False
            require_tables_fit(self.scenario)

    def _add_to_log(self, level: int, subject: Subject, message: str) -> None:
        if level >= logging.WARNING:
            self._require_tables_fit()
        super()._add_to_log(level, subject, message)
