from scapy.contrib import lldp
from scapy.layers.l2 import Ether

from splitway.pipeline.lldp import is_lldp, lldp_frame


def test_scapy_reads_a_probe_as_lldp():
    frame = lldp_frame(src_mac=1, dst_mac=2, chassis="s1", port=3, description="probe")
    parsed = Ether(frame)
    assert is_lldp(frame)
    assert len(frame) == 60
    assert (parsed.src, parsed.dst) == ("00:00:00:00:00:01", "00:00:00:00:00:02")
    assert parsed[lldp.LLDPDUChassisID].id == b"s1"
    assert parsed[lldp.LLDPDUPortID].id == b"3"
    assert parsed[lldp.LLDPDUPortDescription].description == b"probe"
