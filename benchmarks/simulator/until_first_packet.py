"""Starts a simulation, and ends the process when the controller has had its first round."""

import json
import os
import sys

import splitway


def main() -> None:
    """Print the number of switches that were started, or given a method only its plan's MLU."""
    scenario = splitway.load_scenario(sys.argv[1])
    if sys.argv[2:]:
        site = scenario.site
        print(splitway.make_plan(site.network, site.demands, sys.argv[2]).mlu)
        return

    def end_at_first_sample(activity: str, *_: object) -> None:
        if activity == "Simulating":
            print(json.dumps(len(scenario.site.network.nodes)), flush=True)
            os._exit(0)  # or the taking apart of the network would be waited for

    splitway.simulate(scenario, progress=end_at_first_sample)


if __name__ == "__main__":
    main()
