"""Linux TCP through a switch, alone and while another host floods it with packets that expire."""

import json
import re
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.routers.running import run_lab
from splitway.cli.output import print_table
from splitway.lab.switches import present_kinds
from splitway.model.choices import SwitchKind
from splitway.model.settings.supervision import IcmpSettings

RUNS = 3
SECONDS = 5
PACKETS_A_SECOND = 4000
SCENARIO = "network: {capacity: 10, links: [[a, b]]}\ndemands: [[a, b, 5]]"
# The flood enters at b, which also delivers the TCP flow.
FLOOD = f"""
import socket, time
sender = socket.socket(type=socket.SOCK_DGRAM)
sender.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 1)
start = time.monotonic()
for number in range({SECONDS * PACKETS_A_SECOND}):
    time.sleep(max(start + number / {PACKETS_A_SECOND} - time.monotonic(), 0))
    sender.sendto(b"x", ("10.0.1.1", 9))
print("flooded for", time.monotonic() - start)
"""


def measured(kind: SwitchKind) -> tuple[float, float, float]:
    """Mbit/s alone and in the flood, and the errors that came over those that the limit allows."""
    client = f"h1 iperf3 --client h2 --time {SECONDS} --json >"
    commands = (
        "h2 iperf3 -s -D; sleep 0.2",
        f"{client} alone",
        f"h2 {sys.executable} flood.py > flood & true",
        f"{client} flooded",
        "h2 wait; cat flood; nstat -asz IcmpInTimeExcds",
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "s.yaml").write_text(SCENARIO)
        (folder / "flood.py").write_text(FLOOD)
        output = run_lab(folder, ["s.yaml", f"--switch={kind}"], commands)
        ends = [json.loads((folder / each).read_text())["end"] for each in ("alone", "flooded")]
    seconds, errors = map(float, re.findall(r"(?:flooded for|Excds) +([\d.]+)", output))
    alone, flooded = (end["sum_received"]["bits_per_second"] / 1e6 for end in ends)
    return alone, flooded, errors / (IcmpSettings().burst + IcmpSettings().rate * seconds)


def main() -> None:
    """Print a row for each switch."""
    rows = []
    for kind in present_kinds():
        alone, flooded, errors = zip(*(measured(kind) for _ in range(RUNS)), strict=True)
        rates = (f"{statistics.median(each):.2f}" for each in (alone, flooded))
        rows.append([kind, *rates, f"{min(errors):.3f} to {max(errors):.3f}"])
    print_table(("Switch", "Mbit/s alone", "In the flood", "Errors over the limit"), rows)


if __name__ == "__main__":
    main()
