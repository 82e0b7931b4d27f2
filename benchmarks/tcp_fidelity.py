"""The simulator's TCP beside Linux's Reno in the lab, for long flows over three switches.

Needs root and the lab's tools.
"""

import asyncio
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

SCENARIO = """
network: {capacity: 10 Mbit/s, links: [[a, b], [b, c]]}
edges: [a, c]
traffic: {kind: tcp, duration: 12, warmup: 2, segment: 1448, window: 1000, queue: 64}
"""
FLOW_COUNTS = (1, 8, 32)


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


def main() -> None:
    """Print both, for each number of flows."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder, "line.yaml")
        scenario.write_text(SCENARIO)
        for flows in FLOW_COUNTS:
            linux_rate, retransmitted = in_the_lab(scenario, flows)
            our_rate, lost = simulated(scenario, flows)
            rates = f"{linux_rate:.2f}", f"{our_rate:.2f}"
            rows.append((str(flows), *rates, f"{retransmitted:.1%}", f"{lost:.1%}"))
    print_table(
        ("Flows", "Mbit/s, Linux", "simulated", "Sent again, Linux", "Lost, simulated"), rows
    )


if __name__ == "__main__":
    main()
