"""The figures that a user's controller records of its own."""

import bisect
from array import array
from dataclasses import dataclass, field

from splitway.controller.programs.tally import Tally


@dataclass(frozen=True)
class Series:
    """Every value that was recorded under one name, and the virtual time of each."""

    times: "array[float]" = field(default_factory=lambda: array("d"))
    values: "array[float]" = field(default_factory=lambda: array("d"))

    def tally(self, warmup: float) -> Tally:
        """The values from the end of the warm-up on, or all of them if none is so late."""
        tally = Tally()
        for value in self.values[bisect.bisect_left(self.times, warmup) :] or self.values:
            tally.add(value)
        return tally
