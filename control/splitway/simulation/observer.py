"""Watches a simulation from outside, so it sees the same with or without a controller."""

import operator
from collections import Counter
from dataclasses import dataclass

from splitway.pipeline import counters
from splitway.pipeline.compiled import pipeline_config
from splitway.pipeline.counters import Readings, Tally
from splitway.runtime.switch import Switch
from splitway.simulation.control import SimulatedControl
from splitway.simulation.losses import LossLedger
from splitway.simulation.results import Sample, Simulation
from splitway.simulation.splits import splits_between
from splitway.simulator.delivery import Delivery
from splitway.simulator.hosts import Hosts
from splitway.simulator.network import BY_PIPELINE, SimulatedNetwork
from splitway.simulator.transports import ObservingTransport

_TALLIES = Tally.DROPS, Tally.PIN_EVENTS, Tally.PATHS


@dataclass(frozen=True)
class TrafficTotals:
    """Running totals that are cheap to take. `capacity` is each link's Mbit since the start."""

    time: float
    octets: list[int]
    capacity: list[float]
    deliveries: dict[str, Delivery]
    lost: int


@dataclass(frozen=True)
class Totals:
    """All the running totals."""

    traffic: TrafficTotals
    readings: dict[str, Readings]
    drops: Counter[str]
    pin_events: Counter[str]
    messages: Counter[str]
    supervision_messages: int
    queued: list[tuple[int, float]]
    """For each link, its packets and the seconds that they have waited."""


class Observer:
    """Its own reads do not count as the controller's messages."""

    def __init__(self, network: SimulatedNetwork, control: SimulatedControl, hosts: Hosts) -> None:
        self._scenario = control.scenario
        self.losses = LossLedger(self._scenario.events)
        self._network = network
        self._control = control
        self._hosts = hosts
        self._samples: list[Sample] = []
        self._capacity = 0.0, [0.0] * len(network.wires)
        self._last = self._traffic_totals()
        self._from_restarted = {tally: Counter[str]() for tally in _TALLIES[:2]}
        network.on_loss = self.losses.note

    def note_capacities(self) -> list[float]:
        """Add up the capacities so far. This must be called before one changes."""
        (then, sums), now = self._capacity, self._network.clock.now
        sums = [s + w.rate * (now - then) for s, w in zip(sums, self._network.wires, strict=True)]
        self._capacity = now, sums
        return sums

    async def note_restart(self, node: str) -> None:
        """Keep the counts that a switch is about to lose."""
        for tally, counts in (await self._read(node)).items():
            if tally in self._from_restarted:
                self._from_restarted[tally].update({k: n.packets for k, n in counts.items()})

    def sample(self) -> None:
        """Note the present, and the time since the last sample."""
        then, now = self._last, self._traffic_totals()
        if now.time == then.time:
            return
        self._last, configs, policy = now, self._control.fabric.configs, self._scenario.policy
        delivery = sum(now.deliveries.values(), Delivery()) - sum(
            then.deliveries.values(), Delivery()
        )
        loads, capacities = _means(then, now)
        self._samples.append(
            Sample(
                time=now.time,
                loads=loads,
                goodput=delivery.useful_bytes * 8e-6 / (now.time - then.time),
                live_flows=self._hosts.directions_active_since(
                    now.time - (policy.pin_idle or policy.flow_idle)
                ),
                labels={node: len(config.labels) for node, config in configs.items()},
                routing_entries={node: len(c.labels) + len(c.flows) for node, c in configs.items()},
                utilisation=max(map(operator.truediv, loads, capacities), default=0),
                lost_percent=100 * min((now.lost - then.lost) / (delivery.sent or 1), 1),
            )
        )
        self._hosts.forget_finished()

    async def totals(self) -> Totals:
        """Everything so far."""
        readings = {node: await self._read(node) for node in self._network.switches}
        drops, pin_events = (self._from_restarted[tally].copy() for tally in _TALLIES[:2])
        drops.update(self.losses.by_reason, stray=self._hosts.strays)
        del drops[BY_PIPELINE]
        for reading in readings.values():
            drops.update({name: n.packets for name, n in reading[Tally.DROPS].items()})
            pin_events.update({k: n.packets for k, n in reading[Tally.PIN_EVENTS].items()})
        queued = [(wire.state.packets, wire.state.seconds_queued) for wire in self._network.wires]
        messages = self._control.messages()
        return Totals(self._traffic_totals(), readings, drops, pin_events, *messages, queued)

    def result(self, start: Totals, end: Totals) -> Simulation:
        """What happened between two totals."""
        loads, capacities = _means(start.traffic, end.traffic)
        earlier = start.traffic.deliveries
        queued = [(b[0] - a[0], b[1] - a[1]) for a, b in zip(start.queued, end.queued, strict=True)]
        return Simulation(
            scenario=self._scenario,
            samples=tuple(self._samples),
            loads=loads,
            deliveries={node: now - earlier[node] for node, now in end.traffic.deliveries.items()},
            splits=splits_between(self._control.fabric.configs, start.readings, end.readings),
            drops=dict(end.drops - start.drops),
            pin_events=dict(end.pin_events - start.pin_events),
            messages=dict(end.messages - start.messages),
            supervision_messages=end.supervision_messages - start.supervision_messages,
            capacities=capacities,
            events=self.losses.results(),
            log=tuple(self._control.log),
            link_packets=tuple(packets for packets, _ in queued),
            queueing_delays=tuple(seconds / (packets or 1) for packets, seconds in queued),
            completions=self._hosts.completions,
        )

    def _traffic_totals(self) -> TrafficTotals:
        return TrafficTotals(
            self._network.clock.now,
            [wire.state.octets for wire in self._network.wires],
            self.note_capacities(),
            self._hosts.deliveries,
            self.losses.by_reason.total(),
        )

    async def _read(self, node: str) -> Readings:
        if not (switch := self._network.switches[node]).device.has_pipeline:
            return {tally: {} for tally in _TALLIES}
        return await counters.read(
            Switch(node, ObservingTransport(switch), pipeline_config()), _TALLIES
        )


def _means(then: TrafficTotals, now: TrafficTotals) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Each link's load and capacity. The rounding gives a constant capacity back as it was."""
    seconds = now.time - then.time
    octets, capacity = (
        map(operator.sub, now.octets, then.octets),
        map(operator.sub, now.capacity, then.capacity),
    )
    return (
        tuple(each * 8e-6 / seconds for each in octets),
        tuple(float(f"{each / seconds:.10g}") for each in capacity),
    )
