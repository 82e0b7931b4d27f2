"""Re-planning in the simulator, with demands that shift and that the controller is not told."""

import asyncio
import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from splitway.cli.output import print_table
from splitway.inputs.scenarios import load_scenario
from splitway.model.plan import max_utilisation
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.traffic import TrafficSettings
from splitway.planning.planner import make_plan
from splitway.simulation.run import run_flows
from splitway.simulation.workload import demand_periods, scenario_flows

_INTERVAL = 1.0
_SEGMENT = 1460


class Period(NamedTuple):
    """MLUs. `settled` leaves out the first two intervals, in which the shift is being measured."""

    ecmp: float
    optimum: float
    whole: float
    settled: float


def periods(name: str, count: int, seconds: int, packets: int) -> list[Period]:
    """Run so many periods, with rates scaled to give about `packets` in all."""
    site = load_scenario(name).site
    site = site.scaled(packets * _SEGMENT * 8e-6 / (site.total_rate * count * seconds))
    policy = PolicySettings.model_validate({"routing": {"kind": "adaptive", "interval": _INTERVAL}})
    traffic = TrafficSettings(duration=count * seconds, warmup=0, shift_every=seconds)
    scenario = Scenario(site, policy, traffic)
    untold = replace(scenario, site=replace(site, demands={}))
    samples = asyncio.run(run_flows(untold, scenario_flows(scenario, seed=0))).samples

    def measured(start: float, end: float) -> float:
        loads = [
            b.loads for a, b in itertools.pairwise(samples) if start <= a.time and b.time <= end
        ]
        return max_utilisation(site.network, np.mean(loads, axis=0).tolist())

    results = []
    for number, demands in enumerate(itertools.islice(demand_periods(site, seed=0), count)):
        start, end = number * seconds, (number + 1) * seconds
        ecmp = make_plan(site.network, demands, "ecmp")
        results.append(
            Period(
                ecmp.mlu,
                ecmp.lower_bound,
                measured(start, end),
                measured(start + 2 * _INTERVAL, end),
            )
        )
    return results


def main() -> None:
    """Print each period."""
    print_table(
        ("Period", "ECMP", "Optimum", "Measured", "after 2 s", "Above the optimum"),
        (
            (
                str(n),
                *(f"{mlu:.1%}" for mlu in period),
                f"{period.settled / period.optimum - 1:.1%}",
            )
            for n, period in enumerate(periods("sndlib/geant", 4, 10, 1_000_000), start=1)
        ),
    )


if __name__ == "__main__":
    main()
