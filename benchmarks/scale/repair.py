"""The start of a planned network in which every switch is an edge, and two dead links in it."""

import asyncio
import contextlib
import itertools
import json
import random
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from threading import Event
from typing import NamedTuple

from finsy.proto import p4r

from benchmarks.scale.hosting import LONGEST_RUN, Hosted, controlled, megabytes, metrics, page
from benchmarks.testbed import Controller
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.scenario import Scenario
from splitway.model.settings.traffic import TrafficSettings
from splitway.model.site import Site
from splitway.p4runtime.entries import DEFAULT_KEY, Tables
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
_CUTS = ("first", "second")  # on a large network, the second comes before the new plan is in
_POLL = 0.1
_LEAST_QUIET = 15.0
_READINGS_AT_ONCE = 30
_STATUS_INTERVAL = 1.0  # as `splitway status --watch` asks


class Cut(NamedTuple):
    """The egresses routed over a cable, when it was cut, and the seconds until none was."""

    egresses: int
    time: float
    seconds: float


def with_flows(name: str) -> Scenario:
    """A network with a lasting flow between each of some random pairs."""
    site = load_scenario(name).site
    pairs = random.Random(0).sample(list(itertools.permutations(site.network.nodes, 2)), FLOWS)
    traffic = TrafficSettings(duration=LONGEST_RUN, long_flows=FLOWS)
    return Scenario(replace(site, demands=dict.fromkeys(pairs, FLOW_RATE)), traffic=traffic)


class _End:
    """The switch at one end of a cable."""

    def __init__(self, network: SimulatedNetwork, site: Site, link: int) -> None:
        node = site.network.links[link].src
        self._transport = ObservingTransport(network.switches[node])
        self._switch = Switch(node, self._transport, pipeline_config())
        self._port, _ = site.wiring.link_ports[link]

    async def read_routing(self) -> Sequence[p4r.Entity]:
        """The entries that route, undecoded. Decoding now would hold up all the switches."""
        ids = (self._switch.codec.tables[name].id for name in _ROUTING_TABLES)
        entries = (p4r.TableEntry(table_id=table_id) for table_id in ids)
        requests = [p4r.Entity(table_entry=entry) for entry in entries]
        return (await self._transport.read(requests)).entities

    async def routed_over(self, entities: Sequence[p4r.Entity]) -> int:
        """The number of egresses that such entries route over the cable."""
        epoch = await self._switch.read_default("flow_epoch")
        tables: Tables = {"flow_epoch": {DEFAULT_KEY: epoch}}
        for entity in entities:
            name, key, action = self._switch.codec.decode_entry(entity.table_entry)
            tables.setdefault(name, {})[key] = action
        held = readback.config_of(tables)
        groups = (held.groups[group_id] for group_id in held.egresses.values())
        return sum(any(hop.next_hop == self._port for hop in group.hops) for group in groups)

    async def detoured(self) -> int:
        """The packets that were meant for the cable, and went another way."""
        readings = await counters.read(self._switch, [CounterName.DETOURED], [self._port])
        return readings[CounterName.DETOURED][self._port].packets


async def cut_busiest_cable(network: SimulatedNetwork, scenario: Scenario) -> Cut:
    """Cut the cable that carries most now, and read its two switches until no route leads over it.

    Raises if packets still need a detour after that.
    """
    site = scenario.site
    before = [link.totals().packets for link in network.links]
    await asyncio.sleep(1)
    busiest = max(
        site.opposite, key=lambda link: network.links[link].totals().packets - before[link]
    )
    cable = busiest, site.opposite[busiest]
    ends = [_End(network, site, link) for link in cable]
    egresses = sum([await end.routed_over(await end.read_routing()) for end in ends])
    await asyncio.sleep(1)  # for the network's clock to catch up
    start = time.monotonic()
    for link in cable:
        network.links[link].set_faults(is_cut=True)
    seconds = await _time_of_repair(ends) - start
    await asyncio.sleep(1)
    so_far = [await end.detoured() for end in ends]
    await asyncio.sleep(1)
    if [await end.detoured() for end in ends] != so_far:
        raise RuntimeError("packets are still sent toward the dead link")
    return Cut(egresses, start, seconds)


async def _time_of_repair(ends: Sequence[_End]) -> float:
    """When the first reading was made in which no route leads over the cable."""
    while True:
        readings = []
        for _ in range(_READINGS_AT_ONCE):
            await asyncio.sleep(_POLL)
            held = [(end, await end.read_routing()) for end in ends]
            readings.append((time.monotonic(), held))
        repaired_at = None
        for moment, held in reversed(readings):
            if any([await end.routed_over(entities) for end, entities in held]):
                break
            repaired_at = moment
            await asyncio.sleep(_POLL)
        if repaired_at:
            return repaired_at


def watch_status(controller: Controller, done: Event) -> float:
    """Ask for /status until told to stop, and return the longest wait for it."""
    longest = 0.0
    while True:
        start = time.monotonic()
        page(controller, "/status")
        longest = max(longest, time.monotonic() - start)
        if done.wait(_STATUS_INTERVAL):
            return longest


def time_of_last_write(controller: Controller, quiet: float) -> float:
    """Wait until the controller has written nothing for `quiet` seconds. Return when that began."""
    changed_at = time.monotonic()
    written = None
    while time.monotonic() < changed_at + quiet:
        now = json.loads(page(controller, "/status"))["entries_written"]
        if now != written:
            written = now
            changed_at = time.monotonic()
        time.sleep(5 * _STATUS_INTERVAL)
    return changed_at


def figures(name: str) -> Iterator[tuple[str, str]]:
    """The figures of one network, each with what it is, as soon as it has been measured."""
    site = load_scenario(name).site
    sections = {"network": name, "policy": {"routing": "plan"}}
    yield "switches, all of them edges", f"{len(site.wiring.hosts_at):,}"
    yield "pairs with a demand", f"{len(site.demands):,}"
    with (
        contextlib.closing(Hosted(with_flows, name)) as hosted,
        controlled(hosted, sections) as (controller, start_up),
        ThreadPoolExecutor() as threads,
    ):
        yield "entries", f"{metrics(controller)['splitway_table_entries']:,.0f}"
        yield "start, with planning (s)", f"{start_up:.1f}"
        time.sleep(_WARM_UP)
        yield "memory (MB)", f"{megabytes(controller):,.0f}"
        for ordinal in _CUTS:
            with _watching(controller, threads) as longest:
                cut = hosted.run(cut_busiest_cable)
            yield f"{ordinal} cut: egresses routed over the cable", f"{cut.egresses:,}"
            yield f"{ordinal} cut: until none is (s)", f"{cut.seconds:.2f}"
            yield f"{ordinal} cut: slowest /status (s)", f"{longest.result():.2f}"
        # The longest silence is for a new plan, and the start included one.
        with _watching(controller, threads) as longest:
            finished = time_of_last_write(controller, quiet=max(start_up, _LEAST_QUIET))
        yield "from the last cut until the last write (s)", f"{finished - cut.time:.0f}"
        yield "slowest /status until then (s)", f"{longest.result():.2f}"
        yield "most memory (MB)", f"{megabytes(controller, 'VmHWM'):,.0f}"
        yield "warnings", str(sum(line.get("level") != "info" for line in controller.records))


@contextlib.contextmanager
def _watching(controller: Controller, threads: ThreadPoolExecutor) -> Iterator[Future[float]]:
    done = Event()
    try:
        yield threads.submit(watch_status, controller, done)
    finally:
        done.set()
