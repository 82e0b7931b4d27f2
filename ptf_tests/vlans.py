"""Frames with a VLAN tag. Linux takes the outer tag off, and a switch on veth must put it back."""

from base import CORE, HOST, UNCONFIGURED_PORT
from drops import DropTest
from frames import arriving, datagram

PLAIN = bytes(arriving(datagram()))
TAGS = (
    "8100 0007",
    "8100 0000",  # a tag, though Linux reports its control word as 0
    "8100 ffff",
    "88a8 a123",
    "88a8 0001 8100 0002",
)
TAGGED = [PLAIN[:12] + bytes.fromhex(tags) + PLAIN[12:] for tags in TAGS]


class ATaggedFrameIsNotRouted(DropTest):
    def runTest(self):
        self.assert_drops(HOST, TAGGED, "unsupported_ethertype")


class ATagReachesThePipelineAsItWasSent(DropTest):
    def runTest(self):
        self.config.daemon_ports = {CORE[0]: UNCONFIGURED_PORT}
        self.install()
        frames = [frame for tagged in TAGGED for frame in (tagged, PLAIN)]
        for frame in frames:
            self.send(UNCONFIGURED_PORT, frame)
        self.assertEqual([self.receive() for _ in frames], [(CORE[0], frame) for frame in frames])
