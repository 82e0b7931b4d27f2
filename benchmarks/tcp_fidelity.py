"""The simulator's TCP beside Linux's in the lab: CUBIC's completion times, and Reno's long flows.

Needs root and the lab's tools.
"""

import argparse
import asyncio
import itertools
import json
import random
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from splitway.cli.output import print_table
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.flows import Flow
from splitway.simulator.run import run_flows
from splitway.traffic.flows import random_flow
from splitway.traffic.frames import TCP

RENO_SCENARIO = """
network: {capacity: 10 Mbit/s, links: [[a, b], [b, c]]}
edges: [a, c]
traffic: {kind: tcp, duration: 12, warmup: 2, segment: 1448, window: 1000, queue: 64}
"""
FLOW_COUNTS = (1, 8, 32)
CUBIC_SCENARIO = """
network: {{capacity: {rate} Mbit/s, delay: {delay} ms, links: [[a, b]]}}
traffic: {{tcp: cubic, duration: 1, warmup: 0, drain: 60, segment: 1448, queue: 64}}
"""
# In Mbit/s, and ms each way. The queue holds about 4, 1 and 0.3 times what the path does.
PATHS = (10, 10), (20, 20), (50, 25)
SIZES = 14_000, 100_000, 10_000_000


def in_the_lab(scenario: Path, flows: int) -> tuple[float, float]:
    """Goodput in Mbit/s, and the share of segments that were sent again."""
    client = f"h1 iperf3 -c h3 -P {flows} -C reno -O 2 -t 10 --json"
    commands = ["--exec", "h3 iperf3 -s -D; sleep 0.2", "--exec", client]
    command = [sys.executable, "-m", "splitway", "lab", str(scenario), *commands]
    end = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["end"]
    repeated = end["sum_sent"]["retransmits"]
    segments = end["sum_received"]["bytes"] / 1448 + repeated
    return end["sum_received"]["bits_per_second"] / 1e6, repeated / segments


def simulated(path: Path, flows: int) -> tuple[float, float]:
    """Goodput in Mbit/s, and the share of segments that were lost."""
    scenario = load_scenario(path)
    generator = random.Random(0)
    sender, receiver = scenario.site.wiring.hosts
    endless = [
        Flow(number / 1000, sender, receiver, random_flow(sender, receiver, TCP, generator), 10**10)
        for number in range(flows)
    ]
    traffic = scenario.traffic.model_copy(update={"drain": 0})
    result = asyncio.run(run_flows(replace(scenario, traffic=traffic), endless))
    return result.goodput, result.drops.get("queue_full", 0) / result.delivery.sent


def completions_in_the_lab(path: Path, sizes: list[int]) -> list[tuple[float, int]]:
    """The seconds and the retransmissions of flows of these sizes, one after another."""
    receiver = load_scenario(path).site.wiring.hosts[1]
    program = f"{sys.executable} {Path(__file__).with_name('tcp_transfers.py')}"
    server = f"h2 {program} receive & sleep 1"
    client = f"h1 {program} send {receiver.address.ip} {' '.join(map(str, sizes))}"
    lab = [sys.executable, "-m", "splitway", "lab", str(path), "--switch", "embedded"]
    output = subprocess.check_output([*lab, "--exec", server, "--exec", client])
    return [(seconds, repeated) for seconds, repeated in json.loads(output.splitlines()[-1])]


def simulated_completion(path: Path, size: int) -> tuple[float, int]:
    """The seconds and the retransmissions of a lone flow."""
    scenario = load_scenario(path)
    sender, receiver = scenario.site.wiring.hosts
    flow = Flow(0, sender, receiver, random_flow(sender, receiver, TCP, random.Random(0)), size)
    flows = asyncio.run(run_flows(scenario, [flow])).flows
    return flows["completion"][0], flows["retransmits"][0]


def compare_cubic(folder: Path, repeats: int) -> None:
    """Print the completion times on each path. Linux's is the median, with the range."""
    rows = []
    scenario = folder / "link.yaml"
    for rate, delay in PATHS:
        scenario.write_text(CUBIC_SCENARIO.format(rate=rate, delay=delay))
        sizes = [size for size in SIZES for _ in range(repeats)]
        measured = iter(completions_in_the_lab(scenario, sizes))
        for size in SIZES:
            runs = sorted(itertools.islice(measured, repeats))
            linux, linux_repeated = runs[repeats // 2]
            ours, our_repeated = simulated_completion(scenario, size)
            spread = f"{1000 * runs[0][0]:,.0f} to {1000 * runs[-1][0]:,.0f}"
            times = f"{1000 * linux:,.0f} ({spread})", f"{1000 * ours:,.0f}"
            case = f"{rate} Mbit/s, {delay} ms", f"{size:,}"
            repeated = str(linux_repeated), str(our_repeated)
            rows.append((*case, *times, f"{ours / linux - 1:+.1%}", *repeated))
    headings = "ms, Linux", "simulated", "Difference", "Sent again, Linux", "simulated"
    print_table(("Link", "Bytes", *headings), rows)


def compare_reno(folder: Path) -> None:
    """Print the goodputs and the losses, for each number of flows."""
    rows = []
    scenario = folder / "line.yaml"
    scenario.write_text(RENO_SCENARIO)
    for flows in FLOW_COUNTS:
        linux_rate, retransmitted = in_the_lab(scenario, flows)
        our_rate, lost = simulated(scenario, flows)
        rates = f"{linux_rate:.2f}", f"{our_rate:.2f}"
        rows.append((str(flows), *rates, f"{retransmitted:.1%}", f"{lost:.1%}"))
    print_table(
        ("Flows", "Mbit/s, Linux", "simulated", "Sent again, Linux", "Lost, simulated"), rows
    )


def main() -> None:
    """Print a table for each congestion control."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("cubic", "reno"))
    parser.add_argument("--repeats", type=int, default=3, help="of each CUBIC flow in the lab")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.only != "reno":
            compare_cubic(Path(folder), options.repeats)
        if options.only != "cubic":
            compare_reno(Path(folder))


if __name__ == "__main__":
    main()
