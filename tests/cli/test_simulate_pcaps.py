import shutil
import subprocess

import pytest
from scapy.layers.inet import IP, TCP
from scapy.utils import rdpcap

from tests.formats.programs import exercise

SCENARIO = """
    network: {links: [[a, b, 8 Mbit/s, 3 ms]]}
    demands: [[a, b, 2 Mbit/s]]
    traffic: {kind: tcp, duration: 0.5 s, warmup: 0 s, flow_size: 10 kB, shape: 50}
"""


@pytest.fixture
def scenario(tmp_path):
    path = tmp_path / "pair.yaml"
    path.write_text(SCENARIO)
    return path


def test_each_port_is_captured_in_virtual_time_and_the_run_is_the_same(splitway, scenario):
    folder = scenario.with_name("pcaps")
    assert splitway.json("simulate", scenario, "--pcaps", folder) == splitway.json(
        "simulate", scenario
    )
    assert {path.name for path in folder.iterdir()} == {
        f"s{switch}-eth{port}_{way}.pcap"
        for switch in (1, 2)
        for port in (1, 2)
        for way in ("in", "out")
    }
    left = rdpcap(str(folder / "s1-eth2_out.pcap"))
    arrived = rdpcap(str(folder / "s2-eth2_in.pcap"))
    assert len(arrived) > 50
    for one, other in zip(left, arrived, strict=False):
        assert bytes(one) == bytes(other)
        on_the_link = 0.003 + one.wirelen * 1e-6
        assert float(other.time - one.time) == pytest.approx(on_the_link, abs=1.5e-9)

    syn = rdpcap(str(folder / "s1-eth1_in.pcap"))[0][IP]
    written = syn[TCP].chksum
    del syn[TCP].chksum
    assert IP(bytes(syn))[TCP].chksum == written


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("tshark"), reason="needs tshark")
def test_wireshark_has_no_complaint(splitway, scenario):
    splitway("simulate", scenario, "--pcaps", scenario.parent)
    checks = "-o", "ip.check_checksum:TRUE", "-o", "tcp.check_checksum:TRUE"
    fields = "-T", "fields", "-e", "frame.protocols", "-e", "_ws.expert.severity"
    command = "tshark", "-r", scenario.with_name("s1-eth2_out.pcap"), *checks, *fields
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert sum("tcp" in line for line in lines) > 50
    severities = [int(word) for line in lines for word in line.replace(",", " ").split()[1:]]
    assert max(severities) < 0x600000  # a warning


def test_captures_are_of_one_run_and_need_a_folder(splitway, scenario):
    command = "simulate", scenario, "--pcaps"
    for more in ("--compare", "--seeds=2"):
        assert "of one run" in splitway(*command, scenario.parent, more, code=2).stderr
    assert "cannot be made" in splitway(*command, scenario, code=2).stderr


def test_under_a_program_frames_are_whole_and_unchanged(splitway):
    traffic = {"kind": "tcp", "duration": 0.2, "flow_size": "10 kB"}
    path = exercise.scenario(splitway.folder, traffic=traffic)
    splitway("simulate", path, "--pcaps", splitway.folder / "pcaps")
    frames = rdpcap(str(splitway.folder / "pcaps/s1-eth2_out.pcap"))
    assert max(map(len, frames)) == 1514
    for frame in frames:
        assert len(frame) == frame.wirelen
        written = frame[TCP].chksum
        del frame[TCP].chksum
        assert IP(bytes(frame[IP]))[TCP].chksum == written
