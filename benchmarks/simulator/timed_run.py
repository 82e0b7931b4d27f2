"""Times one simulation, under this version or the first release: `timed_run.py SCENARIO [count]`.

That release does not count its links' packets. `count` has it do so, in a run whose time is unused.
"""

import json
import resource
import sys
import time
from dataclasses import replace
from typing import Any

import splitway


def _count_frames_on_wires(counts: list[int]) -> None:
    from splitway.simulator.engine.wire import Wire

    wire: Any = Wire
    send = wire.send

    def counting(own: Any, now: float, frame: bytes) -> None:
        before = own.octets
        send(own, now, frame)
        counts[0] += own.octets > before

    wire.send = counting


def main() -> None:
    """The time covers planning and programming too, but not the imports or the compiling."""
    scenario = splitway.load_scenario(sys.argv[1])
    counts = [0]
    # The others stop at the duration, so this does not wait for its flows either.
    scenario = replace(scenario, traffic=scenario.traffic.model_copy(update={"drain": 0}))
    instant = scenario.traffic.model_copy(update={"duration": 0.001})
    splitway.simulate(replace(scenario, traffic=instant))
    if "count" in sys.argv[2:]:
        _count_frames_on_wires(counts)
    start = time.process_time()
    result = splitway.simulate(scenario)
    seconds = time.process_time() - start
    crossings = sum(getattr(result, "link_packets", counts))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps({"seconds": seconds, "crossings": crossings, "megabytes": megabytes}))


if __name__ == "__main__":
    main()
