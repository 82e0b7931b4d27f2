"""The switch as a router: what it answers, what it reports, and when it stays silent."""

import itertools
import struct
import time
from ipaddress import IPv4Address, IPv4Network

from scapy.layers.inet import ICMP, IP, TCP, UDP, IPOption_NOP
from scapy.layers.l2 import ARP, Ether
from scapy.packet import Raw
from scapy.utils import checksum

from base import CORE, HOST, OTHER_HOST, PipelineTest
from frames import (
    LABEL,
    REMOTE,
    REMOTE_NETWORK,
    SOURCE,
    arriving,
    datagram,
    labelled,
    leaving,
    with_ttl,
)
from splitway.model.forwarding import (
    ANYWHERE,
    LEARNT_MAC,
    Group,
    Hop,
    IcmpSource,
    Match,
    Rule,
    Verdict,
)
from splitway.pipeline.counters import CounterName

SWITCH = "172.31.0.1"
OTHER_SWITCH = "172.31.0.2"
GATEWAY = "10.0.1.254"
BROADCAST = "10.0.1.255"
NOWHERE = "10.0.77.1"
OUT = CORE[0]
TWIN = 7


def error(kind, code, quoted, rest=0, extension=b""):
    """Built apart from scapy's ICMP, whose handling of extensions differs between versions."""
    body = struct.pack("!I", rest) + bytes(quoted) + extension
    start = bytes([kind, code])
    header = IP(src=SWITCH, dst=SOURCE, tos=0xC0, id=0, flags="DF", proto="icmp")
    return header / Raw(start + checksum(start + body).to_bytes(2) + body)


def ping(**fields):
    return datagram(ICMP(id=7, seq=9) / bytes(range(200)), **fields)


class IcmpTest(PipelineTest):
    needs_table = "icmp_source"

    def setUp(self):
        super().setUp()
        config = self.config
        config.icmp = IcmpSource(IPv4Address(SWITCH), rate=1e6, burst=100)
        config.addresses = {IPv4Address(SWITCH), IPv4Address(GATEWAY)}
        config.broadcast_addresses = {IPv4Address(BROADCAST)}
        config.switch_prefixes = (IPv4Network("172.31.0.0/30"),)
        config.switch_routes = {IPv4Network("10.0.1.0/24"): HOST, IPv4Network(OTHER_SWITCH): OUT}
        config.groups = {1: Group((Hop(OUT, LABEL),)), 2: Group((Hop(HOST),))}
        config.routes = {REMOTE_NETWORK: 1, IPv4Network("10.0.1.0/25"): 2}
        config.labels = {LABEL: Hop(OUT, LABEL)}
        self.install()

    def assert_answers(self, packet, answer, port=HOST):
        self.assert_forwards(port, arriving(packet), HOST, leaving(HOST, answer))


class PingsToItAndToItsGatewaysAreAnswered(IcmpTest):
    def runTest(self):
        for address in (SWITCH, GATEWAY):
            answer = IP(src=address, dst=SOURCE) / ICMP(type=0, id=7, seq=9) / bytes(range(200))
            self.assert_answers(ping(dst=address), answer)
            self.assert_answers(ping(dst=address, ttl=1), answer)
            self.assert_answers(labelled(ping(dst=address)), answer, CORE[1])
        for sequence in (0x0000, 0x0001, 0xF7FF, 0xF800, 0xFFFE, 0xFFFF):  # about the carry
            self.send(HOST, arriving(datagram(ICMP(seq=sequence), dst=SWITCH)))
            self.assertEqual(checksum(self.receive()[1][34:]), 0)


class ItHasNoPortOpen(IcmpTest):
    def runTest(self):
        probe = datagram(dst=GATEWAY, ttl=1)
        self.assert_answers(probe, error(3, 3, probe))
        for address in (SWITCH, GATEWAY):
            probe = datagram(TCP(), dst=address)
            self.assert_answers(probe, error(3, 3, bytes(probe)[:28]))
        probe = datagram(Raw(b"abc"), dst=SWITCH, proto=99)
        self.assert_answers(probe, error(3, 2, probe))


class TimeExceededQuotesThePacket(IcmpTest):
    def runTest(self):
        for packet in (
            datagram(ttl=1),
            datagram(TCP() / bytes(1400), ttl=0),
            datagram(ttl=1, options=[IPOption_NOP()] * 8),
            datagram(ttl=1, flags="MF"),
            datagram(Raw(), ttl=1, proto=99),
            ping(ttl=1),
        ):
            self.assert_answers(packet, error(11, 0, bytes(packet)[:128]))


class TimeExceededGivesTheLabel(IcmpTest):
    def runTest(self):
        labels = itertools.cycle([LABEL, 0xFFFFF, 0xE3F5F])  # sums with no carry, one and two
        for size, label in zip((0, 1, 37, 99, 100, 101, 1400), labels, strict=False):
            entry = struct.pack("!HBBI", 8, 1, 1, label << 12 | 5 << 9 | 1 << 8 | 1)
            extension = b"\x20\0" + checksum(b"\x20\0" + entry).to_bytes(2) + entry
            packet = datagram(UDP() / (b"\xab" * size))
            answer = error(11, 0, bytes(packet)[:128].ljust(128, b"\0"), 32 << 16, extension)
            self.assert_answers(labelled(packet, label, ttl=1, cos=5), answer, CORE[1])


class AMissingRouteIsReported(IcmpTest):
    def runTest(self):
        packet = datagram(dst=NOWHERE)
        self.assert_answers(packet, error(3, 0, bytes(packet)[:28]))
        self.assert_answers(ping(dst=NOWHERE), error(3, 0, bytes(ping(dst=NOWHERE))[:128]))


class APacketAndItsLabelMustFitTheLink(IcmpTest):
    def runTest(self):
        self.config.mtus = {OUT: 1000, HOST: 1000}
        self.install()
        fits, too_big = (datagram(UDP() / bytes(n - 28), flags="DF") for n in (996, 997))
        self.assertEqual(self.port_taken(arriving(fits)), OUT)
        answer = error(3, 4, bytes(too_big)[:28], rest=996)
        self.assert_answers(too_big, answer)
        self.assert_answers(labelled(too_big), answer, CORE[1])
        plain = datagram(UDP() / bytes(972), dst=SOURCE)
        self.assertEqual(self.port_taken(arriving(plain), OTHER_HOST), HOST)
        self.assert_drops(HOST, [arriving(datagram(UDP() / bytes(980)))], "too_big")


class APacketMustFitItsHostsPort(IcmpTest):
    def runTest(self):
        self.config.mtus = {OTHER_HOST: 1500}
        self.config.groups[1] = Group((Hop(OTHER_HOST),))
        self.config.labels[LABEL] = Verdict.POP
        self.install()
        fits, too_big = (datagram(UDP() / bytes(n - 28), flags="DF") for n in (1500, 4000))
        self.assertEqual(self.port_taken(arriving(labelled(fits)), OUT), OTHER_HOST)
        answer = error(3, 4, bytes(too_big)[:28], rest=1500)
        self.assert_answers(too_big, answer)
        self.assert_answers(too_big, answer, OUT)
        self.assert_answers(labelled(too_big), answer, OUT)


class NothingBouncesUnlessARuleSaysSo(IcmpTest):
    def runTest(self):
        packet = datagram(dst="10.0.1.9")
        self.assert_answers(packet, error(3, 1, bytes(packet)[:28]))
        self.config.rules = [Rule(Match(dst=IPv4Network("10.0.1.9")), 2)]
        self.install()
        self.assert_answers(packet, with_ttl(packet, 63))


class ItStaysSilentWhereRfc1812SaysSo(IcmpTest):
    def runTest(self):
        self.config.switch_routes[IPv4Network("0.0.0.0/0")] = HOST
        self.config.rules = [Rule(Match(dst_ports=(23, 23)), Verdict.DROP)]
        self.install()
        expiring = [
            *(datagram(ICMP(type=kind) / bytes(28), ttl=1) for kind in (3, 4, 5, 11, 12, 40)),
            datagram(ttl=1, frag=3),
            datagram(ttl=1, src=BROADCAST),
        ]
        self.assert_drops(HOST, list(map(arriving, expiring)), "ttl_expired")
        self.assert_drops(HOST, [arriving(ping(dst=BROADCAST, ttl=n)) for n in (1, 9)], "broadcast")
        unwanted = [ping(dst=SWITCH, flags="MF"), datagram(ICMP(type=13), dst=SWITCH)]
        self.assert_drops(HOST, list(map(arriving, unwanted)), "for_switch")
        self.assert_drops(HOST, [arriving(datagram(UDP(dport=23)))], "policy")
        self.assert_drops(HOST, [arriving(datagram(ttl=1, chksum=1))], "bad_checksum")


class ItPassesOnWhatIsForAnotherSwitch(IcmpTest):
    def runTest(self):
        packet = datagram(dst=OTHER_SWITCH)
        self.assert_forwards(HOST, arriving(packet), OUT, leaving(OUT, with_ttl(packet, 63)))
        self.assert_drops(OUT, [arriving(datagram(dst="172.31.0.3"))], "no_route")
        self.config.switch_routes |= {ANYWHERE: OUT, IPv4Network(OTHER_SWITCH): None}
        self.install()
        self.assert_drops(HOST, [arriving(packet)], "no_route")


class AMessageWithoutARouteReturnsTheWayItsCauseCame(IcmpTest):
    def runTest(self):
        self.config.switch_routes = {}
        self.install()
        expiring = datagram(ttl=1)
        pong = IP(src=SWITCH, dst=SOURCE) / ICMP(type=0, id=7, seq=9) / bytes(range(200))
        for port, packet, answer in (
            (OTHER_HOST, expiring, error(11, 0, expiring)),
            (CORE[1], expiring, error(11, 0, expiring)),
            (CORE[2], labelled(ping(dst=SWITCH)), pong),
        ):
            frame = Ether(bytes(arriving(packet)))
            self.assert_forwards(port, frame, port, Ether(src=frame.dst, dst=frame.src) / answer)


class AFloodGetsNoMoreThanTheLimitAndHoldsUpNothing(IcmpTest):
    def runTest(self):
        rate = 4
        burst = 3
        floods = 300
        self.config.icmp = IcmpSource(IPv4Address(SWITCH), rate, burst)
        self.install()
        expiring = bytes(arriving(datagram(ttl=1)))
        wanted = bytes(arriving(datagram()))
        before = self.packets_counted(CounterName.DROPS)
        started = time.monotonic()
        errors = 0
        for _ in range(floods // 10):
            for frame in (*[expiring] * 10, wanted):
                self.send(HOST, frame)
            while self.receive()[0] == HOST:
                errors += 1
        self.send(HOST, arriving(ping(dst=SWITCH)))
        while Ether(self.receive()[1])[ICMP].type != 0:
            errors += 1
        self.assertGreaterEqual(errors, burst)
        self.assertLessEqual(errors, burst + rate * (time.monotonic() - started))
        self.assertEqual(self.packets_counted(CounterName.DROPS) - before, {"ttl_expired": floods})
        time.sleep(burst / rate)  # so that the next test finds the limit's account clear


class OspfAndArpGoToTheDaemonAndTeachTheNeighboursAddress(IcmpTest):
    needs_table = None

    def runTest(self):
        self.config.daemon_ports = {OUT: TWIN}
        self.config.neighbors[OUT] = self.config.neighbors[OUT]._replace(dst_mac=LEARNT_MAC)
        self.install()
        router = "02:aa:bb:cc:dd:ee"
        hello = IP(src="172.16.0.2", dst="224.0.0.5", ttl=1, proto=89) / bytes(range(200))
        for packet in (hello, ARP(hwsrc=router, psrc="172.16.0.2", pdst="172.16.0.1")):
            frame = Ether(src=router, dst="01:00:5e:00:00:05") / packet
            self.assert_forwards(OUT, frame, TWIN, frame)
            self.assert_forwards(TWIN, frame, OUT, frame)
        self.assert_drops(HOST, [arriving(hello)], "multicast")
        relays = "switch_routes" in self.session.switch.codec.tables
        for destination in (REMOTE, OTHER_SWITCH) if relays else (REMOTE,):
            self.send(HOST, arriving(datagram(dst=destination)))
            self.assertEqual(Ether(self.receive()[1]).dst, router)
