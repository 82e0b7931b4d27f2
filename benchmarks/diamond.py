"""Linux TCP through the diamond in the lab: both paths against the shortest path alone.

Needs root and the lab's tools.
"""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from splitway.cli.output import print_table
from splitway.lab.switches import present_kinds
from splitway.model.choices import SwitchKind

SCENARIO = """
network: {capacity: 10 Mbit/s, links: [[a, b], [a, c], [b, d], [c, d]]}
demands: [[a, d, 16 Mbit/s]]
policy: {splitter: %s}
"""
RUNS = 3


def goodput(kind: SwitchKind, splitter: str) -> float:
    """The Mbit/s of 32 flows, which have other ports in every run."""
    client = "h1 iperf3 --client h4 --parallel 32 --omit 2 --time 5 --json"
    commands = ["--exec", "h4 iperf3 -s -D; sleep 0.2", "--exec", client]
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder, "diamond.yaml")
        scenario.write_text(SCENARIO % splitter)
        lab = [sys.executable, "-m", "splitway", "lab", str(scenario), f"--switch={kind}"]
        output = subprocess.run([*lab, *commands], capture_output=True, check=True).stdout
    return float(json.loads(output)["end"]["sum_received"]["bits_per_second"]) / 1e6


def row(kind: SwitchKind) -> list[str]:
    """The medians, and the range of the ratios."""
    pairs = [(goodput(kind, "single"), goodput(kind, "auto")) for _ in range(RUNS)]
    ratios = [both / one for one, both in pairs]
    one_path, both_paths = zip(*pairs, strict=True)
    medians = [f"{statistics.median(column):.2f}" for column in (one_path, both_paths, ratios)]
    return [kind, *medians, f"{min(ratios):.2f} to {max(ratios):.2f}"]


def main() -> None:
    """Print a row for each switch."""
    headers = ("Switch", "One path (Mbit/s)", "Both paths", "Ratio", "Range")
    print_table(headers, [row(kind) for kind in present_kinds()])


if __name__ == "__main__":
    main()
