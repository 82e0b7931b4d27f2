"""Simulates a scenario, and prints what each round of its adaptive routing took.

This also runs on earlier releases, so it uses only what they have too.
"""

import gc
import json
import sys
import time
from collections.abc import Awaitable, Callable
from typing import Any

import splitway
from splitway.controller.routing.adaptive import AdaptiveRouting
from splitway.simulator.transports import DirectTransport

_Method = Callable[..., Awaitable[Any]]


class Stopwatch:
    """Takes the CPU seconds of each round, and the part of them that the switches took."""

    def __init__(self) -> None:
        self.rounds: list[dict[str, float]] = []
        self._in_switches = 0.0

    def for_switches(self, call: _Method) -> _Method:
        """Time a transport's method. A call within it is part of its time."""

        async def timed(*arguments: Any) -> Any:
            start = time.thread_time() - self._in_switches
            answer = await call(*arguments)
            self._in_switches = time.thread_time() - start
            return answer

        return timed

    def for_rounds(self, run_round: _Method) -> _Method:
        """Time a round, with the planning and the move that it starts."""

        async def timed(routing: AdaptiveRouting) -> None:
            fabric = routing.fabric
            written = fabric.written
            labels = {label for config in fabric.configs.values() for label in config.labels}
            self._in_switches = 0.0
            start = time.process_time()
            await run_round(routing)
            await fabric.finish_jobs()
            seconds = time.process_time() - start
            has_moved = any(config.labels.keys() - labels for config in fabric.configs.values())
            self.rounds.append(
                {
                    "at": fabric.clock(),
                    "seconds": seconds,
                    "controller": seconds - self._in_switches,
                    "written": fabric.written - written,
                    "has_moved": has_moved,
                }
            )

        return timed


def main() -> None:
    """Print the rounds, and the busiest link's mean utilisation, as JSON."""
    gc.set_threshold(20_000)  # as the command line does
    stopwatch = Stopwatch()
    for owner, name, timed in (
        (DirectTransport, "read", stopwatch.for_switches),
        (DirectTransport, "write", stopwatch.for_switches),
        (AdaptiveRouting, "run_round", stopwatch.for_rounds),
    ):
        setattr(owner, name, timed(getattr(owner, name)))
    result = splitway.simulate(splitway.load_scenario(sys.argv[1]))
    print(json.dumps({"rounds": stopwatch.rounds, "mlu": result.measured_mlu}))


if __name__ == "__main__":
    main()
