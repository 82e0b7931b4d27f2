"""The network of docs/own-network.md, from the page's own cables, and with no Mininet."""

import itertools
import json
import re
import signal
import subprocess
import threading
from typing import NamedTuple

from benchmarks.testbed import Controller, wait_until
from splitway.lab.switches import SwitchProcess
from tests.live.blank_machine import BlankMachine
from tests.pages import blocks
from tests.support import ROOT

PAGE = ROOT / "docs/own-network.md"
ADDRESSES = {
    "pc1": "192.168.10.11",
    "pc2": "192.168.10.12",
    "pc3": "192.168.10.13",
    "router": "198.51.100.1",
    "server": "198.51.100.10",
}
PINGS_A_SECOND = 50
_PINGS_OF_RECOVERY = 25
_CABLES = [("s1", 21, "s3", 7), ("s1", 33, "s2", 5), ("s2", 48, "s4", 12), ("s3", 19, "s4", 3)]
_SCENARIO = {
    "network": {
        "capacity": 10,
        "links": [
            dict(zip(("from", "from_port", "to", "to_port"), cable, strict=True))
            for cable in _CABLES
        ],
    },
    "interfaces": [
        {"at": "s1", "port": 10, "addresses": ["192.168.10.1/24"]},
        {"at": "s3", "port": 40, "addresses": ["100.64.0.1/30"]},
        {"at": "s4", "port": 41, "addresses": ["100.64.1.1/30"]},
    ],
    "routes": [
        {"prefix": "198.51.100.0/24", "via": "100.64.0.2"},
        {"prefix": "198.51.100.0/24", "via": "100.64.1.2"},
    ],
}


def script(name):
    """The page's block of shell commands whose first line has this name."""
    (text,) = (text for text in blocks(PAGE, "sh") if text.startswith(f"# {name}\n"))
    return text


class Loss(NamedTuple):
    """The pings that got no reply, and the time between those around them that did."""

    pings: int
    seconds: float


class Pings:
    """A steady stream of pings, of which the lost ones are counted."""

    def __init__(self, prefix, address, cleanup):
        self._sent = 0
        self._answered = set()
        self._sent_at = {}  # of those that were answered
        self._counted = 0
        # With -O, each request gets a line: its reply, or else that it has none yet.
        command = [*prefix, "ping", "-nDO", f"-i{1 / PINGS_A_SECOND}", address]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        reader = threading.Thread(target=self._read, args=(process.stdout,))
        reader.start()
        cleanup.enter_context(process)
        cleanup.callback(reader.join)
        cleanup.callback(process.kill)

    def lost(self):
        """Wait until many in a row are answered, and return the loss since the last call."""
        since = self._sent

        def end_of_run():
            last = max(self._answered.copy(), default=0)
            run = range(last - _PINGS_OF_RECOVERY, last)
            return run.start > since and self._answered.issuperset(run) and last

        wait_until(end_of_run, "replies")
        end = max(self._answered.copy())
        numbers = range(self._counted + 1, end - _PINGS_OF_RECOVERY // 2)
        self._counted = numbers[-1]
        lost = sum(number not in self._answered for number in numbers)
        answered = [n for n in range(numbers.start - 1, end) if n in self._answered]
        gaps = (pair for pair in itertools.pairwise(answered) if pair[1] > pair[0] + 1)
        return Loss(lost, sum(self._sent_at[after] - self._sent_at[last] for last, after in gaps))

    def _read(self, lines):
        for line in lines:
            found = re.search(r"icmp_seq=(\d+)", line)
            if found:
                self._sent = max(self._sent, int(found[1]))
                if "bytes from" in line:
                    came, delay = re.search(r"\[(.*)\].*time=([\d.]+)", line).groups()
                    self._sent_at[int(found[1])] = float(came) - float(delay) / 1000
                    self._answered.add(int(found[1]))


class Office:
    """Four running switches, the office's LAN and the customer's router, with no controller."""

    def __init__(self, folder, kind, cleanup, policy):
        self.machine = BlankMachine(folder, cleanup)
        self._cleanup = cleanup
        self.machine.run(script("cables.sh"))
        self.switches = {node: self._start_switch(node, kind) for node in ("s1", "s2", "s3", "s4")}
        endpoints = {node: {"address": each.address} for node, each in self.switches.items()}
        self._scenario = folder / "office.yaml"
        self._scenario.write_text(json.dumps(_SCENARIO | {"switches": endpoints, "policy": policy}))
        ports = [f":{each.address.rpartition(':')[2]} " for each in self.switches.values()]
        for port in ports:
            wait_until(lambda port=port: port in self.machine.run("ss -ltn"), "a switch")

    def interfaces(self, node):
        """Those that are plugged into a switch, by port."""
        links = json.loads(self.machine.run("ip -json link"))
        names = [link["ifname"] for link in links if link["ifname"].startswith(f"{node}-")]
        return {int(name.partition("-")[2]): name for name in names}

    def start_controller(self):
        controller = Controller(self._scenario, prefix=self.machine.prefix())
        self._cleanup.callback(controller.kill)
        return controller

    def on(self, host, command):
        return self.machine.run(f"ip netns exec {host} {command}")

    def pings(self, source, destination):
        """Start pinging, and return once that works."""
        pings = Pings(self.machine.prefix(source), ADDRESSES[destination], self._cleanup)
        assert pings.lost().pings == 0
        return pings

    def received(self, host, interface):
        """How many frames have reached an interface."""
        (link,) = json.loads(self.on(host, f"ip -json -statistics link show {interface}"))
        return link["stats64"]["rx"]["packets"]

    def cut_power(self, node):
        """End a switch as a loss of power would, so that its neighbours lose their carrier."""
        steps = [f"ip link set {name} down" for name in self.interfaces(node).values()]
        self.switches[node].signal(signal.SIGKILL)
        self.machine.run("; ".join(steps))

    def _start_switch(self, node, kind):
        ports = [f"-i{port}@{name}" for port, name in self.interfaces(node).items()]
        switch = SwitchProcess(kind, ports, wrapper=self.machine.prefix())
        return self._cleanup.enter_context(switch)
