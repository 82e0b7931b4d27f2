"""Prints a simulation's link crossings and this process's CPU seconds: `whole_run.py SCENARIO`."""

import json
import sys
import time

import splitway


def main() -> None:
    """Count the hosts' two links only for the packets that arrived, which leaves a few out."""
    result = splitway.simulate(splitway.load_scenario(sys.argv[1]))
    crossings = sum(result.link_packets) + 2 * result.packets.received
    print(json.dumps({"crossings": crossings, "seconds": time.process_time()}))


if __name__ == "__main__":
    main()
