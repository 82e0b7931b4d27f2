"""The controller of a simulated network whose switches run the user's own programs."""

import math
from collections import Counter
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, TypeVar

from splitway.algorithms.plugins.guard import PluginError
from splitway.algorithms.plugins.registry import CONTROLLERS
from splitway.controller.programs.controller import ProgramController
from splitway.controller.programs.plugin import RunningPlugin
from splitway.model.host_frames import HostFrames
from splitway.model.scenario import Scenario
from splitway.simulator.control import VirtualControl
from splitway.simulator.engine.clock import Clock
from splitway.simulator.engine.endless import relayed_error
from splitway.simulator.engine.network import SimulatedNetwork
from splitway.simulator.recorded import Series
from splitway.simulator.transports import DirectTransport, direct_transports
from splitway.units.times import time_text

Result = TypeVar("Result")

# What a plug-in may set off while no time passes: answers to answers, and events in all.
_LONGEST_CHAIN = 1000
_MOST_AT_ONCE = 20_000


class ProgramControl(VirtualControl):
    """Runs a `ProgramController` and its plug-in, whose work takes no virtual time.

    It learns of a fault as soon as that happens. The network pauses for each of the plug-in's
    events and timers.
    """

    def __init__(
        self,
        network: SimulatedNetwork,
        scenario: Scenario,
        seed: int = 0,
        hosts: HostFrames | None = None,
    ) -> None:
        super().__init__(network, scenario)
        assert network.ledger
        self._ledger = network.ledger
        self._seed = seed
        self._clock = network.clock
        self._runtime = _VirtualRuntime(network.clock, hosts, self.recorded)
        self._controllers: list[ProgramController] = []
        self._transports: dict[str, DirectTransport] = {}
        self._plugin: RunningPlugin | None = None
        self._next_poll = 0.0
        for switch in network.switches.values():
            switch.device.clock = self._runtime.microseconds

    def messages(self) -> tuple[Counter[str], int]:
        """The messages by kind. None is for supervision."""
        sent: Counter[str] = Counter()
        for controller in self._controllers:
            for session in controller.sessions.values():
                sent += session.messages
        return sent, 0

    async def start(self, sleep: Callable[[float], Awaitable[None]]) -> None:
        """Start a controller in place of any other.

        The first raises if a switch refuses an entry, or if the plug-in fails to start.
        """
        await self.kill()
        is_first = not self._controllers
        self._transports = direct_transports(self._network)
        controller = ProgramController(self.scenario, self._transports)
        controller.on_log = self._add_to_log
        self._controllers.append(controller)
        self.is_alive = True
        await self._look_at_network(is_first)
        if self.scenario.controller:
            plugin = CONTROLLERS[self.scenario.controller]
            self._plugin = RunningPlugin(plugin, controller, self._runtime, self._seed)
            self._plugin.on_work = self._clock.pause
            self._plugin.start(is_first)

    async def kill(self) -> None:
        """End the controller. The switches go on."""
        if self._plugin:
            self._plugin.stop()
            self._plugin = None
        if self.is_alive:
            self.is_alive = False
            await self._controllers[-1].close()

    async def run(self, until: float) -> None:
        """Advance the network, and the controller if one is alive."""
        if self.is_alive:
            await self._look_at_network()
        if self._plugin:
            self._run_with(self._plugin, until)
        else:
            self._clock.run(until)

    async def run_down(self) -> None:
        """Follow the last packets to their ends, which may lead through the plug-in again."""
        self._ledger.stop_hosts()
        self._runtime.is_recording = False
        self._clock.run()
        while self._plugin and self._plugin.has_events:
            self._plugin.serve_events()
            self._require_no_relay_loop()
            self._clock.run()
        await self.kill()

    def _require_no_relay_loop(self) -> None:
        if self._ledger.endless_relay:
            raise relayed_error(self._ledger.endless_relay, self.scenario.site.network.nodes)

    async def _look_at_network(self, is_strict: bool = False) -> None:
        """Learn what the scenario's events have done since the last run."""
        controller = self._controllers[-1]
        links = self._network.links
        cut = {link.index for link in links if link.is_cut}
        controller.set_links(cut, [link.rate for link in links])
        for node, session in controller.sessions.items():
            if not session.is_up:
                await controller.connect(node, is_strict)
                if not self.scenario.controller:
                    self._network.switches[node].connect_cpu(None)

    def _run_with(self, plugin: RunningPlugin, until: float) -> None:
        """Run the network and the plug-in in turns."""
        clock = self._clock
        devices = (switch.device for switch in self._network.switches.values())
        interval = min((device.poll_interval or math.inf for device in devices), default=math.inf)
        chain = 0
        served_before = plugin.events_served
        instant = clock.now
        while True:
            if interval < math.inf and clock.now >= self._next_poll:
                self._next_poll = round(clock.now + interval, 9)
                for transport in self._transports.values():
                    transport.poll()
            if plugin.next_due <= clock.now:
                if clock.now > instant:
                    chain = 0
                    served_before = plugin.events_served
                    instant = clock.now
                chain += 1
                if chain > _LONGEST_CHAIN or plugin.events_served - served_before > _MOST_AT_ONCE:
                    raise _endless(plugin, instant)
                plugin.serve()
                self._require_no_relay_loop()
            elif clock.now >= until:
                return
            else:
                next_poll = self._next_poll if interval < math.inf else math.inf
                clock.run(min(until, plugin.next_due, next_poll))


class _VirtualRuntime:
    """A plug-in's `Runtime` in the simulator, which stands still while the plug-in runs."""

    def __init__(self, clock: Clock, hosts: HostFrames | None, recorded: dict[str, Series]) -> None:
        self.is_real_time = False
        self.is_recording = True
        self.hosts = hosts
        self._clock = clock
        self._recorded = recorded

    @property
    def now(self) -> float:
        return self._clock.now

    def microseconds(self) -> int:
        return round(self._clock.now * 1e6)

    def wait(self, coroutine: Coroutine[Any, Any, Result]) -> Result:
        """A direct transport never waits, so the coroutine ends at its first step."""
        try:
            coroutine.send(None)
        except StopIteration as end:
            result: Result = end.value
            return result
        raise RuntimeError("a simulated switch has not answered at once")

    def record(self, name: str, value: float) -> None:
        if not self.is_recording:
            return
        if name not in self._recorded:
            self._recorded[name] = Series()
        self._recorded[name].times.append(self._clock.now)
        self._recorded[name].values.append(value)


def _endless(plugin: RunningPlugin, now: float) -> PluginError:
    return PluginError(
        f"at {time_text(now)}, {plugin.who} is in an endless loop: the frames that it sends come"
        f" straight back to it, the latest {plugin.latest_source}"
    )
