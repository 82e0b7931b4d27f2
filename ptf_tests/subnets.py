"""Connected subnets: their ARP table, and what the controller is told in order to fill it."""

import time
from ipaddress import IPv4Address, IPv4Network

from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.l2 import ARP, Ether
from scapy.utils import str2mac

from base import CORE, HOST, OTHER_HOST, TIMEOUT, PipelineTest
from frames import LABEL, REMOTE, REMOTE_NETWORK, arriving, datagram, labelled
from splitway.model.forwarding import (
    ANYWHERE,
    FIRST_ROUTER_HOP,
    ArpRates,
    Hop,
    IcmpSource,
    SubnetHop,
    SubnetPort,
    Verdict,
)
from splitway.pipeline import schema
from splitway.pipeline.counters import CounterName
from splitway.pipeline.lldp import EMPTY_LLDP_FRAME
from splitway.pipeline.unresolved import is_unresolved, with_unresolved_key

SUBNETS = {
    HOST: (IPv4Network("10.1.0.0/16"), IPv4Network("10.2.0.0/24")),
    OTHER_HOST: (IPv4Network("10.3.0.0/24"),),
}
OWN_MAC = 0x0200000000FE
GATEWAY = "10.1.0.254"
ALICE = "10.1.0.1"
BOB = "10.2.0.1"
SILENT = "10.1.0.8"
UNKNOWN = "10.1.0.9"
MACS = {ALICE: 0x080000000001, BOB: 0x080000000002, SILENT: None}
BROADCAST = "ff:ff:ff:ff:ff:ff"


def text(mac):
    return str2mac(mac.to_bytes(6))


def sent_by(host, packet):
    return Ether(src=text(MACS[host]), dst=text(OWN_MAC)) / packet


def delivered_to(host, packet):
    return Ether(src=text(OWN_MAC), dst=text(MACS[host])) / packet


def arp(sender=UNKNOWN, target=GATEWAY, op="who-has"):
    mac = "08:00:00:00:00:09"
    return Ether(src=mac, dst=BROADCAST) / ARP(op=op, hwsrc=mac, psrc=sender, pdst=target)


class SubnetTest(PipelineTest):
    def setUp(self):
        super().setUp()
        config = self.config
        config.routes[ANYWHERE] = Hop(CORE[1])
        config.labels[LABEL] = Verdict.POP
        for port, subnets in SUBNETS.items():
            del config.neighbors[port]
            config.subnet_ports[port] = SubnetPort(OWN_MAC, subnets)
            config.subnet_hops[port] = SubnetHop(port)
            config.routes.update(dict.fromkeys(subnets, Hop(port)))
        config.arp_answers[HOST, IPv4Address(GATEWAY)] = OWN_MAC
        config.arp_entries = {(HOST, IPv4Address(host)): mac for host, mac in MACS.items()}
        self.install()
        self.renew_window()

    def packet_in(self):
        """The next one's frame, its ingress port, and whether it waits for a MAC address."""
        frame, header = self.session.packet_ins.get(timeout=TIMEOUT)
        return frame, schema.ingress_port(header), is_unresolved(header)

    def passed_of(self, port, frames, last_port, last):
        """How many of some frames reach the controller. The `last` one, sent after them, must."""
        received = self.packets_counted(CounterName.RECEIVED)[port]
        for frame in frames:
            self.send(port, frame)
        self.wait_until_received(port, received + len(frames))
        self.send(last_port, last)
        passed = 0
        while self.packet_in()[0][-12:] != bytes(last)[-12:]:
            passed += 1
        return passed


class AResolvedHostGetsItsPacketsLabelledOrNot(SubnetTest):
    def runTest(self):
        packet = datagram(src=REMOTE, dst=ALICE)
        expected = delivered_to(ALICE, datagram(src=REMOTE, dst=ALICE, ttl=63))
        self.assert_forwards(CORE[0], arriving(packet), HOST, expected)
        self.assert_forwards(CORE[0], arriving(labelled(packet)), HOST, expected)
        used = self.packets_counted(CounterName.NEIGHBORS)
        self.assertEqual(+used, {(HOST, int(IPv4Address(ALICE))): 2})


class AnUnknownHostsPacketGoesToTheControllerRoutedAndNeverByTheDefault(SubnetTest):
    def runTest(self):
        packet = datagram(dst=UNKNOWN)
        routed = bytes(arriving(datagram(dst=UNKNOWN, ttl=63)))
        expected = with_unresolved_key(routed, HOST, IPv4Address(UNKNOWN))
        for frame in arriving(packet), arriving(labelled(packet)):
            self.send(CORE[0], frame)
            self.assertEqual(self.packet_in(), (expected, CORE[0], True))


class ARouteResolvesItsNextHopAndNotItsDestination(SubnetTest):
    def runTest(self):
        self.config.routes[REMOTE_NETWORK] = Hop(FIRST_ROUTER_HOP)
        self.config.subnet_hops[FIRST_ROUTER_HOP] = SubnetHop(HOST, IPv4Address(BOB))
        self.install()
        expected = delivered_to(BOB, datagram(ttl=63))
        self.assert_forwards(CORE[0], arriving(datagram()), HOST, expected)
        self.assert_forwards(HOST, sent_by(ALICE, datagram()), HOST, expected)
        self.assert_drops(HOST, [sent_by(BOB, datagram())], "to_sender")


class HostsOfOnePortReachEachOtherThroughTheGateway(SubnetTest):
    def runTest(self):
        expected = delivered_to(BOB, datagram(src=ALICE, dst=BOB, ttl=63))
        self.assert_forwards(HOST, sent_by(ALICE, datagram(src=ALICE, dst=BOB)), HOST, expected)


class WhatABridgeFloodsForOthersIsNotRouted(SubnetTest):
    def runTest(self):
        flooded = Ether(src=text(MACS[ALICE]), dst=text(MACS[BOB])) / datagram(src=ALICE, dst=BOB)
        self.assert_drops(HOST, [flooded], "other_host")
        self.assert_drops(HOST, [sent_by(ALICE, labelled(datagram()))], "label_from_host")


class APacketThatIsTooBigIsNotResolved(SubnetTest):
    def runTest(self):
        self.config.mtus[HOST] = 100
        self.install()
        large = [arriving(datagram(UDP() / bytes(100), dst=host)) for host in (ALICE, UNKNOWN)]
        self.assert_drops(CORE[0], large, "too_big")


class ASilentHostsPacketsAreDropped(SubnetTest):
    def runTest(self):
        self.assert_drops(CORE[0], [arriving(datagram(dst=SILENT))], "host_unreachable")


class ASilentHostIsReportedStraightToASenderOnTheSubnet(SubnetTest):
    needs_table = "icmp_source"

    def runTest(self):
        self.config.icmp = IcmpSource(IPv4Address("172.31.0.1"), rate=1e6, burst=100)
        self.config.switch_routes[ANYWHERE] = CORE[0]
        self.install()
        self.send(HOST, sent_by(BOB, datagram(src=BOB, dst=SILENT)))
        port, frame = self.receive()
        error = Ether(frame)
        self.assertEqual((port, error.dst, error[IP].dst), (HOST, text(MACS[BOB]), BOB))
        self.assertEqual((error[ICMP].type, error[ICMP].code), (3, 1))


class ARequestIsAnsweredAndReported(SubnetTest):
    def runTest(self):
        self.send(HOST, arp())
        port, frame = self.receive()
        self.assertEqual((port, Ether(frame)[ARP].hwsrc), (HOST, text(OWN_MAC)))
        self.assertEqual(self.packet_in(), (bytes(arp()), HOST, False))


class RepliesAndGratuitousArpAreReportedUnlessFromOffTheSubnet(SubnetTest):
    def runTest(self):
        for frame in arp(op="is-at"), arp(target=UNKNOWN), arp(sender=BOB, target=BOB):
            self.send(HOST, frame)
            self.assertEqual(self.packet_in(), (bytes(frame), HOST, False))
        self.assert_drops(HOST, [arp(sender="10.3.0.1", op="is-at")], "unanswered_arp")
        self.assert_drops(CORE[0], [arp(op="is-at")], "unanswered_arp")


class ArpIsAnsweredWhenTheControllerIsSilentAndLeavesRoomForProbes(SubnetTest):
    def runTest(self):
        padded = bytes(arp()).ljust(1400, b"\0")
        for _ in range(40):
            self.assertEqual(self.port_taken(padded), HOST)
        self.assert_drops(
            CORE[0], [arriving(datagram(UDP() / padded, dst=UNKNOWN))], "controller_silent"
        )
        probe = EMPTY_LLDP_FRAME.ljust(1400, b"\1")
        self.assertEqual(self.passed_of(HOST, [], CORE[0], probe), 40 * 1024 // 1440)
        self.renew_window()


class LimitTest(SubnetTest):
    def setUp(self):
        super().setUp()
        self.config.arp_rates = dict.fromkeys(SUBNETS, ArpRates(1, 1, 1))
        self.install()
        self.started = time.monotonic()

    def assert_one_a_second(self, passed):
        self.assertIn(passed, range(1, 3 + int(time.monotonic() - self.started)))


class AScanIsLimitedByTheSubnetsPort(LimitTest):
    def runTest(self):
        scan = [arriving(datagram(dst=f"10.1.7.{number}")) for number in range(20)]
        other = arriving(datagram(UDP() / b"for the other port", dst="10.3.0.1"))
        before = self.packets_counted(CounterName.DROPS)
        passed = self.passed_of(CORE[0], scan, CORE[0], other)
        self.assert_one_a_second(passed)
        dropped = self.packets_counted(CounterName.DROPS) - before
        self.assertEqual(dropped, {"resolve_limit": 20 - passed})


class AFloodOfArpSilencesNeitherKnownNeighborsNorOtherPorts(LimitTest):
    def runTest(self):
        flood = [arp(sender=f"10.1.7.{number}", op="is-at") for number in range(20)]
        passed = self.passed_of(HOST, flood, HOST, arp(ALICE, ALICE))
        passed += self.passed_of(HOST, flood, OTHER_HOST, arp("10.3.0.1", "10.3.0.1"))
        self.assert_one_a_second(passed)
