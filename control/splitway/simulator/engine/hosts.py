"""The hosts of a simulated network: Python gives them their flows, and reads their totals."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from softswitch.native.memory import Array, Bytes
from splitway.model.flows import Flow, FlowBatch, RateSchedule, in_groups
from splitway.model.host_frames import require_host, require_sendable
from splitway.model.settings.traffic import TrafficSettings
from splitway.model.ttl import HOST_TTL
from splitway.model.wiring import Host
from splitway.simulator.engine.attachments import Attachments
from splitway.simulator.engine.delivery import Delivery
from splitway.simulator.engine.linux_hosts import configure_linux_hosts
from splitway.simulator.engine.native import census, flow_state, hosts
from splitway.simulator.engine.native.linux import incoming
from splitway.simulator.engine.native.linux.state import TAKEN
from splitway.simulator.engine.native.state import LossReason
from splitway.simulator.engine.network import SimulatedNetwork
from splitway.simulator.engine.records import FlowRecorder, FlowRecords
from splitway.simulator.engine.tcp import configure_tcp

# How long a finished flow is remembered, for any of its packets that the controller holds.
_LINGER_SECONDS = 2.0
_VISITS_A_FLOW = 16
_TICKS = 1 << 14
_ARRIVAL = np.dtype(list(flow_state.FlowArrival.fields.items()))


class Hosts:
    """Every host of the site, and the flows between them. Linux hosts are `HostFrames` too."""

    def __init__(self, network: SimulatedNetwork, settings: TrafficSettings) -> None:
        self._network = network
        self._clock = network.clock
        self._hosts = network.site.wiring.hosts
        self._traffic = network.clock.world.traffic
        self._numbers = {host.name: number for number, host in enumerate(self._hosts)}
        self._first_steps: dict[object, int] = {}
        self._steps_used = 1
        self._new_flows = 0
        self._exit_rows: dict[tuple[str, ...], int] = {}
        self._recorder = FlowRecorder(network.clock)
        self._configure(settings)
        for number, host in enumerate(self._hosts):
            self._traffic.hosts[number].update(
                switch=network.site.network.numbers[host.node],
                port=host.port,
                ip=int(host.address.ip),
                mac=host.mac,
                gateway_mac=host.gateway_mac,
            )
        self.attachments = Attachments(network, settings.access_delay)
        self._virtual_rows: dict[int, int] = {}
        if network.site.wiring.has_linux_hosts:
            configure_linux_hosts(self._clock, network.site.wiring, settings)
            for address, names in settings.virtual_addresses.items():
                servers = [self._hosts[self._numbers[name]] for name in names]
                self._virtual_rows[int(address)] = self._exit_row(servers)

    def _configure(self, settings: TrafficSettings) -> None:
        traffic = self._traffic
        traffic.update(
            hosts=Array(flow_state.Host, len(self._hosts)),
            mss=settings.segment,
            flow_rate=settings.flow_rate,
            ttl=HOST_TTL,
            rate_steps=Array(flow_state.RateStep, 1),
            exits=Bytes(1),
            ticks=Array(flow_state.Tick, _TICKS),
        )
        configure_tcp(traffic.tcp, settings, len(self._hosts))
        # Without links, both ends' delays are taken on the way in, which saves an event a frame.
        self._clock.world.access.delay = 2 * settings.access_delay

    def send(self, host: str, frame: bytes) -> None:
        """As `HostFrames.send`."""
        require_host(host, self._numbers)
        require_sendable(frame, self._traffic.stack.mtu)
        world = self._clock.world
        self._clock.make_room()
        world.exchange.write(0, frame)
        self._clock.compiled[incoming.send_exchange](world, self._numbers[host], len(frame))

    def refusal(self, host: str, frame: bytes) -> LossReason | None:
        """Hand a Linux host a frame now, and return why it refuses that, if it does."""
        world = self._clock.world
        if len(frame) > world.longest_frame:
            return LossReason.TOO_BIG
        self._clock.make_room()
        world.exchange.write(0, frame)
        reason = self._clock.compiled[incoming.judge_exchange](
            world, self._numbers[host], len(frame)
        )
        return None if reason == TAKEN else LossReason(reason)

    def listen(self, host: str, receive: Callable[[bytes], None]) -> None:
        """As `HostFrames.listen`."""
        require_host(host, self._numbers)
        number = self._numbers[host]
        self._traffic.stack.interfaces[number].has_listener = True
        self._network.switches[self._hosts[number].node].taps[self._hosts[number].port] = receive

    @property
    def deliveries(self) -> dict[str, Delivery]:
        """The totals so far for each receiving node."""
        names = [field.name for field in dataclasses.fields(Delivery)]
        totals: dict[str, Delivery] = {}
        for host, record in zip(self._hosts, self._traffic.hosts, strict=True):
            delivery = Delivery(*(getattr(record, name) for name in names))
            if host.node in totals:
                delivery = totals[host.node] + delivery
            totals[host.node] = delivery
        return totals

    @property
    def strays(self) -> int:
        """The frames that reached a host which is no end of their flow."""
        return self._traffic.strays

    def flow_records(self) -> FlowRecords:
        """What has become of each flow with a size that has started."""
        return self._recorder.records()

    @property
    def packets_sent(self) -> int:
        """All that the hosts have sent: data, retransmissions, handshakes and acknowledgements."""
        return self._traffic.packets_sent

    @property
    def packets_received(self) -> int:
        """Those of `packets_sent` that have reached the other end of their flow."""
        return self._traffic.packets_received

    def packets_in_flight(self) -> int:
        """Count those of `packets_sent` that are in a queue or on a link."""
        return self._clock.compiled[census.packets_in_flight](self._clock.world)

    def open_flows(self) -> int:
        """Count the flows with a size that may yet finish."""
        return self._clock.compiled[census.open_flows](self._clock.world)

    def start_flows(
        self,
        flows: Iterable[Flow | FlowBatch],
        until: float = math.inf,
        packets_held: Callable[[], int] = lambda: 0,
    ) -> None:
        """Start each flow at its time, if that is before `until`. They must come in that order.

        `packets_held` counts the hosts' packets that are outside the engine, as in a controller.
        """
        self._traffic.arrivals_end = until
        batches = filter(len, self._records(flows))

        def load_next_batch() -> None:
            # Looking for finished flows visits both pools, so it waits for enough new ones.
            pools = len(self._traffic.connections) + len(self._clock.world.packets)
            self._new_flows += len(self._traffic.arrivals)
            if self._new_flows * _VISITS_A_FLOW > pools and not packets_held():
                self._new_flows = 0
                self.forget_finished(linger=0)
            records = next(batches, None)
            if records is not None:
                self._recorder.add(records)
                self._traffic.arrivals.resize(len(records))
                self._traffic.arrivals.view[:] = records.tobytes()
                self._traffic.next_arrival = 0
                self._clock.compiled[hosts.schedule_arrival](self._clock.world)

        self._clock.on_last_flow = load_next_batch
        load_next_batch()

    def directions_active_since(self, time: float) -> int:
        """How many flows have sent since `time`, with each direction counting as one."""
        return self._clock.compiled[hosts.directions_active_since](self._traffic, time)

    def forget_finished(self, linger: float = _LINGER_SECONDS) -> None:
        """Free the memory of flows that ended `linger` ago, and have no packet on its way."""
        self._clock.compiled[census.mark_flows_in_flight](self._clock.world)
        self._clock.compiled[hosts.forget_finished](self._clock.world, self._clock.now - linger)

    def _records(self, flows: Iterable[Flow | FlowBatch]) -> Iterator[np.ndarray]:
        """The flows as arrays of `FlowArrival` records."""
        for group in in_groups(flows):
            if isinstance(group, FlowBatch):
                records = _records_of(group)
            else:
                records = self._records_of_singles(group)
            for address, row in self._virtual_rows.items():
                records["exits"][records["addresses"] & 0xFFFFFFFF == address] = row
            yield records

    def _records_of_singles(self, flows: Sequence[Flow]) -> np.ndarray:
        records = _records_of(FlowBatch.of(flows, self._numbers))
        records["exits"] = [self._exit_row(flow.exits) for flow in flows]
        records["rate_step"] = [self._first_step(flow.rate_schedule) for flow in flows]
        records["phase"] = [flow.rate_schedule.phase if flow.rate_schedule else 0 for flow in flows]
        return records

    def _exit_row(self, exits: Sequence[Host] | None) -> int:
        """Where the row for these hosts starts in the table of exits. A new one is added."""
        if exits is None:
            return 0
        table = self._traffic.exits
        names = tuple(host.name for host in exits)
        if names not in self._exit_rows:
            start = len(table)
            self._exit_rows[names] = start
            table.resize(start + len(self._hosts))
            for name in names:
                table[start + self._numbers[name]] = 1
        return self._exit_rows[names]

    def _first_step(self, schedule: RateSchedule | None) -> int:
        """Where a schedule starts in the table of rate steps. A new one is added."""
        if schedule is None:
            return 0
        if schedule.rates not in self._first_steps:
            table = self._traffic.rate_steps
            first = self._steps_used
            self._first_steps[schedule.rates] = first
            self._steps_used += len(schedule.rates)
            if self._steps_used > len(table):
                table.resize(2 * self._steps_used)
            for index, step in enumerate(schedule.steps(), first):
                table[index].update(rate=step.rate, end=step.end)
        return self._first_steps[schedule.rates]


def _records_of(batch: FlowBatch) -> np.ndarray:
    records = np.zeros(len(batch), _ARRIVAL)
    src, dst, protocol, src_port, dst_port = batch.tuples.T
    records["start"] = batch.starts
    records["octets"] = batch.sizes
    records["protocol"] = protocol
    records["dscp"] = 0 if batch.dscps is None else batch.dscps
    records["sender"] = batch.senders
    records["receiver"] = batch.receivers
    records["addresses"] = src << 32 | dst
    records["ports"] = src_port << 16 | dst_port
    return records
