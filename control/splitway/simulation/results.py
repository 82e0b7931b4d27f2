"""What a simulation found."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass

from splitway.model.events import EventResult
from splitway.model.scenario import Scenario
from splitway.simulation.splits import Split
from splitway.simulator.delivery import Completion, Delivery


@dataclass(frozen=True)
class Sample:
    """One moment, and the time since the one before. The counts of entries are by switch."""

    time: float
    loads: tuple[float, ...]
    goodput: float
    live_flows: int
    labels: Mapping[str, int]
    routing_entries: Mapping[str, int]
    utilisation: float  # of the busiest link
    lost_percent: float


@dataclass(frozen=True)
class LogEntry:
    """Something that the controller said, and when."""

    time: float
    level: str
    subject: str
    message: str


@dataclass(frozen=True)
class Simulation:
    """What happened after the warm-up. `samples`, `events` and `log` cover the warm-up too.

    `capacities` are means over time. `messages` are the policy's, without those of supervision.
    `queueing_delays` are each link's mean. `completions` has the keys `all`, `small` and `large`.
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

    @property
    def seconds(self) -> float:
        """The length of the measurement."""
        return self.scenario.traffic.duration - self.scenario.traffic.warmup

    @property
    def measured_mlu(self) -> float:
        """The utilisation of the link that was busiest on average."""
        return max(map(operator.truediv, self.loads, self.capacities), default=0.0)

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
        """The splits' deviation, averaged by their traffic."""
        sizes = [sum(split.octets.values()) for split in self.splits]
        weighted = sum(s.deviation * size for s, size in zip(self.splits, sizes, strict=True))
        return weighted / (sum(sizes) or 1)
