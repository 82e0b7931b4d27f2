from hypothesis import given
from hypothesis import strategies as st
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether

from splitway.model.default_wiring import default_wiring
from splitway.model.forwarding import FiveTuple
from splitway.traffic.frames import is_addressed_to, udp_frame
from tests.support import DIAMOND

FIRST, SECOND, *_ = default_wiring(DIAMOND).hosts
addresses = st.integers(0, 2**32 - 1)
ports = st.integers(0, 65535)


@given(addresses, addresses, ports, ports, st.integers(42, 1514))
def test_scapy_reads_the_same_flow_and_computes_the_same_checksum(src, dst, sport, dport, size):
    frame = udp_frame(FIRST, FiveTuple(src, dst, 17, sport, dport), size)
    packet = Ether(frame)
    assert (len(frame), packet[UDP].sport, packet[UDP].dport) == (size, sport, dport)
    del packet[IP].chksum, packet[IP].len
    assert bytes(packet)[:42] == frame[:42]


def test_a_frame_needs_the_hosts_mac_and_prefix():
    flow = FiveTuple(0, int(SECOND.address.ip), 17, 1, 1)
    body = udp_frame(FIRST, flow, 60)[6:]
    assert is_addressed_to(SECOND, SECOND.mac.to_bytes(6) + body)
    assert not is_addressed_to(SECOND, FIRST.mac.to_bytes(6) + body)
    assert not is_addressed_to(FIRST, FIRST.mac.to_bytes(6) + body)
