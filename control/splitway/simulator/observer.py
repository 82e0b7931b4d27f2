"""Watches a simulation from outside, so it sees the same with or without a controller."""

import math
import operator
from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

from splitway.simulator.accounts import Accounts, SwitchTotals
from splitway.simulator.completion import completions
from splitway.simulator.control import VirtualControl
from splitway.simulator.engine.delivery import Delivery
from splitway.simulator.engine.hosts import Hosts
from splitway.simulator.engine.link import LinkTotals
from splitway.simulator.engine.network import Losses, SimulatedNetwork
from splitway.simulator.engine.queues import QueueSample, sample_queues
from splitway.simulator.losses import LossCounter
from splitway.simulator.results import Sample, Simulation
from splitway.simulator.slowdown import slowdowns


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
    uplinks: dict[str, LinkTotals]
    downlinks: dict[str, LinkTotals]
    inside: SwitchTotals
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
    """Takes a run's samples, and makes its result from the links, the hosts and the `accounts`."""

    def __init__(
        self, network: SimulatedNetwork, control: VirtualControl, hosts: Hosts, accounts: Accounts
    ) -> None:
        self.accounts = accounts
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
        network.on_loss = self._note_losses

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

    def sample(self) -> None:
        """Record a `Sample` of the time since the last one."""
        self.accounts.catch_up()
        then = self._last
        now = self._traffic_totals()
        if now.time == then.time:
            return
        self._last = now
        policy = self._scenario.policy
        links = _link_means(then, now)
        useful_bytes = sum(delivery.useful_bytes for delivery in _deliveries(then, now).values())
        entries = self.accounts.entries()
        idle_timeout = policy.pin_idle or policy.flow_idle
        lost_fraction = (now.lost - then.lost) / (now.sent - then.sent or 1)
        self._samples.append(
            Sample(
                time=now.time,
                loads=tuple(link.carried for link in links),
                goodput=useful_bytes * 8e-6 / (now.time - then.time),
                live_flows=self._hosts.directions_active_since(now.time - idle_timeout),
                labels=entries.labels,
                routing_entries=entries.routing,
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
        self.accounts.end_warmup()

    async def result(self) -> Simulation:
        """What has happened since the warm-up, but for the flows, which have yet to drain."""
        assert self._start
        start = self._start
        end = await self._totals()
        links = _link_means(start.traffic, end.traffic)
        before = start.inside.packets
        packets = end.inside.packets
        drops = Counter(packets.dropped) - Counter(before.dropped)
        on_their_way = before.in_flight + packets.sent - before.sent
        return Simulation(
            scenario=self._scenario,
            samples=tuple(self._samples),
            loads=tuple(link.carried for link in links),
            deliveries=_deliveries(start.traffic, end.traffic),
            splits=self.accounts.splits(),
            drops=dict(drops),
            pin_events=dict(end.inside.pin_events - start.inside.pin_events),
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
            host_mlu=self._host_mlu(start, end),
            queues=tuple(self._queues),
            offered_loads=tuple(link.offered for link in links),
            packets=packets,
            dropped_fraction=drops.total() / (on_their_way or 1),
            ecn_marked=end.inside.ecn_marked - start.inside.ecn_marked,
            program=self.accounts.findings(),
        )

    def with_flows(self, result: Simulation) -> Simulation:
        """The result with what has become of the flows, and of the events' outages, by now."""
        records = self._hosts.flow_records()
        ratios = slowdowns(result.scenario, records)
        by_size = completions(records, ratios, since=result.scenario.traffic.warmup)
        # TCP falls silent until its timeout, so an outage that seemed over may go on in the drain.
        later = self.losses.results(self._network.clock.now)
        events = tuple(
            replace(then, is_ongoing=True) if now.lost_packets > then.lost_packets else then
            for then, now in zip(result.events, later, strict=True)
        )
        return replace(
            result, records=records, slowdowns=ratios, completions=by_size, events=events
        )

    async def _totals(self) -> Totals:
        inside = await self.accounts.totals(self.losses.by_reason)
        host_links = self._network.host_links.items()
        uplinks = {name: both.up.totals() for name, both in host_links}
        downlinks = {name: both.down.totals() for name, both in host_links}
        return Totals(self._traffic_totals(), uplinks, downlinks, inside, *self._control.messages())

    def _host_mlu(self, start: Totals, end: Totals) -> float | None:
        seconds = end.traffic.time - start.traffic.time
        utilisations = (
            (now[name].carried_bits - then[name].carried_bits) * 1e-6 / seconds / both.up.rate
            for then, now in ((start.uplinks, end.uplinks), (start.downlinks, end.downlinks))
            for name, both in self._network.host_links.items()
            if math.isfinite(both.up.rate)
        )
        # A link that never paused may pass its capacity by a bit's rounding.
        return max((min(utilisation, 1.0) for utilisation in utilisations), default=None)

    def _note_losses(self, losses: Losses) -> None:
        self.losses.add(losses)
        self.accounts.note_losses(losses)

    def _traffic_totals(self) -> TrafficTotals:
        return TrafficTotals(
            time=self._network.clock.now,
            links=[link.totals() for link in self._network.links],
            capacity=self.integrate_capacities(),
            deliveries=self._hosts.deliveries,
            sent=self._hosts.packets_sent,
            lost=self.losses.by_reason.total(),
        )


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
