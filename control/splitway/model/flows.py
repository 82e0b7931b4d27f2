"""The flows that hosts send, one at a time or as arrays."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from splitway.model.forwarding import FiveTuple
from splitway.model.wiring import Host

_SINGLES_AT_ONCE = 1024

_Numbers = NDArray[np.int64]


class RateStep(NamedTuple):
    """A rate of payload in Mbit/s, and the period in which it holds."""

    start: float
    end: float
    rate: float


class RateSchedule(NamedTuple):
    """How fast the application of a flow that never ends makes its data.

    `rates` are (time, Mbit/s of payload from then on). The first packet is due once the fraction
    `phase` of its bytes has been made, so that flows with one schedule do not send in step.
    """

    rates: tuple[tuple[float, float], ...]
    phase: float

    def steps(self) -> list[RateStep]:
        """The rates with their periods. The last has no end."""
        ends = [*(start for start, _ in self.rates[1:]), math.inf]
        return [
            RateStep(start, end, rate) for (start, rate), end in zip(self.rates, ends, strict=True)
        ]

    def times(self, payload_bytes: int) -> Iterator[float]:
        """When each packet is due."""
        megabits = payload_bytes * 8e-6
        missing = self.phase * megabits
        for now, end, rate in self.steps():
            if not rate:
                continue
            while now + missing / rate < end:
                now += missing / rate
                missing = megabits
                yield now
            missing -= rate * (end - now)


class Flow(NamedTuple):
    """`size` bytes from one host to another."""

    start: float
    sender: Host
    receiver: Host
    five_tuple: FiveTuple
    size: int
    exits: tuple[Host, ...] | None = None  # if given, it may arrive at any of these hosts
    rate_schedule: RateSchedule | None = None  # if given, it never ends
    dscp: int = 0


@dataclass(frozen=True)
class FlowBatch:
    """Many flows that end, as arrays. Hosts go by their index in the wiring.

    `tuples` has a row for each flow, in the order of a `FiveTuple`. Without `dscps`, all are 0.
    """

    starts: NDArray[np.float64]
    senders: _Numbers
    receivers: _Numbers
    tuples: _Numbers
    sizes: _Numbers
    dscps: _Numbers | None = None

    @classmethod
    def of(cls, flows: Sequence[Flow], host_numbers: Mapping[str, int]) -> "FlowBatch":
        """Gather flows into a batch, which leaves out their exits and their rate schedules."""
        return cls(
            starts=np.array([flow.start for flow in flows], float),
            senders=np.array([host_numbers[flow.sender.name] for flow in flows], np.int64),
            receivers=np.array([host_numbers[flow.receiver.name] for flow in flows], np.int64),
            tuples=np.array([flow.five_tuple for flow in flows], np.int64),
            sizes=np.array([flow.size for flow in flows], np.int64),
            dscps=np.array([flow.dscp for flow in flows], np.int64),
        )

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: slice) -> "FlowBatch":
        columns = {name: array[rows] for name, array in vars(self).items() if array is not None}
        return FlowBatch(**columns)


@dataclass(frozen=True, eq=False)
class FlowTrace:
    """Flows that are known in advance, by their starts. Hosts go by their index in the wiring."""

    starts: NDArray[np.float64]
    senders: _Numbers
    receivers: _Numbers
    sizes: _Numbers
    file: Path | None = None
    """Where they were read from, which no output may replace."""

    def __len__(self) -> int:
        return len(self.starts)


def in_groups(flows: Iterable[Flow | FlowBatch]) -> Iterator[list[Flow] | FlowBatch]:
    """The batches as they are, and the single flows between them gathered into lists."""
    singles: list[Flow] = []
    for item in flows:
        if isinstance(item, Flow):
            singles.append(item)
        if singles and (isinstance(item, FlowBatch) or len(singles) == _SINGLES_AT_ONCE):
            yield singles
            singles = []
        if isinstance(item, FlowBatch):
            yield item
    if singles:
        yield singles
