"""The simulator's host and a real one in a namespace get the same frames, and must answer alike."""

import contextlib
import os
import shutil
import socket
import subprocess
from ipaddress import IPv4Address

import pytest
from scapy.layers.inet import ICMP

from splitway.lab.namespaces import socket_inside
from splitway.model.wiring import HostSetup
from tests.simulator.engine.linux.frames import FRAMES, frame
from tests.simulator.engine.linux.wire import ADDRESSES, MACS, Wire

_ALL_PROTOCOLS = 3
_LAST = b"that was all"
_SETUP = HostSetup(static_arp=((IPv4Address(ADDRESSES[1]), int(MACS[1].replace(":", ""), 16)),))
_SYSCTLS = {
    "net/ipv4/icmp_ratemask": 0,
    "net/ipv4/conf/all/rp_filter": 0,
    "net/ipv4/conf/eth0/rp_filter": 0,
    "net/ipv4/conf/eth0/forwarding": 0,
    "net/ipv4/neigh/eth0/retrans_time_ms": 600_000,  # so that a slow machine sees no second request
    "net/ipv4/neigh/eth0/delay_first_probe_time": 600,
}


@contextlib.contextmanager
def _namespace():
    """The id of a process in a new network namespace, which ends with its input."""
    command = ["unshare", "--net", "sh", "-c", "echo; exec cat"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        if not process.stdout.readline():
            pytest.skip("cannot make a network namespace")
        yield process.pid


def _run_inside(pid, *commands):
    subprocess.run(
        ["nsenter", "-t", str(pid), "--net", "sh", "-ec", "\n".join(commands)], check=True
    )


def _raw_socket():
    raw = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    raw.bind(("peer", _ALL_PROTOCOLS))
    raw.settimeout(30)
    return raw


@pytest.fixture
def linux_answers():
    """A function that gives the real host a frame, and returns those that it sends for it."""
    if os.geteuid() or not all(map(shutil.which, ("unshare", "nsenter", "ip", "ethtool"))):
        pytest.skip("needs root, unshare, nsenter, ip and ethtool")
    cpus = os.sched_getaffinity(0)
    with _namespace() as host, _namespace() as peer, contextlib.ExitStack() as cleanup:
        _run_inside(
            host,
            f"ip link add eth0 address {MACS[0]} type veth peer name peer netns {peer}",
            *(f"echo {value} > /proc/sys/{name}" for name, value in _SYSCTLS.items()),
            "ethtool -K eth0 rx off tx off > /dev/null",
            f"ip address add {ADDRESSES[0]}/24 broadcast + dev eth0",
            "ip link set lo up",
            "ip link set eth0 up",
            f"ip neighbour add {ADDRESSES[1]} lladdr {MACS[1]} dev eth0",
        )
        _run_inside(peer, "ip link set peer up")
        _run_inside(host, "until ip link show eth0 | grep -q 'state UP'; do sleep 0.01; done")
        raw = cleanup.enter_context(socket_inside(peer, _raw_socket))
        os.sched_setaffinity(0, [min(cpus)])  # one CPU's frames are handled in order
        cleanup.callback(os.sched_setaffinity, 0, cpus)

        def answers(given):
            raw.send(given)
            raw.send(frame(ICMP() / _LAST))
            found = []
            while not (answer := raw.recv(2048)).endswith(_LAST):
                if answer[6:12].hex(":") == MACS[0] and answer[12:14] != b"\x86\xdd":
                    found.append(answer)
            return found

        yield answers


def _without_id(answer):
    """An ICMP packet's IPv4 id is random, and so then is its header's checksum."""
    if answer[12:14] == b"\x08\x00" and answer[23] == 1:
        return answer[:18] + answer[20:24] + answer[26:]
    return answer


def _simulated():
    """For each frame, the answers and the reason for refusing it."""
    wire = Wire(setup=_SETUP)
    for name, (given, _) in FRAMES.items():
        wire.losses.clear()
        wire.world.traffic.stack.interfaces[0].error_due = 0
        yield name, wire.answers(given), next(iter(wire.losses), None)


def test_each_frame_is_taken_or_counted_by_its_reason():
    reasons = {name: reason for name, _, reason in _simulated()}
    assert reasons == {name: reason for name, (_, reason) in FRAMES.items()}


def test_the_answers_are_those_of_linux_byte_for_byte(linux_answers):
    ours = {name: [_without_id(one).hex() for one in found] for name, found, _ in _simulated()}
    theirs = {
        name: [_without_id(one).hex() for one in linux_answers(given)]
        for name, (given, _) in FRAMES.items()
    }
    assert ours == theirs
    assert len([found for found in theirs.values() if found]) > 20
