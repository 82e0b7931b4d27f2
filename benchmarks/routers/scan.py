"""What a scan of a /16, or a flood of ARP, does to two BMv2 switches and their controller.

This process is the hosts, and the cable between the switches. It needs no root.
"""

import asyncio
import contextlib
import itertools
import multiprocessing
import select
import statistics
import struct
import tempfile
import time
from collections.abc import Callable, Iterator
from ipaddress import IPv4Address
from multiprocessing.connection import Connection
from pathlib import Path

from splitway.cli.output import print_table
from splitway.controller.core.fabric import Fabric
from splitway.controller.core.rounds import drive
from splitway.controller.factory import take_charge
from splitway.formats.scenarios.reading import load_scenario
from splitway.lab.nanomsg_switch import NanomsgSwitch
from splitway.model.choices import SwitchKind
from splitway.model.interfaces import Interface
from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.traffic.arp import arp_request, arp_sender, is_arp

SCENARIO = """
network: {links: [{from: a, from_port: 2, to: b, to_port: 2}]}
interfaces:
  - {at: a, port: 10, addresses: [10.1.0.254/16]}
  - {at: a, port: 11, addresses: [10.3.0.254/24]}
  - {at: b, port: 10, addresses: [10.4.0.254/24]}
policy: {routing: plan, protection: off, arp: {refresh: 2 s}}
"""
RATE = 1000
SECONDS = 10
STEP = 0.05
BUSY = IPv4Address("10.1.0.1")
FAR = IPv4Address("10.4.0.1")
NEWCOMERS = [IPv4Address("10.3.0.1") + number for number in range(round(SECONDS / STEP))]

_CABLE_PORT = 2
_WIDE_PORT = 10
_ARP_REPLY = 2


def mac_of(address: IPv4Address) -> int:
    """A host's MAC address."""
    return 0x08 << 40 | int(address)


def datagram(interface: Interface, src: IPv4Address, dst: IPv4Address) -> bytes:
    """A small UDP frame from a host to its gateway."""
    start = struct.pack("!BBHHHBB", 0x45, 0, 48, 0, 0, 64, 17)
    checksum = -int.from_bytes(start + src.packed + dst.packed) % 0xFFFF
    packet = start + checksum.to_bytes(2) + src.packed + dst.packed
    udp = struct.pack("!HHHH20x", 7, 7, 28, 0)
    return interface.mac.to_bytes(6) + mac_of(src).to_bytes(6) + b"\x08\0" + packet + udp


class Wires:
    """Carries the switches' frames, answers ARP for the live hosts, and notes what these get."""

    def __init__(self, switches: dict[str, NanomsgSwitch]) -> None:
        self.switches = switches
        self.arrivals: dict[IPv4Address, list[float]] = {
            address: [] for address in (BUSY, FAR, *NEWCOMERS)
        }

    def send(self, interface: Interface, frame: bytes) -> None:
        """Have a frame arrive at an interface."""
        self.switches[interface.node].send(interface.port, frame)

    def carry(self, node: str) -> None:
        """Take all that has left a switch."""
        switch = self.switches[node]
        for port, frame in switch.departures():
            if port == _CABLE_PORT:
                self.switches["b" if node == "a" else "a"].send(port, frame)
            elif is_arp(frame):
                sender = arp_sender(frame)
                target = IPv4Address(frame[38:42])
                if sender and not sender.is_reply and target in self.arrivals:
                    reply = arp_request(mac_of(target), target, sender.address, sender.mac)
                    switch.send(port, reply[:20] + _ARP_REPLY.to_bytes(2) + reply[22:])
            elif frame[23] == 17:
                self.arrivals[IPv4Address(frame[30:34])].append(time.monotonic())

    def carry_until(self, deadline: float) -> None:
        """Carry frames for a while, and at least those that wait now."""
        nodes = {switch.socket.recv_fd: node for node, switch in self.switches.items()}
        while True:
            left = max(0, deadline - time.monotonic())
            for descriptor in select.select(nodes, [], [], left)[0]:
                self.carry(nodes[descriptor])
            if not left:
                return


def run_controller(path: Path, endpoints: dict[str, tuple[str, int]], pipe: Connection) -> None:
    """Control the switches until told to stop, and then tell what the flooded port has cost."""

    async def control() -> None:
        scenario = load_scenario(path)
        transports = {node: GrpcTransport(*endpoint) for node, endpoint in endpoints.items()}
        fabric = Fabric(scenario.site, transports, time.monotonic)
        for node in transports:
            await fabric.adopt(node)
        controller = await take_charge(fabric, scenario, asyncio.sleep)
        rounds = asyncio.create_task(drive(controller))
        pipe.send("in charge")
        started = time.process_time()
        most_entries = 0
        dead_links: set[int] = set()
        while not pipe.poll():
            await asyncio.sleep(STEP)
            entries = sum(port == _WIDE_PORT for port, _ in fabric.configs["a"].arp_entries)
            most_entries = max(most_entries, entries)
            dead_links |= fabric.dead_links
        requests = fabric.neighbors.caches["a", _WIDE_PORT].requests_sent
        pipe.send((requests, most_entries, len(dead_links), time.process_time() - started))
        rounds.cancel()
        await asyncio.gather(rounds, *fabric.background, return_exceptions=True)
        await controller.__aexit__()

    asyncio.run(control())


def measure(path: Path, far: Interface, wires: Wires, flood: Callable[[], None]) -> list[str]:
    """One row's figures. The `far` interface sends to the host in use and to the new ones."""
    endpoints = {
        node: (switch.process.address, switch.process.device_id)
        for node, switch in wires.switches.items()
    }
    context = multiprocessing.get_context("spawn")
    pipe, other_end = context.Pipe()
    controller = context.Process(target=run_controller, args=(path, endpoints, other_end))
    controller.daemon = True
    controller.start()
    other_end.close()
    while not pipe.poll():
        wires.carry_until(time.monotonic() + STEP)
    pipe.recv()
    wires.carry_until(time.monotonic() + 0.5)
    wires.send(far, datagram(far, FAR, BUSY))
    wires.carry_until(time.monotonic() + 0.5)
    wires.arrivals[BUSY].clear()

    sent_at = {}
    started = time.monotonic()
    for number, newcomer in enumerate(NEWCOMERS, start=1):
        sent_at[newcomer] = time.monotonic()
        wires.send(far, datagram(far, FAR, newcomer))
        wires.send(far, datagram(far, FAR, BUSY))
        for _ in range(round(RATE * STEP)):
            flood()
        wires.carry_until(started + number * STEP)
    seconds = time.monotonic() - started
    wires.carry_until(time.monotonic() + 1)
    pipe.send("stop")
    requests, most_entries, dead_links, cpu_seconds = pipe.recv()
    controller.join()

    waits = [wires.arrivals[host][0] - at for host, at in sent_at.items() if wires.arrivals[host]]
    return [
        f"{seconds:.1f}",
        f"{requests:,}",
        str(most_entries),
        f"{len(wires.arrivals[BUSY])} of {len(NEWCOMERS)}",
        f"{len(waits)} of {len(NEWCOMERS)}",
        f"{statistics.median(waits) * 1e3:.0f}" if waits else "",
        str(dead_links),
        f"{cpu_seconds:.1f}",
    ]


@contextlib.contextmanager
def wired() -> Iterator[Wires]:
    """Two blank switches."""
    with NanomsgSwitch(SwitchKind.BMV2) as first, NanomsgSwitch(SwitchKind.BMV2) as second:
        first.connect()
        second.connect()
        yield Wires({"a": first, "b": second})


def run(path: Path, kind: str) -> list[str]:
    """Measure one kind of flood."""
    wide, _, far = load_scenario(path).site.wiring.interfaces
    addresses = (IPv4Address("10.1.1.0") + number for number in itertools.count())

    def flood() -> None:
        address = next(addresses)
        if kind == "a scan from outside":
            wires.send(far, datagram(far, FAR, address))
        elif kind == "a scan from inside":
            wires.send(wide, datagram(wide, BUSY, address))
        elif kind == "a flood of ARP":
            wires.send(wide, arp_request(mac_of(address), address, wide.addresses[0].ip, None))

    with wired() as wires:
        return [kind, *measure(path, far, wires, flood)]


def main() -> None:
    """Print a row for each kind of flood."""
    kinds = ("none", "a scan from outside", "a scan from inside", "a flood of ARP")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "scan.yaml")
        path.write_text(SCENARIO)
        rows = [run(path, kind) for kind in kinds]
    headers = ("Flood", "Seconds", "Requests", "Entries", "In use", "New", "Wait (ms)")
    print_table((*headers, "Dead links", "CPU (s)"), rows)


if __name__ == "__main__":
    main()
