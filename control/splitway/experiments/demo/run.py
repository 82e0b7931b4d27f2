"""The same flows through the same switches, under each routing in turn."""

import functools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from splitway.algorithms.planning.routing import Router
from splitway.controller.core.agent import Agent
from splitway.controller.core.controller import Controller
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.measurement import CounterDeltas, link_loads
from splitway.controller.core.wired_state import wired_configs
from splitway.controller.factory import make_agents
from splitway.errors import InputError, SplitwayError
from splitway.experiments.demo.script import (
    TITLES,
    Expectation,
    Situation,
    expectations,
)
from splitway.experiments.demo.testbeds import Arrivals, Testbed, processes, simulated
from splitway.model.choices import SwitchKind
from splitway.model.failures import Failure
from splitway.model.network import Network
from splitway.model.plan import Plan, max_utilisation
from splitway.model.progress import Progress, no_progress
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.routing import AdaptiveSettings
from splitway.model.site import Site
from splitway.pipeline.compiled import pipeline_configs
from splitway.pipeline.counters import CounterName
from splitway.pipeline.profiles import usable_profiles
from splitway.simulator.splits import Split, splits_between
from splitway.traffic.datagrams import Datagrams

# Hashing n flows over a link errs by at most 1/sqrt(n): here 1%, and 2% on the slower BMv2.
FLOWS_ON_BUSIEST_LINK = {SwitchKind.EMBEDDED: 10_000, SwitchKind.BMV2: 2_500}
_NEARLY_BUSIEST = 0.95  # of the MLU
_MOST_FLOWS = 1_000_000
# Heavier demands are sent more slowly, so that the counters show them and not what queues let by.
_HIGHEST_UTILISATION = 0.9
# Echoes would be counted as load, and pins would only wait for flows that have ended.
_PLANNED = PolicySettings(protection=None, icmp=None, pinning=0)
_ADAPTIVE = _PLANNED.model_copy(update={"routing": AdaptiveSettings()})


@dataclass(frozen=True)
class Trial:
    """What was planned, and what happened when the switches ran it."""

    planned_mlu: float
    measured_mlu: float
    measured_loads: tuple[float, ...]
    failure: Failure | None
    splits: tuple[Split, ...]
    sent: int
    delivered: int
    misdelivered: int

    @property
    def lost(self) -> int:
        """The packets that reached no host."""
        return self.sent - self.delivered - self.misdelivered


Trials = Mapping[Situation, Mapping[str, Trial]]


async def run_demo(
    site: Site, kind: SwitchKind, seed: int, progress: Progress = no_progress
) -> Trials:
    """Plan, program, send and measure. The routings' names are the keys of TITLES."""
    network = site.network
    if not site.demands:
        raise InputError(network.name, "no traffic crosses a link, so there is nothing to plan")
    progress("Planning, and tuning OSPF's weights", 0)
    expected = expectations(site, seed)
    traffic = {
        situation: Datagrams(
            site.wiring,
            by_routing["ecmp"].demands,
            _flow_count(network, by_routing.values(), kind),
            seed,
        )
        for situation, by_routing in expected.items()
    }
    slowdown = _slowdown(network, expected, traffic[Situation.SHIFT])
    trials: dict[Situation, dict[str, Trial]] = {situation: {} for situation in expected}
    progress(f"Starting {len(network.nodes)} switches", 0)
    switches = processes(site) if kind is SwitchKind.BMV2 else simulated(site, slowdown)
    async with switches as testbed:
        runner = _Runner(site, testbed, progress)
        async with Controller(runner.fabric, []):
            for name in TITLES:
                for situation, by_routing in expected.items():
                    expectation = by_routing[name]
                    stage = f"{TITLES[name]}, {situation.heading}"
                    await runner.program(expectation.plan, expectation.failure)
                    if (name, situation) == ("splitway", Situation.SHIFT):
                        await runner.adapt(replace(traffic[situation], seed=seed + 1), stage)
                    trials[situation][name] = await runner.measure(
                        expectation, traffic[situation], stage
                    )
    return trials


class _Runner:
    """Programs the testbed's switches, sends flows through them, and reads their counters.

    Its clock counts only the time that the demands would need for the flows that were sent.
    """

    def __init__(self, site: Site, testbed: Testbed, progress: Progress) -> None:
        self._site = site
        self._carry = testbed.carry
        self._progress = progress
        self._now = 0.0
        pipelines = pipeline_configs(usable_profiles(Scenario(site, _PLANNED)))
        self.fabric = Fabric(site, testbed.transports, lambda: self._now, pipelines=pipelines)
        self.fabric.on_log = lambda *_: None

    async def program(self, plan: Plan, failure: Failure | None) -> None:
        """Install a plan. The controller is told of the failure, and repairs it as usual."""
        self.fabric.silent_links = set()
        self.fabric.adopted = {}
        routing = await self._start(Scenario(self._site, _PLANNED, plan=plan))
        if failure:
            self.fabric.silent_links = set(failure.links)
            await routing.follow_topology()
            await self.fabric.finish_jobs()

    async def adapt(self, traffic: Datagrams, stage: str) -> None:
        """Adaptive routing takes the plan over, and has only the counters to go by."""
        self.fabric.adopted = dict(self.fabric.configs)
        routing = await self._start(Scenario(self._site, _ADAPTIVE))
        await routing.run_round()
        self._send(traffic, f"{stage}, for the controller to measure")
        await routing.run_round()
        await self.fabric.finish_jobs()

    async def measure(self, expected: Expectation, traffic: Datagrams, stage: str) -> Trial:
        """Send the flows, and read the counters before and after."""
        fabric = self.fabric
        growth = CounterDeltas()
        network = self._site.network
        start = await fabric.read(CounterName.RECEIVED, CounterName.PATHS)
        growth.update(start, self._now)
        arrivals = self._send(traffic, stage)
        readings = await fabric.read(CounterName.RECEIVED, CounterName.PATHS)
        if fabric.problems:
            subject, problem = next(iter(fabric.problems.items()))
            raise SplitwayError(f"the switches could not run the plan; {subject}: {problem}")
        loads = tuple(link_loads(self._site, growth.update(readings, self._now)).values())
        return Trial(
            planned_mlu=expected.mlu,
            measured_mlu=max_utilisation(network, loads),
            measured_loads=loads,
            failure=expected.failure,
            splits=splits_between(fabric.configs, start, readings),
            sent=traffic.count,
            delivered=arrivals.delivered,
            misdelivered=arrivals.misdelivered,
        )

    async def _start(self, scenario: Scenario) -> Agent:
        self.fabric.configs = wired_configs(self._site)
        routing, *_ = make_agents(self.fabric, scenario)
        await self.fabric.commit()
        return routing

    def _send(self, traffic: Datagrams, stage: str) -> Arrivals:
        report = functools.partial(self._progress, f"Sending {traffic.count:,} flows: {stage}")
        self._now += traffic.duration
        return self._carry(traffic, self.fabric.silent_links, report)


def _slowdown(
    network: Network, expected: Mapping[Situation, Mapping[str, Expectation]], shifted: Datagrams
) -> float:
    """How much more slowly than its demands the traffic must go, so that no queue overflows."""
    loads = [case.loads for by_routing in expected.values() for case in by_routing.values()]
    # Until it has measured the shift, Splitway carries the new demands on its old splits.
    old_splits = expected[Situation.WHOLE]["splitway"].plan.splits
    loads.append(Router(network, network.weights, old_splits).loads(shifted.demands))
    highest = max(max_utilisation(network, case) for case in loads)
    return max(1, highest / _HIGHEST_UTILISATION)


def _flow_count(network: Network, expected: Iterable[Expectation], kind: SwitchKind) -> int:
    """Enough flows to measure the thinnest of the links that are close to being the busiest."""
    needed = 0.0
    for case in expected:
        total = sum(case.demands.values())
        threshold = _NEARLY_BUSIEST * case.mlu
        for link, load in zip(network.links, case.loads, strict=True):
            if load >= threshold * link.capacity:
                needed = max(needed, FLOWS_ON_BUSIEST_LINK[kind] * total / load)
    return min(math.ceil(needed / 1000) * 1000, _MOST_FLOWS)
