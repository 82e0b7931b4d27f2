"""Two edges with LANs of scripted hosts, under a controller in virtual time."""

import contextlib
import json
import struct
from ipaddress import IPv4Address

from splitway.formats.scenarios.reading import load_scenario
from tests.controller.rig import rigged

ARP = b"\x08\x06"
BROADCAST = b"\xff" * 6
NETWORK = {
    "network": {"links": [["a", "c"], ["c", "b"]]},
    "interfaces": [
        {"at": "a", "port": 10, "addresses": ["10.1.0.254/16", "10.2.0.254/24"]},
        {"at": "a", "port": 11, "addresses": ["10.3.0.254/24"]},
        {"at": "b", "port": 10, "addresses": ["10.4.0.254/24"]},
    ],
}


def packed(address):
    return IPv4Address(address).packed


class Lan:
    """The hosts behind one interface. `macs` has those that answer ARP, by their addresses."""

    def __init__(self, rig, interface):
        self.macs = {}
        self.requests = []
        self.delivered = []
        self.errors = []
        self._run = rig.run
        self._port = interface.port
        self._gateway_mac = interface.mac.to_bytes(6)
        self._switch = rig.network.switches[interface.node]
        self._switch.tap(interface.port, self._receive)
        self._replies = []

    def add(self, address, serial=0):
        self.macs[address] = bytes([8, serial]) + packed(address)

    def answer(self):
        """Send the replies that are due."""
        replies = self._replies
        self._replies = []
        for address, gateway in replies:
            self.arp(address, gateway, operation=2)

    def arp(self, sender, target, operation=1):
        mac = self._mac(sender)
        dst = BROADCAST if operation == 1 else self._gateway_mac
        body = struct.pack("!HHBBH", 1, 0x0800, 6, 4, operation)
        body += mac + packed(sender) + bytes(6) + packed(target)
        self._run(self._transmit(dst + mac + ARP + body))

    def send(self, src, dst):
        """Send a datagram to the gateway."""
        start = struct.pack("!BBHHHBB", 0x45, 0, 48, 0, 0, 64, 17)
        addresses = packed(src) + packed(dst)
        checksum = -int.from_bytes(start + addresses) % 0xFFFF
        packet = start + checksum.to_bytes(2) + addresses + struct.pack("!HHHH20x", 7, 7, 28, 0)
        self._run(self._transmit(self._gateway_mac + self._mac(src) + b"\x08\0" + packet))

    async def _transmit(self, frame):
        """The controller may get the frame at once, and so needs its event loop."""
        self._switch.receive(self._port, frame)

    def _mac(self, address):
        return self.macs.get(address, bytes([8, 0]) + packed(address))

    def _receive(self, frame):
        if frame[12:14] == ARP:
            target = str(IPv4Address(frame[38:42]))
            if frame[21] == 1:
                self.requests.append(target)
                if target in self.macs and frame[:6] in (BROADCAST, self.macs[target]):
                    self._replies.append((target, str(IPv4Address(frame[28:32]))))
            return
        dst = str(IPv4Address(frame[30:34]))
        if frame[:12] != self.macs.get(dst, b"") + self._gateway_mac:
            return
        assert int.from_bytes(frame[14:34]) % 0xFFFF == 0, "a wrong checksum"
        if frame[23] == 1:
            self.errors.append((dst, frame[34], frame[35]))
        else:
            self.delivered.append(dst)


class Lans:
    """The `rig`, and its LANs: `wide` and `beside` at a, and `far` at b."""

    def __init__(self, rig):
        self.rig = rig
        self._all = [Lan(rig, interface) for interface in rig.site.wiring.interfaces]
        self.wide, self.beside, self.far = self._all
        self.far.add("10.4.0.1")

    def wait(self, seconds, each_step=lambda: None, step=0.05):
        for _ in range(round(seconds / step)):
            each_step()
            self.rig.advance(step)
            for lan in self._all:
                lan.answer()
        self.rig.advance(0.01)

    def installed(self, node):
        """The entries in a switch's own table of neighbours."""
        return self.rig.network.switches[node].device.entry_count(
            self.rig.fabric.switches[node].codec.tables["neighbors"].full_name
        )


@contextlib.contextmanager
def lans(folder, sections=None, **policy):
    path = folder / "lans.yaml"
    path.write_text(json.dumps(NETWORK | (sections or {})))
    with rigged(load_scenario(path).site, supervised=True, **policy) as rig:
        network = Lans(rig)
        network.wait(0.1)
        yield network
