"""Completion times on a leaf-spine fabric with one link down, and `balanced` where it is hard."""

import argparse
import statistics
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import splitway
from splitway.cli.output import print_table
from splitway.experiments.workers.running import run_all
from splitway.model.progress import no_progress
from splitway.simulator.results import Simulation

SEEDS = range(3)
LOADS = (0.3, 0.6, 0.9)
POLICIES: dict[str, dict[str, Any]] = {
    "ECMP": {"routing": {"method": "ecmp"}},
    "weighted hashing": {},
    "flowlets": {"splitter": "flowlet", "release": "off"},
    "flowlets of 5 ms": {"splitter": "flowlet", "pinning": "5 ms", "release": "off"},
    "THR": {"balancer": "thr"},
    "balanced": {"balancer": "balanced"},
    "balanced, pins of 5 ms": {"balancer": "balanced", "pinning": "5 ms"},
}

# At this rate a full queue takes 31 ms, so the default pins and rounds suit the fabric.
_RATE = 100
# CONGA's testbed, with one cable down. One host, whose link is no limit, stands for each rack.
_NETWORK = {
    "kind": "leaf_spine",
    "leaves": 2,
    "spines": 2,
    "cables": 2,
    "capacity": _RATE,
    "delay": "0.5 ms",
    "cut": [["leaf2", "spine2"]],
    "hosts": 1,
    "host_capacity": 1000 * _RATE,
    "host_delay": 0,
}
_FLOWS_A_RUN = 1000
_MEAN_MEGABITS = 13.7

_Task = tuple[dict[str, Any], int]


class Figure(NamedTuple):
    """One run's result. A lower bound stands in for a time that unfinished flows could change."""

    value: float
    is_lower_bound: bool = False


def simulated(task: _Task) -> Simulation:
    """Run a scenario with a seed."""
    content, seed = task
    return splitway.simulate(splitway.load_scenario(content), seed=seed)


def completion_times(task: _Task) -> list[Figure]:
    """The small and the large flows' median and 99th percentile, and how many never ended."""
    completions = simulated(task).completions
    figures = []
    for flows in (completions["small"], completions["large"]):
        figures.append(milliseconds(flows.median, flows.median_at_least))
        figures.append(milliseconds(flows.p99, flows.p99_at_least))
    return [*figures, Figure(completions["all"].unfinished)]


def milliseconds(seconds: float | None, at_least: float | None) -> Figure:
    """A percentile, or else its bound."""
    if seconds is not None:
        return Figure(1000 * seconds)
    return Figure(1000 * (at_least or 0), is_lower_bound=True)


def balance(task: _Task) -> list[Figure]:
    """The deviation and the packets reordered, in %, and the goodput."""
    result = simulated(task)
    reordered = 100 * result.delivery.reordered / result.delivery.received
    return [Figure(100 * result.deviation), Figure(reordered), Figure(result.goodput)]


def fabric(policy: str, load: float, sizes: Path) -> dict[str, Any]:
    """The load is the payload offered, over the three links that still reach the second leaf."""
    rate = load * 3 * _RATE
    duration = 5 + _FLOWS_A_RUN * _MEAN_MEGABITS / rate
    return {
        "network": _NETWORK,
        "demands": [["leaf1", "leaf2", rate]],
        "traffic": {"kind": "tcp", "flow_size": str(sizes), "duration": duration, "warmup": 5},
        "policy": POLICIES[policy] | {"protection": "off"},
    }


def unlike_paths(policy: str, difference: str, is_long: bool) -> dict[str, Any]:
    """Two paths that should carry the same, with flows that come and go or that never pause."""
    links = [["a", "b"], ["b", "d"], ["a", "c"], ["c", "d", 20, difference]]
    flows = {"kind": "udp", "long_flows": 15} if is_long else {"kind": "tcp"}
    return {
        "network": {"capacity": 20, "links": links},
        "edges": ["a", "d"],
        "demands": [["a", "d", 28]],
        "traffic": {"duration": 30, "warmup": 5, "drain": 0, **flows},
        "policy": POLICIES[policy] | {"protection": "off"},
    }


def cell(figures: Sequence[Figure]) -> str:
    """The mean and the range over the seeds. One bound among them makes the mean a bound."""
    values = [figure.value for figure in figures]
    prefix = "at least " if any(figure.is_lower_bound for figure in figures) else ""
    return f"{prefix}{statistics.fmean(values):.4g} ({min(values):.4g} to {max(values):.4g})"


def rows(
    scenarios: Mapping[tuple[Any, ...], dict[str, Any]], measure: Callable[[_Task], list[Figure]]
) -> list[list[str]]:
    """For each case, its words and then a cell for each figure."""
    tasks = [(scenario, seed) for scenario in scenarios.values() for seed in SEEDS]
    results = iter(run_all(measure, tasks, "", no_progress))
    table = []
    for case in scenarios:
        by_figure = zip(*(next(results) for _ in SEEDS), strict=True)
        table.append([*map(str, case), *map(cell, by_figure)])
    return table


def main() -> None:
    """Print one table, or with a file of sizes both."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", type=Path, nargs="?", help="the web-search distribution")
    sizes = parser.parse_args().sizes
    hard = {
        (policy, difference, is_long): unlike_paths(policy, difference, is_long)
        for is_long in (False, True)
        for difference in ("10 ms", "100 ms")
        for policy in ("weighted hashing", "flowlets", "THR", "balanced")
    }
    headers = "Policy", "Difference", "Long flows", "Deviation (%)", "Reordered (%)", "Mbit/s"
    print_table(headers, rows(hard, balance), left=3)
    if sizes:
        fabrics = {
            (policy, load): fabric(policy, load, sizes.resolve())
            for load in LOADS
            for policy in POLICIES
        }
        columns = "Policy", "Load", "Small (ms)", "99%", "Large (ms)", "99%", "Unfinished"
        print_table(columns, rows(fabrics, completion_times), left=2)


if __name__ == "__main__":
    main()
