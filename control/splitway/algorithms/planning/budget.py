"""Deadlines and iteration limits for long computations."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

Report = Callable[[float, float], None]
"""Takes the fraction of a search that is done, and its best MLU so far."""


class Stopwatch:
    """The monotonic clock, less the time that was spent on compiling, which happens only once."""

    def __init__(self) -> None:
        self._time_paused = 0.0
        self._paused_at = 0.0
        self._pauses = 0

    def __call__(self) -> float:
        """The time in seconds."""
        return (self._paused_at if self._pauses else time.monotonic()) - self._time_paused

    def pause(self) -> None:
        """Stop until `resume`. Pauses may nest."""
        if not self._pauses:
            self._paused_at = time.monotonic()
        self._pauses += 1

    def resume(self) -> None:
        """End a pause."""
        if self._pauses == 1:
            self._time_paused += time.monotonic() - self._paused_at
        self._pauses -= 1


clock = Stopwatch()


@dataclass(frozen=True)
class Budget:
    """A deadline on the `clock`. Setting `interrupt` brings it forward to now."""

    deadline: float = math.inf
    interrupt: threading.Event | None = None

    @classmethod
    def of(cls, seconds: float | None, interrupt: threading.Event | None = None) -> "Budget":
        """A budget that starts now. None is no limit."""
        deadline = math.inf if seconds is None else clock() + seconds
        return cls(deadline, interrupt)

    @property
    def is_interrupted(self) -> bool:
        """Whether `interrupt` has been set."""
        return self.interrupt is not None and self.interrupt.is_set()

    @property
    def left(self) -> float:
        """The seconds that remain, and 0 if none do."""
        return 0.0 if self.is_interrupted else max(self.deadline - clock(), 0.0)

    def part(self, fraction: float) -> "Budget":
        """A budget with that much of what remains."""
        return replace(self, deadline=clock() + fraction * self.left)

    def less(self, seconds: float) -> "Budget":
        """A budget that ends so much sooner."""
        return replace(self, deadline=self.deadline - seconds)


@dataclass(frozen=True)
class Effort:
    """What a search may spend. Without a deadline, the same seed gives the same result."""

    budget: Budget
    iterations: int | None
    seed: int

    def part(self, fraction: float) -> "Effort":
        """That much of the time that remains, and of the iterations."""
        iterations = None if self.iterations is None else math.ceil(self.iterations * fraction)
        return Effort(self.budget.part(fraction), iterations, self.seed)

    def moves(self, part: int, parts: int) -> float:
        """The iterations of one of several equal parts, which are numbered from 0."""
        if self.iterations is None:
            return math.inf
        return self.iterations * (part + 1) // parts - self.iterations * part // parts
