"""Every way to lose a packet, and the reason that it is counted under."""

from ipaddress import IPv4Address, IPv4Network

from scapy.contrib.mpls import MPLS
from scapy.layers.inet import TCP, IPOption_NOP
from scapy.layers.inet6 import IPv6

from base import CORE, HOST, SHORTEST_FRAME, UNCONFIGURED_PORT, PipelineTest
from frames import LABEL, REMOTE_NETWORK, arriving, datagram, labelled
from splitway.model.forwarding import Group, Hop
from splitway.p4runtime.entries import Change, Operation
from splitway.pipeline.counters import CounterName
from splitway.pipeline.entries import table_entries
from splitway.pipeline.lldp import EMPTY_LLDP_FRAME


class DropTest(PipelineTest):
    """A valid packet is forwarded, with LABEL or without."""

    def setUp(self):
        super().setUp()
        self.config.groups[1] = Group((Hop(CORE[1], LABEL),))
        self.config.routes[REMOTE_NETWORK] = 1
        self.config.labels[LABEL] = 1
        self.install()
        self.assertEqual(self.port_taken(arriving(datagram())), CORE[1])
        self.assertEqual(self.port_taken(arriving(labelled(datagram())), CORE[0]), CORE[1])


class DropsAFrameCutAtAnyLength(DropTest):
    def runTest(self):
        packet = datagram(TCP() / b"data", options=[IPOption_NOP()] * 4)
        for whole in map(bytes, (arriving(packet), arriving(labelled(packet)))):
            cut = [whole[:end] for end in range(SHORTEST_FRAME, len(whole))]
            self.assert_drops(CORE[0], cut, "truncated")


class DropsATruncatedTransportHeader(DropTest):
    def runTest(self):
        packets = [
            datagram(bytes(length), proto=protocol, options=options)
            for protocol, length in ((6, 19), (17, 7), (1, 7))
            for options in ([], [IPOption_NOP()] * 4)
        ]
        self.assert_drops(
            HOST, [bytes(arriving(packet)) + bytes(20) for packet in packets], "truncated"
        )


class DropsMalformedHeaders(DropTest):
    def runTest(self):
        packets = [
            datagram(version=6),
            datagram(ihl=4),
            datagram(len=19, proto=1),
            MPLS(label=LABEL, s=0) / labelled(datagram()),
        ]
        self.assert_drops(CORE[0], [arriving(packet) for packet in packets], "malformed")


class DropsABadChecksum(DropTest):
    def runTest(self):
        corrupt_option = bytearray(bytes(arriving(datagram(options=[IPOption_NOP()] * 4))))
        corrupt_option[14 + 20] ^= 1
        wrong = datagram(chksum=0x1234)
        packets = [arriving(wrong), arriving(labelled(wrong)), corrupt_option]
        self.assert_drops(CORE[0], packets, "bad_checksum")


class DropsAnExpiredTtl(DropTest):
    def runTest(self):
        packets = [arriving(datagram(ttl=ttl)) for ttl in (0, 1)]
        packets += [arriving(labelled(datagram(), ttl=ttl)) for ttl in (0, 1)]
        self.assert_drops(CORE[0], packets, "ttl_expired")


class DropsForItsReasonWhatWouldGetAnIcmpError(DropTest):
    def runTest(self):
        self.config.groups[2] = Group((Hop(HOST),))
        self.config.routes[IPv4Network("10.0.1.0/24")] = 2
        self.config.addresses = {IPv4Address("10.0.1.254")}
        self.config.mtus = {CORE[1]: 100}
        self.install()
        self.assert_drops(HOST, [arriving(datagram(TCP() / bytes(57)))], "too_big")
        self.assert_drops(HOST, [arriving(datagram(dst="10.0.1.9"))], "to_sender")
        for_switch = [arriving(datagram(dst="10.0.1.254", ttl=ttl)) for ttl in (1, 64)]
        self.assert_drops(HOST, for_switch, "for_switch")


class DropsAnEchoButCountsOnlyAHosts(DropTest):
    def runTest(self):
        echo = bytes(12) + b"\x88\xb5" + bytes(2)
        self.assert_drops(HOST, [echo], "echo_from_host")
        before = self.packets_counted(CounterName.DROPS)
        self.send(CORE[0], echo)
        self.assertEqual(self.port_taken(arriving(datagram()), CORE[0]), CORE[1])
        self.assertEqual(self.packets_counted(CounterName.DROPS), before)


class DropsAnUnknownLabel(DropTest):
    def runTest(self):
        packets = [arriving(labelled(datagram(), label)) for label in (0, LABEL + 1)]
        self.assert_drops(CORE[0], packets, "unknown_label")


class DropsALabelFromAHost(DropTest):
    def runTest(self):
        self.assert_drops(HOST, [arriving(labelled(datagram()))], "label_from_host")


class DropsOtherEthertypes(DropTest):
    def runTest(self):
        packet = arriving(IPv6(src="fd00::1", dst="fd00::2"))
        self.assert_drops(HOST, [packet], "unsupported_ethertype")


class DropsAtAnUnknownPort(DropTest):
    def runTest(self):
        self.assert_drops(UNCONFIGURED_PORT, [arriving(datagram())], "unknown_port")
        for _ in range(10):  # BMv2 reuses a probe's headers for a frame too short to fill them
            self.send(UNCONFIGURED_PORT, EMPTY_LLDP_FRAME)
            self.assert_drops(UNCONFIGURED_PORT, [bytes(SHORTEST_FRAME)], "unknown_port")


class DropsWithoutARoute(DropTest):
    def runTest(self):
        self.assert_drops(HOST, [arriving(datagram(dst="10.0.8.1"))], "no_route")


class DropsWithoutAGroup(DropTest):
    def runTest(self):
        del self.config.groups[1]
        self.install()
        self.assert_drops(HOST, [arriving(datagram())], "no_group")


class DropsWithoutABin(DropTest):
    def runTest(self):
        self.config.groups[1] = Group((Hop(CORE[1]), Hop(CORE[2])))
        self.install()
        bins = table_entries(self.config)["bins"].items()
        write = self.session.switch.write
        self.session.run(write([Change(Operation.DELETE, "bins", *entry) for entry in bins]))
        try:
            self.assert_drops(HOST, [arriving(datagram())], "no_bin")
        finally:
            self.session.run(write([Change(Operation.INSERT, "bins", *entry) for entry in bins]))


class DropsWithoutANextHop(DropTest):
    def runTest(self):
        del self.config.neighbors[CORE[1]]
        self.install()
        self.assert_drops(HOST, [arriving(datagram())], "no_next_hop")
