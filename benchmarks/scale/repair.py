"""The start of a planned network in which every switch is an edge, and a dead link in it."""

import asyncio
import contextlib
import itertools
import json
import random
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from threading import Event
from typing import NamedTuple

from benchmarks.scale.hosting import LONGEST_RUN, Hosted, controlled, megabytes, metrics, page
from benchmarks.testbed import Controller
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.scenario import Scenario
from splitway.model.settings.traffic import TrafficSettings
from splitway.p4runtime.entries import DEFAULT_KEY
from splitway.p4runtime.switch import Switch
from splitway.pipeline import counters, readback
from splitway.pipeline.compiled import pipeline_config
from splitway.pipeline.counters import CounterName
from splitway.simulator.engine.network import SimulatedNetwork
from splitway.simulator.transports import ObservingTransport

# One process forwards the packets and the echoes of all switches, and serves their P4Runtime too.
FLOWS = 10
FLOW_RATE = 2.0  # Mbit/s
_ROUTING_TABLES = ("egresses", "groups", "bins", "paths")
_WARM_UP = 10.0
_POLL = 0.1
_STATUS_INTERVAL = 1.0  # as `splitway status --watch` asks
_QUIET = 30.0  # seconds without a write, after which the controller is taken to have finished


class Cut(NamedTuple):
    """The egresses that were routed over a cable, and the seconds until none was."""

    egresses: int
    seconds: float


def with_flows(name: str) -> Scenario:
    """A network with a lasting flow between each of some random pairs."""
    site = load_scenario(name).site
    pairs = random.Random(0).sample(list(itertools.permutations(site.network.nodes, 2)), FLOWS)
    traffic = TrafficSettings(duration=LONGEST_RUN, long_flows=FLOWS)
    return Scenario(replace(site, demands=dict.fromkeys(pairs, FLOW_RATE)), traffic=traffic)


async def cut_busiest_cable(network: SimulatedNetwork, scenario: Scenario) -> Cut:
    """Cut the cable that has carried most, and read its two switches until no route leads over it.

    Raises if packets still need a detour after that.
    """
    site = scenario.site
    busiest = max(site.opposite, key=lambda link: network.links[link].totals().packets)
    cable = busiest, site.opposite[busiest]
    ends = {}
    for link in cable:
        node = site.network.links[link].src
        transport = ObservingTransport(network.switches[node])
        ends[Switch(node, transport, pipeline_config())] = site.wiring.link_ports[link][0]

    async def routed_over_cable() -> int:
        count = 0
        for switch, port in ends.items():
            tables = await switch.read_entries(_ROUTING_TABLES)
            tables["flow_epoch"] = {DEFAULT_KEY: await switch.read_default("flow_epoch")}
            held = readback.config_of(tables)
            for group_id in held.egresses.values():
                count += any(hop.next_hop == port for hop in held.groups[group_id].hops)
        return count

    async def detoured() -> int:
        count = 0
        for switch, port in ends.items():
            readings = await counters.read(switch, [CounterName.DETOURED], [port])
            count += readings[CounterName.DETOURED][port].packets
        return count

    egresses = await routed_over_cable()
    start = time.monotonic()
    for link in cable:
        network.links[link].set_faults(is_cut=True)
    while await routed_over_cable():
        await asyncio.sleep(_POLL)
    seconds = time.monotonic() - start
    so_far = await detoured()
    await asyncio.sleep(1)
    if await detoured() != so_far:
        raise RuntimeError("packets are still sent toward the dead link")
    return Cut(egresses, seconds)


def watch_status(controller: Controller, done: Event) -> float:
    """Ask for /status until told to stop, and return the longest wait for it."""
    longest = 0.0
    while True:
        start = time.monotonic()
        page(controller, "/status")
        longest = max(longest, time.monotonic() - start)
        if done.wait(_STATUS_INTERVAL):
            return longest


def seconds_of_writing(controller: Controller) -> float:
    """Wait until the controller has stopped writing, and return how long it went on."""
    start = time.monotonic()
    changed_at = start
    written = None
    while time.monotonic() < changed_at + _QUIET:
        now = json.loads(page(controller, "/status"))["entries_written"]
        if now != written:
            written = now
            changed_at = time.monotonic()
        time.sleep(5 * _STATUS_INTERVAL)
    return changed_at - start


def column(name: str) -> dict[str, str]:
    """The figures of one network, by what they are."""
    site = load_scenario(name).site
    sections = {"network": name, "policy": {"routing": "plan"}}
    figures = {
        "switches, all of them edges": f"{len(site.wiring.hosts_at):,}",
        "pairs with a demand": f"{len(site.demands):,}",
    }
    with (
        contextlib.closing(Hosted(with_flows, name)) as hosted,
        controlled(hosted, sections) as (controller, seconds),
        ThreadPoolExecutor() as threads,
    ):
        figures["entries"] = f"{metrics(controller)['splitway_table_entries']:,.0f}"
        figures["start, with planning (s)"] = f"{seconds:.1f}"
        time.sleep(_WARM_UP)
        figures["memory (MB)"] = f"{megabytes(controller):,.0f}"
        with _watching(controller, threads) as longest:
            cut = hosted.run(cut_busiest_cable)
        figures["egresses routed over the cut cable"] = f"{cut.egresses:,}"
        figures["from the cut until none is (s)"] = f"{cut.seconds:.2f}"
        figures["slowest /status meanwhile (s)"] = f"{longest.result():.2f}"
        with _watching(controller, threads) as longest:
            seconds = seconds_of_writing(controller)
        figures["then a new plan and new backups (s)"] = f"{seconds:.0f}"
        figures["slowest /status during those (s)"] = f"{longest.result():.2f}"
        figures["most memory (MB)"] = f"{megabytes(controller, 'VmHWM'):,.0f}"
        figures["warnings"] = str(sum(line.get("level") != "info" for line in controller.records))
    return figures


@contextlib.contextmanager
def _watching(controller: Controller, threads: ThreadPoolExecutor) -> Iterator[Future[float]]:
    done = Event()
    try:
        yield threads.submit(watch_status, controller, done)
    finally:
        done.set()
