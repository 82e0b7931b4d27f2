"""Completion times on a leaf-spine fabric with one link down, and `balanced` where it is hard."""

import argparse
import json
import statistics
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import splitway
from splitway.cli.output import print_table
from splitway.model.progress import no_progress
from splitway.workers.running import run_all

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

# Two cables join each leaf to each spine, as in CONGA's testbed, and one from s2 to l2 is down.
# At this rate a full queue takes 31 ms, so the default pins and rounds suit the fabric.
_RATE = 100
_CABLES = [["l1", "s1"], ["l1", "s2"], ["s1", "l2"]] * 2 + [["s2", "l2"]]
_FLOWS_A_RUN, _MEAN_MEGABITS = 1000, 13.7

_Task = tuple[dict[str, Any], int]


def simulated(task: _Task) -> tuple[float, ...]:
    """The small and the large flows' median and 99th percentile, the deviation and reordering."""
    content, seed = task
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "fabric.yaml")).write_text(json.dumps(content))
        result = splitway.simulate(splitway.load_scenario(path), seed=seed)
    sizes = (result.completions[name] for name in ("small", "large"))
    times = (1000 * (time or 0) for each in sizes for time in (each.median, each.p99))
    reordered = 100 * result.delivery.reordered / result.delivery.received
    return (*times, 100 * result.deviation, reordered, result.goodput)


def fabric(policy: str, load: float, sizes: Path) -> dict[str, Any]:
    """The load is a share of the three links that still reach the second leaf."""
    rate = load * 3 * _RATE
    duration = 5 + _FLOWS_A_RUN * _MEAN_MEGABITS / rate
    return {
        "network": {"capacity": _RATE, "delay": "0.5 ms", "links": _CABLES},
        "edges": ["l1", "l2"],
        "demands": [["l1", "l2", rate]],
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
        "traffic": {"duration": 30, "warmup": 5, **flows},
        "policy": POLICIES[policy] | {"protection": "off"},
    }


def rows(cases: Sequence[tuple[Any, ...]], make: Callable[..., Any], columns: slice) -> list[Any]:
    """For each case, its words and then the mean and the range of some figures."""
    tasks = [(make(*case), seed) for case in cases for seed in SEEDS]
    results, table = iter(run_all(simulated, tasks, "", no_progress)), []
    for case in cases:
        figures = list(zip(*(next(results) for _ in SEEDS), strict=True))[columns]
        cells = (f"{statistics.fmean(x):.4g} ({min(x):.4g} to {max(x):.4g})" for x in figures)
        table.append([*map(str, case), *cells])
    return table


def main() -> None:
    """Print one table, or with a file of sizes both."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", type=Path, nargs="?", help="the web-search distribution")
    sizes = parser.parse_args().sizes
    hard = [
        (policy, difference, is_long)
        for is_long in (False, True)
        for difference in ("10 ms", "100 ms")
        for policy in ("weighted hashing", "flowlets", "THR", "balanced")
    ]
    headers = "Policy", "Difference", "Long flows", "Deviation (%)", "Reordered (%)", "Mbit/s"
    print_table(headers, rows(hard, unlike_paths, slice(4, None)), left=3)
    if sizes:
        cases = [(policy, load) for load in LOADS for policy in POLICIES]
        table = rows(cases, lambda policy, load: fabric(policy, load, sizes.resolve()), slice(4))
        print_table(("Policy", "Load", "Small (ms)", "99%", "Large (ms)", "99%"), table, left=2)


if __name__ == "__main__":
    main()
