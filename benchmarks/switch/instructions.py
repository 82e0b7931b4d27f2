"""The instructions that BMv2 runs for a packet, counted by callgrind. It needs no root.

Unlike a time, the count does not depend on the machine's load.
"""

import argparse
import random
import re
import select
import shutil
import subprocess
import tempfile
from pathlib import Path

from benchmarks.switch.programs import CASES, Program, Programs, install, three_in_line
from splitway.cli.output import print_table, say
from splitway.lab.nanomsg_switch import NanomsgSwitch
from splitway.model.choices import SwitchKind
from splitway.model.site import Site
from splitway.p4runtime.entries import CLONE_SESSIONS
from splitway.traffic.flows import random_flow
from splitway.traffic.frames import UDP, udp_frame

PACKETS = 32
ROLES = ("Ingress edge", "Core", "Egress edge")

_TIMEOUT = 60


class CountedSwitch:
    """BMv2 under callgrind, which leaves a profile of each count in a folder."""

    def __init__(self, switch: NanomsgSwitch, folder: Path) -> None:
        self._switch = switch
        self._folder = folder

    def count(self, name: str, port: int, frame: bytes) -> tuple[int, bytes]:
        """The instructions for each of a flow's later packets, and the frame that leaves."""
        self._tell_callgrind("instrumentation", "on")
        self._forward(port, frame, PACKETS)  # pins the flow, and has BMv2 allocate for a queue
        self._tell_callgrind("zero")
        for _ in range(PACKETS):
            departed = self._forward(port, frame, 1)
        self._tell_callgrind("dump")
        self._tell_callgrind("instrumentation", "off")
        (dump,) = self._folder.glob("callgrind.out.*")
        profile = dump.replace(self._folder / f"{name}.callgrind")
        total = re.search(r"^totals: (\d+)", profile.read_text(), re.MULTILINE)
        assert total
        return int(total[1]) // PACKETS, departed

    def _forward(self, port: int, frame: bytes, copies: int) -> bytes:
        for _ in range(copies):
            self._switch.send(port, frame)
        departures: list[tuple[int, bytes]] = []
        while len(departures) < copies:
            if not select.select([self._switch.socket.recv_fd], [], [], _TIMEOUT)[0]:
                raise TimeoutError("the switch has not forwarded a packet")
            departures += self._switch.departures()
        return departures[0][1]

    def _tell_callgrind(self, *command: str) -> None:
        vgdb = ["vgdb", f"--pid={self._switch.process.pid}", *command]
        subprocess.run(vgdb, check=True, capture_output=True, timeout=_TIMEOUT)


def without_ticks(program: Program) -> Program:
    """The program with an echo clock that does not tick.

    Ticks go by time, so under callgrind nearly every packet would be one.
    """
    config, tables = program
    if "echo_clock" not in tables:
        return program
    ((key, tick),) = tables["echo_clock"].items()
    longest = tick._replace(arguments=(2**32 - 1, *tick.arguments[1:]))
    return config, {**tables, "echo_clock": {key: longest}, CLONE_SESSIONS: {}}


def count_cases(site: Site, cases: dict[str, Programs], folder: Path) -> dict[str, list[int]]:
    """For each case, the instructions at each switch on the way from one host to the other."""
    near, far = site.wiring.hosts
    flow = random_flow(near, far, UDP, random.Random(0))._replace(dst=int(far.address.ip))
    links = site.network.links
    ports = {near.node: near.port}
    for link, (_, port) in zip(links, site.wiring.link_ports, strict=True):
        ports.setdefault(link.dst, port)
    callgrind = ["valgrind", "--tool=callgrind", "--instr-atstart=no"]
    callgrind.append(f"--callgrind-out-file={folder}/callgrind.out")
    counts: dict[str, list[int]] = {name: [] for name in cases}
    with NanomsgSwitch(SwitchKind.BMV2, wrapper=callgrind) as switch:
        switch.connect()
        counted = CountedSwitch(switch, folder)
        for name, programs in cases.items():
            frame = udp_frame(near, flow, 60)
            for node, port in ports.items():
                install(switch.process.address, without_ticks(programs[node]))
                count, frame = counted.count(f"{name} at {node}", port, frame)
                counts[name].append(count)
    return counts


def main() -> None:
    """Print a row for each case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder for callgrind's profiles")
    options = parser.parse_args()
    if not shutil.which("valgrind"):
        say("Skipped: it needs valgrind.")
        return
    site = three_in_line()
    cases = {name: programs(site) for name, programs in CASES.items()}
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        counts = count_cases(site, cases, folder)
    rows = ((name, *(f"{round(each, -2):,}" for each in row)) for name, row in counts.items())
    print_table(("Case", *ROLES), rows)


if __name__ == "__main__":
    main()
