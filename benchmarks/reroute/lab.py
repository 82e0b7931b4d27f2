"""The diamond in the lab, on BMv2: outages with the controller stopped, false alarms, and echoes.

Needs root, the lab's tools and BMv2.
"""

import json
import os
import re
import statistics
import struct
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from splitway.cli.output import say
from splitway.pipeline.echoes import is_echo
from splitway.units.quantities import parse_time

CUTS = 15
FULL_SECONDS = 300
_DIAMOND = {
    "network": {"capacity": 10, "links": [["a", "b"], ["a", "c"], ["b", "d"], ["c", "d"]]},
    "demands": [["a", "d", 4], ["d", "a", 4]],
}
_PADDED_BYTES = 64
_PCAP_HEADER_BYTES = 24
_RECORD = struct.Struct("<4I")


def in_lab(
    folder: Path, sections: dict[str, object], *commands: str, captures: bool = False
) -> str:
    """What some Mininet commands print."""
    scenario = folder / "diamond.yaml"
    scenario.write_text(json.dumps(_DIAMOND | sections))
    lab = [sys.executable, "-m", "splitway", "lab", str(scenario), "--switch=bmv2"]
    lab += [f"--exec={command}" for command in commands]
    if captures:
        lab.append(f"--pcaps={folder}")
    return subprocess.run(lab, capture_output=True, text=True, check=True).stdout


def outages(folder: Path) -> list[float]:
    """Cut each cable in turn. An outage ends when the last packet that was lost was sent.

    A cut that lost nothing met no traffic, and is left out.
    """
    cables = ["ab", "bd", "ac", "cd"]
    events: list[dict[str, object]] = [{"at": 0.5, "controller": "down"}]
    for number in range(1, CUTS + 1):
        link = list(cables[number % len(cables)])
        events.append({"at": 1.2 * number, "link": link, "state": "down"})
        events.append({"at": 1.2 * number + 0.4, "link": link, "state": "up"})
    traffic = {"long_flows": 32, "segment": 1000, "duration": 1.2 * (CUTS + 1)}
    table = in_lab(folder, {"events": events, "traffic": traffic}, "events")
    times = re.findall(r"link .* down +[1-9][\d,]* +(?:≥ )?([\d.]+ [mµ]?s)", table)
    return [parse_time(each) for each in times]


def filled(
    folder: Path, seconds: int, policy: object = None, captures: bool = False
) -> tuple[float, Counter[str]]:
    """TCP that fills both paths. Return its Mbit/s, and the links' alarms, pauses and detours."""
    log = folder / "iperf.json"
    log.unlink(missing_ok=True)
    client = f"iperf3 -c h4 -P 16 -t {seconds} -i 0 --json --logfile {log}"
    status = f"sh {sys.executable} -m splitway status --json > {folder}/status.json"
    commands = "h4 iperf3 -s -D; sleep 0.2", f"h1 {client}", status
    in_lab(folder, {"policy": policy or {}}, *commands, captures=captures)
    rate = json.loads(log.read_text())["end"]["sum_received"]
    totals: Counter[str] = Counter()
    for link in json.loads((folder / "status.json").read_text())["links"]:
        totals.update({key: link[key] for key in ("alarms", "pauses", "detoured_packets")})
    return rate["bits_per_second"] / 1e6, totals


def report_false_alarms(folder: Path, pause: float | None) -> None:
    """Print what a long run of TCP sets off, with the default allowance for pauses or another."""
    before = stolen_seconds()
    protection = "on" if pause is None else {"pause": pause}
    rate, totals = filled(folder, FULL_SECONDS, {"protection": protection})
    setting = "by default" if pause is None else f"with `pause: {pause:g}`"
    say(
        f"{FULL_SECONDS} s of TCP at {rate:.1f} Mbit/s, {setting}: {totals['alarms']} false alarms,"
        f" {totals['pauses']} pauses, {totals['detoured_packets']:,} packets detoured"
    )
    say(f"Meanwhile, the machine's host withheld {stolen_seconds() - before:.0f} s of CPU")


def frames_in(capture: Path) -> Iterator[bytes]:
    """The frames of a pcap file."""
    with capture.open("rb") as file:
        file.read(_PCAP_HEADER_BYTES)
        while len(header := file.read(_RECORD.size)) == _RECORD.size:
            _, _, captured_bytes, _ = _RECORD.unpack(header)
            yield file.read(captured_bytes)


def stolen_seconds() -> float:
    """How long the host of a virtual machine has kept its cores waiting, so far."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def main() -> None:
    """Print a line for each."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        times = [1000 * each for each in outages(folder)]
        median = statistics.median(times)
        worst = max(times)
        say(f"Outage of {len(times)} cuts: median {median:.0f} ms (target 50), worst {worst:.0f}")
        filled(folder, 10, captures=True)
        frames = list(frames_in(folder / "s1-eth2_out.pcap"))
        echoes = [each for each in frames if is_echo(each)]
        octets = sum(map(len, frames))
        own = sum(map(len, echoes)) / octets
        padded = len(echoes) * _PADDED_BYTES / octets
        say(f"Echoes on a full link: {own:.2%} of its bytes, or {padded:.2%} if padded to 64")
        report_false_alarms(folder, pause=None)
        report_false_alarms(folder, pause=0)


if __name__ == "__main__":
    main()
