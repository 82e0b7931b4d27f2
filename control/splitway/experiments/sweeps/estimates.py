"""Means over seeds, of figures that some runs know only as a lower bound."""

import math
import statistics
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple, Self

from splitway.model.intervals import confidence_95
from splitway.simulator.completion import Reading
from splitway.simulator.figures import AT_LEAST


class Bound(Enum):
    """What is known of the true figure. The values go in front of a number."""

    EXACT = ""
    AT_LEAST = AT_LEAST
    AT_MOST = "≤ "


class Estimate(NamedTuple):
    """A mean, and half the width of its 95% interval if there are several seeds."""

    mean: float
    margin: float | None
    bound: Bound = Bound.EXACT

    @classmethod
    def of(cls, readings: Sequence[Reading]) -> Self:
        """From one reading a seed."""
        values = [reading.value for reading in readings]
        is_bound = any(reading.is_lower_bound for reading in readings)
        bound = Bound.AT_LEAST if is_bound else Bound.EXACT
        return cls(statistics.fmean(values), confidence_95(values), bound)

    @classmethod
    def of_change(cls, before: Sequence[Reading], after: Sequence[Reading]) -> Self | None:
        """From the differences seed by seed. That of two lower bounds could be anything."""
        may_be_less = any(reading.is_lower_bound for reading in before)
        may_be_more = any(reading.is_lower_bound for reading in after)
        if may_be_less and may_be_more:
            return None
        changes = [new.value - old.value for old, new in zip(before, after, strict=True)]
        bound = Bound.EXACT
        if may_be_less:
            bound = Bound.AT_MOST
        elif may_be_more:
            bound = Bound.AT_LEAST
        return cls(statistics.fmean(changes), confidence_95(changes), bound)

    def text(self, factor: float, sign: str = "") -> str:
        """`mean ± margin`, to two digits of the margin, or else four of the mean."""
        mean = factor * self.mean
        margin = factor * (self.margin or 0)
        size = max(margin, abs(mean) / 100)
        digits = min(max(1 - math.floor(math.log10(size)), 0), 6) if size else 0
        interval = "" if self.margin is None else f" ± {margin:,.{digits}f}"
        return f"{self.bound.value}{mean:{sign}z,.{digits}f}{interval}"

    def as_json(self) -> dict[str, float | None]:
        """The estimate for programs. A bound has no `mean`, so that none takes it for one."""
        if self.bound is Bound.EXACT:
            return {"mean": self.mean, "ci95": self.margin}
        return {"mean": None, "ci95": self.margin, self.bound.name.lower(): self.mean}
