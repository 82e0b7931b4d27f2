"""`status --demands` on a lab of Abilene, against the senders' own count of what they sent.

Needs root and the lab's tools.
"""

import contextlib
import heapq
import itertools
import json
import random
import re
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path

from splitway.cli.output import print_table
from splitway.formats.scenarios.reading import load_scenario
from splitway.lab.namespaces import socket_inside
from splitway.lab.switches import present_kinds
from splitway.model.choices import SwitchKind
from splitway.model.wiring import Host
from splitway.traffic.frames import UDP_HEADERS_BYTES

ROUTINGS = {"labels": {"method": "optimal"}, "hybrid": {"method": "fixed", "sdn": "30%"}}
SECONDS = 20
_PORT = 9000
_LONGEST_SENDING = 120
_SPLITWAY = sys.executable, "-u", "-m", "splitway"
# No pause of a busy machine counts as a fault under this policy.
_PATIENT = {"probes": {"misses": 100, "loss": 1}, "protection": {"interval": 0.05, "misses": 1000}}

Pair = tuple[str, str]


class Senders:
    """Sends UDP between all pairs of hosts, each at its own rate and size, and logs each frame."""

    def __init__(self, sockets: Mapping[Host, socket.socket]) -> None:
        self.stopping = threading.Event()
        self._sockets = sockets
        self._log: list[tuple[float, Pair, int]] = []

    def send(self, seconds: float) -> None:
        """Send for a time, or until `stopping`. A pause of the machine is not made up for."""
        draw = random.Random(0)
        start = time.time()
        due = [
            (start + draw.random() / 5, number, draw.uniform(0.1, 0.2), draw.randint(100, 1400))
            for number in range(len(self._sockets) * (len(self._sockets) - 1))
        ]
        pairs = list(itertools.permutations(self._sockets, 2))
        heapq.heapify(due)
        while not self.stopping.is_set() and time.time() < start + seconds:
            at, number, period, size = due[0]
            time.sleep(max(at - time.time(), 0))
            src, dst = pairs[number]
            self._sockets[src].sendto(bytes(size), (str(dst.address.ip), _PORT))
            now = time.time()
            self._log.append((now, (src.node, dst.node), size + UDP_HEADERS_BYTES))
            heapq.heapreplace(due, (max(at + period, now), number, period, size))

    def rates(self, seconds: float, end: float | None) -> dict[Pair, float]:
        """The Mbit/s of each pair's frames: those of the seconds before `end`, or else all."""
        octets: Counter[Pair] = Counter()
        for at, pair, size in self._log:
            octets[pair] += size * (end is None or end - seconds < at <= end)
        return {pair: total * 8e-6 / seconds for pair, total in octets.items()}


@contextlib.contextmanager
def _lab(scenario: Path, kind: SwitchKind, prefix: Sequence[str]) -> Iterator[Senders]:
    """Run the lab, with a socket in each host. That also takes what comes, so no ICMP goes back."""
    hosts = load_scenario(scenario).site.wiring.hosts
    commands = [*(f"{host.name} echo pid=$$" for host in hosts), "sh sleep 300"]
    arguments = [*prefix, *_SPLITWAY, "lab", str(scenario), f"--switch={kind}"]
    arguments += [f"--exec={command}" for command in commands]
    with contextlib.ExitStack() as stack:
        lab = stack.enter_context(subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True))
        stack.callback(lab.terminate)
        assert lab.stdout
        pids = (int(pid) for line in lab.stdout for pid in re.findall(r"pid=(\d+)", line))
        sockets = {}
        for host, pid in zip(hosts, pids, strict=False):
            made = socket_inside(pid, lambda: socket.socket(type=socket.SOCK_DGRAM))
            sockets[host] = stack.enter_context(made)
            made.bind(("", _PORT))
        if len(sockets) < len(hosts):
            raise SystemExit("the lab did not start")
        yield Senders(sockets)


def _record_steadily(senders: Senders, status: Sequence[str]) -> str:
    """Measure in the midst of the traffic."""
    thread = threading.Thread(target=senders.send, args=(_LONGEST_SENDING,))
    thread.start()
    try:
        time.sleep(2)
        return subprocess.check_output(status, text=True)
    finally:
        senders.stopping.set()
        thread.join()


def _record_a_burst(senders: Senders, status: Sequence[str], seconds: float) -> str:
    """Send only well within an interval, so that no pause moves a packet into another."""
    pipe = subprocess.PIPE
    with subprocess.Popen([*status, "--count=2"], stdout=pipe, stderr=pipe, text=True) as process:
        assert process.stderr
        gap = process.stderr.readline()
        assert "no traffic" in gap, gap
        senders.send(seconds / 3)
        return process.communicate()[0]


def compare(
    kind: SwitchKind, routing: str, seconds: float, is_steady: bool, prefix: Sequence[str] = ()
) -> tuple[dict[Pair, float], dict[Pair, float]]:
    """The Mbit/s that were sent, and those that the file gives when it is read as `plan` does."""
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder, "abilene.yaml")
        matrix = Path(folder, "matrix.csv")
        policy = {"routing": ROUTINGS[routing]} | _PATIENT
        scenario.write_text(json.dumps({"network": "sndlib/abilene", "policy": policy}))
        status = [*prefix, *_SPLITWAY, "status", f"--demands={matrix}", f"--interval={seconds}"]
        status.append("--json")
        with _lab(scenario, kind, prefix) as senders:
            if is_steady:
                printed = json.loads(_record_steadily(senders, status))
            else:
                printed = json.loads(_record_a_burst(senders, status, seconds))
        stamp, *_ = matrix.read_text().splitlines()[-1].split(",")
        end = datetime.fromisoformat(stamp).timestamp() if is_steady else None
        sent = senders.rates(printed["seconds"], end)
        demands = load_scenario(scenario, demands=matrix).site.demands
        return sent, {pair: rate * printed["rate_scale"] for pair, rate in demands.items()}


def row(kind: SwitchKind, routing: str) -> list[str]:
    """The errors of one measurement under steady traffic."""
    sent, measured = compare(kind, routing, SECONDS, is_steady=True)
    errors = [abs(measured.get(pair, 0) / rate - 1) for pair, rate in sent.items()]
    total = abs(sum(measured.values()) / sum(sent.values()) - 1)
    return [kind, routing, *(f"{e:.2%}" for e in (total, statistics.median(errors), max(errors)))]


def main() -> None:
    """Print a row for each switch that this machine has, with labels and without."""
    print_table(
        ("Switch", "Routing", "Error of the sum", "Median pair", "Worst pair (target 3%)"),
        [row(kind, routing) for kind in present_kinds() for routing in ROUTINGS],
        left=2,
    )


if __name__ == "__main__":
    main()
