"""Re-planning in the simulator, with demands that shift and that the controller is not told."""

import asyncio
import itertools
import statistics
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from splitway.algorithms.planning.planner import make_plan
from splitway.cli.output import print_table
from splitway.experiments.workers.running import run_all
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.plan import max_utilisation
from splitway.model.progress import no_progress
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.model.settings.traffic import TrafficSettings
from splitway.simulator.run import run_flows
from splitway.simulator.workload import demand_periods, scenario_flows

SEEDS = range(3)
_INTERVAL = 1.0
_SEGMENT = 1460


class Case(NamedTuple):
    """Each period's demands fill ECMP's busiest link to `load`. Flows last unless there are 0."""

    load: float
    long_flows: int
    pinning: str = "on"
    network: str = "sndlib/geant"
    periods: int = 3
    seconds: int = 8
    packets: int = 300_000
    seed: int = 0


class Outcome(NamedTuple):
    """MLUs by period. `measured` is what was carried, and so is at most 1.

    It is the mean over the period, without the two intervals in which a shift is being seen.
    """

    optimum: list[float]
    measured: list[float]
    plans: int
    dropped_percent: float
    reordered_percent: float


CASES = {
    "one packet each": Case(0.8, 0),
    "lasting": Case(0.8, 2000),
    "lasting, in overload": Case(1.2, 2000),
    "lasting, in overload, without pins": Case(1.2, 2000, "off"),
}


def scenario_of(case: Case) -> Scenario:
    """Its rates are scaled to give about the case's packets in all."""
    site = load_scenario(case.network).site
    duration = case.periods * case.seconds
    factor = case.load / make_plan(site.network, site.demands, "ecmp").mlu
    site = replace(site, demands={pair: rate * factor for pair, rate in site.demands.items()})
    site = site.scaled(case.packets * _SEGMENT * 8e-6 / (site.total_rate * duration))
    policy = {"routing": {"kind": "adaptive", "interval": _INTERVAL}, "pinning": case.pinning}
    traffic = TrafficSettings(
        duration=duration, warmup=0, shift_every=case.seconds, long_flows=case.long_flows or None
    )
    return Scenario(site, PolicySettings.model_validate(policy), traffic)


def run_case(case: Case) -> Outcome:
    """Simulate a case. Its seed draws the flows, and the demands of every period but the first."""
    scenario = scenario_of(case)
    site = scenario.site
    untold = replace(scenario, site=replace(site, demands={}))
    result = asyncio.run(run_flows(untold, scenario_flows(scenario, case.seed)))

    def measured(period: int) -> float:
        start = period * case.seconds + 2 * _INTERVAL
        end = (period + 1) * case.seconds
        pairs = itertools.pairwise(result.samples)
        loads = [b.loads for a, b in pairs if start <= a.time and b.time <= end]
        return max_utilisation(site.network, np.mean(loads, axis=0).tolist())

    periods = itertools.islice(demand_periods(site, case.seed), case.periods)
    return Outcome(
        [make_plan(site.network, demands).mlu for demands in periods],
        [measured(period) for period in range(case.periods)],
        sum("a new plan is installed" in entry.message for entry in result.log),
        100 * result.dropped_fraction,
        100 * result.delivery.reordered / result.delivery.received,
    )


def row(name: str, outcomes: list[Outcome]) -> list[str]:
    """Means over the periods and the seeds. The worst is that of any one period."""
    measured = [mlu for each in outcomes for mlu in each.measured]
    return [
        name,
        f"{CASES[name].load:.0%}",
        f"{statistics.fmean(mlu for each in outcomes for mlu in each.optimum):.1%}",
        f"{statistics.fmean(measured):.1%} ({max(measured):.1%})",
        f"{statistics.fmean(each.plans for each in outcomes):.1f}",
        f"{statistics.fmean(each.dropped_percent for each in outcomes):.2f}%",
        f"{statistics.fmean(each.reordered_percent for each in outcomes):.2f}%",
    ]


def main() -> None:
    """Print a row for each kind of flow."""
    tasks = [case._replace(seed=seed) for case in CASES.values() for seed in SEEDS]
    outcomes = iter(run_all(run_case, tasks, "Simulating", no_progress))
    print_table(
        ("Flows", "ECMP, offered", "Optimum", "Carried (worst)", "Plans", "Dropped", "Reordered"),
        [row(name, [next(outcomes) for _ in SEEDS]) for name in CASES],
    )


if __name__ == "__main__":
    main()
