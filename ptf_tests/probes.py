"""LLDP probes, and what a host could send to pass for the controller or a switch."""

from base import CORE, HOST, TIMEOUT, PipelineTest
from frames import arriving, datagram
from splitway.traffic.lldp import lldp_frame

PROBE = lldp_frame(1, 2, "s1", CORE[0], "test")


class AProbeGoesOutAndComesInUnchanged(PipelineTest):
    def runTest(self):
        self.packet_out(CORE[0], PROBE)
        self.assertEqual(self.receive(), (CORE[0], PROBE))
        self.send(CORE[1], PROBE)
        frame, header = self.session.packet_ins.get(timeout=TIMEOUT)
        self.assertEqual((frame, header["ingress_port"]), (PROBE, CORE[1]))


class AProbeFromAHostIsDropped(PipelineTest):
    def runTest(self):
        self.assert_drops(HOST, [PROBE], "probe_from_host")
        self.assertTrue(self.session.packet_ins.empty())


class ACpuHeaderFromAHostIsJustBytes(PipelineTest):
    def runTest(self):
        forged = (CORE[0] << 7).to_bytes(2) + bytes(arriving(datagram()))
        self.assert_drops(HOST, [forged], "unsupported_ethertype")
