"""What is shown of the values that a plug-in has recorded under one name."""

import math
from dataclasses import dataclass


@dataclass
class Tally:
    """Statistics that take the same room however many values there are."""

    count: int = 0
    mean: float = 0.0
    min: float = math.inf
    max: float = -math.inf
    last: float = 0.0

    def add(self, value: float) -> None:
        """Count one more value."""
        self.count += 1
        self.mean += (value - self.mean) / self.count
        self.min = min(self.min, value)
        self.max = max(self.max, value)
        self.last = value
