"""Machines that can lose power: network namespaces on one bridge, inside the test's own."""

import json
import subprocess
import sys
from pathlib import Path

from benchmarks.testbed import Controller, wait_until
from splitway.lab.switches import switch_program

PORT = 9559


class Machine:
    """Without power, it sends nothing more, not even the end of its connections."""

    def __init__(self, site, number):
        self.address = f"192.168.77.{number}"
        self._site = site
        self._number = number
        self.power_on()

    def power_on(self):
        site = self._site
        command = [*self._site.isolated.prefix, "unshare", "--net", "sh", "-c"]
        holder = subprocess.Popen(
            [*command, "echo; exec cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        site.cleanup.enter_context(holder).stdout.readline()
        self.pid = holder.pid
        self.processes = []
        self.prefix = ["nsenter", f"--net=/proc/{holder.pid}/ns/net"]
        self._plug = f"plug{holder.pid}"
        mac = f"02:00:00:00:77:{self._number:02x}"
        peer = ("peer", "name", "eth0", "address", mac, "netns", holder.pid)
        site.isolated.run(
            "ip", "link", "add", self._plug, "up", "master", "lan", "type", "veth", *peer
        )
        self.run("ip", "address", "add", f"{self.address}/24", "dev", "eth0")
        for interface in ("eth0", "lo"):
            self.run("ip", "link", "set", interface, "up")

    def lose_power(self):
        self._site.isolated.run("ip", "link", "set", self._plug, "down")
        for process in self.processes:
            process.kill()
            process.wait()

    def run(self, *command):
        words = [*self.prefix, *map(str, command)]
        return subprocess.run(words, capture_output=True, text=True, check=True).stdout


class Site:
    """Switches a and b, joined through a Linux bridge, each with a host and on its own machine."""

    def __init__(self, isolated, kind, cleanup):
        self.isolated = isolated
        self.cleanup = cleanup
        self._kind = kind
        self._count = 0
        isolated.run("ip", "link", "add", "lan", "up", "type", "bridge")
        isolated.run("ip", "link", "add", "wire", "up", "type", "bridge")
        self.switches = {node: self.machine() for node in "ab"}
        for node in self.switches:
            self.start_switch(node)

    def machine(self):
        self._count += 1
        return Machine(self, self._count)

    def start_switch(self, node):
        machine = self.switches[node]
        peer = ("peer", "name", "core", "mtu", 1504, "netns", machine.pid)
        near = (f"wire{machine.pid}", "up", "mtu", 1504, "master", "wire")
        self.isolated.run("ip", "link", "add", *near, "type", "veth", *peer)
        machine.run("ip", "link", "add", "edge", "type", "veth", "peer", "name", "host")
        for interface in ("core", "edge", "host"):
            machine.run("sysctl", "-qew", f"net.ipv6.conf.{interface}.disable_ipv6=1")
            machine.run("ip", "link", "set", interface, "up")
        notifications = f"ipc://{self.isolated.folder}/{machine.pid}"
        command = [
            *switch_program(self._kind),
            *("--no-p4", "--notifications-addr", notifications, "-i1@edge", "-i2@core", "--"),
            *("--grpc-server-addr", f"{machine.address}:{PORT}", "--cpu-port", "510"),
        ]
        process = subprocess.Popen(
            [*machine.prefix, *command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        self.cleanup.enter_context(process)
        self.cleanup.callback(process.kill)
        machine.processes.append(process)
        wait_until(lambda: f":{PORT}" in machine.run("ss", "-ltn"), "the switch")

    def controller(self, machine, *options, device_ids=(0, 0), **policy):
        switches = {
            node: {"address": f"{each.address}:{PORT}", "device_id": device_id}
            for (node, each), device_id in zip(self.switches.items(), device_ids, strict=True)
        }
        scenario = {"network": {"links": [["a", "b"]]}, "switches": switches, "policy": policy}
        path = Path(self.isolated.folder, f"{len(machine.processes)}-{machine.pid}.yaml")
        path.write_text(json.dumps(scenario))
        controller = Controller(path, *options, prefix=machine.prefix)
        self.cleanup.callback(controller.kill)
        machine.processes.append(controller.process)
        return controller

    def exchange(self, punted):
        """Send large packets that miss and then some for b's host. Return how many came, to 20."""
        script = Path(__file__).with_name("exchange.py")
        command = [*self.switches["b"].prefix, sys.executable, script, "receive"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as receiver:
            receiver.stdout.readline()
            self.switches["a"].run(sys.executable, script, "send", punted)
            return int(receiver.stdout.readline())
