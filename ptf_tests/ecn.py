"""Congestion marks, in IPv4 (RFC 3168) and in a label's traffic class (RFC 5129).

These switches' queues are all but empty, so a threshold of 0 marks, and a high one does not.
"""

from scapy.layers.inet import ICMP, IP, IPOption_Router_Alert
from scapy.layers.l2 import Ether

from base import CORE, HOST, TIMEOUT, PipelineTest
from frames import LABEL, REMOTE_NETWORK, arriving, datagram, labelled, leaving
from splitway.model.forwarding import Group, Hop, IcmpSource, Verdict
from splitway.pipeline.counters import CounterName

NOT_ECT = 0
ECT_1 = 1
ECT_0 = 2
CE = 3
EXPEDITED = 0xB8  # its precedence, 5, has the bit that a label's mark takes

ALWAYS = 0
NEVER = 1000


class MarkingTest(PipelineTest):
    def route(self, hop, threshold):
        self.config.groups[1] = Group((hop,))
        self.config.routes[REMOTE_NETWORK] = 1
        self.config.ecn_threshold = threshold
        self.install()

    def assert_marks(self, count, port, packet, out_port, expected):
        """A packet leaves as expected, which has a right checksum, and adds `count` marks."""
        before = self.packets_counted(CounterName.ECN_MARKED)[out_port]
        self.assert_forwards(port, arriving(packet), out_port, leaving(out_port, expected))
        self.assertEqual(self.packets_counted(CounterName.ECN_MARKED)[out_port] - before, count)


class OnlyWhatIsEcnCapableIsMarked(MarkingTest):
    def runTest(self):
        self.route(Hop(CORE[0]), ALWAYS)
        for ecn, new_ecn in ((NOT_ECT, NOT_ECT), (ECT_0, CE), (ECT_1, CE), (CE, CE)):
            for options in ([], [IPOption_Router_Alert()]):
                packet = datagram(tos=EXPEDITED | ecn, options=options)
                expected = datagram(tos=EXPEDITED | new_ecn, options=options, ttl=63)
                self.assert_marks(int(ecn != new_ecn), HOST, packet, CORE[0], expected)


class NothingIsMarkedBelowTheThresholdOrWithoutOne(MarkingTest):
    def runTest(self):
        for threshold in (1, NEVER, None):
            self.route(Hop(CORE[0]), threshold)
            self.assert_marks(0, HOST, datagram(tos=ECT_0), CORE[0], datagram(tos=ECT_0, ttl=63))


class APushedLabelHasAMarkOnlyForCongestion(MarkingTest):
    def runTest(self):
        for threshold, ecn, traffic_class, marks in (
            (NEVER, NOT_ECT, 4, 0),
            (NEVER, ECT_0, 4, 0),
            (NEVER, CE, 5, 0),
            (ALWAYS, NOT_ECT, 4, 0),
            (ALWAYS, ECT_0, 5, 1),
            (ALWAYS, CE, 5, 0),
        ):
            self.route(Hop(CORE[0], LABEL), threshold)
            expected = labelled(datagram(tos=EXPEDITED | ecn, ttl=63), cos=traffic_class)
            self.assert_marks(marks, HOST, datagram(tos=EXPEDITED | ecn), CORE[0], expected)


class TheCoreMarksTheLabelAndKeepsItsMark(MarkingTest):
    def runTest(self):
        self.config.labels[LABEL] = 1
        for threshold, ecn, old_class, new_class in (
            (NEVER, ECT_0, 4, 4),
            (NEVER, ECT_0, 5, 5),
            (ALWAYS, NOT_ECT, 4, 4),
            (ALWAYS, ECT_1, 4, 5),
            (ALWAYS, ECT_0, 5, 5),
        ):
            self.route(Hop(CORE[1], LABEL + 1), threshold)
            packet = labelled(datagram(tos=ecn), cos=old_class)
            expected = labelled(datagram(tos=ecn), LABEL + 1, ttl=63, cos=new_class)
            self.assert_marks(new_class - old_class, CORE[0], packet, CORE[1], expected)


class APopCopiesTheMarkToIpv4(MarkingTest):
    def runTest(self):
        self.config.labels[LABEL] = Verdict.POP
        for threshold, ecn, traffic_class, new_ecn, marks in (
            (NEVER, ECT_0, 4, ECT_0, 0),
            (NEVER, ECT_0, 5, CE, 0),
            (NEVER, CE, 4, CE, 0),
            (ALWAYS, ECT_1, 4, CE, 1),
            (ALWAYS, ECT_1, 5, CE, 0),
            (None, ECT_0, 5, ECT_0, 0),
            (None, NOT_ECT, 5, NOT_ECT, 0),
        ):
            self.route(Hop(HOST), threshold)
            packet = labelled(datagram(tos=ecn), cos=traffic_class)
            self.assert_marks(marks, CORE[0], packet, HOST, datagram(tos=new_ecn, ttl=63))


class APopDropsAMarkedPacketThatIsNotEcnCapable(MarkingTest):
    def runTest(self):
        self.config.labels[LABEL] = Verdict.POP
        self.route(Hop(HOST), NEVER)
        self.assert_drops(CORE[0], [arriving(labelled(datagram(), cos=1))], "not_ecn_capable")


class WhatAnIcmpErrorQuotesIsNotMarked(MarkingTest):
    needs_table = "icmp_source"

    def runTest(self):
        self.config.icmp = IcmpSource(REMOTE_NETWORK[99], rate=1000, burst=100)
        self.route(Hop(CORE[0]), ALWAYS)
        expired = datagram(tos=ECT_0, ttl=1)
        self.send(HOST, arriving(expired))
        error = Ether(self.receive()[1])
        self.assertEqual(error[IP].tos & CE, NOT_ECT)
        self.assertEqual(bytes(error[ICMP].payload), bytes(expired))


class WhatGoesToTheControllerIsNotMarked(MarkingTest):
    def runTest(self):
        self.config.ecn_threshold = ALWAYS
        self.config.routes[REMOTE_NETWORK] = Verdict.PUNT
        self.install()
        self.renew_window()
        frame = bytes(arriving(datagram(tos=ECT_0)))
        self.send(HOST, frame)
        self.assertEqual(self.session.packet_ins.get(timeout=TIMEOUT)[0], frame)
