"""The flows that hosts send, one at a time or as arrays."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from splitway.model.forwarding import FiveTuple
from splitway.model.wiring import Host

_SINGLES_AT_ONCE = 1024

_Numbers = NDArray[np.int64]


class RateSchedule(NamedTuple):
    """From each of some times on, a rate of payload in Mbit/s.

    The first packet is due once `phase` of its bytes have been made.
    """

    rates: tuple[tuple[float, float], ...]
    phase: float

    def times(self, payload_bytes: int) -> Iterator[float]:
        """When each packet is due."""
        megabits = payload_bytes * 8e-6
        missing = self.phase * megabits
        ends = [*(time for time, _ in self.rates[1:]), math.inf]
        for (now, rate), end in zip(self.rates, ends, strict=True):
            while rate and now + missing / rate < end:
                now = now + missing / rate
                missing = megabits
                yield now
            missing -= rate * (end - now) if rate else 0


class Flow(NamedTuple):
    """`size` bytes from one host to another. With `exits`, they may arrive at any of those.

    A flow with a `pace` never ends.
    """

    start: float
    sender: Host
    receiver: Host
    five_tuple: FiveTuple
    size: int
    exits: tuple[Host, ...] | None = None
    rate_schedule: RateSchedule | None = None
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
        """Some flows, without their exits and their paces."""
        rows = [
            (host_numbers[f.sender.name], host_numbers[f.receiver.name], f.size, *f.five_tuple)
            for f in flows
        ]
        table = np.array(rows, np.int64)
        starts = np.array([flow.start for flow in flows], float)
        dscps = np.array([flow.dscp for flow in flows], np.int64)
        return cls(starts, table[:, 0], table[:, 1], table[:, 3:], table[:, 2], dscps)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: slice) -> "FlowBatch":
        columns = {name: each[rows] for name, each in vars(self).items() if each is not None}
        return FlowBatch(**columns)


def in_groups(flows: Iterable[Flow | FlowBatch]) -> Iterator[list[Flow] | FlowBatch]:
    """The batches as they are, and the single flows between them gathered into lists."""
    for is_single, run in itertools.groupby(flows, lambda each: isinstance(each, Flow)):
        if not is_single:
            yield from (each for each in run if isinstance(each, FlowBatch))
            continue
        singles = (each for each in run if isinstance(each, Flow))
        while some := list(itertools.islice(singles, _SINGLES_AT_ONCE)):
            yield some
