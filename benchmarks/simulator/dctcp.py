"""DCTCP's queue and goodput on a dumbbell, in Splitway and in ns-3.

Each sender has one endless flow to the same receiver. ns-3 needs a C++ compiler and `libns3-dev`.
"""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from splitway.cli.output import print_table, say
from splitway.formats.scenarios.reading import load_scenario
from splitway.simulator.run import simulate

BOTTLENECK_RATE = 1000  # Mbit/s
HOST_RATE = 10_000
DELAY = 50e-6  # of each of the three links on a path, so that 26 packets fill the pipe
QUEUE = 256
SEGMENT = 1460
MIN_RTO = 0.01
STAGGER = 0.001  # between the flows' starts
WARMUP = 0.1
DURATION = 0.3
TARGET_PERCENT = 15

_SOURCE = Path(__file__).with_name("ns3_dumbbell.cc")
_NS3_PARTS = ("core", "network", "internet", "point-to-point", "applications", "traffic-control")
_ENDLESS = 10**9  # bytes


class Case(NamedTuple):
    """One dumbbell."""

    senders: int
    threshold: int
    delayed_acks: bool = False


class Outcome(NamedTuple):
    """The mean number of packets that wait at the bottleneck, and all flows' Mbit/s."""

    queue: float
    goodput: float


CASES = (
    *(Case(senders, threshold) for threshold in (10, 20, 65) for senders in (2, 8, 20)),
    Case(2, 20, delayed_acks=True),
    Case(8, 65, delayed_acks=True),
)


def in_splitway(case: Case, folder: Path) -> Outcome:
    """Run a case in the simulator. The queue follows from the waits, by Little's law."""
    senders = [f"sender{number}" for number in range(case.senders)]
    link = {"capacity": HOST_RATE, "delay": f"{DELAY} s"}
    hosts = {name: link | {"at": "a"} for name in senders} | {"receiver": link | {"at": "b"}}
    rows = [f"{n * STAGGER},{name},receiver,{_ENDLESS}" for n, name in enumerate(senders)]
    (folder / "flows.csv").write_text("\n".join(["start,src,dst,bytes", *rows]))
    scenario = {
        "network": {"links": [["a", "b", BOTTLENECK_RATE, f"{DELAY} s"]]},
        "hosts": hosts,
        "traffic": {
            "tcp": {"kind": "dctcp", "min_rto": f"{MIN_RTO} s", "delayed_acks": case.delayed_acks},
            "ecn_threshold": case.threshold,
            "flows": "flows.csv",
            "queue": QUEUE,
            "segment": SEGMENT,
            "warmup": f"{WARMUP} s",
            "duration": f"{DURATION} s",
            "drain": "0 s",
        },
    }
    path = folder / "dumbbell.yaml"
    path.write_text(json.dumps(scenario))
    result = simulate(load_scenario(path))
    queue = result.queueing_delays[0] * result.link_packets[0] / result.seconds
    return Outcome(queue, result.goodput)


def build_ns3(folder: Path) -> Path:
    """Compile the same dumbbell against ns-3."""
    program = folder / "ns3"
    libraries = [f"-lns3-{part}" for part in _NS3_PARTS]
    subprocess.run(["c++", "-std=c++17", _SOURCE, "-o", program, *libraries], check=True)
    return program


def in_ns3(case: Case, program: Path) -> Outcome:
    """Run a case in ns-3."""
    counts = case.senders, case.threshold, QUEUE, SEGMENT, 2 if case.delayed_acks else 1
    amounts = BOTTLENECK_RATE, HOST_RATE, DELAY, STAGGER, MIN_RTO, WARMUP, DURATION
    settings = " ".join(map(str, counts + amounts))
    return Outcome(**json.loads(subprocess.check_output(program, input=settings, text=True)))


def main() -> None:
    """Print both simulators' figures for each case, and the largest difference."""
    if not shutil.which("c++") or not Path("/usr/include/ns3").is_dir():
        say("Skipped: it needs c++ and libns3-dev.")
        return
    rows = []
    largest = 0.0
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        program = build_ns3(folder)
        for case in CASES:
            row = [str(case.senders), str(case.threshold), "yes" if case.delayed_acks else "no"]
            for ours, theirs in zip(in_splitway(case, folder), in_ns3(case, program), strict=True):
                percent = 100 * (ours / theirs - 1)
                largest = max(largest, abs(percent))
                row += [f"{ours:.1f}", f"{theirs:.1f}", f"{percent:+.1f}%"]
            rows.append(row)
    settings = "Senders", "Threshold", "Delayed ACKs"
    print_table((*settings, "Queue", "ns-3", "Off by", "Mbit/s", "ns-3", "Off by"), rows)
    say(f"The largest difference is {largest:.1f}% (target {TARGET_PERCENT}%)")


if __name__ == "__main__":
    main()
