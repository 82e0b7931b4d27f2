"""The lab of GÉANT with no traffic: the share of a core that it takes, and the time of a ping.

Needs root and the lab's tools.
"""

import os
import re
import statistics
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

from splitway.cli.output import print_table
from splitway.lab.switches import present_kinds
from splitway.model.choices import SwitchKind

NETWORK = "sndlib/geant"
SETTLING_SECONDS = 5
IDLE_SECONDS = 20
PINGS = 40
_PARTS = "switches", "controller", "lab"
_READY = "ready"


def process_tree(pid: int) -> list[int]:
    """A process and its descendants."""
    listing = subprocess.check_output(["ps", "-e", "-o", "pid=,ppid="], text=True)
    family = [tuple(map(int, line.split())) for line in listing.splitlines()]
    tree = [pid]
    for member in tree:
        tree += [child for child, parent in family if parent == member]
    return tree


def cpu_ticks(pids: list[int]) -> Counter[str]:
    """The CPU time, in clock ticks, that each part of a lab has taken so far."""
    ticks: Counter[str] = Counter()
    for pid in pids:
        arguments = Path(f"/proc/{pid}/cmdline").read_text().split("\0")
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        part = "controller" if "controller" in arguments else "lab"
        if "--grpc-server-addr" in arguments:
            part = "switches"
        ticks[part] += int(fields[11]) + int(fields[12])
    return ticks


def row(kind: SwitchKind) -> list[str]:
    """Leave a lab alone for a while, and then ping from Vienna to London."""
    commands = [
        f"sh sleep {SETTLING_SECONDS}; echo {_READY}",
        f"sh sleep {IDLE_SECONDS + 2}",
        f"h1 ping -c {PINGS} -i 0.25 h22",
    ]
    arguments = [sys.executable, "-u", "-m", "splitway", "lab", NETWORK, f"--switch={kind}"]
    arguments += [f"--exec={command}" for command in commands]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as lab:
        assert lab.stdout
        if _READY not in map(str.strip, lab.stdout):
            raise SystemExit("the lab did not start")
        time.sleep(1)
        pids = process_tree(lab.pid)
        started = time.monotonic()
        before = cpu_ticks(pids)
        time.sleep(IDLE_SECONDS)
        used = cpu_ticks(pids) - before
        one_core = (time.monotonic() - started) * os.sysconf("SC_CLK_TCK")
        pings = [float(each) for each in re.findall(r"time=([\d.]+) ms", lab.stdout.read())]
    shares = [used.total() / one_core, *(used[part] / one_core for part in _PARTS)]
    return [kind, *(f"{share:.0%}" for share in shares), f"{statistics.median(pings):.1f}"]


def main() -> None:
    """Print a row for each switch that this machine has."""
    print_table(
        ("Switch", "Share of a core (target 40%)", *_PARTS, "Median ping (ms)"),
        [row(kind) for kind in present_kinds()],
    )


if __name__ == "__main__":
    main()
