"""The forwarding loop in machine code, with socket pairs for interfaces, which need no root."""

import contextlib
import json
import socket
import sys

import pytest

from softswitch.device import Device
from softswitch.ports import BURST, interfaces
from tests.softswitch.programs import field, one_table

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="recvmmsg is Linux's")

PORTS = (1, 2, 3)
CPU_PORT = 9


def by_first_byte():
    """A program that sends each frame to the port that its first byte names."""
    egress_spec = {"type": "field", "value": ["standard_metadata", "egress_spec"]}
    assignment = {"op": "assign", "parameters": [egress_spec, field("port")]}
    return json.dumps(one_table([["port", 8, False]], [("port", "exact")], [assignment])).encode()


class Bench:
    """A switch's `ports`, the far end of each, and the frames that went to the CPU port."""

    def __init__(self, ports, far_ends):
        self.ports = ports
        self.far_ends = far_ends
        self.packet_ins = []
        self._device = Device()
        self._device.run_program(by_first_byte())
        ports.start(self._device, CPU_PORT, self.packet_ins.append)

    def forward(self, port, frames):
        """Have these frames arrive, and give the switch one turn."""
        for frame in frames:
            self.far_ends[port].send(frame)
        self.ports.selector.select(0)

    def left_by(self, port):
        frames = []
        with contextlib.suppress(BlockingIOError):
            while True:
                frames.append(self.far_ends[port].recv(2048, socket.MSG_DONTWAIT))
        return frames


@pytest.fixture
def bench(monkeypatch):
    pairs = {port: socket.socketpair(type=socket.SOCK_DGRAM) for port in PORTS}
    monkeypatch.setattr(interfaces, "_open", lambda name: pairs[int(name)][0])
    ports = interfaces.InterfacePorts({port: str(port) for port in PORTS}, pcap_folder=None)
    yield Bench(ports, {port: far_end for port, (_, far_end) in pairs.items()})
    ports.close()
    ports.selector.close()
    for _, far_end in pairs.values():
        far_end.close()


def frames_to(*ports):
    """A frame for each, and no two of the same length."""
    return [bytes([port]) + bytes(range(20 + number)) for number, port in enumerate(ports)]


def test_each_frame_of_a_burst_leaves_once_whole_and_in_order(bench):
    frames = frames_to(2, 3, 2, 3, 2)
    bench.forward(1, frames)
    assert [bench.left_by(port) for port in PORTS] == [[], frames[::2], frames[1::2]]
    assert bench.packet_ins == []


def test_a_port_gets_one_burst_a_turn_and_the_rest_waits(bench):
    frames = frames_to(*[2] * (BURST + 3))
    bench.forward(1, frames)
    assert bench.left_by(2) == frames[:BURST]
    bench.forward(1, [])
    assert bench.left_by(2) == frames[BURST:]


def test_a_frame_for_the_cpu_port_becomes_a_packet_in(bench):
    frames = frames_to(CPU_PORT, 1)
    bench.forward(3, frames)
    assert bench.packet_ins == frames[:1]
    assert bench.left_by(1) == frames[1:]


def test_a_port_that_is_dead_or_absent_loses_only_its_own_frames(bench):
    bench.far_ends[2].close()
    frames = frames_to(2, 7, 2, 3)
    bench.forward(1, frames)
    assert bench.left_by(3) == frames[3:]
    assert bench.packet_ins == []
