"""A scenario in the simulator, with its controller in the loop."""

import asyncio
from collections import Counter
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from splitway.controller.core.controller import Controller
from splitway.controller.core.fabric import Fabric
from splitway.controller.factory import make_agents
from splitway.model.plan import max_utilisation
from splitway.model.progress import Progress, no_progress
from splitway.model.scenario import Scenario
from splitway.pipeline.counters import Readings, Tally
from splitway.simulation.splits import Split, splits_between
from splitway.simulation.workload import scenario_flows
from splitway.simulator.driver import VirtualDriver
from splitway.simulator.hosts import Hosts
from splitway.simulator.network import SimulatedNetwork
from splitway.simulator.transfers import Delivery
from splitway.simulator.transports import direct_transports
from splitway.traffic.flows import Flow

_LONGEST_SAMPLE = 1.0
_FEWEST_SAMPLES = 10


@dataclass(frozen=True)
class Sample:
    """One moment, and the time since the one before. The counts of entries are by switch."""

    time: float
    loads: tuple[float, ...]
    goodput: float
    live_flows: int
    labels: Mapping[str, int]
    routing_entries: Mapping[str, int]


@dataclass(frozen=True)
class Simulation:
    """What happened after the warm-up. Only `samples` covers the warm-up too."""

    scenario: Scenario
    samples: tuple[Sample, ...]
    loads: tuple[float, ...]
    deliveries: Mapping[str, Delivery]
    splits: tuple[Split, ...]
    drops: Mapping[str, int]
    pin_events: Mapping[str, int]
    messages: Mapping[str, int]

    @property
    def seconds(self) -> float:
        """The length of the measurement."""
        return self.scenario.traffic.duration - self.scenario.traffic.warmup

    @property
    def measured_mlu(self) -> float:
        """The utilisation of the link that was busiest on average."""
        return max_utilisation(self.scenario.site.network, self.loads)

    @property
    def delivery(self) -> Delivery:
        """The totals for all flows."""
        return sum(self.deliveries.values(), Delivery())

    @property
    def goodput(self) -> float:
        """The useful Mbit/s that reached the receivers."""
        return self.delivery.useful_bytes * 8e-6 / self.seconds

    @property
    def deviation(self) -> float:
        """The splits' deviation, averaged by their traffic."""
        sizes = [sum(split.octets.values()) for split in self.splits]
        weighted = sum(s.deviation * size for s, size in zip(self.splits, sizes, strict=True))
        return weighted / (sum(sizes) or 1)


def simulate(scenario: Scenario, *, seed: int = 0, progress: Progress = no_progress) -> Simulation:
    """Run a scenario's traffic through its network, under its policy, in virtual time."""
    run = run_flows(scenario, scenario_flows(scenario, seed), progress)
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return asyncio.run(run)
    with ThreadPoolExecutor(1) as pool:  # a notebook has an event loop of its own
        return pool.submit(asyncio.run, run).result()


async def run_flows(
    scenario: Scenario, flows: Iterable[Flow], progress: Progress = no_progress
) -> Simulation:
    """Run these flows in place of the scenario's own."""
    traffic = scenario.traffic
    network = SimulatedNetwork(scenario.site, traffic.queue)
    clock = network.clock
    fabric = Fabric(scenario.site, direct_transports(network), lambda: clock.now, traffic.queue)
    hosts = Hosts(network, traffic)
    observer = _Observer(scenario, network, fabric, hosts)
    async with Controller(
        fabric, make_agents(fabric, scenario.policy, scenario.plan)
    ) as controller:
        hosts.play(flows)
        driver = VirtualDriver(controller, clock)
        step = min(_LONGEST_SAMPLE, traffic.duration / _FEWEST_SAMPLES)
        times = {round(n * step, 9) for n in range(1, round(traffic.duration / step))}
        for time in sorted(times | {traffic.warmup, traffic.duration}):
            progress("Simulating", time / traffic.duration)
            await driver.run(until=time)
            observer.sample()
            if time == traffic.warmup:
                start = await observer.totals()
            hosts.forget_finished()
        return observer.result(start, await observer.totals())


@dataclass(frozen=True)
class _Totals:
    octets: list[int]
    deliveries: dict[str, Delivery]
    readings: dict[str, Readings]
    drops: Counter[str]
    pin_events: Counter[str]
    messages: Counter[str]


class _Observer:
    """Watches from outside. Its own reads do not count as the controller's messages."""

    def __init__(
        self, scenario: Scenario, network: SimulatedNetwork, fabric: Fabric, hosts: Hosts
    ) -> None:
        self._scenario = scenario
        self._wires = network.wires
        self._fabric = fabric
        self._hosts = hosts
        self._samples: list[Sample] = []
        self._last = 0.0, [0] * len(network.wires), 0
        self._own_messages = Counter[str]()

    def sample(self) -> None:
        now, configs = self._fabric.clock(), self._fabric.configs
        useful = sum(delivery.useful_bytes for delivery in self._hosts.deliveries.values())
        then, octets_then, useful_then = self._last
        self._last = now, [wire.octets for wire in self._wires], useful
        if now == then:
            return
        idle = self._scenario.policy.pin_idle or self._scenario.policy.flow_idle
        self._samples.append(
            Sample(
                time=now,
                loads=_rates(self._last[1], octets_then, now - then),
                goodput=(useful - useful_then) * 8e-6 / (now - then),
                live_flows=self._hosts.directions_active_since(now - idle),
                labels={node: len(config.labels) for node, config in configs.items()},
                routing_entries={node: len(c.labels) + len(c.flows) for node, c in configs.items()},
            )
        )

    async def totals(self) -> _Totals:
        switches = self._fabric.switches.values()
        messages = sum((switch.messages for switch in switches), Counter[str]())
        totals = _Totals(
            octets=[wire.octets for wire in self._wires],
            deliveries={node: each + Delivery() for node, each in self._hosts.deliveries.items()},
            readings=await self._fabric.read(Tally.DROPS, Tally.PIN_EVENTS, Tally.PATHS),
            drops=Counter(
                queue_full=sum(w.overflows for w in self._wires), stray=self._hosts.strays
            ),
            pin_events=Counter(),
            messages=messages - self._own_messages,
        )
        self._own_messages["read"] += 2 * len(switches)
        for reading in totals.readings.values():
            totals.drops.update({name: n.packets for name, n in reading[Tally.DROPS].items()})
            totals.pin_events.update({k: n.packets for k, n in reading[Tally.PIN_EVENTS].items()})
        return totals

    def result(self, start: _Totals, end: _Totals) -> Simulation:
        traffic = self._scenario.traffic
        return Simulation(
            scenario=self._scenario,
            samples=tuple(self._samples),
            loads=_rates(end.octets, start.octets, traffic.duration - traffic.warmup),
            deliveries={node: now - start.deliveries[node] for node, now in end.deliveries.items()},
            splits=splits_between(self._fabric.configs, start.readings, end.readings),
            drops=dict(end.drops - start.drops),
            pin_events=dict(end.pin_events - start.pin_events),
            messages=dict(end.messages - start.messages),
        )


def _rates(octets: list[int], earlier: list[int], seconds: float) -> tuple[float, ...]:
    return tuple((now - then) * 8e-6 / seconds for now, then in zip(octets, earlier, strict=True))
