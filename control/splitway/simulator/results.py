"""What a simulation found."""

import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splitway.model.events import EventResult
from splitway.model.scenario import Scenario
from splitway.simulator.completion import Completion
from splitway.simulator.drop_places import DropPlace
from splitway.simulator.engine.delivery import Delivery
from splitway.simulator.engine.queues import QueueSample
from splitway.simulator.engine.records import FlowRecords
from splitway.simulator.program_log import Logged
from splitway.simulator.recorded import Series
from splitway.simulator.splits import Split


@dataclass(frozen=True)
class Sample:
    """The state at one moment, and the means since the sample before. Entries are by switch.

    `loads` and `utilisation`, which is the busiest link's, are of what was carried. Under a user's
    program, `labels` and `routing_entries` are empty.
    """

    time: float
    loads: tuple[float, ...]
    goodput: float
    live_flows: int
    labels: Mapping[str, int]
    routing_entries: Mapping[str, int]
    utilisation: float
    lost_percent: float


@dataclass(frozen=True)
class LogEntry:
    """A line of the controller's log, at its virtual time."""

    time: float
    level: str
    subject: str
    message: str


@dataclass(frozen=True)
class PacketCounts:
    """What has become of all the hosts' packets since the start, acknowledgements included.

    Each number is counted by itself. `sent` is the sum of the others, and `dropped` is by reason.
    """

    sent: int = 0
    received: int = 0
    dropped: Mapping[str, int] = field(default_factory=dict)
    in_flight: int = 0


@dataclass(frozen=True)
class ProgramFindings:
    """What a user's programs have done since the start, beside what `PacketCounts` says.

    `copies` are the frames that they made beyond one of each packet, and `duplicates` those that a
    host took after it had their packet. Other frames are those of no flow, such as ARP and probes.
    """

    copies: int
    duplicates: int
    other_frames_sent: int
    other_frames_received: int
    other_frames_dropped: int
    drop_places: tuple[DropPlace, ...]
    logged: tuple[Logged, ...]


@dataclass(frozen=True)
class Simulation:
    """A run's results after the warm-up. `samples`, `events`, `log` and `packets` include it.

    `loads` are the means that the links carried, and `offered_loads` those that came to them.
    `capacities` and `queueing_delays` are means too. `messages` are the policy's, without those of
    supervision. `completions` has the keys `all`, `small` and `large`. `dropped_fraction` is of the
    packets that were on their way at any time after the warm-up. `records` and `slowdowns` are the
    compact form of `flows`. `queues` are looks at the queues from the start, at even intervals.
    `host_mlu` is as `measured_mlu`, but of the hosts' links, and None if none has a capacity.

    Only a run of a user's programs has `program`, and it has no `splits` or `pin_events`.
    """

    scenario: Scenario
    samples: tuple[Sample, ...]
    loads: tuple[float, ...]
    deliveries: Mapping[str, Delivery]
    splits: tuple[Split, ...]
    drops: Mapping[str, int]
    pin_events: Mapping[str, int]
    messages: Mapping[str, int]
    supervision_messages: int
    capacities: tuple[float, ...]
    events: tuple[EventResult, ...]
    log: tuple[LogEntry, ...]
    link_packets: tuple[int, ...]
    queueing_delays: tuple[float, ...]
    completions: Mapping[str, Completion]
    offered_loads: tuple[float, ...] = ()
    packets: PacketCounts = PacketCounts()
    dropped_fraction: float = 0.0
    ecn_marked: int = 0
    program: ProgramFindings | None = None
    recorded: Mapping[str, Series] = field(default_factory=dict, repr=False)
    host_queueing_delays: Mapping[str, float] = field(default_factory=dict)
    host_mlu: float | None = None
    queues: tuple[QueueSample, ...] = field(default=(), repr=False)
    records: FlowRecords = field(default_factory=FlowRecords.none, repr=False)
    slowdowns: NDArray[np.float64] = field(
        default_factory=lambda: np.ones(0), repr=False, compare=False
    )

    @property
    def seconds(self) -> float:
        """The length of the measurement."""
        return self.scenario.traffic.duration - self.scenario.traffic.warmup

    @property
    def flows(self) -> dict[str, NDArray[Any]]:
        """Every flow that has a size, the warm-up's too, as columns that `pandas.DataFrame` takes.

        They are `src`, `dst`, `bytes`, `start`, `completion`, `slowdown` and `retransmits`. An
        unfinished flow's `completion` and `slowdown` are NaN.
        """
        return self.flow_columns(slice(None))

    def flow_columns(self, rows: slice) -> dict[str, NDArray[Any]]:
        """Some rows of `flows`."""
        records = self.records[rows]
        names = np.array([host.name for host in self.scenario.site.wiring.hosts], object)
        return {
            "src": names[records.senders],
            "dst": names[records.receivers],
            "bytes": records.sizes.astype(np.int64),
            "start": records.starts.copy(),
            "completion": np.where(records.is_finished, records.seconds, np.nan),
            "slowdown": np.where(records.is_finished, self.slowdowns[rows], np.nan),
            "retransmits": records.retransmits.astype(np.int64),
        }

    @property
    def longest_queueing_delay(self) -> float:
        """The highest of the queues' mean waits, with those toward hosts."""
        return max((*self.queueing_delays, *self.host_queueing_delays.values()), default=0.0)

    @property
    def measured_mlu(self) -> float:
        """The highest mean utilisation of a link between switches, by what it carried."""
        return max(map(operator.truediv, self.loads, self.capacities), default=0.0)

    @property
    def peak_mlu(self) -> float:
        """The highest utilisation of a link in any one sample, by what it carried."""
        warmup = self.scenario.traffic.warmup
        return max(sample.utilisation for sample in self.samples if sample.time > warmup)

    @property
    def offered_mlu(self) -> float:
        """The highest mean utilisation of a link, had it carried all that came to it."""
        return max(map(operator.truediv, self.offered_loads, self.capacities), default=0.0)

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
        """The splits' deviation, averaged by their traffic. Of a user's program, it is NaN."""
        if self.program:
            return math.nan
        sizes = [sum(split.octets.values()) for split in self.splits]
        weighted = sum(
            split.deviation * size for split, size in zip(self.splits, sizes, strict=True)
        )
        return weighted / (sum(sizes) or 1)
