"""Times one simulation, and prints the result as JSON: `timed_run.py SCENARIO`."""

import json
import resource
import sys
import time
from dataclasses import replace

import splitway


def main() -> None:
    """Time a run with its planning and programming, but not the imports or the compiling."""
    scenario = splitway.load_scenario(sys.argv[1])
    # ns-3 stops at the duration, so this does not wait for its flows either.
    scenario = replace(scenario, traffic=scenario.traffic.model_copy(update={"drain": 0}))
    instant = scenario.traffic.model_copy(update={"duration": 0.001})
    splitway.simulate(replace(scenario, traffic=instant))
    start = time.process_time()
    result = splitway.simulate(scenario)
    seconds = time.process_time() - start
    crossings = sum(result.link_packets)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps({"seconds": seconds, "crossings": crossings, "megabytes": megabytes}))


if __name__ == "__main__":
    main()
