"""LLDP probes, and what a host could send to pass for the controller or a switch."""

import time

from ptf import testutils

from base import CORE, HOST, TIMEOUT, UNCONFIGURED_PORT, PipelineTest
from frames import arriving, datagram
from protection import WANTS_REPLY, echo
from splitway.p4runtime.entries import Count
from splitway.pipeline import schema
from splitway.pipeline.counters import CounterName
from splitway.pipeline.lldp import lldp_frame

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


class AProbeOrAnEchoAtABlankPortIsNotDroppedTraffic(PipelineTest):
    def runTest(self):
        before = self.read(CounterName.DROPS)["unknown_port"]
        for frame in (PROBE, echo(CORE[0]), echo(CORE[0], WANTS_REPLY)):
            self.send(UNCONFIGURED_PORT, frame)
        self.send(UNCONFIGURED_PORT, bytes(100))  # this is counted, and comes last
        deadline = time.monotonic() + TIMEOUT
        counted = Count()
        while counted.octets < 100 and time.monotonic() < deadline:
            counted = self.read(CounterName.DROPS)["unknown_port"].since(before)
        self.assertEqual(counted, Count(packets=1, octets=100))
        testutils.verify_no_other_packets(self, timeout=0.02)


class AProbeBeyondTheWindowIsNotDroppedTraffic(PipelineTest):
    def runTest(self):
        large = PROBE.ljust(1400, b"\0")
        fitting = schema.PACKET_IN_WINDOW_KIB * 1024 // (len(large) + schema.PACKET_IN_OVERHEAD)
        self.renew_window()
        before = self.packets_counted(CounterName.DROPS)
        for _ in range(fitting):
            self.send(CORE[0], large)
            self.session.packet_ins.get(timeout=TIMEOUT)
        self.send(CORE[0], large)
        self.send(CORE[0], PROBE)  # this one still fits
        self.assertEqual(self.session.packet_ins.get(timeout=TIMEOUT)[0], PROBE)
        self.assertEqual(self.packets_counted(CounterName.DROPS), before)
        self.renew_window()


class ACpuHeaderFromAHostIsJustBytes(PipelineTest):
    def runTest(self):
        forged = (CORE[0] << 7).to_bytes(2) + bytes(arriving(datagram()))
        self.assert_drops(HOST, [forged], "unsupported_ethertype")
