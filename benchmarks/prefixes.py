"""Time and memory to load real prefixes at two edges of BMv2 switches, and what changes then cost.

The controller is a process of its own, and CPU seconds are the kernel's for each process.
"""

import argparse
import contextlib
import json
import os
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.testbed import NETWORK, Controller, wait_until
from splitway.formats.scenarios.reading import load_scenario
from splitway.lab.relay import RelayedNetwork
from splitway.model.choices import SwitchKind
from splitway.model.forwarding import FiveTuple
from splitway.model.wiring import Host
from splitway.traffic.arp import is_arp
from splitway.traffic.frames import UDP, five_tuple_of, udp_frame

_PORT = 9
_VIA = {"a": "100.64.1.2", "d": "100.64.2.2"}
_LIMIT = 600.0  # seconds
_IDLE_SECONDS = 3.0


class _Customers:
    """Carries the switches' frames, and stands for the router at each edge."""

    def __init__(self, network: RelayedNetwork) -> None:
        self.dead: set[str] = set()
        self.exits: dict[int, str] = {}
        """The edge at which a packet for each address last left."""
        self._network = network
        self._outbox: list[tuple[Host, bytes]] = []

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Relay in a thread meanwhile."""
        stop = threading.Event()

        def pump() -> None:
            while not stop.is_set():
                self._network.relay(self._receive, timeout=0.01)
                if self._outbox:
                    host, frame = self._outbox.pop()
                    self._network.switches[host.node].send(host.port, frame)

        thread = threading.Thread(target=pump)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()

    def await_exit(self, sender: Host, addresses: list[int], edge: str) -> float:
        """Send until a packet for every address has left at an edge. Return the seconds."""
        self.exits.clear()

        def have_all() -> bool:
            missing = [address for address in addresses if self.exits.get(address) != edge]
            if not self._outbox:
                flows = (FiveTuple(int(sender.address.ip), to, UDP, 1, 1) for to in missing)
                self._outbox += [(sender, udp_frame(sender, flow, 100)) for flow in flows]
            return not missing

        return wait_until(have_all, f"packets at {edge}", _LIMIT)

    def _receive(self, host: Host, frame: bytes) -> None:
        if not is_arp(frame):
            flow = five_tuple_of(frame)
            if flow:
                self.exits[flow.dst] = host.node
        elif host.node not in self.dead:
            mac = host.mac.to_bytes(6)
            head = frame[6:12] + mac + frame[12:20] + b"\0\2"
            reply = head + mac + frame[38:42] + frame[22:32]
            self._network.switches[host.node].send(host.port, reply)


def _cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _peak_megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def _document(prefixes: Path, count: int, method: str) -> dict[str, object]:
    """Both edges have every prefix. The plan is for the traffic between two hosts."""
    return {
        "network": NETWORK,
        "hosts": {"near": {"at": "a"}, "far": {"at": "d"}},
        "interfaces": [
            {"at": node, "port": _PORT, "addresses": [f"{via[:-1]}1/24"]}
            for node, via in _VIA.items()
        ],
        "routes": [{"file": str(prefixes), "first": count, "via": via} for via in _VIA.values()],
        "demands": [["near", "far", 1]],
        "policy": {"routing": {"method": method}, "protection": "off", "probes": {"interval": 1}},
    }


def measure(prefixes: Path, count: int, kind: SwitchKind, folder: Path) -> dict[str, str]:
    """Load so many prefixes into blank switches, change the plan, fail an exit, and restart."""
    path = folder / "prefixes.yaml"
    path.write_text(json.dumps(_document(prefixes, count, "optimal")))
    wiring = load_scenario(path).site.wiring
    routed = wiring.next_hops[0].prefixes
    addresses = [int(prefix[1 % prefix.num_addresses]) for prefix in routed[:: len(routed) // 10]]
    sender = wiring.direct_hosts[0]
    figures = {}
    with contextlib.ExitStack() as cleanup:
        network = cleanup.enter_context(RelayedNetwork(load_scenario(path).site, kind))
        switches = {node: {"address": s.process.address} for node, s in network.switches.items()}
        edge = network.switches["a"].process.pid
        customers = _Customers(network)
        cleanup.enter_context(customers.running())

        def write_scenario(method: str) -> None:
            path.write_text(json.dumps(_document(prefixes, count, method) | {"switches": switches}))

        def start(step: str) -> Controller:
            started = time.monotonic()
            before = _cpu_seconds(edge)
            controller = Controller(path)
            cleanup.callback(controller.kill)
            written = controller.wait_for("in charge", limit=_LIMIT)["written"]
            figures[f"{step}: entries written"] = f"{written:,}"
            figures[f"{step}: seconds"] = f"{time.monotonic() - started:.1f}"
            figures[f"{step}: controller's CPU s"] = f"{_cpu_seconds(controller.process.pid):.1f}"
            figures[f"{step}: an edge's CPU s"] = f"{_cpu_seconds(edge) - before:.1f}"
            figures[f"{step}: controller's MB"] = f"{_peak_megabytes(controller.process.pid):.0f}"
            figures[f"{step}: an edge's MB"] = f"{_peak_megabytes(edge):.0f}"
            return controller

        write_scenario("optimal")
        controller = start("load")
        customers.await_exit(sender, addresses, "a")
        before = _cpu_seconds(controller.process.pid)
        time.sleep(_IDLE_SECONDS)
        idle = (_cpu_seconds(controller.process.pid) - before) / _IDLE_SECONDS
        figures["idle: controller's share of a core"] = f"{idle:.0%}"
        customers.dead = {"a"}
        figures["dead next hop: seconds"] = f"{customers.await_exit(sender, addresses, 'd'):.1f}"
        controller.kill()
        controller = start("restart")
        write_scenario("ecmp")
        controller.process.send_signal(signal.SIGHUP)
        written = controller.wait_for("in charge", count=2, limit=_LIMIT)["written"]
        figures["new plan: entries written"] = f"{written:,}"
        customers.await_exit(sender, addresses, "d")
    return figures


def main() -> None:
    """Print a column for each number of prefixes."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefixes", type=Path, help="a file of prefixes, such as a BGP table")
    parser.add_argument("--counts", type=int, nargs="+", default=[10, 10_000, 100_000])
    parser.add_argument("--switch", type=SwitchKind, default=SwitchKind.BMV2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        columns = [
            measure(options.prefixes.resolve(), count, options.switch, Path(folder))
            for count in options.counts
        ]
    print(f"{'prefixes':36}" + "".join(f"{count:>10,}" for count in options.counts))
    for row in columns[0]:
        print(f"{row:36}" + "".join(f"{column[row]:>10}" for column in columns))


if __name__ == "__main__":
    main()
