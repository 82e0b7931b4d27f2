"""The demo: the same flows through the same switches, under ECMP and then under Splitway."""

import contextlib
import functools
import math
from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

from splitway.controller.core.controller import Controller
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.measurement import Growth, link_loads
from splitway.controller.routing.planned import PlannedRouting
from splitway.errors import InputError, SplitwayError
from splitway.lab.relay import RelayedNetwork
from splitway.model.choices import Method, SwitchKind
from splitway.model.plan import Plan, max_utilisation
from splitway.model.progress import Progress, no_progress
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.traffic import TrafficSettings
from splitway.model.site import Site
from splitway.model.wiring import Host
from splitway.pipeline.counters import Tally
from splitway.planning.planner import make_plan
from splitway.runtime.transport import Transport
from splitway.simulation.splits import Split, splits_between
from splitway.simulator.hosts import Hosts
from splitway.simulator.network import SimulatedNetwork
from splitway.simulator.transports import loopback_transports
from splitway.traffic.datagrams import PAYLOAD_BYTES, Datagrams
from splitway.traffic.frames import is_addressed_to

# Hashing n flows over a link errs by at most 1/sqrt(n): here 1%, and 1.6% on the slower BMv2.
_FLOWS_ON_BUSIEST_LINK = {SwitchKind.EMBEDDED: 10_000, SwitchKind.BMV2: 4_000}
_MOST_FLOWS = 1_000_000
# Heavier demands are sent more slowly, so that the counters show them and not what queues let by.
_HIGHEST_UTILISATION = 0.9

Carry = Callable[[Callable[[float], None]], tuple[int, int]]
"""Sends the flows and reports progress. Returns how many reached the right and a wrong host."""


@dataclass(frozen=True)
class Trial:
    """A plan, and what happened when the switches ran it."""

    plan: Plan
    measured_loads: tuple[float, ...]
    splits: tuple[Split, ...]
    sent: int
    delivered: int
    misdelivered: int

    @property
    def measured_mlu(self) -> float:
        """The maximum link utilisation by the switches' counters."""
        return max_utilisation(self.plan.network, self.measured_loads)

    @property
    def lost(self) -> int:
        """The packets that reached no host."""
        return self.sent - self.delivered - self.misdelivered


async def run_demo(
    site: Site, kind: SwitchKind, seed: int, progress: Progress = no_progress
) -> dict[str, Trial]:
    """Plan, program, send and measure. The result has the keys `ecmp` and `splitway`."""
    if not site.demands:
        raise InputError(
            site.network.name, "no traffic crosses a link, so there is nothing to plan"
        )
    progress("Planning", 0)
    plans = {
        "ecmp": make_plan(site.network, site.demands, Method.ECMP),
        "splitway": make_plan(site.network, site.demands, Method.OPTIMAL),
    }
    traffic = Datagrams(site.wiring, site.demands, _flow_count(site, plans.values(), kind), seed)
    slowdown = max(1, plans["ecmp"].mlu / _HIGHEST_UTILISATION)
    growth = Growth()
    trials: dict[str, Trial] = {}

    progress(f"Starting {len(site.network.nodes)} switches", 0)
    testbed = (
        _processes(site, traffic)
        if kind is SwitchKind.BMV2
        else _simulated(site, traffic, slowdown)
    )
    async with testbed as (transports, carry):
        # Each trial counts as taking the time that the demands need for its traffic.
        fabric = Fabric(site, transports, clock=lambda: len(trials) * traffic.duration)
        routing = PlannedRouting(
            fabric, Scenario(site, PolicySettings(protection=None)), plans["ecmp"]
        )
        routing.prepare()
        async with Controller(fabric, [routing]):
            growth.update(await fabric.read(Tally.RECEIVED), now=0)
            for (name, plan), title in zip(plans.items(), ("ECMP", "Splitway"), strict=True):
                progress(f"Programming {title} over P4Runtime", 0)
                await routing.change_to(plan)
                stage = f"Sending {traffic.count:,} flows under {title}"
                start = await fabric.read(Tally.PATHS)
                arrivals = carry(functools.partial(progress, stage))
                readings = await fabric.read(Tally.RECEIVED, Tally.PATHS)
                if fabric.problems:
                    raise SplitwayError("the switches could not run the plan")
                changes = growth.update(readings, fabric.clock() + traffic.duration)
                loads = tuple(link_loads(site, changes).values())
                splits = splits_between(fabric.configs, start, readings)
                trials[name] = Trial(plan, loads, splits, traffic.count, *arrivals)
    return trials


def _flow_count(site: Site, plans: Iterable[Plan], kind: SwitchKind) -> int:
    """Enough flows to measure the thinnest of the links that are close to being the busiest."""
    thinnest = min(
        load
        for plan in plans
        for link, load in zip(site.network.links, plan.loads, strict=True)
        if load >= 0.95 * plan.mlu * link.capacity
    )
    needed = _FLOWS_ON_BUSIEST_LINK[kind] * sum(site.demands.values()) / thinnest
    return min(math.ceil(needed / 1000) * 1000, _MOST_FLOWS)


@contextlib.asynccontextmanager
async def _simulated(
    site: Site, traffic: Datagrams, slowdown: float
) -> AsyncIterator[tuple[Mapping[str, Transport], Carry]]:
    network = SimulatedNetwork(site)
    hosts = Hosts(network, TrafficSettings(segment=PAYLOAD_BYTES))

    def arrivals() -> tuple[int, int]:
        return sum(each.received for each in hosts.deliveries.values()), hosts.strays

    def carry(report: Callable[[float], None]) -> tuple[int, int]:
        report(0)
        right, wrong = arrivals()
        hosts.play([traffic.flows(network.clock.now, traffic.duration * slowdown)])
        network.clock.run()
        return arrivals()[0] - right, arrivals()[1] - wrong

    async with loopback_transports(network) as transports:
        yield transports, carry


@contextlib.asynccontextmanager
async def _processes(
    site: Site, traffic: Datagrams
) -> AsyncIterator[tuple[Mapping[str, Transport], Carry]]:
    def carry(report: Callable[[float], None]) -> tuple[int, int]:
        def watched() -> Iterator[tuple[Host, bytes]]:
            for number, item in enumerate(traffic):
                if number % 1000 == 0:
                    report(number / traffic.count)
                yield item

        arrivals = Counter[bool]()
        network.carry(watched(), lambda *arrival: arrivals.update([is_addressed_to(*arrival)]))
        return arrivals[True], arrivals[False]

    with RelayedNetwork(site, SwitchKind.BMV2) as network:
        yield network.transports(), carry
