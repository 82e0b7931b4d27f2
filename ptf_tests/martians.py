"""What a router must not forward (RFC 1812, 5.3.4 to 5.3.7), under a default route."""

import itertools
from ipaddress import IPv4Address, IPv4Network

from scapy.layers.inet import ICMP, TCP, UDP, IPOption_NOP
from scapy.layers.l2 import Ether

from base import CORE, HOST, OTHER_HOST, PipelineTest
from frames import LABEL, REMOTE, SOURCE, arriving, datagram, labelled
from splitway.controller.forwarding.switch import admission_refusal
from splitway.model.forwarding import (
    ANYWHERE,
    FiveTuple,
    Group,
    Hop,
    IcmpSource,
    Match,
    Rule,
    Verdict,
)
from splitway.model.martians import MARTIANS, MULTICAST

OUT = CORE[0]
SUBNET_BROADCAST = "10.0.2.255"
LINK_LOCAL_GATEWAY = "169.254.0.1"


def framed_for(mac, packet):
    return Ether(src="02:00:00:00:03:01", dst=mac) / packet


def variants(**addresses):
    """Each way through the parser, and a TTL that would otherwise get an error."""
    return [
        datagram(**addresses),
        datagram(TCP(), **addresses),
        datagram(ICMP(), **addresses),
        datagram(bytes(8), proto=89, **addresses),
        datagram(frag=3, **addresses),
        datagram(options=[IPOption_NOP()] * 4, **addresses),
        datagram(ttl=1, **addresses),
    ]


class MartianTest(PipelineTest):
    """Everything has a route, and so has every ICMP error. So a drop that is not silent shows."""

    def setUp(self):
        super().setUp()
        config = self.config
        config.groups[1] = Group((Hop(OUT),))
        config.routes[ANYWHERE] = 1
        config.labels[LABEL] = Verdict.POP
        config.icmp = IcmpSource(IPv4Address("172.31.0.1"), rate=1e6, burst=100)
        config.switch_routes[ANYWHERE] = HOST
        config.addresses = {IPv4Address(LINK_LOCAL_GATEWAY)}
        config.broadcast_addresses = {IPv4Address(SUBNET_BROADCAST)}
        self.install()
        self.assertEqual(self.port_taken(arriving(datagram())), OUT)

    def assert_refuses(self, reason, frame=arriving, **addresses):
        packets = variants(**addresses)
        self.assert_drops(HOST, [frame(packet) for packet in packets], reason)
        self.assert_drops(CORE[1], [frame(labelled(packet)) for packet in packets], reason)


class ADhcpDiscoverIsDropped(MartianTest):
    def runTest(self):
        discover = datagram(UDP(sport=68, dport=67), src="0.0.0.0", dst="255.255.255.255")
        self.assert_drops(HOST, [framed_for("ff:ff:ff:ff:ff:ff", discover)], "broadcast")
        self.assert_refuses("broadcast", dst="255.255.255.255")


class MulticastIsDropped(MartianTest):
    def runTest(self):
        mdns = datagram(UDP(sport=5353, dport=5353), dst="224.0.0.251", ttl=255)
        self.assert_drops(HOST, [framed_for("01:00:5e:00:00:fb", mdns)], "multicast")
        self.assert_refuses("multicast", dst="239.255.255.250")


class UnicastInABroadcastOrMulticastFrameIsDropped(MartianTest):
    def runTest(self):
        self.assert_refuses("broadcast", lambda packet: framed_for("ff:ff:ff:ff:ff:ff", packet))
        self.assert_refuses("multicast", lambda packet: framed_for("03:00:00:00:00:01", packet))


class LoopbackIsDroppedEitherWay(MartianTest):
    def runTest(self):
        self.assert_refuses("martian", src="127.0.0.1")
        self.assert_refuses("martian", dst="127.0.0.1")


class ASubnetsBroadcastIsDroppedWhateverWouldCarryIt(MartianTest):
    def runTest(self):
        self.assert_refuses("broadcast", dst=SUBNET_BROADCAST)
        self.config.groups[2] = Group((Hop(OTHER_HOST),))
        self.config.rules = [Rule(Match(dst=IPv4Network("10.0.2.0/24")), 2)]
        self.config.labels[LABEL] = Hop(OTHER_HOST)
        self.install()
        self.assertEqual(self.port_taken(arriving(datagram(dst="10.0.2.254"))), OTHER_HOST)
        self.assert_refuses("broadcast", dst=SUBNET_BROADCAST)


class ALinkLocalGatewayAnswersButNotToAMartian(MartianTest):
    needs_table = "icmp_source"

    def runTest(self):
        self.send(HOST, arriving(datagram(ICMP(), dst=LINK_LOCAL_GATEWAY)))
        port, answer = self.receive()
        self.assertEqual((port, Ether(answer)[ICMP].type), (HOST, 0))
        self.assert_refuses("martian", src="127.0.0.1", dst=LINK_LOCAL_GATEWAY)
        self.assert_refuses("martian", dst="169.254.0.2")


class ThePipelineAndTheModelAgreeAtEachEdgeOfEachRange(MartianTest):
    def runTest(self):
        edges = set()
        for prefix in (*MARTIANS, MULTICAST):
            first = int(prefix[0])
            last = int(prefix[-1])
            for address in (first - 1, first, last, last + 1):
                edges.add(IPv4Address(address % 2**32))
        pairs = itertools.chain(
            ((address, IPv4Address(REMOTE)) for address in edges),
            ((IPv4Address(SOURCE), address) for address in edges),
        )
        outcomes = set()
        for src, dst in pairs:
            frame = arriving(datagram(src=str(src), dst=str(dst)))
            reason = admission_refusal(self.config, FiveTuple(int(src), int(dst), 17, 1000, 2000))
            outcomes.add(reason)
            if reason:
                self.assert_drops(HOST, [frame], reason)
            else:
                self.assertEqual(self.port_taken(frame), OUT)
        self.assertEqual(outcomes, {None, "broadcast", "multicast", "martian"})
