"""A fat tree of 1,024 hosts under web-search traffic, and how memory follows a run's length."""

import argparse
import json
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import splitway
from benchmarks.measure import in_fresh_process


class Cost(NamedTuple):
    """What a run took, from reading its scenario to the end of its last flow."""

    seconds: float
    cpu_seconds: float
    flows: int
    unfinished: int


def cost_of(k: int, traffic: dict[str, Any]) -> Cost:
    """Run DCTCP under ECMP, at 60% of hosts' links of 10 Gbit/s."""
    started = time.perf_counter()
    cpu_started = time.process_time()
    content = {
        "network": {"kind": "fat_tree", "k": k, "capacity": "10G", "delay": "1 us"},
        "policy": {"routing": {"method": "ecmp"}},
        "traffic": {"tcp": {"kind": "dctcp", "min_rto": "1 ms"}, "load": "60%"} | traffic,
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fat_tree.yaml")
        path.write_text(json.dumps(content))
        completion = splitway.simulate(splitway.load_scenario(path)).completions["all"]
    flows = completion.finished + completion.unfinished
    cpu_seconds = time.process_time() - cpu_started
    return Cost(time.perf_counter() - started, cpu_seconds, flows, completion.unfinished)


def report(k: int, flow_size: str, duration: str) -> None:
    """Measure one run in a process of its own."""
    cost, megabytes = in_fresh_process(cost_of, k, {"flow_size": flow_size, "duration": duration})
    print(
        f"k={k}, {duration} of {flow_size}: {cost.flows:,} flows, {cost.unfinished:,} unfinished; "
        f"{cost.seconds:.1f} s, {cost.cpu_seconds:.1f} CPU s, {megabytes:,.0f} MB",
        flush=True,
    )


def main() -> None:
    """Run the large fabric, and then a small one with many flows for longer and longer."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=("size", "length"))
    part = parser.parse_args().part
    in_fresh_process(cost_of, 4, {"duration": "10 us"})  # so that the machine code is cached
    if part != "length":
        report(16, "web_search", "10 ms")
    if part != "size":
        for duration in ("25 ms", "100 ms", "400 ms"):
            report(4, "20 kB", duration)


if __name__ == "__main__":
    main()
