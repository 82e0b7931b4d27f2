"""A scenario in the simulator, with its controller in the loop."""

import asyncio
import functools
import math
import threading
from collections import deque
from collections.abc import Awaitable, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from softswitch.native.allocation import packed
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.garbage import collector_paused, collector_slowed
from splitway.controller.factory import with_plan
from splitway.errors import InputError
from splitway.model.events import ControllerEvent, DrainEvent, HostEvent, LinkEvent, SwitchEvent
from splitway.model.flows import Flow, FlowBatch
from splitway.model.progress import Progress, no_progress
from splitway.model.scenario import Scenario
from splitway.simulator.accounts import Accounts, ProgramAccounts
from splitway.simulator.control import SimulatedControl, VirtualControl
from splitway.simulator.engine.hosts import Hosts
from splitway.simulator.engine.network import SimulatedNetwork
from splitway.simulator.engine.pcaps import Pcaps
from splitway.simulator.icmp import without_idle_icmp
from splitway.simulator.network import build_network
from splitway.simulator.observer import Observer
from splitway.simulator.pipeline_accounts import PipelineAccounts
from splitway.simulator.program_control import ProgramControl
from splitway.simulator.results import Simulation
from splitway.simulator.supported import require_supported
from splitway.simulator.timers import simulated_policy
from splitway.simulator.workload import scenario_flows

_LONGEST_SAMPLE = 1.0  # seconds
_FEWEST_SAMPLES = 10
_FEWEST_SAMPLES_WITH_EVENTS = 100
_QUEUE_SAMPLES = 200
_FIRST_DRAIN_CHECK = 0.01  # seconds

Instrument = Callable[[SimulatedNetwork, Fabric], Awaitable[None]]
"""An experiment's own look at the network: before the first flow, and at each sample."""


class _Step(NamedTuple):
    """Something to do at a virtual time."""

    time: float
    action: Callable[[], Awaitable[None]]


def simulate(
    scenario: Scenario,
    *,
    seed: int = 0,
    progress: Progress = no_progress,
    pcaps: Path | None = None,
) -> Simulation:
    """Run a scenario's traffic through its network, under its policy, in virtual time.

    `pcaps` is a folder, which gets a capture for each port and direction.
    """
    require_supported(scenario.programs)
    flows = scenario_flows(scenario, seed)
    results = []
    is_abandoned = threading.Event()

    def report(stage: str, fraction: float) -> None:
        if is_abandoned.is_set():
            raise asyncio.CancelledError
        progress(stage, fraction)

    async def run() -> None:
        # As a task's result, all of it would be spelt out by a `repr` inside `asyncio.run`.
        results.append(await run_flows(scenario, flows, report, seed, pcaps=pcaps))

    if _is_in_event_loop():  # as in a notebook
        with ThreadPoolExecutor(1) as pool:
            try:
                pool.submit(asyncio.run, run()).result()
            finally:
                is_abandoned.set()  # an interrupt reaches only this thread
    else:
        asyncio.run(run())
    return results[0]


def _is_in_event_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True


async def run_flows(
    scenario: Scenario,
    flows: Iterable[Flow | FlowBatch],
    progress: Progress = no_progress,
    seed: int = 0,
    instrument: Instrument | None = None,
    pcaps: Path | None = None,
) -> Simulation:
    """Run these flows in place of the scenario's own. `seed` draws what lossy links lose."""
    with collector_paused(), packed():
        run = _Run(scenario, progress, seed, instrument)
        capture = Pcaps(run.network, pcaps) if pcaps else None
        await run.start()
    with collector_slowed():
        result = await run.run(flows)
    if capture:
        capture.flush()
    return result


def sample_period(scenario: Scenario) -> float:
    """The seconds between samples, other than at the ends of the warm-up and of the run."""
    fewest = _FEWEST_SAMPLES_WITH_EVENTS if scenario.events else _FEWEST_SAMPLES
    return min(_LONGEST_SAMPLE, scenario.traffic.duration / fewest)


def _as_run(scenario: Scenario) -> Scenario:
    """The scenario as Splitway's own controller runs it in virtual time."""
    return without_idle_icmp(replace(scenario, policy=simulated_policy(scenario)))


def _require_plain_hosts_for_events(scenario: Scenario) -> None:
    site = scenario.site
    if site.wiring.has_linux_hosts and any(isinstance(each, HostEvent) for each in scenario.events):
        cause = "the simulator cannot stop the Linux hosts that a program has; the lab can"
        raise InputError(site.network.name, cause, place="events")


class _Run:
    """Takes the samples and makes the events happen, each at its time."""

    def __init__(
        self, scenario: Scenario, progress: Progress, seed: int, instrument: Instrument | None
    ) -> None:
        _require_plain_hosts_for_events(scenario)
        self._scenario = scenario
        traffic = scenario.traffic
        self._progress = progress
        self._instrument = instrument
        self._network = build_network(
            scenario.site, traffic.queue, seed, traffic.segment, scenario.programs
        )
        self._hosts = Hosts(self._network, traffic)
        self._control: VirtualControl
        accounts: Accounts
        if scenario.programs:
            self._control = ProgramControl(self._network, scenario, seed, self._hosts)
            accounts = ProgramAccounts(self._network, self._hosts, traffic.duration)
        else:
            self._control = SimulatedControl(self._network, with_plan(_as_run(scenario)))
            self._network.clock.world.may_make_icmp = bool(self._control.scenario.policy.icmp)
            accounts = PipelineAccounts(self._network, self._control, self._hosts)
        self._observer = Observer(self._network, self._control, self._hosts, accounts)
        self._capacities: dict[int, float] = {}
        self._drained = scenario.site.drained
        self._result: Simulation | None = None
        self._steps = deque(sorted(self._timeline(), key=lambda step: step.time))

    @property
    def network(self) -> SimulatedNetwork:
        return self._network

    async def start(self) -> None:
        await self._control.start(self._advance_by)

    async def run(self, flows: Iterable[Flow | FlowBatch]) -> Simulation:
        await self._use_instrument()
        duration = self._scenario.traffic.duration
        self._hosts.start_flows(flows, duration, lambda: self._control.packets_held)
        await self._advance_by(math.inf)
        assert self._result
        result = replace(
            self._observer.with_flows(self._result),
            scenario=self._scenario,
            log=tuple(self._control.log),
            recorded=self._control.recorded,
        )
        if isinstance(self._control, ProgramControl):
            await self._control.run_down()
        return result

    def _timeline(self) -> Iterable[_Step]:
        traffic = self._scenario.traffic
        events = self._scenario.events
        period = sample_period(self._scenario)
        regular = (round(n * period, 9) for n in range(1, round(traffic.duration / period)))
        # A sample much shorter than the others would show a peak that they smooth away.
        times = {time for time in regular if abs(time - traffic.warmup) >= period / 2}
        for time in times | {traffic.warmup, traffic.duration}:
            yield _Step(time, self._sample)
        for number in range(_QUEUE_SAMPLES):
            time = (number + 0.5) * traffic.duration / _QUEUE_SAMPLES
            yield _Step(time, self._observer.sample_queues)
        for number, event in enumerate(events):
            if event.at < traffic.duration:
                yield _Step(event.at, functools.partial(self._apply, number))

    async def _advance_by(self, seconds: float) -> None:
        """Run the steps that fall due. A controller that is starting waits for its probes here."""
        clock = self._network.clock
        until = clock.now + seconds
        while self._steps and self._steps[0].time <= until:
            step = self._steps.popleft()
            await self._control.run(step.time)
            await step.action()
        if self._steps and clock.now < until:
            await self._control.run(until)

    async def _sample(self) -> None:
        traffic = self._scenario.traffic
        now = self._network.clock.now
        self._progress("Simulating", now / traffic.duration)
        self._observer.sample()
        await self._use_instrument()
        if now == traffic.warmup:
            await self._observer.end_warmup()
        if now == traffic.duration:
            self._result = await self._observer.result()
            await self._drain()

    async def _drain(self) -> None:
        """End the run, or else look again later, while flows may yet finish."""
        traffic = self._scenario.traffic
        now = self._network.clock.now
        self._observer.accounts.catch_up()
        deadline = traffic.duration + traffic.drain
        if now >= deadline or not (self._hosts.open_flows() or self._control.packets_held):
            if isinstance(self._control, SimulatedControl):  # the other has yet to run down
                await self._control.kill()
            return
        waited = now - traffic.duration
        if waited >= _LONGEST_SAMPLE:
            self._progress("Waiting for the last flows to end", waited / traffic.drain)
        first_pause = min(_FIRST_DRAIN_CHECK, sample_period(self._scenario))
        pause = min(first_pause + waited, _LONGEST_SAMPLE)
        self._steps.append(_Step(min(now + pause, deadline), self._drain))

    async def _use_instrument(self) -> None:
        if self._instrument and isinstance(self._control, SimulatedControl):
            await self._instrument(self._network, self._control.fabric)

    async def _apply(self, number: int) -> None:
        """Make an event happen. New demands need nothing, since the flows have them already."""
        self._observer.losses.begin(number)
        event = self._scenario.events[number]
        match event:
            case LinkEvent():
                await self._change_links(event)
            case SwitchEvent():
                switch = self._network.switches[event.node]
                if switch.is_reachable != event.is_up:
                    await self._observer.accounts.before_restart(event.node)
                    switch.restart()
                    switch.is_reachable = event.is_up
                    self._hosts.attachments.choose_outlets()
            case HostEvent():
                self._hosts.attachments.set_state(event.hosts, event.is_up)
            case DrainEvent():
                self._drained = event.drained
                await self._reload()
            case ControllerEvent(is_up=False):
                await self._control.kill()
            case ControllerEvent() if not self._control.is_alive:
                await self._control.start(self._advance_by)

    async def _change_links(self, event: LinkEvent) -> None:
        is_cut = None if event.is_up is None else not event.is_up
        self._observer.integrate_capacities()
        for index in event.links:
            link = self._network.links[index]
            link.set_faults(is_cut, event.loss, event.mtu)
            link.set_rate(event.capacity or link.rate)
        # Splitway's controller is told of a capacity, as by a reload. A plug-in sees it itself.
        if event.capacity and not self._scenario.programs:
            self._capacities |= dict.fromkeys(event.links, event.capacity)
            await self._reload()

    async def _reload(self) -> None:
        """Give the controller the events' capacities and drains, now or at its next start."""
        scenario = _as_run(self._scenario).with_capacities(self._capacities)
        site = replace(scenario.site, drained=self._drained)
        self._control.scenario = with_plan(replace(scenario, site=site))
        if self._control.is_alive:
            await self._control.start(self._advance_by)
