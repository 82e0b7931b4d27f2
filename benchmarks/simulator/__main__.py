"""Link crossings a CPU second on `sndlib/polska`, with TCP and pinning, and memory over time.

Splitway and ns-3 get the same links and flows. ns-3 needs a C++ compiler and `libns3-dev`.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from splitway.cli.output import print_table, say
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.flows import FlowBatch
from splitway.model.scenario import Scenario
from splitway.simulator.workload import scenario_flows

SECONDS = 10
LINK_RATE = 100
LARGER = (10, 1000), (100, 100), (300, 100)  # seconds and rates that would keep ns-3 too long
FOLDER = Path(__file__).parent
_NS3_PARTS = ("core", "network", "internet", "point-to-point", "applications")

Run = dict[str, float]


def write_scenario(folder: Path, seconds: int, link_rate: int = LINK_RATE) -> Path:
    """The network's own demands, scaled with its links."""
    site = load_scenario("sndlib/polska").site
    site = site.scaled(link_rate / max(link.capacity for link in site.network.links))
    cables = (link for link in site.network.links if link.src < link.dst)
    links = [
        {"from": c.src, "to": c.dst, "capacity": c.capacity, "delay": f"{1000 * c.delay:.3f} ms"}
        for c in cables
    ]
    scenario = {
        "network": {"links": links},
        "demands": [[*pair, rate] for pair, rate in site.demands.items()],
        "policy": {"pinning": "1 s"},
        "traffic": {"kind": "tcp", "duration": f"{seconds} s", "warmup": "0 s"},
    }
    path = folder / f"polska-{seconds}-{link_rate}.yaml"
    path.write_text(json.dumps(scenario))
    return path


def timed(scenario: Path) -> Run:
    """One run of Splitway, in a process of its own so that its memory can be measured."""
    command = [sys.executable, str(FOLDER / "timed_run.py"), str(scenario)]
    return dict(json.loads(subprocess.check_output(command)))


def ns3(path: Path) -> Run:
    """The same flows in ns-3. Its time leaves out the setting up."""
    program = path.with_name("ns3")
    source = FOLDER / "ns3_scenario.cc"
    libraries = [f"-lns3-{part}" for part in _NS3_PARTS]
    subprocess.run(["c++", "-std=c++17", "-O2", source, "-o", program, *libraries], check=True)
    lines = (" ".join(map(str, row)) for row in _ns3_rows(load_scenario(path)))
    return dict(json.loads(subprocess.check_output(program, input="\n".join(lines), text=True)))


def _ns3_rows(scenario: Scenario) -> list[tuple[float, ...]]:
    """The input of ns3_scenario.cc: a row of settings, then the links, then the flows."""
    network = scenario.site.network
    traffic = scenario.traffic
    numbers = network.numbers
    cables = [link for link in network.links if link.src < link.dst]
    sizes = len(numbers), len(cables), traffic.queue, traffic.segment, traffic.window
    rows = [(*sizes, traffic.duration)]
    links = [(numbers[c.src], numbers[c.dst], c.capacity, c.delay) for c in cables]
    nodes = [numbers[host.node] for host in scenario.site.wiring.hosts]
    flows = []
    for batch in scenario_flows(scenario, seed=0):
        assert isinstance(batch, FlowBatch)
        columns = batch.starts, batch.senders, batch.receivers, batch.sizes
        for start, sender, receiver, size in zip(*columns, strict=True):
            if start < traffic.duration:
                flows.append((start, nodes[sender], nodes[receiver], size))
        if batch.starts[-1] > traffic.duration:
            break
    return [*rows, *links, *flows]


def main() -> None:
    """Print the speeds, their ratios and the memory."""
    with tempfile.TemporaryDirectory() as scratch:
        scenario = write_scenario(Path(scratch), SECONDS)
        runs = {"Splitway": timed(scenario)}
        if shutil.which("c++") and Path("/usr/include/ns3").is_dir():
            runs["ns-3"] = ns3(scenario)
        else:
            say("ns-3 is skipped: it needs c++ and libns3-dev.")
        for seconds, rate in LARGER:
            larger = write_scenario(Path(scratch), seconds, rate)
            runs[f"Splitway, {seconds} s at {rate} Mbit/s"] = timed(larger)
    speeds = {name: run["crossings"] / run["seconds"] for name, run in runs.items()}
    print_table(
        ("", "Crossings", "CPU seconds", "Crossings a second", "MB"),
        (
            (
                name,
                f"{run['crossings']:,.0f}",
                f"{run['seconds']:.2f}",
                f"{speeds[name]:,.0f}",
                f"{run['megabytes']:.0f}" if "megabytes" in run else "",
            )
            for name, run in runs.items()
        ),
    )
    if "ns-3" in speeds:
        say(f"Against ns-3: {speeds['Splitway'] / speeds['ns-3']:.1f} times (target 20)")


if __name__ == "__main__":
    main()
