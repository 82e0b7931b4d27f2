"""The mean and percentiles of completion times and slowdowns, when some flows have not finished."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from splitway.simulator.engine.records import FlowRecords

LARGEST_SMALL_FLOW = 100_000
SMALLEST_LARGE_FLOW = 1_000_000
STATISTICS = ("mean", "median", "p99")

_PERCENTS = {"median": 50, "p99": 99}


class Reading(NamedTuple):
    """One figure of one run."""

    value: float
    is_lower_bound: bool = False


@dataclass(frozen=True)
class Completion:
    """Flow completion times (FCT) and slowdowns. Each figure is of all the flows, finished or not.

    Where the `unfinished` could change a figure, it is None, and its `at_least` has a bound.
    """

    finished: int
    unfinished: int
    median: float | None = None
    p99: float | None = None
    median_at_least: float | None = None
    p99_at_least: float | None = None
    mean: float | None = None
    mean_at_least: float | None = None
    mean_slowdown: float | None = None
    median_slowdown: float | None = None
    p99_slowdown: float | None = None
    mean_slowdown_at_least: float | None = None
    median_slowdown_at_least: float | None = None
    p99_slowdown_at_least: float | None = None

    @classmethod
    def of(
        cls,
        seconds: NDArray[np.floating],
        slowdowns: NDArray[np.floating],
        is_finished: NDArray[np.bool_],
    ) -> Self:
        """Summarise some flows. For an unfinished one, give the least that it can come to."""
        figures = {}
        for suffix, values in (("", seconds), ("_slowdown", slowdowns)):
            for name, reading in statistics(values, is_finished).items():
                bound = "_at_least" if reading.is_lower_bound else ""
                figures[name + suffix + bound] = reading.value
        finished = int(np.count_nonzero(is_finished))
        return cls(finished, len(is_finished) - finished, **figures)

    def reading(self, name: str) -> Reading:
        """A figure such as `p99` or `mean_slowdown`, or else its bound. There must be flows."""
        value = getattr(self, name)
        if value is None:
            return Reading(getattr(self, f"{name}_at_least"), is_lower_bound=True)
        return Reading(value)


def completions(
    records: FlowRecords, slowdowns: NDArray[np.floating], since: float
) -> dict[str, Completion]:
    """The figures of the flows that started at `since` or later: `all`, `small` and `large`."""
    measured = records.started_since(since)
    sizes = records.sizes[measured]
    seconds = records.seconds[measured]
    ratios = slowdowns[measured]
    is_finished = records.is_finished[measured]
    found = {"all": Completion.of(seconds, ratios, is_finished)}
    classes = {"small": sizes <= LARGEST_SMALL_FLOW, "large": sizes >= SMALLEST_LARGE_FLOW}
    for name, is_member in classes.items():
        if is_member.all():
            found[name] = found["all"]
        else:
            found[name] = Completion.of(
                seconds[is_member], ratios[is_member], is_finished[is_member]
            )
    return found


def statistics(values: NDArray[np.floating], is_finished: NDArray[np.bool_]) -> dict[str, Reading]:
    """Each of `STATISTICS`, unless there are no values. Percentiles go by the nearest rank.

    A percentile is least if every unfinished flow ends as soon as it can. It is known if the
    finished flows alone fill its rank by then.
    """
    if not len(values):
        return {}
    mean = float(values.mean(dtype=float))
    found = {"mean": Reading(mean, is_lower_bound=not is_finished.all())}
    ordered = np.sort(values)
    for name, percent in _PERCENTS.items():
        rank = math.ceil(percent * len(values) / 100)
        least = ordered[rank - 1]
        finished_by_then = int(np.count_nonzero(is_finished & (values <= least)))
        found[name] = Reading(float(least), is_lower_bound=finished_by_then < rank)
    return found
