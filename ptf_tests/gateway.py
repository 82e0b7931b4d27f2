"""ARP for the hosts' gateway."""

from ipaddress import IPv4Address

from scapy.layers.l2 import ARP, Ether

from base import HOST, OTHER_HOST, PipelineTest

GATEWAY = "10.0.1.254"
GATEWAY_MAC = "02:00:00:00:00:fe"
ASKER = "10.0.1.1"
ASKER_MAC = "08:00:00:00:01:11"


def request(**fields):
    arp = ARP(**{"op": "who-has", "hwsrc": ASKER_MAC, "psrc": ASKER, "pdst": GATEWAY} | fields)
    return Ether(src=ASKER_MAC, dst="ff:ff:ff:ff:ff:ff") / arp


class GatewayTest(PipelineTest):
    def setUp(self):
        super().setUp()
        self.config.arp_answers[HOST, IPv4Address(GATEWAY)] = 0x0200000000FE
        self.install()


class AnswersForTheGateway(GatewayTest):
    def runTest(self):
        reply = ARP(op="is-at", hwsrc=GATEWAY_MAC, psrc=GATEWAY, hwdst=ASKER_MAC, pdst=ASKER)
        self.assert_forwards(HOST, request(), HOST, Ether(src=GATEWAY_MAC, dst=ASKER_MAC) / reply)


class AnswersNothingElse(GatewayTest):
    def runTest(self):
        others = [request(pdst="10.0.1.2"), request(op="is-at"), request(hwtype=6, hwlen=6)]
        self.assert_drops(HOST, others, "unanswered_arp")
        self.assert_drops(OTHER_HOST, [request()], "unanswered_arp")
