"""Routes, the policy table, the controller's packets and the port counters."""

from ipaddress import IPv4Network

from scapy.layers.inet import ICMP, TCP, UDP, IPOption_NOP, IPOption_Router_Alert

from base import CORE, HOST, OTHER_HOST, PipelineTest
from frames import REMOTE_NETWORK, arriving, datagram, leaving, with_ttl
from splitway.model.forwarding import Egress, Group, Hop, Match, Rule, Verdict
from splitway.pipeline.counters import CounterName, growth


class RoutingTest(PipelineTest):
    """Each port has a group with its number, and REMOTE_NETWORK goes to the first core port."""

    def setUp(self):
        super().setUp()
        self.config.groups = {port: Group((Hop(port),)) for port in self.config.ports}
        self.config.routes[REMOTE_NETWORK] = CORE[0]
        self.install()

    def assert_routed(self, packet):
        expected = leaving(CORE[0], with_ttl(packet, packet.ttl - 1))
        self.assert_forwards(HOST, arriving(packet), CORE[0], expected)


class ForwardsTcpAndUdp(RoutingTest):
    def runTest(self):
        self.assert_routed(datagram())
        self.assert_routed(datagram(TCP(sport=1, dport=80) / bytes(1460)))
        self.assert_routed(datagram(UDP(), ttl=2, tos=0xB9, id=7, flags="DF"))


class ForwardsOtherProtocols(RoutingTest):
    def runTest(self):
        self.assert_routed(datagram(ICMP() / b"ping"))
        self.assert_routed(datagram(b"\x01\x02", proto=253))
        self.assert_routed(datagram(b"", proto=59))


class ForwardsIpOptions(RoutingTest):
    def runTest(self):
        self.assert_routed(datagram(options=[IPOption_Router_Alert()]))
        self.assert_routed(datagram(TCP(), options=[IPOption_NOP()] * 40))


class KeepsEthernetPadding(RoutingTest):
    def runTest(self):
        padding = bytes(11)
        expected = bytes(leaving(CORE[0], datagram(ttl=63))) + padding
        self.assert_forwards(HOST, bytes(arriving(datagram())) + padding, CORE[0], expected)


class LongestPrefixWins(RoutingTest):
    def runTest(self):
        self.config.routes[IPv4Network("0.0.0.0/0")] = CORE[1]
        self.config.routes[IPv4Network("10.0.9.128/25")] = CORE[2]
        self.config.routes[IPv4Network("10.0.9.200/32")] = OTHER_HOST
        self.install()
        for destination, port in {
            "10.0.9.127": CORE[0],
            "10.0.8.1": CORE[1],
            "10.0.9.128": CORE[2],
            "10.0.9.200": OTHER_HOST,
        }.items():
            self.assertEqual(self.port_taken(arriving(datagram(dst=destination))), port)


class RoutesToOneEgressShareItsGroupAndItsCounter(RoutingTest):
    def runTest(self):
        self.config.routes = {REMOTE_NETWORK: Egress(9), IPv4Network("10.0.8.0/24"): Egress(9)}
        frames = [arriving(datagram()), arriving(datagram(dst="10.0.8.1"))]
        for port in CORE[:2]:
            self.config.egresses[9] = port
            self.install()
            self.assertEqual([self.port_taken(frame) for frame in frames], [port, port])
        self.assertEqual(self.packets_counted(CounterName.EGRESSES), {(9,): 4})
        self.config.egresses.clear()
        self.config.groups[9] = self.config.groups[HOST]  # the egress must not pass for a group
        self.install()
        self.assert_drops(HOST, frames, "no_route")


class ARouteMayLeadStraightToANextHop(RoutingTest):
    def runTest(self):
        self.config.routes[REMOTE_NETWORK] = Hop(CORE[0])
        self.config.groups.clear()
        self.install()
        self.assert_routed(datagram())


class PolicyOverridesRoutesByPriority(RoutingTest):
    def runTest(self):
        self.config.rules = [
            Rule(Match(dst=IPv4Network("10.0.9.0/25")), CORE[1], priority=1),
            Rule(Match(dst=IPv4Network("10.0.9.0/28")), CORE[2], priority=3),
            Rule(Match(dst=IPv4Network("10.0.9.1/32")), CORE[3], priority=2),
        ]
        self.install()
        for destination, port in {
            "10.0.9.200": CORE[0],
            "10.0.9.100": CORE[1],
            "10.0.9.1": CORE[2],
        }.items():
            self.assertEqual(self.port_taken(arriving(datagram(dst=destination))), port)


class PolicyMatchesEachField(RoutingTest):
    def runTest(self):
        for match, packet in (
            (Match(src=IPv4Network("10.7.0.0/16")), datagram(src="10.7.1.1")),
            (Match(protocol=6), datagram(TCP())),
            (Match(dscp=46), datagram(tos=46 << 2 | 1)),
            (Match(src_ports=(1001, 1010)), datagram(UDP(sport=1010))),
            (Match(dst_ports=(80, 80)), datagram(TCP(dport=80), options=[IPOption_NOP()] * 8)),
        ):
            self.config.rules = [Rule(match, CORE[1])]
            self.install()
            self.assertEqual(self.port_taken(arriving(packet)), CORE[1], match)
            self.assertEqual(self.port_taken(arriving(datagram())), CORE[0], match)


class PolicyDrops(RoutingTest):
    def runTest(self):
        self.config.rules = [Rule(Match(dst_ports=(2000, 2000)), Verdict.DROP)]
        self.install()
        self.assert_drops(HOST, [arriving(datagram())], "policy")


class APortRuleMatchesOnlyPacketsThatHavePorts(RoutingTest):
    def runTest(self):
        without_ports = datagram(ICMP()), datagram(flags="MF"), datagram(frag=5)
        for ports in ((0, 1023), (0, 65535)):
            self.config.rules = [Rule(Match(dst_ports=ports), Verdict.DROP)]
            self.install()
            for packet in without_ports:
                self.assert_routed(packet)
            whole = [arriving(datagram(kind(dport=0))) for kind in (TCP, UDP)]
            self.assert_drops(HOST, whole, "policy")


class SendsPacketOutUnchanged(RoutingTest):
    def runTest(self):
        frame = bytes(arriving(datagram(ttl=1)))
        self.packet_out(CORE[2], frame)
        self.assertEqual(self.receive(), (CORE[2], frame))


class CountsEachPort(RoutingTest):
    def runTest(self):
        frame = bytes(arriving(datagram()))
        ports = {
            CounterName.RECEIVED: OTHER_HOST,
            CounterName.OFFERED: CORE[0],
            CounterName.SENT: CORE[0],
        }
        before = {counter: self.read(counter) for counter in ports}
        for _ in range(3):
            self.port_taken(frame, OTHER_HOST)
        for counter, used in ports.items():
            for port, count in growth(self.read(counter), before[counter]).items():
                self.assertEqual(count, (3, 3 * len(frame)) if port == used else (0, 0))
