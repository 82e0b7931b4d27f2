"""Link crossings a CPU second on a k=8 fat tree, beside htsim's TCP driver on the same flows.

That driver fixes the experiment: every host sends without end to another, by a random permutation,
over links of 100 Gbit/s and 1 µs with queues of 8 packets. Its acknowledgements cross no link.
Splitway's do, and count. Both times are of the whole process, with its setting up.
"""

import argparse
import json
import os
import re
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from splitway.cli.output import print_table, say

K = 8
HOSTS = K**3 // 4
SWITCHES = 5 * K**2 // 4
BITS_PER_SECOND = 100e9
FRAME_BYTES = 1500
MILLISECONDS = 20

_HEADER_BYTES = 54
_ENDLESS = 10**11  # bytes
_RECORD = struct.Struct("=dIIIddd")  # of htsim's log: time, type, id, event and three values
_QUEUE_TOTALS = 4  # the type whose values are the seconds of work that came, idled and was dropped
_SCRIPT = Path(__file__).with_name("whole_run.py")


class Run(NamedTuple):
    """What one simulator did, and the CPU seconds that it took."""

    crossings: float
    seconds: float

    @property
    def speed(self) -> float:
        """Crossings a CPU second."""
        return self.crossings / self.seconds


def run_htsim(program: Path, folder: Path, milliseconds: int) -> tuple[Run, list[int]]:
    """Run htsim, and return also the receiver of each host's flow."""
    log, log_end = os.pipe()
    output = folder / "htsim.txt"
    sizes = ["-nodes", str(HOSTS), "-conns", str(HOSTS)]
    command = [str(program), "-o", f"/dev/fd/{log_end}", *sizes, "UNCOUPLED"]
    started = int(time.time())
    with output.open("wb") as stdout, os.fdopen(log, "rb") as records:
        process = subprocess.Popen(command, stdout=stdout, pass_fds=[log_end])
        os.close(log_end)
        try:
            run = _follow_log(records, process.pid, milliseconds / 1000)
        finally:
            process.kill()  # it has no option for its length, which is 4 s
            process.wait()
    senders = [int(host) for host in re.findall(r"^src=(\d+)", output.read_text(), re.MULTILINE)]
    for seed in range(started, int(time.time()) + 1):
        receivers, order = _draws(seed)
        if order == senders:
            return run, receivers
    raise SystemExit("This htsim draws its flows in a way that the benchmark does not know.")


def _follow_log(log: BinaryIO, pid: int, end: float) -> Run:
    """Take the CPU time when the log reaches a time, and add up what the queues had sent by then.

    Each queue, a host's too, logs its totals every millisecond.
    """
    seconds = 0.0
    busy = 0.0
    while record := log.read(_RECORD.size):
        at, kind, _, _, arrived, _, dropped = _RECORD.unpack(record)
        if at > end + 1e-9:
            return Run(busy * BITS_PER_SECOND / (8 * FRAME_BYTES), seconds)
        if at > end - 1e-9 and kind == _QUEUE_TOTALS:
            seconds = seconds or int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9
            busy += arrived - dropped
    raise SystemExit("htsim ended early.")


def _draws(seed: int) -> tuple[list[int], list[int]]:
    """The permutation that htsim draws from a seed, and the order in which it then lists senders.

    It seeds a Mersenne Twister with the time of day, and prints only that order.
    """
    words = np.random.RandomState(seed).randint(2**32, size=64 * HOSTS, dtype=np.uint32)
    draws = iter((words[SWITCHES:] % 2**31).tolist())  # each switch takes one, for its hash
    receivers = list(_shuffled(draws, avoids_own_place=True))
    return receivers, list(_shuffled(draws, avoids_own_place=False))


def _shuffled(draws: Iterator[int], avoids_own_place: bool) -> Iterator[int]:
    left = list(range(HOSTS))
    for place in range(HOSTS):
        position = next(draws) % len(left)
        while avoids_own_place and left[position] == place and len(left) > 1:
            position = next(draws) % len(left)
        yield left.pop(position)


def write_scenario(folder: Path, receivers: list[int], milliseconds: float) -> Path:
    """The same experiment for Splitway. Both number the hosts rack by rack."""
    rows = [f"0,h{src + 1},h{dst + 1},{_ENDLESS}\n" for src, dst in enumerate(receivers)]
    (folder / "flows.csv").write_text("start,src,dst,bytes\n" + "".join(rows))
    scenario = {
        "network": {"kind": "fat_tree", "k": K, "capacity": BITS_PER_SECOND / 1e6, "delay": "1 us"},
        "policy": {"routing": {"method": "ecmp"}},
        "traffic": {
            "tcp": {"kind": "newreno", "min_rto": "250 ms"},
            "flows": "flows.csv",
            "segment": FRAME_BYTES - _HEADER_BYTES,
            "queue": 8,
            "duration": f"{milliseconds} ms",
            "drain": 0,
        },
    }
    path = folder / "permutation.yaml"
    path.write_text(json.dumps(scenario))
    return path


def run_splitway(scenario: Path) -> Run:
    """Run a scenario in a process of its own."""
    return Run(**json.loads(subprocess.check_output([sys.executable, _SCRIPT, scenario])))


def main() -> None:
    """Print both speeds and their ratio, for each of some permutations."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, nargs="?", help="htsim's htsim_tcp")
    parser.add_argument("--milliseconds", type=int, default=MILLISECONDS, help="of simulated time")
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    if not options.program or not options.program.is_file():
        say("Skipped: this needs the path of htsim_tcp, from github.com/Broadcom/csg-htsim.")
        return
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for number in range(options.runs):
            theirs, receivers = run_htsim(options.program.resolve(), folder, options.milliseconds)
            if not number:
                run_splitway(write_scenario(folder, receivers, 0.01))  # fills the cache of code
            ours = run_splitway(write_scenario(folder, receivers, options.milliseconds))
            rows.append(("htsim", *_cells(theirs), ""))
            rows.append(("Splitway", *_cells(ours), f"{ours.speed / theirs.speed:.2f}"))
    print_table(("", "Crossings", "CPU seconds", "Crossings a second", "Ratio (target 1)"), rows)


def _cells(run: Run) -> tuple[str, str, str]:
    return f"{run.crossings:,.0f}", f"{run.seconds:.2f}", f"{run.speed:,.0f}"


if __name__ == "__main__":
    main()
