"""When a long computation has to end."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

Report = Callable[[float, float], None]
"""Takes the fraction of a search that is done, and its best MLU so far."""


@dataclass(frozen=True)
class Budget:
    """A deadline on the monotonic clock. Setting `interrupt` brings it forward to now."""

    deadline: float = math.inf
    interrupt: threading.Event = field(default_factory=threading.Event)

    @classmethod
    def of(cls, seconds: float | None, interrupt: threading.Event | None = None) -> "Budget":
        """A budget that starts now. None is no limit."""
        deadline = math.inf if seconds is None else time.monotonic() + seconds
        return cls(deadline, interrupt or threading.Event())

    @property
    def left(self) -> float:
        """The seconds that remain, and 0 if none do."""
        return 0.0 if self.interrupt.is_set() else max(self.deadline - time.monotonic(), 0.0)

    def part(self, fraction: float) -> "Budget":
        """A budget with that much of what remains."""
        return replace(self, deadline=time.monotonic() + fraction * self.left)


@dataclass(frozen=True)
class Effort:
    """What a search may spend. Without a deadline, the same seed gives the same result."""

    budget: Budget
    iterations: int | None
    seed: int

    def moves(self, part: int, parts: int) -> float:
        """The iterations of one of several equal parts."""
        if self.iterations is None:
            return math.inf
        return self.iterations * (part + 1) // parts - self.iterations * part // parts
