"""MPLS: push at the ingress, the unchanged label in the core, and pop at the egress."""

from scapy.layers.inet import IP, IPOption_Router_Alert

from base import CORE, HOST, PipelineTest
from frames import LABEL, REMOTE_NETWORK, arriving, datagram, labelled, leaving
from splitway.model.forwarding import Group, Hop, Match, Rule, Verdict

OPTIONS = [IPOption_Router_Alert()]


class PushesAtTheIngress(PipelineTest):
    def runTest(self):
        self.config.groups[1] = Group((Hop(CORE[0], LABEL),))
        self.config.routes[REMOTE_NETWORK] = 1
        self.install()
        for fields, precedence in (({}, 0), ({"tos": 0xB8}, 5), ({"options": OPTIONS}, 0)):
            expected = leaving(CORE[0], labelled(datagram(ttl=63, **fields), cos=precedence))
            self.assert_forwards(HOST, arriving(datagram(**fields)), CORE[0], expected)


class APushBringsTheChecksumsCarryRound(PipelineTest):
    def runTest(self):
        self.config.groups[1] = Group((Hop(CORE[0], LABEL),))
        self.config.routes[REMOTE_NETWORK] = 1
        self.install()
        without_id = IP(bytes(datagram(id=0))).chksum
        for checksum in (0, 0xFEFE, 0xFEFF, 0xFF00, 0xFFFE):
            identification = (without_id - checksum) % 0xFFFF
            packet = datagram(id=identification, chksum=checksum)
            expected = leaving(CORE[0], labelled(datagram(id=identification, ttl=63)))
            self.assert_forwards(HOST, arriving(packet), CORE[0], expected)


class ForwardsOnTheLabelAlone(PipelineTest):
    """Neither the route nor the policy applies, and only the label's TTL changes."""

    def runTest(self):
        self.config.groups = {1: Group((Hop(CORE[1], LABEL),)), 2: Group((Hop(CORE[2]),))}
        self.config.labels[LABEL] = 1
        self.config.routes[REMOTE_NETWORK] = 2
        self.config.rules = [Rule(Match(), Verdict.DROP)]
        self.install()
        packet = arriving(labelled(datagram(), ttl=9, cos=3))
        expected = leaving(CORE[1], labelled(datagram(), ttl=8, cos=3))
        self.assert_forwards(CORE[0], packet, CORE[1], expected)


class PopsAtTheEgress(PipelineTest):
    def runTest(self):
        self.config.groups[1] = Group((Hop(HOST),))
        self.config.labels[LABEL] = Verdict.POP
        self.config.routes[REMOTE_NETWORK] = 1
        self.install()
        for fields in ({}, {"options": OPTIONS}):
            packet = arriving(labelled(datagram(**fields), ttl=60))
            self.assert_forwards(CORE[0], packet, HOST, leaving(HOST, datagram(ttl=59, **fields)))


class ForwardsALabelStraightToItsHop(PipelineTest):
    def runTest(self):
        self.config.labels[LABEL] = Hop(CORE[1], LABEL)
        self.install()
        expected = leaving(CORE[1], labelled(datagram(), ttl=63))
        self.assert_forwards(CORE[0], arriving(labelled(datagram())), CORE[1], expected)
