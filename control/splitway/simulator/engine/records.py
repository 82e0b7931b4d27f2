"""The record of every flow. A run may have millions, so they are columns of narrow numbers."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from softswitch.native.memory import Array, Bytes
from splitway.simulator.engine.clock import Clock
from splitway.simulator.engine.native import census
from splitway.simulator.engine.native.headers import PROTOCOL_TCP


@dataclass(frozen=True, eq=False)
class FlowRecords:
    """A row for each flow that has a size, in the order of their starts. Hosts go by position.

    `seconds` is the completion time. For an unfinished flow it is the least that this can be: its
    age, or the length of the run if it can never finish.
    """

    starts: NDArray[np.float64]
    senders: NDArray[np.integer]
    receivers: NDArray[np.integer]
    sizes: NDArray[np.integer]
    is_tcp: NDArray[np.bool_]
    seconds: NDArray[np.float64]
    is_finished: NDArray[np.bool_]
    retransmits: NDArray[np.integer]

    @classmethod
    def none(cls) -> Self:
        """The records of no flows."""
        times = np.zeros(0)
        counts = np.zeros(0, np.uint8)
        flags = np.zeros(0, bool)
        return cls(times, counts, counts, counts, flags, times, flags, counts)

    def __len__(self) -> int:
        return len(self.starts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FlowRecords) and all(
            np.array_equal(getattr(self, field.name), getattr(other, field.name))
            for field in fields(self)
        )

    def __getitem__(self, rows: slice) -> "FlowRecords":
        return FlowRecords(*(getattr(self, field.name)[rows] for field in fields(self)))

    def started_since(self, time: float) -> slice:
        """The rows of the flows that started at `time` or later."""
        return slice(int(self.starts.searchsorted(time)), None)


class FlowRecorder:
    """Keeps what Python knows of each flow, and gives the machine code a row for how it ends."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._world = clock.world
        self._count = 0
        self._batches: dict[str, list[NDArray[Any]]] = {
            "start": [np.zeros(0)],
            "sender": [np.zeros(0, np.uint8)],
            "receiver": [np.zeros(0, np.uint8)],
            "octets": [np.zeros(0, np.uint8)],
            "is_tcp": [np.zeros(0, bool)],
        }
        clock.world.traffic.update(flow_ends=Array(float, 1), flow_retransmits=Array(int, 1))

    def add(self, arrivals: np.ndarray) -> None:
        """Take the next `FlowArrival` records. Each with a size gets a row as it starts."""
        is_endless = arrivals["rate_step"] != 0
        if is_endless.any():
            arrivals = arrivals[~is_endless]
        self._batches["start"].append(arrivals["start"].copy())
        self._batches["is_tcp"].append(arrivals["protocol"] == PROTOCOL_TCP)
        for name in ("sender", "receiver", "octets"):
            self._batches[name].append(_narrowed(arrivals[name]))
        self._count += len(arrivals)
        traffic = self._world.traffic
        if self._count > len(traffic.flow_ends):
            traffic.flow_ends.resize(2 * self._count)
            traffic.flow_retransmits.resize(2 * self._count)

    def records(self) -> FlowRecords:
        """The flows that have started so far."""
        world = self._world
        traffic = world.traffic
        count = traffic.flows_started
        marks = Bytes(count + 1)
        self._clock.compiled[census.record_unfinished](world, marks)
        may_yet_finish = np.frombuffer(marks.view, bool, count)
        for batches in self._batches.values():
            batches[:] = [np.concatenate(batches)]
        known = {name: whole[:count] for name, (whole,) in self._batches.items()}
        ends = np.frombuffer(traffic.flow_ends.view, np.float64, count)
        is_finished = np.isfinite(ends)
        seconds = np.minimum(ends, world.now)
        np.subtract(seconds, known["start"], out=seconds, where=is_finished | may_yet_finish)
        return FlowRecords(
            starts=known["start"],
            senders=known["sender"],
            receivers=known["receiver"],
            sizes=known["octets"],
            is_tcp=known["is_tcp"],
            seconds=seconds,
            is_finished=is_finished,
            retransmits=_narrowed(np.frombuffer(traffic.flow_retransmits.view, np.int64, count)),
        )


def _narrowed(counts: NDArray[np.int64]) -> NDArray[np.integer]:
    """A copy in the narrowest type that holds these."""
    largest = counts.max(initial=0)
    return counts.astype(np.min_scalar_type(largest) if largest < 2**32 else np.int64)
