"""Watches a simulation from outside, so it sees the same with or without a controller."""

import functools
import math
import operator
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from splitway.p4runtime.switch import Switch
from splitway.p4runtime.wire import EncodedUpdate
from splitway.pipeline import counters, schema
from splitway.pipeline.compiled import pipeline_codec, pipeline_config
from splitway.pipeline.counters import CounterName, Counts
from splitway.simulator.completion import completions
from splitway.simulator.control import SimulatedControl
from splitway.simulator.engine.delivery import Delivery
from splitway.simulator.engine.hosts import Hosts
from splitway.simulator.engine.link import LinkTotals
from splitway.simulator.engine.network import BY_PIPELINE, SimulatedNetwork
from splitway.simulator.engine.queues import QueueSample, sample_queues
from splitway.simulator.losses import LossCounter
from splitway.simulator.results import PacketCounts, Sample, Simulation
from splitway.simulator.slowdown import slowdowns
from splitway.simulator.splits import SplitMeter
from splitway.simulator.transports import ObservingTransport


@dataclass(frozen=True)
class TrafficTotals:
    """Running totals that are cheap to take. `capacity` is each link's Mbit since the start."""

    time: float
    links: list[LinkTotals]
    capacity: list[float]
    deliveries: dict[str, Delivery]
    sent: int
    lost: int


@dataclass(frozen=True)
class Totals:
    """All the running totals."""

    traffic: TrafficTotals
    downlinks: dict[str, LinkTotals]
    packets: PacketCounts
    pin_events: Counter[str]
    ecn_marked: int
    messages: Counter[str]
    supervision_messages: int


class LinkMeans(NamedTuple):
    """One link over some time. The rates are in Mbit/s."""

    capacity: float
    offered: float
    carried: float
    packets: int
    queueing_delay: float


class Observer:
    """Takes a run's samples, and makes its result from the links, hosts and switches' counters.

    Its own reads do not count as the controller's messages.
    """

    def __init__(self, network: SimulatedNetwork, control: SimulatedControl, hosts: Hosts) -> None:
        self._scenario = control.scenario
        self.losses = LossCounter(self._scenario.events)
        self._network = network
        self._control = control
        self._hosts = hosts
        self._samples: list[Sample] = []
        self._queues: list[QueueSample] = []
        self._capacity_sums = [0.0] * len(network.links)
        self._summed_until = 0.0
        self._last = self._traffic_totals()
        self._start: Totals | None = None
        self._from_restarted: dict[CounterName, Counter[str]] = {
            CounterName.DROPS: Counter(),
            CounterName.PIN_EVENTS: Counter(),
            CounterName.ECN_MARKED: Counter(),
        }
        self._split_meters = {node: SplitMeter(node) for node in network.switches}
        self._readers = {
            node: Switch(node, ObservingTransport(switch), pipeline_config())
            for node, switch in network.switches.items()
        }
        network.on_loss = self.losses.add
        for node, switch in network.switches.items():
            switch.before_write = functools.partial(self._before_write, node)

    def integrate_capacities(self) -> list[float]:
        """The Mbit that each link could have carried so far. Call this before a rate changes."""
        now = self._network.clock.now
        seconds = now - self._summed_until
        self._capacity_sums = [
            total + link.rate * seconds
            for total, link in zip(self._capacity_sums, self._network.links, strict=True)
        ]
        self._summed_until = now
        return self._capacity_sums

    async def before_restart(self, node: str) -> None:
        """Keep the counts that a switch is about to lose."""
        for counter, kept in self._from_restarted.items():
            kept.update(await self._packets_in(node, counter))
        await self._count_splits(node)

    def sample(self) -> None:
        """Record a `Sample` of the time since the last one."""
        then = self._last
        now = self._traffic_totals()
        if now.time == then.time:
            return
        self._last = now
        policy = self._scenario.policy
        links = _link_means(then, now)
        useful_bytes = sum(delivery.useful_bytes for delivery in _deliveries(then, now).values())
        labels = self._entry_counts(schema.LABELS_TABLE)
        flows = self._entry_counts(schema.FLOWS_TABLE)
        idle_timeout = policy.pin_idle or policy.flow_idle
        lost_fraction = (now.lost - then.lost) / (now.sent - then.sent or 1)
        self._samples.append(
            Sample(
                time=now.time,
                loads=tuple(link.carried for link in links),
                goodput=useful_bytes * 8e-6 / (now.time - then.time),
                live_flows=self._hosts.directions_active_since(now.time - idle_timeout),
                labels=labels,
                routing_entries={node: labels[node] + flows[node] for node in labels},
                utilisation=max((link.carried / link.capacity for link in links), default=0),
                lost_percent=100 * min(lost_fraction, 1),
            )
        )
        self._hosts.forget_finished()

    async def sample_queues(self) -> None:
        """Record how long the queues are now."""
        self._queues.append(sample_queues(self._network.clock.world))

    async def end_warmup(self) -> None:
        """Start the measurement."""
        self._start = await self._totals()
        for meter in self._split_meters.values():
            meter.clear()

    async def result(self) -> Simulation:
        """What has happened since the warm-up, but for the flows, which have yet to drain."""
        assert self._start
        start = self._start
        end = await self._totals()
        links = _link_means(start.traffic, end.traffic)
        drops = Counter(end.packets.dropped) - Counter(start.packets.dropped)
        on_their_way = start.packets.in_flight + end.packets.sent - start.packets.sent
        return Simulation(
            scenario=self._scenario,
            samples=tuple(self._samples),
            loads=tuple(link.carried for link in links),
            deliveries=_deliveries(start.traffic, end.traffic),
            splits=tuple(
                split for meter in self._split_meters.values() for split in meter.splits()
            ),
            drops=dict(drops),
            pin_events=dict(end.pin_events - start.pin_events),
            messages=dict(end.messages - start.messages),
            supervision_messages=end.supervision_messages - start.supervision_messages,
            capacities=tuple(link.capacity for link in links),
            events=self.losses.results(end.traffic.time),
            log=tuple(self._control.log),
            link_packets=tuple(link.packets for link in links),
            queueing_delays=tuple(link.queueing_delay for link in links),
            completions={},
            host_queueing_delays={
                name: _mean_wait(start.downlinks[name], totals)
                for name, totals in end.downlinks.items()
            },
            queues=tuple(self._queues),
            offered_loads=tuple(link.offered for link in links),
            packets=end.packets,
            dropped_fraction=drops.total() / (on_their_way or 1),
            ecn_marked=end.ecn_marked - start.ecn_marked,
        )

    def with_flows(self, result: Simulation) -> Simulation:
        """The result with what has become of the flows by now."""
        records = self._hosts.flow_records()
        ratios = slowdowns(result.scenario, records)
        by_size = completions(records, ratios, since=result.scenario.traffic.warmup)
        return replace(result, records=records, slowdowns=ratios, completions=by_size)

    async def _totals(self) -> Totals:
        drops = self._from_restarted[CounterName.DROPS] + self.losses.by_reason
        del drops[BY_PIPELINE]  # the switches' counters have them, by a finer reason
        pin_events = self._from_restarted[CounterName.PIN_EVENTS].copy()
        marked = self._from_restarted[CounterName.ECN_MARKED].total()
        for node in self._network.switches:
            drops += await self._packets_in(node, CounterName.DROPS)
            pin_events += await self._packets_in(node, CounterName.PIN_EVENTS)
            if self._scenario.traffic.marking_threshold is not None:
                marked += (await self._packets_in(node, CounterName.ECN_MARKED)).total()
            await self._count_splits(node)
        packets = PacketCounts(
            sent=self._hosts.packets_sent,
            received=self._hosts.packets_received,
            dropped=dict(drops),
            in_flight=self._hosts.packets_in_flight() + self._control.packets_held,
        )
        downlinks = {name: both.down.totals() for name, both in self._network.host_links.items()}
        return Totals(
            self._traffic_totals(),
            downlinks,
            packets,
            pin_events,
            marked,
            *self._control.messages(),
        )

    def _traffic_totals(self) -> TrafficTotals:
        return TrafficTotals(
            time=self._network.clock.now,
            links=[link.totals() for link in self._network.links],
            capacity=self.integrate_capacities(),
            deliveries=self._hosts.deliveries,
            sent=self._hosts.packets_sent,
            lost=self.losses.by_reason.total(),
        )

    async def _before_write(self, node: str, updates: Sequence[EncodedUpdate]) -> None:
        """Close the count under the old shares, if this write may change them.

        The paths' entries hold the wanted shares, so no share changes without one of them.
        """
        if self._readers[node].codec.writes_to(schema.PATHS_TABLE, updates):
            await self._count_splits(node)
            self._split_meters[node].expect(self._control.fabric.configs[node])

    async def _count_splits(self, node: str) -> None:
        self._split_meters[node].count(await self._read(node, CounterName.PATHS))

    def _entry_counts(self, table: str) -> dict[str, int]:
        name = pipeline_codec().tables[table].full_name
        switches = self._network.switches.items()
        return {node: switch.device.entry_count(name) for node, switch in switches}

    async def _packets_in(self, node: str, counter: CounterName) -> Counter[str]:
        counts = await self._read(node, counter)
        return Counter({name: count.packets for name, count in counts.items()})

    async def _read(self, node: str, counter: CounterName) -> Counts:
        if not self._network.switches[node].device.has_pipeline:
            return {}
        ports = self._control.fabric.configs[node].ports
        readings = await counters.read(self._readers[node], [counter], ports)
        return readings[counter]


def _deliveries(then: TrafficTotals, now: TrafficTotals) -> dict[str, Delivery]:
    return {node: total - then.deliveries[node] for node, total in now.deliveries.items()}


def _mean_wait(then: LinkTotals, now: LinkTotals) -> float:
    return (now.seconds_queued - then.seconds_queued) / (now.packets - then.packets or 1)


def _link_means(then: TrafficTotals, now: TrafficTotals) -> list[LinkMeans]:
    seconds = now.time - then.time
    links = []
    for index, (earlier, later) in enumerate(zip(then.links, now.links, strict=True)):
        gained = LinkTotals(*map(operator.sub, later, earlier))
        # The rounding gives a constant capacity back as it was.
        capacity = float(f"{(now.capacity[index] - then.capacity[index]) / seconds:.10g}")
        carried = gained.carried_bits * 1e-6 / seconds
        # A link that never paused differs from its capacity by a bit, or the clock's rounding.
        if math.isclose(carried, capacity, rel_tol=1e-7, abs_tol=1e-6 / seconds):
            carried = capacity
        links.append(
            LinkMeans(
                capacity=capacity,
                offered=gained.offered_bits * 1e-6 / seconds,
                carried=carried,
                packets=gained.packets,
                queueing_delay=_mean_wait(earlier, later),
            )
        )
    return links
