"""Traffic for the controller, and the exact entries that it installs."""

import time
from ipaddress import IPv4Address

from scapy.layers.inet import UDP

from base import CORE, HOST, OTHER_HOST, TIMEOUT, PipelineTest
from frames import REMOTE, SOURCE, arriving, datagram, leaving
from splitway.model.forwarding import (
    ANYWHERE,
    FiveTuple,
    Group,
    Hop,
    Match,
    PortRole,
    Rule,
    Verdict,
)
from splitway.pipeline import schema
from splitway.pipeline.counters import CounterName
from splitway.pipeline.lldp import EMPTY_LLDP_FRAME

PROBE_RESERVE_KIB = 16
FRAME = bytes(arriving(datagram()))
FLOW = FiveTuple(int(IPv4Address(SOURCE)), int(IPv4Address(REMOTE)), 17, 1000, 2000)


class ReactiveTest(PipelineTest):
    def setUp(self):
        super().setUp()
        self.config.groups[1] = Group((Hop(CORE[0]),))
        self.config.routes[ANYWHERE] = Verdict.PUNT
        self.install()

    def assert_punts(self, port, frame):
        self.send(port, frame)
        received, header = self.session.packet_ins.get(timeout=TIMEOUT)
        self.assertEqual((received, schema.ingress_port(header)), (bytes(frame), port))


class AMissPuntsThePacketAsItArrived(ReactiveTest):
    def runTest(self):
        self.assert_punts(OTHER_HOST, FRAME)


class ARulePunts(ReactiveTest):
    def runTest(self):
        self.config.routes[ANYWHERE] = 1
        self.config.rules = [Rule(Match(dst_ports=(2000, 2000)), Verdict.PUNT)]
        self.install()
        self.assert_punts(HOST, FRAME)
        self.assertEqual(self.port_taken(arriving(datagram(UDP(dport=2001)))), CORE[0])


class AnExactEntryEndsThePuntsOfItsFlowAlone(ReactiveTest):
    def runTest(self):
        self.config.flows = {FLOW: 1, FLOW._replace(src_port=7): Verdict.DROP}
        self.install()
        self.assertEqual(self.port_taken(FRAME), CORE[0])
        self.assert_drops(HOST, [arriving(datagram(UDP(sport=7, dport=2000)))], "policy")
        self.assert_punts(HOST, arriving(datagram(UDP(sport=8, dport=2000))))
        self.assertEqual(self.read(CounterName.FLOWS)[FLOW], (1, len(FRAME)))


class TheControllerCanHandAPacketBack(ReactiveTest):
    def runTest(self):
        self.config.ports[schema.CPU_PORT] = PortRole.HOST
        self.config.flows[FLOW] = 1
        self.install()
        self.packet_out(schema.CPU_PORT, FRAME)
        self.assertEqual(self.receive(), (CORE[0], bytes(leaving(CORE[0], datagram(ttl=63)))))


class PuntsAreLimitedForEachPort(ReactiveTest):
    def runTest(self):
        self.config.punt_rates = {HOST: 1, OTHER_HOST: 1}
        self.install()
        before = self.packets_counted(CounterName.DROPS)
        received = self.packets_counted(CounterName.RECEIVED)[HOST]
        started = time.monotonic()
        for _ in range(20):
            self.send(HOST, FRAME)
        self.wait_until_received(HOST, received + 20)
        self.send(OTHER_HOST, FRAME)
        passed = 0
        while schema.ingress_port(self.session.packet_ins.get(timeout=TIMEOUT)[1]) == HOST:
            passed += 1
        self.assertIn(passed, range(1, 3 + int(time.monotonic() - started)))  # one a second
        self.assertEqual(
            self.packets_counted(CounterName.DROPS) - before, {"punt_limit": 20 - passed}
        )


class PuntsStopWhenTheControllerIsSilentButProbesGoOn(ReactiveTest):
    def runTest(self):
        large = bytes(arriving(datagram(UDP() / bytes(1400))))
        window = (schema.PACKET_IN_WINDOW_KIB - PROBE_RESERVE_KIB) * 1024
        fitting = window // (len(large) + schema.PACKET_IN_OVERHEAD)
        for _ in range(2):
            self.renew_window()
            for _ in range(fitting):
                self.assert_punts(HOST, large)
            self.assert_drops(HOST, [large], "controller_silent")
            self.assert_punts(CORE[0], EMPTY_LLDP_FRAME.ljust(len(large), b"\0"))
        self.renew_window()
