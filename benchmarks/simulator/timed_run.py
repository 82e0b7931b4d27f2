"""Times one simulation, under this version or the first release: `timed_run.py SCENARIO [count]`.

That release does not count its links' packets. `count` has it do so, in a run whose time is unused.
"""

import importlib
import json
import resource
import sys
import time
from dataclasses import replace
from typing import Any

import splitway


def _count_frames_on_wires(counts: list[int]) -> None:
    """Make the first release count, in `counts[0]`, each frame that a link takes."""
    wire_class = importlib.import_module("splitway.simulator.wire").Wire  # that release's layout
    send = wire_class.send

    def counting(wire: Any, now: float, frame: bytes) -> None:
        before = wire.octets
        send(wire, now, frame)
        if wire.octets > before:
            counts[0] += 1

    wire_class.send = counting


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
