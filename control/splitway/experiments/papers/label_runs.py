"""One simulation of the labels paper, measured in the switches and in the paper's terms.

The paper's baseline has an exact entry for each flow on every switch of one shortest path. It
takes one packet-in and no time to install, and goes after a second without a packet. A switch's
own flow table does just that, so it stands in: a pin is an entry, and learning one a packet-in.
`routing: reactive` gives the same in four times as long, which a test checks.
"""

import asyncio
import itertools
import math
import random
import statistics
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from splitway.algorithms.labels.paths import one_link_each
from splitway.algorithms.planning.optimal import max_throughput
from splitway.algorithms.planning.routing import Router
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.group_ids import port_group_id
from splitway.formats.networks.topohub_names import read_topohub
from splitway.model.choices import Method
from splitway.model.flow_sizes import Pareto
from splitway.model.flows import FlowBatch
from splitway.model.plan import Plan
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.traffic import TrafficSettings
from splitway.model.site import Site
from splitway.p4runtime.switch import Switch
from splitway.pipeline import counters, flow_cells
from splitway.pipeline.compiled import pipeline_config
from splitway.pipeline.counters import CounterName
from splitway.simulator.engine.network import SimulatedNetwork
from splitway.simulator.results import Simulation
from splitway.simulator.run import run_flows
from splitway.simulator.transports import ObservingTransport
from splitway.traffic.flows import poisson_flows
from splitway.traffic.frames import TCP

EDGES = 10
IDLE = 1.0
FLOW_SIZE = Pareto(mean=500_000, shape=1.5)
OFFERED = FLOW_SIZE.mean * 8e-6 / 0.003  # a flow every 3 ms
# The paper names no window and no queue, so these are ns-3's: 128 KiB, and a device's 100 packets.
TRAFFIC = TrafficSettings(
    kind="tcp",
    shape=FLOW_SIZE.shape,
    duration=100,
    warmup=10,
    drain=0,
    segment=1460,
    window=89,
    queue=100,
    access_delay=0.001,
)
LONG_QUEUE = 1000
"""The packets of the queue that ns-3, from 3.25 on, puts in front of the device's."""

_ETHERNET_BYTES = 14
_LABEL_BYTES = 4
_TCP_IP_BYTES = 40
# The paper's controller sends no probes, and no link fails.
_UNSUPERVISED = {"protection": "off", "probes": {"interval": 3600}}
_BASELINE = {"routing": {"method": "fixed", "resplit": "off"}, "pinning": IDLE, "release": "off"}


class Case(NamedTuple):
    """A draw of the edges and the flows, and a `policy` section, or None for the baseline."""

    draw: int
    policy: Mapping[str, Any] | None
    traffic: TrafficSettings


class Moment(NamedTuple):
    """The pins of all edges, and the entries on an average core switch."""

    time: float
    edge_flows: int
    core_entries: float


@dataclass(frozen=True)
class Run:
    """A simulation's means after the warm-up. `mbit_s` is all IP bytes that hosts received."""

    mbit_s: float
    goodput: float
    drops_percent: float
    edge_flows: float
    core_entries: float
    most_core_entries: int
    max_fri_percent: float  # the paper's FRI: how much fewer a core switch's entries are than flows
    messages: float
    packet_ins: Mapping[str, float]
    entries: Mapping[str, float]
    timeline: Sequence[Moment]


def drawn_site(draw: int) -> Site:
    """The US backbone at 100 Mbit/s and 1 ms, with equal demands among edges drawn at random."""
    draft = read_topohub("sndlib/janos-us-ca")
    draft.links = [replace(link, capacity=100, delay=0.001) for link in draft.links]
    draft.edges = random.Random(draw).sample(list(draft.nodes), EDGES)
    pairs = list(itertools.permutations(draft.edges, 2))
    draft.demands = dict.fromkeys(pairs, OFFERED / len(pairs))
    return draft.finish()


def drawn_flows(site: Site, draw: int, traffic: TrafficSettings) -> Iterator[FlowBatch]:
    """A draw's flows, which are the same for every policy."""
    sizes = [(1.0, Pareto(FLOW_SIZE.mean, traffic.shape or math.inf))]
    generator = np.random.default_rng(draw)
    return poisson_flows(site.wiring, site.demands, sizes, TCP, generator)


def goodput_bound(draw: int, traffic: TrafficSettings) -> float:
    """The most payload that any routing could carry of the mean demands, in Mbit/s."""
    loaded = _on_the_wire(drawn_site(draw), traffic)
    return max_throughput(loaded.network, loaded.demands) * OFFERED / loaded.total_rate


def run_case(case: Case) -> Run:
    """Simulate a case."""
    site = drawn_site(case.draw)
    is_baseline = case.policy is None
    policy = PolicySettings.model_validate({**(case.policy or _BASELINE), **_UNSUPERVISED})
    plan = _shortest_paths(site) if is_baseline else None
    meter = _Meter(is_baseline)
    scenario = Scenario(_on_the_wire(site, case.traffic), policy, case.traffic, plan=plan)
    flows = drawn_flows(site, case.draw, case.traffic)
    return meter.summary(asyncio.run(run_flows(scenario, flows, instrument=meter)))


def _on_the_wire(site: Site, traffic: TrafficSettings) -> Site:
    """The demands with each segment's headers and its acknowledgement.

    The demands are symmetric, so acknowledgements load the links as if they went with the data.
    """
    overhead = 1 + 2 * (_ETHERNET_BYTES + _TCP_IP_BYTES) / traffic.segment
    return replace(site, demands={pair: rate * overhead for pair, rate in site.demands.items()})


def _shortest_paths(site: Site) -> Plan:
    network = site.network
    router = Router(network, network.weights)
    splits = {edge: one_link_each(router.shares_toward(edge)) for edge in site.wiring.hosts_at}
    loads = Router(network, network.weights, splits).loads(site.demands)
    return Plan(network, Method.FIXED, network.weights, splits, network.nodes, loads, 0.0)


class _Reading(NamedTuple):
    """By switch, its pins now and those that it has ever learnt; and the hosts' totals."""

    pins: dict[str, int]
    learnt: dict[str, int]
    totals: Counter[str]


class _Meter:
    """Reads the switches at each sample."""

    def __init__(self, is_baseline: bool) -> None:
        self._is_baseline = is_baseline
        self._readings: dict[float, _Reading] = {}

    async def __call__(self, network: SimulatedNetwork, fabric: Fabric) -> None:
        if self._is_baseline and not self._readings:
            await _pin_at_the_last_hop(fabric)
        now = network.clock.now
        reading = _Reading({}, {}, Counter())
        for node, switch in network.switches.items():
            words = switch.device.register_words
            reading.pins[node] = flow_cells.live_pins(words, fabric.configs[node].epoch, now)
            ports = [host.port for host in fabric.site.wiring.hosts_at.get(node, ())]
            observed = Switch(node, ObservingTransport(switch), pipeline_config())
            names = CounterName.PIN_EVENTS, CounterName.SENT, CounterName.RECEIVED
            counts = await counters.read(observed, names, ports)
            reading.learnt[node] = counts[CounterName.PIN_EVENTS]["learnt"].packets
            for port in ports:
                to_host = counts[CounterName.SENT][port]
                from_host = counts[CounterName.RECEIVED][port]
                reading.totals.update(
                    sent=from_host.packets, received=to_host.packets, octets=to_host.octets
                )
        self._readings[now] = reading

    def summary(self, result: Simulation) -> Run:
        """The figures of the run that it has watched."""
        site = result.scenario.site
        traffic = result.scenario.traffic
        edges = site.wiring.hosts_at.keys()
        core = [node for node in site.network.nodes if node not in edges]
        entries = {}
        timeline = []
        for sample in result.samples:
            pins = self._readings[sample.time].pins
            entries[sample.time] = {node: pins[node] + sample.labels[node] for node in pins}
            in_core = statistics.fmean(entries[sample.time][node] for node in core)
            timeline.append(Moment(sample.time, sum(pins[node] for node in edges), in_core))
        moments = [moment for moment in timeline if moment.time > traffic.warmup]
        measured = [entries[moment.time] for moment in moments]
        first = self._readings[traffic.warmup]
        last = self._readings[traffic.duration]
        totals = last.totals - first.totals
        if self._is_baseline:
            framing = _ETHERNET_BYTES
            packet_ins = {
                node: (count - first.learnt[node]) / result.seconds
                for node, count in last.learnt.items()
            }
            messages = 2 * sum(packet_ins.values())  # as in the paper, each and its entry
        else:
            # A switch counts a packet as it arrived, which is with its label.
            framing = _ETHERNET_BYTES + _LABEL_BYTES
            packet_ins = dict.fromkeys(last.learnt, 0.0)
            # As in the paper: a read and its answer, and a batch of writes without its answer.
            reads = result.messages.get("read", 0)
            writes = result.messages.get("write", 0) / 2
            messages = (reads + writes) / result.seconds
        flow_reductions = [
            100 * (1 - moment.core_entries / moment.edge_flows)
            for moment in moments
            if moment.edge_flows
        ]
        return Run(
            mbit_s=(totals["octets"] - framing * totals["received"]) * 8e-6 / result.seconds,
            goodput=result.goodput,
            drops_percent=100 * (1 - totals["received"] / totals["sent"]),
            edge_flows=statistics.fmean(moment.edge_flows for moment in moments),
            core_entries=statistics.fmean(moment.core_entries for moment in moments),
            most_core_entries=max(held[node] for held in measured for node in core),
            max_fri_percent=max(flow_reductions, default=0),
            messages=messages,
            packet_ins=packet_ins,
            entries={node: statistics.fmean(held[node] for held in measured) for node in last.pins},
            timeline=timeline,
        )


async def _pin_at_the_last_hop(fabric: Fabric) -> None:
    """Pin flows at the egress switch too, since the baseline has an entry there."""
    async with fabric.lock:
        for host in fabric.site.wiring.hosts:
            groups = fabric.configs[host.node].groups
            group_id = port_group_id(host.port)
            groups[group_id] = replace(groups[group_id], idle=IDLE)
        outcome = await fabric.commit()
        outcome.require_complete()
