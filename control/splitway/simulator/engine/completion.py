"""Percentiles of flow completion times, when some flows have not finished."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from softswitch.native.marks import float_of
from splitway.simulator.engine.native.connections import BIN_SHIFT, FIRST_BIN

Histogram = NDArray[np.int64]


@dataclass(frozen=True)
class Completion:
    """Flow completion times (FCT), to within 0.4%. The percentiles are of all the flows.

    Where the `unfinished` could change a percentile, it is None, and its `at_least` has a bound.
    """

    finished: int
    unfinished: int
    median: float | None
    p99: float | None
    median_at_least: float | None = None
    p99_at_least: float | None = None

    @classmethod
    def of(cls, times: Histogram, least_times: Histogram, run_length: float) -> Self:
        """Summarise the times of the flows that finished, and the least that the others can take.

        A flow that can never finish is said to take at least the `run_length`.
        """
        median, median_at_least = _percentile(50, times, least_times, run_length)
        p99, p99_at_least = _percentile(99, times, least_times, run_length)
        finished = int(times.sum())
        unfinished = int(least_times.sum())
        return cls(finished, unfinished, median, p99, median_at_least, p99_at_least)


def _percentile(
    percent: int, times: Histogram, least_times: Histogram, run_length: float
) -> tuple[float | None, float | None]:
    """The percentile or else its lower bound, by the nearest rank.

    It is least if every unfinished flow ends as soon as it can, and greatest if none ever does.
    """
    count = int(times.sum() + least_times.sum())
    if not count:
        return None, None
    rank = math.ceil(percent * count / 100)
    least = FIRST_BIN + int((times + least_times).cumsum().searchsorted(rank))
    greatest = FIRST_BIN + int(times.cumsum().searchsorted(rank))
    if least == greatest:
        middle_of_bin = float_of((2 * least + 1) << (BIN_SHIFT - 1))
        return middle_of_bin, None
    return None, min(float_of(least << BIN_SHIFT), run_length)
