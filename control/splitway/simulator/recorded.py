"""The figures that a user's controller records of its own."""

import bisect
from array import array
from dataclasses import dataclass, field

from splitway.controller.programs.tally import Tally
from splitway.model.settings.traffic import TrafficSettings


@dataclass(frozen=True)
class Series:
    """Every value that was recorded under one name, and the virtual time of each."""

    times: "array[float]" = field(default_factory=lambda: array("d"))
    values: "array[float]" = field(default_factory=lambda: array("d"))

    def tally(self, traffic: TrafficSettings) -> Tally:
        """The values of the time that a run measures, or all of them if none is in that."""
        first = bisect.bisect_left(self.times, traffic.warmup)
        end = bisect.bisect_right(self.times, traffic.duration)
        tally = Tally()
        for value in self.values[first:end] or self.values:
            tally.add(value)
        return tally
